"""Completes a grid of squares in a faint scan, where some have only a side or two left."""

from collections.abc import Sequence

import cv2
import numpy as np

from omr.adoption.page_elements import Target, TargetKind, contains, group_into_rows, split_runs
from omr.adoption.segmentation.binarization import FAINT_DARKNESS, PX_PER_MM, Array, pixel_slices
from omr.adoption.segmentation.broken_outlines import MAX_GRID_PITCH_MM, size_groups
from omr.layout import Box

COLUMN_TOLERANCE_MM = 1.0  # between the left edges of one column, allowing for residual skew
STROKE_PX = 5  # a hairline is widened to this, since the box's size is not exact
INSIDE_PX = 7  # from the outline to the middle, which must be empty
OUTSIDE_PX = 12  # the strip at each side, which must be empty: a rule or a word would run on there
CLUTTER_WEIGHT = 4  # ink inside or beside a box counts this many times against it
MIN_OUTLINE = 0.2  # share of its outline that every box of a row must keep: most of one side
MIN_ROW_OUTLINE = 0.45  # and the row's average
ROW_SLACK_PX = 9  # a row's boxes may differ in height by half of this


def with_faint_boxes(dark: Array, found: list[Target]) -> list[Target]:
    """Add the boxes of each row that has traces of one in every column of the intact boxes."""
    for group in size_groups([t for t in found if t.kind is TargetKind.SQUARE and not t.filled]):
        boxes = [target.box for target in group]
        stacks = split_runs(sorted(boxes), lambda a, b: b.x0 - a.x0 < COLUMN_TOLERANCE_MM)
        widest = max(group_into_rows(boxes, lambda box: box), key=len)
        columns = [stack for stack in stacks if set(stack) & set(widest)]
        if len(columns) < 2:
            continue
        width, height = map(float, np.median([(box.width, box.height) for box in boxes], axis=0))
        lefts = [float(np.median([box.x0 for box in column])) for column in columns]
        if min(np.diff(lefts)) > MAX_GRID_PITCH_MM:
            continue
        for box in _grid_boxes(dark, lefts, width, height):
            if not any(
                t.kind is not TargetKind.CELL and contains(t.box.grown(width / 2), box) for t in found
            ):
                others = [t for t in found if not contains(t.box, box)]
                found = [*others, Target(box, TargetKind.SQUARE, faint=True)]
    return found


def _grid_boxes(dark: Array, lefts: Sequence[float], width: float, height: float) -> list[Box]:
    size = round(height * PX_PER_MM), round(width * PX_PER_MM)
    scores = np.array([_outline_scores(dark, left, size) for left in lefts])
    nearby = cv2.dilate(scores, np.ones((1, ROW_SLACK_PX), np.uint8))
    rows = np.where(
        (nearby.min(axis=0) > MIN_OUTLINE) & (nearby.mean(axis=0) > MIN_ROW_OUTLINE), scores.mean(axis=0), 0
    )
    boxes = []
    while rows.max() > 0:
        top = int(rows.argmax())
        rows[max(top - size[0], 0) : top + size[0]] = 0
        boxes += [Box(left, top / PX_PER_MM, left + width, top / PX_PER_MM + height) for left in lefts]
    return boxes


def _outline_scores(dark: Array, left: float, size: tuple[int, int]) -> Array:
    """For each row of pixels, the share of an outline with its top there that has ink, less the clutter."""
    height, width = size
    reach = COLUMN_TOLERANCE_MM + OUTSIDE_PX / PX_PER_MM
    _, columns = pixel_slices(Box(left - reach, 0, left + width / PX_PER_MM + reach, 0))
    ink = (dark[:, columns] > FAINT_DARKNESS).astype(np.float32)
    outline, clutter = np.zeros((2, height, width + 2 * OUTSIDE_PX), np.float32)
    if ink.shape[1] < outline.shape[1] or min(size) <= 2 * INSIDE_PX:
        return np.zeros(len(dark) - height + 1, np.float32)
    cv2.rectangle(outline, (OUTSIDE_PX + 1, 1), (OUTSIDE_PX + width - 2, height - 2), (1,))
    clutter[INSIDE_PX:-INSIDE_PX, OUTSIDE_PX + INSIDE_PX : -OUTSIDE_PX - INSIDE_PX] = 1
    clutter[:, :STROKE_PX] = clutter[:, -STROKE_PX:] = 1
    widened = cv2.dilate(ink, np.ones((STROKE_PX, STROKE_PX), np.uint8))
    score = cv2.matchTemplate(widened, outline / outline.sum(), cv2.TM_CCORR)
    penalty = cv2.matchTemplate(widened, clutter / clutter.sum(), cv2.TM_CCORR)
    return np.asarray((score - CLUTTER_WEIGHT * penalty).max(axis=1))
