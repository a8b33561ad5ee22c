"""Reads every item of an aligned page, and adds the flags that each check raises."""

from dataclasses import replace

import numpy as np

from omr.flags import Caution, Flag
from omr.layout import Box, ItemLayout
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting import read_handwriting
from omr.vision.handwriting.blank_cells import blank_cells
from omr.vision.handwriting.margin_codes import read_margin_codes
from omr.vision.marks.blank_check import may_hide_a_mark
from omr.vision.marks.classifier import Mark, classify
from omr.vision.marks.column_lines import column_line_ends
from omr.vision.marks.comparison import Comparison, blank_crops
from omr.vision.marks.decision import decide, uncertain_blank, with_flags
from omr.vision.marks.page_marks import USUAL_PEN, PageMarks
from omr.vision.marks.stray_ink import is_in_the_margin, likeliest_code, stray_ink, stray_ink_flag
from omr.vision.marks.table_cells import reread_table_cells
from omr.vision.reading import ItemReading
from omr.vision.reference import Reference
from omr.vision.registration.located_page import LocatedPage


def read_answers(page: LocatedPage, caution: Caution) -> tuple[dict[str, ItemReading], float]:
    """Return the readings by item id, and the typical darkness of the respondent's pen."""
    items = page.reference.layout.items
    with_cells = [item for item in items if item.cells]
    written = read_handwriting(page.aligned, with_cells, caution, blank_cells(page.reference))
    marked, pen = _read_marks(page.aligned, page.reference, caution)
    readings = [written[item.id] if item.cells else marked[index] for index, item in enumerate(items)]
    answered = [i for i, read in enumerate(readings) if read.codes and not (read.flags or items[i].multiple)]
    for index, cause in page.unverified_items(answered).items():
        readings[index] = with_flags(readings[index], cause)
    return {item.id: reading for item, reading in zip(items, readings, strict=True)}, pen


def _read_marks(
    aligned: AlignedPage, reference: Reference, caution: Caution
) -> tuple[dict[int, ItemReading], float]:
    """Return the readings of the items that have options, by item index, and the pen's darkness."""
    options, items = reference.options, reference.layout.items
    if not len(options.boxes):
        return {}, USUAL_PEN
    comparison = Comparison(aligned, blank_crops(reference))
    page_marks = PageMarks.of(reread_table_cells(comparison, classify(comparison)), comparison)
    starts = np.searchsorted(options.item, np.arange(len(items) + 1)).tolist()
    readings = {
        index: decide(item, slice(*starts[index : index + 2]), page_marks, caution)
        for index, item in enumerate(items)
        if not item.cells
    }
    unanswered = {index for index, reading in readings.items() if not reading.codes}
    for index, blob in stray_ink(aligned, reference, page_marks, unanswered).items():
        classes = page_marks.probs[starts[index] : starts[index + 1]].argmax(axis=1).tolist()
        readings[index] = _with_stray_ink(readings[index], aligned, items[index], classes, blob)
    for option in column_line_ends(options, page_marks.probs):
        index = options.item[option]
        if not readings[index].codes:
            code = items[index].options[option - starts[index]].code
            readings[index] = with_flags(replace(readings[index], codes=(code,)), Flag.BETWEEN_OPTIONS)
    for index in unanswered:
        if not readings[index].flags and may_hide_a_mark(aligned, reference, index):
            readings[index] = uncertain_blank(readings[index])
    return readings, page_marks.pen


def _with_stray_ink(
    reading: ItemReading, aligned: AlignedPage, item: ItemLayout, classes: list[int], blob: Box
) -> ItemReading:
    """Flag a reading for stray ink near its item, and take a best guess from that ink where possible."""
    reason = stray_ink_flag(item, blob)
    chosen = [
        option.code
        for option, mark_class in zip(item.options, classes, strict=True)
        if mark_class == Mark.CHOSEN
    ]
    if (
        len(chosen) != 1
        and is_in_the_margin(item, blob)
        and (codes := read_margin_codes(aligned, item, blob, chosen))
    ):
        changed = [Flag.CORRECTED] if chosen or Mark.CANCELLED in classes else []
        return with_flags(replace(reading, codes=codes), *changed, reason)
    if not reading.codes and not reading.flags and (code := likeliest_code(item, blob)):
        reading = replace(reading, codes=(code,))
    if reading.flags == (Flag.BETWEEN_OPTIONS,) and is_in_the_margin(item, blob):
        reading = replace(reading, flags=())  # a margin note has no option on its other side
    return with_flags(reading, reason)
