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
SHORT_SIDE_MM, LONG_SIDE_MM = (180, 245), (250, 330)  # Letter or A4, seen at a slight slant
MAX_STRIP_SHARE = 0.92  # of the strip's length: a desk runs on to both its ends
MIN_FILL = 0.8  # share of a sheet's bounding rectangle that no shadow takes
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
    return cv2.countNonZero(detail) > MIN_PRINT_SHARE * area and (
        _bare_px(bright, detail, 2 * MARGIN_MM) > MIN_BARE_SHARE * area or _is_sheet_shaped(bright)
    )


def _is_sheet_shaped(bright: Array) -> bool:
    """Whether this is a rectangle of a sheet's size on a darker desk. A full page has narrow margins."""
    outline = max(
        cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], key=cv2.contourArea
    )
    short, long = sorted(side / COARSE_PX_PER_MM for side in cv2.minAreaRect(outline)[1])
    return (
        SHORT_SIDE_MM[0] < short < SHORT_SIDE_MM[1]
        and LONG_SIDE_MM[0]
        < long
        < min(LONG_SIDE_MM[1], MAX_STRIP_SHARE * max(bright.shape) / COARSE_PX_PER_MM)
        and cv2.contourArea(outline) > MIN_FILL * short * long * COARSE_PX_PER_MM**2
    )


def _detail(grey: Array) -> Array:
    dark = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_BLACKHAT, square_kernel(DETAIL_PX))
    return cv2.threshold(dark, DETAIL_CONTRAST, 1, cv2.THRESH_BINARY)[1]


def _bare_px(bright: Array, detail: Array, width_mm: float) -> int:
    kernel = square_kernel(round(width_mm * COARSE_PX_PER_MM))
    return cv2.countNonZero(cv2.morphologyEx(cv2.subtract(bright, detail), cv2.MORPH_OPEN, kernel))
