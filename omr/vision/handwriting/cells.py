"""Finds and classifies the writing in a page's cells, with a second look at those that are not plain."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from omr.layout import DATE, SUBJECT, Box, ItemLayout
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting.cell_window import SHOW_THROUGH, has_ink, is_bare
from omr.vision.handwriting.classifier import symbol_probabilities
from omr.vision.handwriting.fields import is_readable
from omr.vision.handwriting.glyphs import Glyph, first_look, second_look
from omr.vision.reading import Array

SURE = 0.98  # a first look that is less sure of a cell's characters is followed by a second
MAX_SHADOWED_CELLS = 2  # no date is written in so few


def read_cells(
    aligned: AlignedPage, items: Sequence[ItemLayout], answer_boxes: Array
) -> tuple[dict[str, list[Glyph]], dict[Glyph, Array]]:
    """Return each item's glyphs by id, and the `symbol_probabilities` of the writing in readable items."""
    readable = {cell for item in items if is_readable(item) for cell in item.cells}
    cells = [cell for item in items for cell in item.cells]
    glyphs = {cell: glyph for cell in cells if (glyph := first_look(aligned, cell, answer_boxes))}
    for item in items:
        glyphs |= dict.fromkeys(_show_through(aligned, item, glyphs.keys()), Glyph())
    probs = _classify(glyphs, readable)
    again = {
        cell: second_look(aligned, cell, answer_boxes)
        for cell in cells
        if cell not in glyphs or (cell in probs and probs[cell].max(axis=1).prod() < SURE)
    }
    for cell, glyph in again.items():
        if cell not in probs:
            glyphs[cell] = glyph
        elif glyph.patch is not None:  # what the first look saw as writing is never dropped
            # Only the character was in doubt: the first look found the paper around it clear.
            glyphs[cell] = replace(glyph, ink_beside=False)
    for cell, second in _classify(again, readable).items():
        probs[cell] = (probs.get(cell, second) + second) / 2
    by_item = {item.id: [glyphs[cell] for cell in item.cells] for item in items}
    return by_item, {glyphs[cell]: found for cell, found in probs.items()}


def _show_through(aligned: AlignedPage, item: ItemLayout, settled: Set[Box]) -> list[Box]:
    """Return the cells of an ID or a date that hold nothing but a shadow of the back of the sheet.

    Writing can be as pale, but then it fills more cells. A pale digit of an ID would be at one end of the
    row, or next to another digit.
    """
    rest = [cell for cell in item.cells if cell not in settled]
    if item.id not in (SUBJECT, DATE) or not is_readable(item) or len(rest) > MAX_SHADOWED_CELLS:
        return []
    if item.id == SUBJECT:
        rest = [c for c in rest if c in item.cells[1:-1] and not has_ink(aligned, c.grown(c.width / 2))]
    return [c for c in rest if not has_ink(aligned, c) and is_bare(aligned, c, grain=SHOW_THROUGH)]


def _classify(glyphs: Mapping[Box, Glyph], readable: Set[Box]) -> dict[Box, Array]:
    patches = {cell: g.patch for cell, g in glyphs.items() if g.patch is not None and cell in readable}
    if not patches:
        return {}
    return dict(zip(patches, symbol_probabilities(np.stack(list(patches.values()))), strict=True))
