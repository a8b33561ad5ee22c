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
from omr.vision.registration.displacement_field import DisplacementField
from omr.vision.registration.verification.faded_print import MARK_REACH_MM, PEN_DARKNESS
from omr.vision.registration.verification.print_verification import SQUARE_MM, PrintComparison

MIN_BOXES = 8  # that lack print: fewer show no pattern
THIN_SHARE = 0.7  # a box is thin if its print has less than this share of the darkness of the page's text
MIN_LACKING_SHARE = 0.15  # of the thin boxes, in each quarter of them
MOST_SHARE = 0.5  # that lack print or a part of it, likewise
MIN_ROW_PX = 100  # of firm print level with a box: a short word or two
MAX_ROW_LOSS = 0.25  # share of that print
MIN_COLUMN_PX, MAX_COLUMN_LOSS = 30, 0.8  # above and below it: a heading shows, while rules may be lost too
# The standard error of a box's place, as a share of the distance to the next box. It grows away from print.
MAX_ERROR_SHARE = 0.25
MIN_STROKE_PX = 15  # clear of any print, since crumbs of a box that turned black may pass for a mark


def dropped_boxes(
    boxes: list[Box],
    thin: Array,
    lacking: Array,
    broken: Array,
    comparison: Callable[[], PrintComparison],
    field: DisplacementField,
) -> tuple[Array, Array]:
    """Return two values for each box: whether the scan has dropped it from a row that is in its place, and
    whether its column shows too, on a page that has lost so many boxes that the loss of one means nothing.
    """
    dropped, none = thin & lacking, np.zeros_like(lacking)
    if dropped.sum() < MIN_BOXES:
        return none, none
    centres = np.array([box.centre for box in boxes])
    right, lower = (centres[thin].argsort(axis=0, kind="stable").argsort(axis=0) >= thin.sum() / 2).T
    quarter = 2 * lower + right
    if (np.bincount(quarter, lacking[thin]) < MIN_LACKING_SHARE * np.bincount(quarter)).any():
        return none, none
    spacing = np.partition(np.linalg.norm(centres[:, None] - centres, axis=2), 1)[:, 1]
    placed = field.standard_error(centres) < MAX_ERROR_SHARE * spacing
    in_row = thin & placed & _is_print_kept(boxes, comparison(), 1)
    if (np.bincount(quarter, (lacking | broken)[thin]) < MOST_SHARE * np.bincount(quarter)).any():
        return dropped & in_row, none
    return dropped & in_row, in_row & _is_print_kept(boxes, comparison(), 0)


def _is_print_kept(boxes: list[Box], comparison: PrintComparison, axis: int) -> Array:
    """For each box, whether the firm print in its row (`axis` 1) or its column (0) is there."""
    printed, lost = (counts.sum(axis=axis) for counts in (comparison.printed, comparison.lost))
    bands = (slice(int(box[axis] / SQUARE_MM), int(box[axis + 2] / SQUARE_MM) + 1) for box in boxes)
    needed, max_loss = (MIN_ROW_PX, MAX_ROW_LOSS) if axis else (MIN_COLUMN_PX, MAX_COLUMN_LOSS)
    return np.array([printed[band].sum() >= max(needed, lost[band].sum() / max_loss) for band in bands])


def thinnest_text(core_darkness: Array) -> float:
    """Return the darkness under which a box counts as thin, given that of all the blank's lines."""
    return THIN_SHARE * fast_quantile(core_darkness, 0.75)


def has_stroke(aligned: AlignedPage, box: Box) -> bool:
    area = pixel_slices(box.grown(MARK_REACH_MM))
    clear = cv2.dilate(aligned.printed[area], square_kernel(3)) < LIGHTEST_PRINT
    return bool(np.count_nonzero(clear & (aligned.ink[area] > PEN_DARKNESS)) >= MIN_STROKE_PX)
