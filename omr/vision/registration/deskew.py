"""Estimates a page's rotation and skew, and undoes them.

The estimate comes from the print's projection profiles (`estimate_skew`), or from matched points such as
fiducials (`estimate_similarity`). It becomes part of the homography from page to scan, and `deskew`
resamples the scan through that. `alignment` then corrects the local distortion that remains.
"""

from math import sqrt

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omr.vision.image_ops import Pyramid
from omr.vision.reading import Array

SKEW_ANGLES = np.linspace(-0.06, 0.06, 41)  # radians: the range of skew that a sheet feeder produces
STRIPS = 12  # vertical strips, each too narrow for such a skew to blur its profile
INVERSE_LINEAR = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


def estimate_skew(lines: Array) -> tuple[float, Array]:
    """Return the skew in radians at which the row profile of the print is sharpest, and that profile."""
    profiles = skewed_profiles(lines, SKEW_ANGLES)
    best = int(np.square(np.diff(profiles)).sum(axis=1).argmax())
    return SKEW_ANGLES[best], profiles[best]


def skewed_profiles(lines: Array, angles: Array) -> Array:
    """Return a projection profile for each angle: the sums of the image along lines of that slope."""
    height, width = lines.shape
    edges = np.linspace(0, width, STRIPS + 1).round().astype(int)
    strips = np.diff(np.diff(cv2.integral(lines)[:, edges]), axis=0).T.astype(np.float32)
    offsets = np.rint(angles[:, None] * ((edges[1:] + edges[:-1]) / 2 - width / 2)).astype(int)
    padding = abs(offsets).max()
    padded = cv2.copyMakeBorder(strips, 0, 0, padding, padding, cv2.BORDER_CONSTANT)
    return np.asarray(
        sliding_window_view(padded, height, axis=1)[np.arange(STRIPS), padding + offsets].sum(axis=1)
    )


def deskew_matrix(skew: float, width: int, height: int) -> Array:
    """Return the (3, 3) transform that undoes a small skew, in fractions of the image's sides."""
    shear_x, shear_y = skew * height / width, skew * width / height
    return np.array([[1, shear_x, -shear_x / 2], [-shear_y, 1, shear_y / 2], [0, 0, 1]])


def estimate_similarity(source: Array, target: Array) -> Array:
    """Return the least-squares rotation, scale and shift from `source` to `target`, as a homography."""
    start, end = source @ (1, 1j), target @ (1, 1j)
    centred = start - start.sum() / len(start)
    factor = np.vdot(centred, end) / np.vdot(centred, centred)
    shift = (end - factor * start).sum() / len(start)
    return np.array(
        [[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag], [0, 0, 1]]
    )


def deskew(scan: Pyramid, homography: Array, size_mm: tuple[float, float], px_per_mm: float) -> Array:
    """Resample the scan upright at `px_per_mm`, undoing rotation, skew, scale and perspective.

    `homography` maps mm on the page to pixels of the scan.
    """
    source, reduced = scan.reduced(scale_at(homography, (size_mm[0] / 2, size_mm[1] / 2)) / px_per_mm)
    to_mm = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, px_per_mm]])
    to_source = np.array([[1 / reduced, 0, -0.5], [0, 1 / reduced, -0.5], [0, 0, 1]]) @ homography @ to_mm
    # Rounded as `downsample_half` rounds.
    size = round(2 * size_mm[0] * px_per_mm) // 2, round(2 * size_mm[1] * px_per_mm) // 2
    return cv2.warpPerspective(source, to_source, size, flags=INVERSE_LINEAR, borderValue=(255,))


def transform_points(points: Array, homography: Array) -> Array:
    """Apply a homography to (n, 2) points."""
    return np.asarray(cv2.perspectiveTransform(np.asarray(points, float)[None], homography)[0])


def scale_at(homography: Array, point: tuple[float, float]) -> float:
    """Return the scan's resolution at a point of the page, in pixels per mm."""
    steps = np.array([(0, 0), (1, 0), (0, 1)]) + point
    (x, y), across, down = transform_points(steps, homography).tolist()
    return sqrt(abs((across[0] - x) * (down[1] - y) - (across[1] - y) * (down[0] - x)))
