"""Recognises boxes that a 1-bit scan or a whitening filter has dropped for being pale or thin.

Such boxes are lost all over the page, while the text beside them stays. That text then shows where their row
is, and a mark shows that nothing covers it.
"""

from collections.abc import Callable

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.preprocessing.print_removal import LIGHTEST_PRINT
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices
from omr.vision.registration.verification.faded_print import MARK_REACH_MM, PEN_DARKNESS
from omr.vision.registration.verification.print_verification import SQUARE_MM, PrintComparison

MIN_BOXES = 8  # that lack print: fewer show no pattern
THIN_SHARE = 0.7  # a box is thin if its print has less than this share of the darkness of the page's text
MIN_LACKING_SHARE = 0.15  # of the thin boxes, in each quarter of them
MIN_ROW_PX = 100  # of firm print level with a box: a short word or two
MAX_ROW_LOSS = 0.25  # share of that print
MIN_STROKE_PX = 15  # clear of any print, since crumbs of a box that turned black may pass for a mark


def dropped_boxes(
    boxes: list[Box], thin: Array, lacking: Array, comparison: Callable[[], PrintComparison]
) -> Array:
    """Return, for each box, whether the scan has dropped it from a row that is in its place."""
    dropped = thin & lacking
    if dropped.sum() < MIN_BOXES:
        return np.zeros_like(dropped)
    centres = np.array([box.centre for box in boxes])[thin]
    right, lower = (centres.argsort(axis=0, kind="stable").argsort(axis=0) >= len(centres) / 2).T
    quarter = 2 * lower + right
    if (np.bincount(quarter, lacking[thin]) < MIN_LACKING_SHARE * np.bincount(quarter)).any():
        return np.zeros_like(dropped)
    printed, lost = (counts.sum(axis=1) for counts in (comparison().printed, comparison().lost))
    for index in np.flatnonzero(dropped).tolist():
        rows = slice(int(boxes[index].y0 / SQUARE_MM), int(boxes[index].y1 / SQUARE_MM) + 1)
        dropped[index] = printed[rows].sum() >= MIN_ROW_PX and (
            lost[rows].sum() <= MAX_ROW_LOSS * printed[rows].sum()
        )
    return np.asarray(dropped)


def thinnest_text(core_darkness: Array) -> float:
    """Return the darkness under which a box counts as thin, given that of all the blank's lines."""
    return THIN_SHARE * fast_quantile(core_darkness, 0.75)


def has_stroke(aligned: AlignedPage, box: Box) -> bool:
    area = pixel_slices(box.grown(MARK_REACH_MM))
    clear = cv2.dilate(aligned.printed[area], square_kernel(3)) < LIGHTEST_PRINT
    return bool(np.count_nonzero(clear & (aligned.ink[area] > PEN_DARKNESS)) >= MIN_STROKE_PX)
