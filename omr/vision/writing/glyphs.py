"""Finds the ink that belongs to each write-in cell, and makes of it the small picture that the model reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.reading import Array
from omr.vision.sheet import PX_PER_MM, Sheet

PATCH_PX = 32  # the side of the model's picture
GLYPH_PX = 27  # the writing's height in it, and the most that its width may be
REACH_MM = 3.0  # how far outside its cell writing is followed
INK_LEVEL = 34  # above paper grain and show-through, below light pencil
TRACE_LEVEL = 20  # writing between this and INK_LEVEL is too faint to read, but is not nothing
PRINT_LEVEL = 30  # the blank is darker than this on a cell's lines, even grey ones
SPECK_PX = 7  # a 1-bit scanner's dot covers fewer pixels than this
DOT_MM = 1.5  # ink no longer than this is where a pen rested
SMALLEST_MM = 2.2  # nobody writes a whole character smaller
SLIVER_PX = 2  # print that was not quite taken away lies within this of the print
SHARED = 0.25  # a stroke with this much of itself in each of two cells is two characters that touch
BESIDE_PX = 28  # about 3 mm of line: this much ink next to a cell may be an answer

_NEAR = np.ones((3, 3), np.uint8)
_ON_PRINT = np.ones((2 * SLIVER_PX + 1,) * 2, np.uint8)


@dataclass(frozen=True, eq=False)
class Glyph:
    """What is written in one cell."""

    patch: Array | None = None  # (2, PATCH_PX, PATCH_PX) uint8: its ink, and the scan where there is print
    darkness: int = 0  # of its strokes
    fragment: bool = False  # too small, or too much in another cell, to be trusted as a whole character
    ink_beside: bool = False  # there is writing next to the cell that belongs to no cell
    trace: bool = False  # no ink to read, but something fainter


@dataclass(frozen=True, eq=False)
class _Window:
    """A cell and its surroundings."""

    ink: Array
    scan: Array
    on_print: Array  # 1 on and right beside print
    own: Array  # bool: in this cell
    others: Array  # bool: in another cell, or at another item's options


def pixel_boxes(boxes: Sequence[Box]) -> Array:
    return np.rint(np.array(boxes, float).reshape(-1, 4) * PX_PER_MM).astype(int)


def find_glyph(sheet: Sheet, cell: Box, taken: Array) -> Glyph:
    """`taken` is the `pixel_boxes` of every place on the page that is meant to be written in or marked."""
    window = _window(sheet, cell, taken)
    if window is None:
        return Glyph()
    inked = window.ink > INK_LEVEL
    mine, was_cut, beside = _claim(window, inked)
    _, _, width, height = bounds = cv2.boundingRect(mine.view(np.uint8))
    length_mm = max(width, height) / PX_PER_MM
    if length_mm <= DOT_MM:
        return Glyph(ink_beside=beside, trace=_has_trace(window, inked))
    darkness = int(np.sort(window.ink[mine])[int(0.85 * np.count_nonzero(mine))])
    fragment = length_mm < SMALLEST_MM or (was_cut and height / PX_PER_MM < 0.45 * cell.height)
    return Glyph(_patch(window, mine, bounds, darkness), darkness, fragment, beside)


def _window(sheet: Sheet, cell: Box, taken: Array) -> _Window | None:
    """None if there is only bare paper there."""
    own = [round(edge * PX_PER_MM) for edge in cell]
    x0, y0, x1, y1 = (max(0, round(edge * PX_PER_MM)) for edge in cell.grown(REACH_MM))
    ink = sheet.ink[y0:y1, x0:x1]
    if np.count_nonzero(ink > TRACE_LEVEL) < SPECK_PX:
        return None
    near = taken[(taken[:, 0] < x1) & (taken[:, 2] > x0) & (taken[:, 1] < y1) & (taken[:, 3] > y0)]
    places = np.zeros(ink.shape, np.uint8)
    for label, boxes in ((1, near.tolist()), (2, [own])):
        for left, top, right, bottom in boxes:
            places[max(0, top - y0) : max(0, bottom - y0), max(0, left - x0) : max(0, right - x0)] = label
    on_print = cv2.dilate((sheet.printed[y0:y1, x0:x1] > PRINT_LEVEL).view(np.uint8), _ON_PRINT)
    return _Window(ink, sheet.scan[y0:y1, x0:x1], on_print, places == 2, places == 1)


def _claim(window: _Window, inked: Array) -> tuple[Array, bool, bool]:
    """The cell's own ink; whether it was cut from a neighbour's; and whether ink beside it is nobody's."""
    clear = inked & (window.on_print == 0)
    # Strokes are joined across the gaps that taking the print away has left in them.
    bridges = cv2.dilate(clear.view(np.uint8), _ON_PRINT) & window.on_print
    count, labels = cv2.connectedComponents(cv2.dilate(clear.view(np.uint8), _NEAR) | bridges)
    total, inside, elsewhere = (
        np.bincount(labels[where], minlength=count)
        for where in (clear, clear & window.own, clear & window.others)
    )
    stroke = total >= SPECK_PX
    # The window shows only part of a neighbour's character, so a stroke that leaves it is longer than it looks.
    leaves = np.zeros(count, bool)
    leaves[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    needed = np.where(leaves & (elsewhere > 0), 2 * SHARED, SHARED)
    claimed = stroke & (inside >= needed * (inside + elsewhere)) & (inside >= 0.15 * total)
    cut = claimed & (elsewhere >= SPECK_PX) & (leaves | (elsewhere >= SHARED * total))
    mine = claimed[labels] & inked
    if cut.any():
        mine &= ~(cut[labels] & window.others)
    loose = stroke & ~claimed & (elsewhere == 0)
    return mine, bool(cut.any()), bool(total[loose].sum() >= BESIDE_PX)


def _has_trace(window: _Window, inked: Array) -> bool:
    """Whether the cell holds a line too faint, or too broken, to count as ink."""
    neighbours = cv2.dilate((inked & ~window.own).view(np.uint8), _ON_PRINT, iterations=3)
    faint = (window.ink > TRACE_LEVEL) & window.own & ((window.on_print | neighbours) == 0)
    if np.count_nonzero(faint) < 2 * SPECK_PX:
        return False
    _, _, stats, _ = cv2.connectedComponentsWithStats(cv2.dilate(faint.view(np.uint8), _NEAR))
    return bool(stats[1:, 2:4].max() - 2 >= 1.3 * SMALLEST_MM * PX_PER_MM)


def _patch(window: _Window, mine: Array, bounds: Sequence[int], darkness: int) -> Array:
    """The writing centred and brought to one size and darkness. Wide writing is squeezed, not shrunk."""
    x, y, width, height = bounds
    down = GLYPH_PX / max(height, 0.55 * width, SMALLEST_MM * PX_PER_MM)
    across = min(down, (GLYPH_PX + 2) / width)
    middle = (PATCH_PX - 1) / 2
    shift = middle - across * (x + (width - 1) / 2), middle - down * (y + (height - 1) / 2)
    matrix = np.array([[across, 0, shift[0]], [0, down, shift[1]]])
    layers = window.ink * cv2.dilate(mine.view(np.uint8), _NEAR), window.scan * window.on_print
    patch = np.empty((2, PATCH_PX, PATCH_PX), np.uint8)
    for index, (layer, gain) in enumerate(zip(layers, (200 / darkness, 1), strict=True)):
        if across < 0.7:  # or thin strokes would fall between the samples
            layer = cv2.GaussianBlur(layer, (0, 0), sigmaX=0.4 / across, sigmaY=0.4 / down)
        patch[index] = cv2.convertScaleAbs(cv2.warpAffine(layer, matrix, (PATCH_PX, PATCH_PX)), alpha=gain)
    return patch
