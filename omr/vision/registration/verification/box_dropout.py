"""Recognises boxes that a 1-bit scan or a whitening filter has dropped for being pale or thin.

Such boxes are lost all over the page, while the text beside them stays. That text then shows where their row
is, and a mark shows that nothing covers it.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.preprocessing.print_removal import LIGHTEST_PRINT
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices
from omr.vision.registration.deskew import transform_points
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
BENT_ERROR_MM = 0.2  # the same on a sheet that is not flat, where only print close by can place a box
FLAT_MM, MIN_POINTS = 0.25, 8  # the median distance of so many matched points from a plane's
LOST_END_SHARE = 0.8  # of the print in a square: a thin frame loses less
MAX_ADRIFT_SHARE = 0.5  # of the dropped boxes
MIN_STROKE_PX = 15  # clear of any print, since crumbs of a box that turned black may pass for a mark


class Dropout(NamedTuple):
    """Each array has a value for every box."""

    dropped: Array  # the scan has dropped it from a row that is in its place
    in_view: Array  # the print around it shows, and so many boxes are lost that the loss of one means nothing
    adrift: Array  # it is dropped too far from any print for its place to be known


def find_dropout(
    boxes: list[Box],
    thin: Array,
    lacking: Array,
    broken: Array,
    comparison: Callable[[], PrintComparison],
    field: DisplacementField,
) -> Dropout:
    dropped, none = thin & lacking, np.zeros_like(lacking)
    if dropped.sum() < MIN_BOXES:
        return Dropout(none, none, none)
    centres = np.array([box.centre for box in boxes])
    right, lower = (centres[thin].argsort(axis=0, kind="stable").argsort(axis=0) >= thin.sum() / 2).T
    quarter = 2 * lower + right
    if (np.bincount(quarter, lacking[thin]) < MIN_LACKING_SHARE * np.bincount(quarter)).any():
        return Dropout(none, none, none)
    spacing = np.partition(np.linalg.norm(centres[:, None] - centres, axis=2), 1)[:, 1]
    placed = field.standard_error(centres) < (
        MAX_ERROR_SHARE * spacing if _lies_flat(field) else BENT_ERROR_MM
    )
    if (dropped & ~placed).sum() > MAX_ADRIFT_SHARE * dropped.sum():
        placed = none  # beyond such a gap, a frame or a mark may have been matched anywhere
    in_row = thin & placed & _is_print_kept(boxes, comparison(), 1)
    if (np.bincount(quarter, (lacking | broken)[thin]) < MOST_SHARE * np.bincount(quarter)).any():
        return Dropout(dropped & in_row, none, dropped & ~placed)
    in_view = in_row & _is_print_kept(boxes, comparison(), 0) & _has_both_row_ends(boxes, comparison())
    return Dropout(dropped & in_row, in_view, dropped & ~placed)


def _lies_flat(field: DisplacementField) -> bool:
    """Whether one homography fits the matched print, so that it also holds for the boxes beyond."""
    if len(field.points) < MIN_POINTS:
        return False
    matched = field.points + field.shift(field.points)
    homography = cv2.findHomography(field.points, matched)[0]
    if homography is None:
        return False
    errors = np.linalg.norm(transform_points(field.points, homography) - matched, axis=1)
    return fast_quantile(errors, 0.5) < FLAT_MM


def _has_both_row_ends(boxes: list[Box], comparison: PrintComparison) -> Array:
    """For each box, whether the outermost print of its row is there. A strip across it takes one end."""
    used, lost = comparison.used, comparison.gone & (comparison.lost > LOST_END_SHARE * comparison.printed)
    rows = np.arange(len(used))
    ends = used.argmax(axis=1), used.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
    cut = used.any(axis=1) & (lost[rows, ends[0]] | lost[rows, ends[1]])
    return np.array([not cut[int(box.y0 / SQUARE_MM) : int(box.y1 / SQUARE_MM) + 1].any() for box in boxes])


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
