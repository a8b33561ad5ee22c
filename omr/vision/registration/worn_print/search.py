"""The last search for a printed page: in retouched copies of the scan, and then by sampling its codes."""

import cv2

from omr.vision.image_ops import Pyramid, square_kernel
from omr.vision.reading import Array, Catalogue, Unread
from omr.vision.registration.fiducials import (
    DetectedMark,
    SearchLevel,
    code_beside,
    codes_anywhere,
    find_marks,
)
from omr.vision.registration.printed_pages import PrintedPage, group_into_pages, same_spot
from omr.vision.registration.worn_print.code_sampling import sampled_codes

BOLDNESS_SHARE = 0.0012  # how much to thin bold print, as a share of the page's length: a third of a mm
GRAIN_SHARE = 0.0007  # sigma that smooths grainy print, likewise: a third of a code's module
HOLE_SHARE = 0.002  # the widest hole in black print that is filled, likewise: half of a mark's cell


def find_worn(scan: Pyramid, catalogue: Catalogue) -> list[PrintedPage] | Unread:
    """Find printed pages as `find_printed` does, in a scan where that has failed."""
    marks: list[DetectedMark] = []
    for retouch in (_thinned, _smoothed, _filled):
        retouched = Pyramid(retouch(scan.level(0)))
        seen = find_marks(retouched, SearchLevel.THOROUGH)
        marks += [mark for mark in seen if not any(same_spot(mark, other) for other in marks)]
        codes = [code for mark in marks if (code := code_beside(retouched, mark, thorough=True))]
        codes += [code for code in codes_anywhere(retouched) if not any(same_spot(code, c) for c in codes)]
        if codes:
            return group_into_pages(codes, marks, catalogue)
    return group_into_pages(sampled_codes(scan, marks), marks, catalogue)


def _thinned(grey: Array) -> Array:
    """Repeated photocopying thickens print until the white cells of marks and codes close."""
    return cv2.dilate(grey, square_kernel(round(BOLDNESS_SHARE * max(grey.shape)) | 1))


def _smoothed(grey: Array) -> Array:
    """Blur the grain that low toner or dithering leaves in the black cells of marks and codes."""
    return cv2.GaussianBlur(grey, (0, 0), GRAIN_SHARE * max(grey.shape))


def _filled(grey: Array) -> Array:
    """Close the holes that a worn drum leaves in them."""
    kernel = square_kernel(round(HOLE_SHARE * max(grey.shape)) | 1)
    return _smoothed(cv2.morphologyEx(grey, cv2.MORPH_OPEN, kernel))
