"""A second look at options that are whole cells of a table, or wide empty boxes.

The models see a wide cell squeezed into their crop, and take a small mark near its side for a neighbour's.
But a mark that lies within a cell's lines is that cell's, so the full model is shown that mark alone.
"""

from collections import defaultdict
from functools import lru_cache

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.marks.classifier import FULL_MODEL, MIN_UNCHECKED, Mark, predict
from omr.vision.marks.comparison import CHANNELS, THIS_OPTION, BlankCrops, Comparison, resize_to_crop
from omr.vision.option_crops import REACH_MM
from omr.vision.preprocessing.print_removal import FIRM_PRINT, LIGHTEST_PRINT
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES

MIN_CELL_MM = (8.0, 3.0)  # width and height: a mark fills most of a smaller one
MAX_GAP_MM = 1.5  # between neighbouring cells
TEXT_MM = 4.4  # a lower box with print in it is a line of text
MIN_INK, FIRM_INK = 28, 60  # darkness: of a stroke, and of its darkest part, which show-through never reaches
# A 1-bit scan turns show-through into black specks, but they are paler than this share of the pen's strokes.
PEN_SHARE, PEN_QUANTILE = 0.6, 0.9
BLACK = 200  # darkness of the strokes in such a scan
MIN_LENGTH_MM = 2.2  # a resting pen leaves less
MAX_MARK_MM = 12.0  # longer ink is a line or a word
BRIDGE_PX = 7  # strokes are joined across the printed lines that cut them
WITHIN_SHARE = 0.9  # of a stroke's ink: with less in one cell, it may be meant for the next as well
LARGE_SHARE = 0.3  # of it: more than a tail
MIN_INK_PX = 5  # fewer is dust
# A neighbour's ring reaches this far into a cell, across and down, but no further than this share of it.
GRAZING_PX, GRAZING_SHARE = (5, 9), 0.35
LINE_PX = 4  # a cell's lines reach no further into it
WIDEST_TAIL_PX, LONGEST_TIP_MM = 5, 3.3  # a tick or a cross is wider, and a slash longer
# The lines of two boxes, and the gap between them, hide no more of a stroke. It bends no further in that way.
CUT_PX, MAX_BEND_PX = 24, 9


def reread_table_cells(comparison: Comparison, probs: Array) -> Array:
    """Return `probs`, revised for the cells whose ink lies clearly in one cell or another."""
    is_cell = _cells(comparison.blank)
    if not is_cell.any():
        return probs
    boxes, probs = comparison.options.pixels(0), probs.copy()
    within, partly = _strokes_by_cell(comparison, boxes)
    unsure = is_cell & (probs[:, Mark.CHOSEN] + probs[:, Mark.CANCELLED] < MIN_UNCHECKED)
    marks = {i: mark for i, mark in within.items() if unsure[i] and _is_plain(comparison, mark, boxes[i])}
    for index in [
        i for i in marks if probs[i, Mark.NONE] > 0.5 and _may_be_a_tail(comparison, marks[i], boxes[i])
    ]:
        partly[index] = True
        del marks[index]
    if marks:
        crops = np.stack([_crop(comparison, mark) for mark in marks.values()])
        alone = predict(FULL_MODEL, crops) + 1e-6
        alone[:, Mark.NONE] = 0  # the question is only what kind of mark it is
        probs[list(marks)] = alone / alone.sum(axis=1, keepdims=True)
    # Marks in successive rows may touch, and then one looks like the other's tail.
    doubted = is_cell & partly & (probs[:, Mark.NONE] > 0.5)
    probs[doubted, Mark.NONE] /= 2
    probs[doubted, Mark.CHOSEN] += probs[doubted, Mark.NONE]
    # A cell with no ink in it cannot share a neighbour's mark.
    for index in np.flatnonzero(is_cell & ~comparison.darker & (probs[:, Mark.SHARED] > 0)).tolist():
        x0, y0, x1, y1 = boxes[index]
        if np.count_nonzero(comparison.aligned.ink[y0:y1, x0:x1] > MIN_INK) < MIN_INK_PX:
            probs[index, Mark.NONE] += probs[index, Mark.SHARED]
            probs[index, Mark.SHARED] = 0
    return probs


def _strokes_by_cell(comparison: Comparison, boxes: Array) -> tuple[dict[int, Array], Array]:
    """Return the pixels of the strokes within each box, and whether it has a large part of any other."""
    within, partly = defaultdict[int, list[Array]](list), np.zeros(len(boxes), bool)
    for points in _strokes(comparison):
        touched = (boxes[:, :2] <= points.max(axis=0)) & (boxes[:, 2:] >= points.min(axis=0))
        for index in np.flatnonzero(touched.all(axis=1)).tolist():
            part = _inside(points, boxes[index])
            inset = np.minimum(GRAZING_PX, GRAZING_SHARE * (boxes[index, 2:] - boxes[index, :2]))
            if not len(_inside(part, boxes[index] + np.append(inset, -inset))):
                continue
            if len(part) >= WITHIN_SHARE * len(points):
                within[index].append(points)
            elif len(part) >= LARGE_SHARE * len(points) and _is_long(part):
                partly[index] = True
    return {index: np.vstack(strokes) for index, strokes in within.items()}, partly


def _inside(points: Array, box: Array) -> Array:
    return np.asarray(points[((points >= box[:2]) & (points < box[2:])).all(axis=1)])


def _is_long(points: Array) -> bool:
    return bool(np.hypot(*np.ptp(points, axis=0)) >= MIN_LENGTH_MM * PX_PER_MM)


@lru_cache(CACHED_PAGES)
def _cells(blank: BlankCrops) -> Array:
    """For each option, whether it is large, and either empty or next to another. The rest are words."""
    options, boxes = blank.options, blank.options.boxes
    gaps = np.maximum(boxes[1:, :2] - boxes[:-1, 2:], boxes[:-1, :2] - boxes[1:, 2:]).max(axis=1)
    adjoins = (
        (gaps < MAX_GAP_MM)
        & (options.item[1:] == options.item[:-1])
        & (boxes[1:, 3] - boxes[1:, 1] > TEXT_MM)
    )
    cells = np.asarray((boxes[:, 2:] - boxes[:, :2] >= MIN_CELL_MM).all(axis=1))
    for index in np.flatnonzero(cells & ~np.append(adjoins, False) & ~np.append(False, adjoins)):
        x0, y0, x1, y1 = options.pixels(-LINE_PX / PX_PER_MM)[index]
        cells[index] = blank.printed[y0:y1, x0:x1].max(initial=0) <= FIRM_PRINT
    return cells


def _strokes(comparison: Comparison) -> list[Array]:
    """Return the (n, 2) pixels of each firm stroke near the options."""
    aligned, area = comparison.aligned, comparison.options.area
    ink = aligned.ink[area]
    inked = (ink > MIN_INK).view(np.uint8)
    on_print: Array = cv2.dilate((aligned.printed[area] > LIGHTEST_PRINT).view(np.uint8), square_kernel(5))
    joined = on_print & cv2.dilate(inked, square_kernel(BRIDGE_PX)) | cv2.dilate(inked, square_kernel(3))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    strokes = []
    for label, (x, y, width, height, _) in enumerate(stats[1:].tolist(), 1):
        if max(width, height) < MIN_LENGTH_MM * PX_PER_MM:
            continue
        window = np.s_[y : y + height, x : x + width]
        own = (labels[window] == label) & inked[window].view(bool)
        points = np.argwhere(own)[:, ::-1] + (x + area[1].start, y + area[0].start)
        if ink[window][own].max(initial=0) > FIRM_INK and _is_long(points):
            strokes.append((points, fast_quantile(ink[window][own], 0.75)))
    pen = fast_quantile(np.array([darkness for _, darkness in strokes] or [0]), PEN_QUANTILE)
    return [points for points, darkness in strokes if pen < BLACK or darkness >= PEN_SHARE * pen]


def _is_plain(comparison: Comparison, points: Array, box: Array) -> bool:
    """Whether ink is of a mark's size, and lies on bare paper, where none of it is hidden."""
    (x0, y0), (x1, y1) = (
        np.maximum(points.min(axis=0), box[:2] + LINE_PX),
        np.minimum(points.max(axis=0), box[2:] - LINE_PX),
    )
    printed = comparison.aligned.printed[y0:y1, x0:x1].max(initial=0) > FIRM_PRINT
    return not printed and np.ptp(points, axis=0).max() < MAX_MARK_MM * PX_PER_MM


def _may_be_a_tail(comparison: Comparison, points: Array, box: Array) -> bool:
    """Whether ink is the straight tip of a stroke that goes on beyond the lines that cut it off."""
    if np.hypot(*np.ptp(points, axis=0)) > LONGEST_TIP_MM * PX_PER_MM:
        return False
    middle = points.mean(axis=0)
    across = np.linalg.eigh(np.cov(points.T))[1][:, 0]
    inner = box + (LINE_PX + 2) * np.array([1, 1, -1, -1])
    if np.ptp(points @ across) > WIDEST_TAIL_PX or len(_inside(points, inner)) == len(points):
        return False
    low, high = np.maximum(points.min(axis=0) - CUT_PX, 0), points.max(axis=0) + CUT_PX
    around = np.argwhere(comparison.aligned.ink[low[1] : high[1], low[0] : high[0]] > MIN_INK)[:, ::-1] + low
    in_line = around[abs((around - middle) @ across) < MAX_BEND_PX]
    return len(in_line) - len(_inside(in_line, box)) >= 2 * MIN_INK_PX


def _crop(comparison: Comparison, points: Array) -> Array:
    """Return the full model's input for this ink alone, in an unprinted box of its own size."""
    reach, size = round(REACH_MM[0] * PX_PER_MM), int(np.ptp(points, axis=0).max()) + 1
    xs, ys = (points - (points.min(axis=0) + points.max(axis=0) - size) // 2 + reach).T
    channels = np.zeros((CHANNELS, size + 2 * reach, size + 2 * reach), np.uint8)
    channels[0, ys, xs] = comparison.aligned.ink[points[:, 1], points[:, 0]]
    channels[1] = channels[0]
    channels[2, reach:-reach, reach:-reach] = THIS_OPTION
    return np.stack([resize_to_crop(channel) for channel in channels])
