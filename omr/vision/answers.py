"""Reading every item of an aligned page, with each check's doubts added to the answer."""

from dataclasses import replace

import numpy as np

from omr.flags import Caution, Flag
from omr.vision.decide import Marking, decide, flagged
from omr.vision.locate import Located
from omr.vision.marks import classify
from omr.vision.reading import ItemReading
from omr.vision.stray import is_in_the_margin, likeliest_code, reason_for, stray_ink
from omr.vision.visibility import hidden_items
from omr.vision.writing import read_written


def read_answers(page: Located, caution: Caution) -> tuple[dict[str, ItemReading], float]:
    """The readings by item id, and how dark this person's pen is."""
    sheet, options, items = page.sheet, page.reference.options, page.reference.layout.items
    marking = Marking.of(classify(sheet, options), sheet.ink, options)
    written = read_written(sheet, [item for item in items if item.cells], caution)
    starts = np.searchsorted(options.item, np.arange(len(items) + 1)).tolist()
    readings = [
        written[item.id] if item.cells else decide(item, slice(*starts[index : index + 2]), marking, caution)
        for index, item in enumerate(items)
    ]
    unanswered = {index for index, item in enumerate(items) if item.options and not readings[index].codes}
    for index, blot in stray_ink(sheet, page.reference, marking, unanswered).items():
        if index in unanswered and not readings[index].flags and (code := likeliest_code(items[index], blot)):
            readings[index] = replace(readings[index], codes=(code,))
        if readings[index].flags == (Flag.BETWEEN_OPTIONS,) and is_in_the_margin(items[index], blot):
            readings[index] = replace(readings[index], flags=())  # there is no option on its other side
        readings[index] = flagged(readings[index], reason_for(items[index], blot))
    hidden = hidden_items(page.reference, sheet)
    if page.shaky:
        hidden = dict.fromkeys(range(len(items)), Flag.POOR_ALIGNMENT) | hidden
    for index, cause in hidden.items():
        readings[index] = flagged(readings[index], cause)
    return {item.id: reading for item, reading in zip(items, readings, strict=True)}, marking.pen
