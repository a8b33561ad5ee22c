"""Tells paper from a light desk by its bare margins. Grain and patterns run on to the edge.

Images are at COARSE_PX_PER_MM. `bright` is a mask of what is about as bright as the page.
"""

import cv2

from omr.vision.image_ops import square_kernel
from omr.vision.reading import Array
from omr.vision.reference import COARSE_PX_PER_MM

DETAIL_PX, DETAIL_CONTRAST = 15, 9  # the height of a line of blurred text, and its depth in grey levels
MARGIN_MM, MIN_MARGINS_MM2 = 8.0, 500.0  # the width of a sheet's margins, and the area that a corner shows
MIN_SHEET_MM, MIN_SHEET_MM2 = 60.0, 10_000.0  # of a blurred sheet: less has too little print to judge by
MIN_BARE_SHARE, MIN_PRINT_SHARE = 0.2, 0.04  # of its paper


def has_margins(grey: Array, bright: Array) -> bool:
    """Whether there is as much unbroken bare paper as around the text of a sheet."""
    return _bare_px(bright, _detail(grey), MARGIN_MM) > MIN_MARGINS_MM2 * COARSE_PX_PER_MM**2


def has_print_within_margins(grey: Array, bright: Array) -> bool:
    """Whether much of a sheet shows, even if blur has left only a faint trace of its print."""
    area = cv2.countNonZero(bright)
    if min(grey.shape) < MIN_SHEET_MM * COARSE_PX_PER_MM or area < MIN_SHEET_MM2 * COARSE_PX_PER_MM**2:
        return False
    detail = _detail(grey) & cv2.erode(bright, square_kernel(DETAIL_PX))
    return (
        cv2.countNonZero(detail) > MIN_PRINT_SHARE * area
        and _bare_px(bright, detail, 2 * MARGIN_MM) > MIN_BARE_SHARE * area
    )


def _detail(grey: Array) -> Array:
    dark = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_BLACKHAT, square_kernel(DETAIL_PX))
    return cv2.threshold(dark, DETAIL_CONTRAST, 1, cv2.THRESH_BINARY)[1]


def _bare_px(bright: Array, detail: Array, width_mm: float) -> int:
    kernel = square_kernel(round(width_mm * COARSE_PX_PER_MM))
    return cv2.countNonZero(cv2.morphologyEx(cv2.subtract(bright, detail), cv2.MORPH_OPEN, kernel))
