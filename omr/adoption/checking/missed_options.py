"""Looks around each item for an answer or a code that it should have had."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from omr.adoption.checking.subjects import Column
from omr.adoption.detection.corrections import printed_codes
from omr.adoption.detection.numbering.question_numbers import question_numbers
from omr.adoption.detection.option_labels import column_edges
from omr.adoption.keywords import (
    FIELD_LABEL,
    INSTRUCTION,
    has_answer_word,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    TargetKind,
    Word,
    horizontal_gap,
    phrases,
    same_column,
    same_row,
)
from omr.forms.layout_checks import Check
from omr.layout import Box

LEGEND_REACH_MM = 60  # a row of codes may stand above the instructions too
FOOTER_REACH_MM = 12  # a label or a code stands no further below its answers
NEXT_OPTION_PITCH = 1.6  # in the row's pitch: how far off an option that was missed would stand
ALIGNMENT_MM = 1  # edges that are meant to align
ONE_MORE_ANSWER = "Something beside it looks like one more answer. Is a box missing?"


def codes_over_counted_rows(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[Check]:
    """A row whose boxes were counted from 1, under numbers that count otherwise, one to a column."""
    words = [word for line in text for word in line if parse_code(word.text).isdecimal()]
    for item in column.marked:
        row = item.group
        if not row.is_row or len(row.boxes) <= 2 or any(caption.code for caption in item.text.captions):
            continue
        top = max((box.y1 for box in column.answers if box.centre[1] < row.bounds.y0), default=0.0)
        top += FOOTER_REACH_MM if top else 0  # past any footer of the table above
        over = [w for w in words if max(top, row.bounds.y0 - LEGEND_REACH_MM) < w.box.y0 < row.bounds.y0]
        values = [
            {int(parse_code(word.text)) for word in over if left < word.box.centre[0] < right}
            for left, right in pairwise(column_edges(row.boxes))
        ]
        count = len(values)
        scales = (range(count), range(count - 1, -1, -1), range(count, 0, -1))
        if any(all(code in found for code, found in zip(scale, values, strict=True)) for scale in scales):
            yield Check(item.id, "Its boxes are counted from 1, under other numbers. Check the codes.")


def options_around_lists(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[Check]:
    """A short answer with no box, in line with the labels of a list and where its next one would be."""
    parts = [part for line in text for part in phrases(line)]
    for item in column.marked:
        boxes, labels = item.group.boxes, [caption.label for caption in item.text.captions]
        if len(boxes) < 2 or not same_column(boxes[0], boxes[-1]) or not sound_like_answers(labels):
            continue
        starts = [p.box.x0 for p in parts if same_row(p.box, boxes[0]) and labels[0].startswith(p.text)]
        reach = NEXT_OPTION_PITCH * min(b.y0 - a.y0 for a, b in pairwise(boxes))
        if any(
            abs(part.box.x0 - start) < ALIGNMENT_MM
            and (0 < part.box.y1 - boxes[-1].y1 < reach or 0 < boxes[0].y1 - part.box.y1 < reach)
            and not any(same_row(part.box, box) for box in column.answers)
            and has_answer_word(part.text)
            and part.text[0].isupper()
            and not any(part.text in known for known in (item.text.topic, *labels))
            and part.text[-1] not in ":?"
            for start in starts
            for part in parts
        ):
            yield Check(item.id, ONE_MORE_ANSWER)


def options_beside_rows(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[Check]:
    """A code or a short answer in line with a row to circle, where its next option would be."""
    parts = [part for line in text for part in phrases(line)]
    numbers = {number.box for number in question_numbers(column.elements, column.answers)}
    for item in column.marked:
        bounds = item.group.bounds
        if item.group.kind is not TargetKind.TEXT or not item.group.is_row:
            continue
        reach = NEXT_OPTION_PITCH * bounds.width / (len(item.group.boxes) - 1)
        for part in parts:
            if (
                same_row(part.box, bounds)
                and horizontal_gap(part.box, bounds) < reach
                and part.box not in numbers
            ):
                worded = (
                    not INSTRUCTION.match(part.text)
                    and not printed_codes(item.text)
                    and part.box.x0 > bounds.x0
                    and (has_answer_word(part.text) or _keeps_the_spacing(item.group.boxes, part))
                )
                if (
                    worded
                    or parse_code(part.text).upper() in ("NA", "DK")
                    or parse_code(part.text).isdecimal()
                ):
                    yield Check(item.id, ONE_MORE_ANSWER)
                    break


def _keeps_the_spacing(boxes: Sequence[Box], part: Word) -> bool:
    """Whether a phrase that is no label follows a row's answers at the gap that they have."""
    gap = boxes[-1].x0 - boxes[-2].x1
    spaced = abs(part.box.x0 - boxes[-1].x1 - gap) < ALIGNMENT_MM
    return spaced and part.text[-1].isalpha() and not FIELD_LABEL.search(part.text)
