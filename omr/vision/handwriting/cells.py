"""Finds and classifies the writing in a page's cells, with a second look at those that are not plain."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path

import numpy as np

from omr.layout import DATE, SUBJECT, Box, ItemLayout
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting.blank_cells import REACH_MM, BlankCells
from omr.vision.handwriting.cell_window import SHOW_THROUGH, has_ink, is_bare
from omr.vision.handwriting.classifier import (
    FAST_MODEL_PATH,
    MODEL_PATH,
    SECOND_MODEL_PATH,
    softmax,
    symbol_logits,
)
from omr.vision.handwriting.fields import is_readable
from omr.vision.handwriting.glyphs import Glyph, first_look, second_look
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

# The confidence that settles a first look after each network: with its strokes clear of print, and crossing
# it, which hides part of them. These and the next two were chosen on the calibration split.
SURE_AT_A_GLANCE, SURE_OF_TWO, SURE_OF_THREE = (0.993, 0.998), (0.985, 0.995), (0.98, 0.99)
NEARLY_SURE = 0.9  # a first look that is less sure needs a second, whatever the last network says
SURE_OF_HARD_CELL = 0.995  # the first full network settles a cell that only a second look could cut out
FAST_WEIGHT = 0.5  # of the fast network's opinion, against a full network's
SECOND_LOOK_WEIGHT = 2  # it misreads a third fewer characters than the first
MAX_SHADOWED_CELLS = 2  # no date is written in so few


class _Opinions:
    """The symbols' probabilities in each cell, from the weighted mean of the networks' logits."""

    def __init__(self) -> None:
        self._sums: dict[Box, tuple[Array, float]] = {}
        self.probs: dict[Box, Array] = {}
        self.confidence: dict[Box, float] = {}  # the probability of the likeliest characters

    def ask(self, model: Path, glyphs: Mapping[Box, Glyph], cells: Iterable[Box], weight: float = 1) -> None:
        patches = {c: patch for c in cells if c in glyphs and (patch := glyphs[c].patch) is not None}
        if not patches:
            return
        for cell, logits in zip(patches, symbol_logits(np.stack(list(patches.values())), model), strict=True):
            total, weights = self._sums.get(cell, (0, 0))
            self._sums[cell] = total + weight * logits, weights + weight
        probs = softmax(np.stack([np.divide(*self._sums[cell]) for cell in patches]))
        self.probs.update(zip(patches, probs, strict=True))
        self.confidence.update(zip(patches, probs.max(axis=2).prod(axis=1).tolist(), strict=True))


def read_cells(
    aligned: AlignedPage, items: Sequence[ItemLayout], blank: BlankCells
) -> tuple[dict[str, list[Glyph]], dict[Glyph, Array]]:
    """Return each item's glyphs by id, and the symbols' probabilities for the writing in readable items."""
    readable = [cell for item in items if is_readable(item) for cell in item.cells]
    cells = [cell for item in items for cell in item.cells]
    glyphs = {cell: glyph for cell in cells if (glyph := first_look(aligned, blank.cell(cell)))}
    for item in items:
        glyphs |= dict.fromkeys(_show_through(aligned, item, blank, glyphs.keys()), Glyph())
    opinions = _Opinions()
    unsure = _classify_first_looks(opinions, glyphs, readable)
    hard = {cell: second_look(aligned, blank.cell(cell)) for cell in cells if cell not in glyphs}
    opinions.ask(MODEL_PATH, hard, readable, SECOND_LOOK_WEIGHT)
    again = {c: glyph for c, glyph in hard.items() if opinions.confidence.get(c, 1) < SURE_OF_HARD_CELL}
    for cell in unsure:
        again[cell] = second_look(aligned, blank.cell(cell))
        if again[cell].patch is not None:  # what the first look saw as writing is never dropped
            # Only the character was in doubt: the first look found the paper around it clear.
            glyphs[cell] = replace(again[cell], ink_beside=False)
    opinions.ask(FAST_MODEL_PATH, again, unsure, SECOND_LOOK_WEIGHT * FAST_WEIGHT)
    opinions.ask(SECOND_MODEL_PATH, again, readable, SECOND_LOOK_WEIGHT)
    glyphs |= hard
    by_item = {item.id: [glyphs[cell] for cell in item.cells] for item in items}
    return by_item, {glyphs[cell]: probs for cell, probs in opinions.probs.items()}


def _classify_first_looks(
    opinions: _Opinions, glyphs: Mapping[Box, Glyph], cells: Sequence[Box]
) -> list[Box]:
    """Ask ever larger networks about the `cells` that have writing, and return those still in doubt."""
    confidence = opinions.confidence

    def below(sure: tuple[float, float], among: Iterable[Box]) -> list[Box]:
        return [cell for cell in among if confidence[cell] < sure[glyphs[cell].crosses_print]]

    opinions.ask(FAST_MODEL_PATH, glyphs, cells, FAST_WEIGHT)
    unsure = below(SURE_AT_A_GLANCE, confidence)
    opinions.ask(MODEL_PATH, glyphs, unsure)
    unsure = below(SURE_OF_TWO, unsure)
    opinions.ask(SECOND_MODEL_PATH, glyphs, [cell for cell in unsure if confidence[cell] >= NEARLY_SURE])
    return below(SURE_OF_THREE, unsure)


def _show_through(aligned: AlignedPage, item: ItemLayout, blank: BlankCells, settled: Set[Box]) -> list[Box]:
    """Return the cells of an ID or a date that hold nothing but a shadow of the back of the sheet.

    Writing can be as pale, but then it fills more cells. A pale digit of an ID would be at one end of the
    row, or next to another digit.
    """
    rest = [cell for cell in item.cells if cell not in settled]
    if item.id not in (SUBJECT, DATE) or not is_readable(item) or len(rest) > MAX_SHADOWED_CELLS:
        return []
    if item.id == SUBJECT:
        beside = {cell: pixel_slices(cell.grown(cell.width / 2 + REACH_MM)) for cell in rest}
        rest = [cell for cell in rest if cell in item.cells[1:-1] and not has_ink(aligned, beside[cell])]
    return [
        cell.box
        for cell in map(blank.cell, rest)
        if not has_ink(aligned, cell.near.area) and is_bare(aligned, cell, grain=SHOW_THROUGH)
    ]
