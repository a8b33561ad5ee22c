"""Reads what people write into cells: ratings, patient IDs and dates."""

from collections.abc import Sequence

from omr.flags import Caution, Flag
from omr.layout import ItemLayout
from omr.vision.reading import ItemReading
from omr.vision.sheet import Sheet
from omr.vision.writing.glyphs import find_glyph, pixel_boxes


def read_written(sheet: Sheet, items: Sequence[ItemLayout], caution: Caution) -> dict[str, ItemReading]:
    """A reading for each of `items`, which all have cells. Whatever is written goes to a person."""
    taken = pixel_boxes([box for item in sheet.layout.items for box in item.boxes])
    readings = {}
    for item in items:
        glyphs = [find_glyph(sheet, cell, taken) for cell in item.cells]
        written = any(glyph.patch is not None or glyph.trace or glyph.ink_beside for glyph in glyphs)
        readings[item.id] = ItemReading((), 0.0, (Flag.HANDWRITING,)) if written else ItemReading((), 0.999)
    return readings
