"""Recognises a sheet that lies over one end of the page, in a double feed that was cut to a page's length."""

from collections.abc import Sequence

import cv2
import numpy as np

from omr.vision.image_ops import square_kernel
from omr.vision.reading import Blank
from omr.vision.reference import COARSE_PX_PER_MM
from omr.vision.registration.located_page import LocatedPage
from omr.vision.registration.second_sheet.known_print import coarse_blank, has_known_print
from omr.vision.registration.verification.print_verification import (
    EXTRA_INK_DARKNESS,
    MIN_PRINT_PX,
    SQUARE_MM,
)

MAX_LOST_SHARE = 0.25  # of the print in a row of squares that shows the page itself
RULE_PX = 19  # a straight line of 8 mm is no part of a letter
MIN_INK_PX = 1200  # beyond the last of them: about a title
MIN_PIECES = 2  # of known print: one may be the page's own corner mark, which is like the other three
MIN_LOST_PX = 60  # of the page's print there: otherwise the ink is a fax's header, a stamp or a signature


def is_overlapped(page: LocatedPage, adopted: Sequence[Blank]) -> bool:
    """Whether print from elsewhere on a known form lies beyond the last of the page's own print."""
    if page.code is not None and page.mostly_anchored and not page.misaligned:
        return False  # the marks of a printed sheet are found wherever they lie
    comparison = page.comparison
    printed, lost, ink = (
        each.sum(axis=1) for each in (comparison.printed, comparison.lost, comparison.extra_ink)
    )
    # The page's own print ends where the running total of what is kept stops growing.
    kept = np.where(printed >= MIN_PRINT_PX, MAX_LOST_SHARE * printed - lost, 0)
    top, bottom = len(kept) - 1 - kept[::-1].cumsum().argmax(), kept.cumsum().argmax() + 1
    for first, last in ((0, top), (bottom, len(kept))):
        if ink[first:last].sum() < MIN_INK_PX or lost[first:last].sum() < MIN_LOST_PX:
            continue
        rows = slice(*(round(row * SQUARE_MM * COARSE_PX_PER_MM) for row in (first, last)))
        inked = cv2.threshold(page.aligned.half_ink[rows], EXTRA_INK_DARKNESS, 1, cv2.THRESH_BINARY)[1]
        for rule in ((1, RULE_PX), (RULE_PX, 1)):  # the edges of a black box match any frame
            straight = cv2.morphologyEx(inked, cv2.MORPH_OPEN, np.ones(rule, np.uint8))
            inked = cv2.subtract(inked, cv2.dilate(straight, square_kernel(3)))
        own = coarse_blank(page.reference.blank).copy()
        own[rows] = 0  # its own print there may only have moved, or be in another font
        others = (coarse_blank(blank) for blank in adopted if blank is not page.reference.blank)
        if has_known_print(page.aligned.half_scan[rows], inked, np.zeros(2), 1, [own, *others], MIN_PIECES):
            return True
    return False
