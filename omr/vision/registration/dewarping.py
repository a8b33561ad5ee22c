"""Resamples an aligned scan onto its blank, pixel for pixel."""

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import Pyramid
from omr.vision.preprocessing.illumination import darkness
from omr.vision.reading import Array
from omr.vision.reference import Reference
from omr.vision.registration.alignment import Alignment
from omr.vision.registration.deskew import INVERSE_LINEAR, scale_at

# Width and height. The field is linear to about 0.05 mm over a tile, and warping tiles is twice as fast as a
# remap. OpenCV is fastest on rows of a multiple of 16 pixels.
TILE_PX = (112, 100)
MAX_BEND_PX = 0.5  # of the scan: a field that bends less is warped in tiles of twice the width
FINE_MESH_PX = 10  # spacing of the mesh for a refined field, which bends within a few mm
DRIFT_MESH_PX = 4  # for a feeder's drift, which may change at once


def dewarp(scan: Pyramid, reference: Reference, alignment: Alignment) -> Array:
    """Warp the scan onto the blank, pixel for pixel, as darkness. Areas outside the scan are bare paper."""
    height, width = reference.options.shape
    middle = reference.layout.width / 2, reference.layout.height / 2
    source, reduced = scan.reduced(scale_at(alignment.homography, middle) / PX_PER_MM)
    warp = _remapped if alignment.fine else _tiled
    return darkness(warp(source, reduced, alignment, height, width), PX_PER_MM, reference.widest_ink_mm)


def _remapped(source: Array, reduced: int, alignment: Alignment, height: int, width: int) -> Array:
    step = DRIFT_MESH_PX if alignment.drift else FINE_MESH_PX
    # One more point at each end, since `resize` does not extrapolate.
    xs, ys = ((np.arange(-1, side // step + 2) + 0.5) * step / PX_PER_MM for side in (width, height))
    mesh = (alignment.mesh(xs, ys) / reduced - 0.5).astype(np.float32)
    x, y = (
        cv2.resize(axis, None, fx=step, fy=step)[step : step + height, step : step + width]
        for axis in cv2.split(mesh)
    )
    return cv2.remap(source, x, y, cv2.INTER_LINEAR, borderValue=(255,))


def _tiled(source: Array, reduced: int, alignment: Alignment, height: int, width: int) -> Array:
    wide, tall = TILE_PX
    xs, ys = np.arange(2 * -(-width // (2 * wide)) + 1) * wide, np.arange(-(-height // tall) + 1) * tall
    mesh = alignment.mesh((xs + 0.5) / PX_PER_MM, (ys + 0.5) / PX_PER_MM) / reduced - 0.5
    if abs((mesh[:, :-2:2] + mesh[:, 2::2]) / 2 - mesh[:, 1::2]).max() < MAX_BEND_PX:
        mesh, wide = mesh[:, ::2], 2 * wide
    corners = mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, :-1], mesh[1:, 1:]
    across = (corners[1] - corners[0] + corners[3] - corners[2]) / 2
    down = (corners[2] - corners[0] + corners[3] - corners[1]) / 2
    origin = sum(corners) / 4 - (across + down) / 2
    to_source = np.stack([across / wide, down / tall, origin], axis=-1)
    flat = np.empty((height, width), np.uint8)
    for top, transforms in zip(range(0, height, tall), to_source, strict=True):
        for left, transform in zip(range(0, width, wide), transforms, strict=False):
            tile = flat[top : top + tall, left : left + wide]
            cv2.warpAffine(source, transform, tile.shape[::-1], tile, INVERSE_LINEAR, borderValue=(255,))
    return flat
