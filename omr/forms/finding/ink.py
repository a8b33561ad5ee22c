"""The picture of a blank as darkness over its own background, so that shading and shadows drop out."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from omr.layout import Box

Array = NDArray[Any]

PX_PER_MM = 10  # the thinnest printed outline is about a pixel wide
WIDEST_STROKE_MM = 1.9  # anything wider counts as background
TEXT_DARKNESS = 100  # of 255: print is darker than this, and show-through is not
SHORTEST_RULE_MM = 8  # longer than any stroke of a letter
MOST_SKEW_DEGREES = 6.0


def darkness(grey: Array) -> Array:
    side = round(WIDEST_STROKE_MM * PX_PER_MM)
    background = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    return cv2.divide(cv2.subtract(background, grey), np.maximum(background, 60), scale=255)


def mask(picture: Array, threshold: float) -> Array:
    return (picture > threshold).astype(np.uint8)


def skew_degrees(dark: Array) -> float:
    """The turn that makes the rows of print sharpest."""
    ys, xs = np.nonzero(dark[::2, ::3] > TEXT_DARKNESS // 2)
    if not len(ys):
        return 0.0

    def sharpness(degrees: float) -> float:
        rows = ys - 1.5 * xs * np.tan(np.radians(degrees))
        profile = np.bincount((rows - rows.min() + 0.5).astype(np.int32)).astype(np.float64)
        return float(np.square(np.diff(profile, prepend=0, append=0)).sum())

    rough = max(np.arange(-MOST_SKEW_DEGREES, MOST_SKEW_DEGREES + 0.1, 0.2), key=sharpness)
    return round(float(max(rough + np.arange(-0.2, 0.21, 0.04), key=sharpness)), 2)


def long_lines(ink: Array, *, upright: bool) -> Array:
    length = SHORTEST_RULE_MM * PX_PER_MM + 1
    along, across = ((length, 1), (1, 3)) if upright else ((1, length), (3, 1))
    thick = cv2.dilate(ink, np.ones(across, np.uint8))  # a scanned line wanders by a pixel
    return cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones(along, np.uint8))


def in_mm(x: float, y: float, width: float, height: float) -> Box:
    return Box(*(float(value) / PX_PER_MM for value in (x, y, x + width, y + height)))


def window(box: Box) -> tuple[slice, slice]:
    x0, y0, x1, y1 = (max(0, round(value * PX_PER_MM)) for value in box)
    return slice(y0, y1), slice(x0, x1)


def blots(ink: Array) -> list[Box]:
    _, _, stats, _ = cv2.connectedComponentsWithStats(ink)
    return [in_mm(*row[:4]) for row in stats[1:]]


def tight(dark: Array, box: Box) -> Box | None:
    """The bounds of the print within `box`, if there is any."""
    rows, columns = window(box)
    patch = dark[rows, columns]
    if not patch.size or patch.max() < TEXT_DARKNESS // 3:
        return None
    x, y, width, height = cv2.boundingRect(mask(patch, patch.max() * 0.4))
    return in_mm(columns.start + x, rows.start + y, width, height)
