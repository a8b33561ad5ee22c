"""Checks that the items cover the page. What detection left out is not taken on trust."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from omr.adoption.checking.subjects import Column, quoted
from omr.adoption.checking.unused_targets import unused_boxes_and_lines
from omr.adoption.keywords import (
    FIELD_LABEL,
    INSTRUCTION,
    has_answer_word,
    is_question,
    is_total_label,
    parse_code,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    TargetKind,
    Word,
    left_of,
    lines,
    phrases,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.forms.layout_checks import Check
from omr.layout import Box

MAX_OFFER_WORDS = 4  # a longer phrase is seldom an answer that is set in a row
NEXT_LINE_REACH = 2.5  # in text heights, from a prompt down to its answers
HEADING_REACH_MM = 45  # from the top of a heading to the foot of its table's first row
HEADING_OVERHANG_MM = 20  # a heading is wider than the box under it
STEM_REACH = 2  # in text heights: a question of three lines, centred on its answers
ROW_PITCH_MM = 15  # between two rows of one table


def check_coverage(column: Column) -> Iterator[Check]:
    if not column.marked or not column.elements.from_pdf:
        return
    words = [word for word in column.elements.words_outside(column.answers) if word.from_pdf]
    text = [_parts(line) for line in lines(words) if line[0].box.y1 < column.end]
    text = [parts for parts in text if parts]
    yield from _offers_after_prompts(column, text)
    yield from _repeated_rows(column, text)
    yield from unused_boxes_and_lines(column)


def _parts(line: Sequence[Word]) -> list[Word]:
    """The phrases of a line, also divided at slashes and after prompts."""
    runs = split_runs(line, lambda a, b: "/" not in (a.text, b.text) and a.text[-1] not in "?:")
    return [part for run in runs for part in phrases(run) if part.text != "/"]


def _could_be_an_answer(column: Column, part: Word) -> bool:
    """Whether a phrase is short, and is no prompt, instruction or label of a line to write on."""
    height = column.elements.text_height
    return (
        len(part.text.split()) <= MAX_OFFER_WORDS
        and part.text[-1] not in "?:.,"
        and part.text[0].isalpha()
        and not (FIELD_LABEL.search(part.text) or INSTRUCTION.match(part.text) or is_total_label(part.text))
        and not any(
            abs(rule.x0 - part.box.x1) < 2 * height and abs(rule.y1 - part.box.y1) < height
            for rule in column.elements.rules
        )
    )


def _head_a_table(column: Column, box: Box) -> bool:
    """Whether print stands over the answers of a row, and not over its question."""
    return any(
        0 < row.y1 - box.y0 < HEADING_REACH_MM
        and row.x0 - HEADING_OVERHANG_MM < box.x0 < row.x1 + HEADING_OVERHANG_MM
        for row in (item.group.bounds for item in column.marked if item.group.is_row)
    )


def _offers_after_prompts(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[Check]:
    """Several short phrases straight after a question or a colon, in whatever words, with no item there."""
    reach = NEXT_LINE_REACH * column.elements.text_height
    for line, below in zip(text, [*text[1:], []], strict=False):
        for place, prompt in enumerate(line, 1):
            if prompt.text[-1] not in "?:" or is_total_label(prompt.text):
                continue
            follows = prompt.text[-1] == "?" and below and below[0].box.y0 - prompt.box.y1 < reach
            rest = line[place:] or (below if follows else [])
            offer = list(takewhile(lambda part: _could_be_an_answer(column, part), rest))
            box = union(part.box for part in offer or [prompt])
            near = Box(0, prompt.box.y0, UNBOUNDED_MM, box.y1 + reach * (not line[place:]))
            answered = any(same_row(near, answer) for answer in column.answers)
            if len(offer) > 1 and not answered and not _head_a_table(column, box):
                reason = f"The answers after {quoted(prompt.text)} belong to no question. Add their boxes."
                yield Check(None, reason, column.page, union((prompt.box, box)))


def _repeated_rows(column: Column, text: Sequence[Sequence[Word]]) -> Iterator[Check]:
    """A line with its own words, and then the same answers as an item above it or as the next such line."""
    page = column.elements
    rows = [
        [Word(box, page.text_in(box)) for box in item.group.boxes]
        for item in column.marked
        if item.group.kind is TargetKind.TEXT and item.group.is_row
    ]
    margin = min(word.box.x0 for word in page.words) + HEADING_OVERHANG_MM
    unused = {}
    for line in text:
        tail = list(takewhile(lambda p: parse_code(p.text) or has_answer_word(p.text), reversed(line)))
        tail = [part for part in tail if part.box.x0 > margin]  # not the question's number
        if len(tail) > 1 and not any(same_row(tail[0].box, item.group.bounds) for item in column.marked):
            box = union(part.box for part in tail)
            stem = page.text_in(left_of(box.grown(STEM_REACH * page.text_height))._replace(x1=box.x0))
            if any(map(str.isalpha, stem)) and not is_total_label(stem):
                unused[box] = stem, tail
    for box, (stem, tail) in unused.items():
        own_question = is_question(stem) or not _head_a_table(column, box)
        twins = [row for row in rows if own_question or 0 < box.y0 - row[0].box.y1 < ROW_PITCH_MM]
        twins += [
            other
            for below, (_, other) in unused.items()
            if below.y0 > box.y1 and not any(box.y0 < answer.y0 < below.y1 for answer in column.answers)
        ]
        if any(_repeats(tail, twin) for twin in twins):
            reason = f"The row {quoted(stem)} looks like a question. Add its boxes if it is one."
            yield Check(None, reason, column.page, box)


def _repeats(parts: Sequence[Word], row: Sequence[Word]) -> bool:
    same = sum(any(same_column(p.box, word.box) and p.text == word.text for p in parts) for word in row)
    return same >= max(2, len(row) / 2)
