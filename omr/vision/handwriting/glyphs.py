"""Segments the ink of each write-in cell into the cell's own writing and the rest."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.blank_cells import LINE_MM, OTHER_BOX, REACH_MM, RIM, SLIVER_PX, BlankCell
from omr.vision.handwriting.cell_window import (
    CERTAIN,
    DARKEST_BACKGROUND,
    INK_LEVEL,
    SHORT,
    SPECK_PX,
    CellWindow,
    extracted_window,
    has_ink,
    is_bare,
    subtracted_window,
)
from omr.vision.handwriting.normalisation import SMALLEST_MM, normalised_patch
from omr.vision.image_ops import fast_quantile
from omr.vision.reading import Array

DOT_MM = 1.5  # ink no longer than this is where a pen rested
SHARED = 0.25  # a stroke with this share of its ink in each of two cells is two touching characters
HIDDEN_PX = 10  # how far a stroke may run hidden along a printed line
HIDDEN_AREA_PX = 40  # a stroke that only touches a line has less of its mask on print
WHOLE = 0.6  # share of the cell's height: a character that straddles two cells has less in each
NARROW = 0.35  # width over height: narrower ink is a single vertical stroke
ANSWER_PX = 28  # about 3 mm of line: this much ink may be an answer
MAX_COVER = 0.5  # share of a cell: ink that covers more may be halftone dots
FIRM_DARKNESS = 65  # parts of a lighter stroke fall below the first look's level of ink, and an 8 becomes a 3

_NEAR = np.ones((3, 3), np.uint8)
_ON_PRINT = np.ones((2 * SLIVER_PX + 1,) * 2, np.uint8)
_RIM = np.ones((2 * round(LINE_MM * PX_PER_MM) + 1,) * 2, np.uint8)
_BRIDGE = np.ones((2 * SLIVER_PX + 3,) * 2, np.uint8)


@dataclass(frozen=True, eq=False)
class Glyph:
    """What is written in one cell."""

    patch: Array | None = None  # its `normalised_patch`, if there is writing
    darkness: int = 0  # of its strokes
    fragment: bool = False  # too small, or too much in another cell, to be trusted as a whole character
    extends_outside: bool = False  # it may be part of something that goes on above or below the cell
    ink_beside: bool = False  # there is writing next to the cell that belongs to no cell
    crosses_print: bool = False  # part of a stroke may have been taken for print
    trace: bool = False  # no ink to read, but something fainter
    dot: bool = False  # no ink to read, but a pen has touched it
    too_dark: bool = False  # the cell's background could hide writing


@dataclass(frozen=True, eq=False)
class _OwnStrokes:
    """Which of a window's strokes are the cell's own."""

    area: Array  # uint8: 1 on and beside them, and where they pass under print
    cut: bool  # they touched a neighbour's strokes, and were split at the cell's edge
    extends_outside: bool
    unassigned_px: int  # ink that is in no cell
    neighbour_ink: Array  # bool: ink in this cell that was given to a neighbour


def first_look(aligned: AlignedPage, cell: BlankCell) -> Glyph | None:
    """Return an empty cell, or firm writing on bare paper. Anything else is None, and needs a second look."""
    if not has_ink(aligned, cell.near.area):
        return Glyph() if is_bare(aligned, cell) else None
    window = subtracted_window(aligned, cell)
    glyph, area = _segment(window)
    if glyph.patch is None:  # what was taken for the residue of a line may be a 1 that runs along it
        plain = int(np.count_nonzero(window.ink[window.zones >= RIM] > INK_LEVEL)) < ANSWER_PX
    else:
        textured = cv2.countNonZero(area) > MAX_COVER * cell.box.width * cell.box.height * PX_PER_MM**2
        plain = glyph.darkness >= FIRM_DARKNESS and not textured
    doubtful = glyph.fragment or glyph.extends_outside or glyph.ink_beside or glyph.trace or glyph.dot
    return glyph if plain and not doubtful and is_bare(aligned, cell, area) else None


def second_look(aligned: AlignedPage, cell: BlankCell) -> Glyph:
    """Return a cell's writing, on any background. It costs five times as much as the first look."""
    window = extracted_window(aligned, cell)
    return replace(_segment(window)[0], too_dark=_background(window) >= DARKEST_BACKGROUND)


def _segment(window: CellWindow) -> tuple[Glyph, Array]:
    """Return the cell's glyph, and the mask of its strokes."""
    inked: Array = window.ink > window.levels[0]
    own_strokes = _assign_strokes(window, inked)
    area, beside = own_strokes.area, own_strokes.unassigned_px >= ANSWER_PX
    own = inked & area.view(bool)
    x, y, width, height = cv2.boundingRect(own.view(np.uint8))
    length_mm, share_of_height = max(width, height) / PX_PER_MM, height / PX_PER_MM / window.cell.height
    if length_mm <= DOT_MM:
        # The tip of a neighbour's character is not as tall as a character.
        tall = own_strokes.neighbour_ink.any(axis=1).sum() >= SMALLEST_MM * PX_PER_MM
        beside |= bool(tall and own_strokes.neighbour_ink.sum() >= ANSWER_PX)
        trace = _has_trace(window, inked, own_strokes.neighbour_ink)
        return Glyph(ink_beside=beside, trace=trace, dot=width > 0), area
    strength = fast_quantile(window.ink[own], 0.85)
    darkness = _contrast(window, own) if window.extracted else strength
    fragment = length_mm < SMALLEST_MM or (
        share_of_height < SHORT
        and (own_strokes.cut or _continues_outside(window, inked & (area == 0), x, y, width, height))
    )
    # Characters in a tight column often touch. Their shape tells them from a line or half a character.
    whole = own_strokes.cut and share_of_height >= WHOLE and width >= NARROW * height
    extends_outside = own_strokes.extends_outside and not whole
    patch = normalised_patch(window.ink, area, strength, window.scan * window.on_print)
    crosses_print = bool(np.count_nonzero(area & window.unseen) >= HIDDEN_AREA_PX)
    return Glyph(patch, int(darkness), fragment, extends_outside, beside, crosses_print), area


def _background(window: CellWindow) -> float:
    """Return the mean darkness of the scan in the cell, away from strokes and, if possible, from print."""
    free = (window.zones >= RIM) & (window.ink <= window.levels[1])
    clear = free & (window.on_print == 0)
    return float(cv2.mean(window.scan, (clear if clear.any() else free).view(np.uint8))[0])


def _contrast(window: CellWindow, strokes: Array) -> float:
    """Return the darkness that extracted strokes would have on white paper."""
    clear, background = strokes & (window.on_print == 0), _background(window)
    darkness = fast_quantile(window.scan[clear if clear.sum() >= ANSWER_PX else strokes], 0.85)
    return 255 * (darkness - background) / max(255 - background, 1)


def _assign_strokes(window: CellWindow, inked: Array) -> _OwnStrokes:
    """Decide which connected strokes belong to the cell, splitting those shared with a neighbour."""
    unseen = window.unseen
    clear = inked > unseen.view(bool)
    # Join strokes across the gaps left by print removal.
    bridges = cv2.dilate(clear.view(np.uint8), _BRIDGE) & unseen
    count, labels = cv2.connectedComponents(cv2.dilate(clear.view(np.uint8), _NEAR) | bridges)
    spread = np.bincount((4 * labels + window.zones)[clear], minlength=4 * count).reshape(count, 4)
    at_ends = {*labels[0].tolist(), *labels[-1].tolist()}
    at_edges = {*at_ends, *labels[:, 0].tolist(), *labels[:, -1].tolist()}
    area, neighbour_ink = np.zeros((2, *clear.shape), bool)
    was_cut, extends_outside, unassigned = False, False, 0
    for label, (margin, elsewhere, rim, core) in enumerate(spread.tolist()):
        total, leaves = margin + elsewhere + rim + core, label in at_edges
        if total < SPECK_PX:
            continue
        # A stroke that leaves the window is longer than it looks, and so more likely a neighbour's.
        if core < SPECK_PX and rim + core < (2 * SHARED if leaves else SHARED) * total:
            unassigned += 0 if elsewhere else total
            if rim or core:
                neighbour_ink |= (labels == label) & clear & (window.zones >= RIM)
            continue
        stroke = labels == label
        if elsewhere >= SPECK_PX and (leaves or elsewhere >= SHARED * total):
            beyond = stroke & (window.zones == OTHER_BOX)
            # Do not split one character: a 3 without its top reads as a 5.
            if leaves or (beyond & clear).any(axis=1).sum() >= REACH_MM * PX_PER_MM:
                stroke, was_cut = stroke & ~beyond, True
        area |= stroke
        extends_outside |= label in at_ends
    return _OwnStrokes(area.view(np.uint8), was_cut, extends_outside, unassigned, neighbour_ink)


def _continues_outside(window: CellWindow, other_ink: Array, x: int, y: int, width: int, height: int) -> bool:
    """Whether there is more ink just above or below this rectangle, on the far side of the cell's edge."""
    around = np.s_[
        max(0, y - HIDDEN_PX) : y + height + HIDDEN_PX, max(0, x - HIDDEN_PX) : x + width + HIDDEN_PX
    ]
    beyond = ~(window.zones[around] >= RIM).any(axis=1)
    return bool((other_ink[around] & (window.unseen[around] == 0))[beyond].sum() >= SPECK_PX)


def _has_trace(window: CellWindow, inked: Array, neighbour_ink: Array) -> bool:
    """Whether the cell holds a line too faint, or too broken, to count as ink."""
    own = window.zones >= RIM
    neighbours: Array = cv2.dilate((inked & ~own).view(np.uint8), _ON_PRINT, iterations=3)
    neighbours |= cv2.dilate(neighbour_ink.view(np.uint8), _ON_PRINT)
    faint = (window.ink > window.levels[1]) & own & ((window.unseen | neighbours) == 0)
    if np.count_nonzero(faint) < 2 * SPECK_PX:
        return False
    if window.extracted:  # crumbs: the network doubts each, while it is certain of a resting pen's dot
        inside = cv2.erode(own.view(np.uint8), _RIM).view(bool)
        if np.count_nonzero(faint & inside & (window.ink < CERTAIN)) >= ANSWER_PX:
            return True
    _, _, stats, _ = cv2.connectedComponentsWithStats(cv2.dilate(faint.view(np.uint8), _NEAR))
    return bool(stats[1:, 2:4].max() - 2 >= 1.3 * SMALLEST_MM * PX_PER_MM)
