"""Finds the outline of a sheet on a desk. Shadows and light desks mislead any single method."""

from collections.abc import Iterator

import cv2
import numpy as np

from omr.vision.image_ops import square_kernel
from omr.vision.reading import Array

SIDE_PX = 480  # the long side of the picture that is searched
PRINT_PX = 11  # at that size, lines of text and filled boxes are narrower than this
LEVEL_SHARES = (0.85, 0.65, 0.45)  # of the paper's brightness: thresholds between it and the desk
EDGE_SIGMA_PX = 3  # a shadow's edge is softer than this, and the paper's is sharper
EDGE_STEPS = (0.012, 0.04)  # differences in log brightness that count as an edge
BARE_SHARE = 0.93  # of the brightness around a pixel
LEAK_PX = 15  # a gap in the paper's edge may be this wide
MIN_AREA_SHARE = 0.08  # of the picture
SAME_CORNER_PX = 4


def paper_outlines(grey: Array) -> list[Array]:
    """Return unverified candidates: each is four corners in pixels, clockwise."""
    scale = SIDE_PX / max(grey.shape)
    small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    outlines: list[Array] = []
    for mask in _paper_masks(small):
        solid = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, square_kernel(LEAK_PX))
        for contour in cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            if cv2.contourArea(contour) < MIN_AREA_SHARE * small.size:
                continue
            corners = enclosing_corners(contour)
            if corners is not None and not any(_is_same(corners, other) for other in outlines):
                outlines.append(corners)
    return [(corners + 0.5) / scale for corners in outlines]


def _paper_masks(small: Array) -> Iterator[Array]:
    """Yield what is bright, what no sharp edge crosses, and the bare margins on a patterned desk."""
    ground = cv2.medianBlur(cv2.morphologyEx(small, cv2.MORPH_CLOSE, square_kernel(PRINT_PX)), 5)
    height, width = ground.shape
    paper = np.quantile(ground[height // 4 : -height // 4, width // 4 : -width // 4], 0.8)
    yield from (ground > share * paper for share in LEVEL_SHARES)
    level = np.log1p(ground, dtype=np.float32)
    steps = abs(level - cv2.GaussianBlur(level, (0, 0), EDGE_SIGMA_PX))
    for step in EDGE_STEPS:
        edges = cv2.morphologyEx((steps > step).view(np.uint8), cv2.MORPH_CLOSE, square_kernel(5))
        yield edges == 0
    yield small > BARE_SHARE * ground


def enclosing_corners(points: Array) -> Array | None:
    """Return the corners of a small quadrilateral around integer points, clockwise."""
    hull = cv2.convexHull(points)
    if len(hull) < 4:
        return None
    corners = cv2.approxPolyN(hull.astype(np.float32), 4, ensure_convex=True).reshape(-1, 2)
    if len(corners) != 4:
        return None
    return np.asarray(corners if cv2.contourArea(corners, oriented=True) > 0 else corners[::-1], np.float32)


def _is_same(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(first[:, None] - second, axis=2).min(axis=1).max() < SAME_CORNER_PX)
