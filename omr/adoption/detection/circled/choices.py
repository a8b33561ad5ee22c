"""What the detectors of options to circle share: values of codes, and tests of alignment."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import pairwise

from omr.adoption.keywords import (
    normalize_text,
    parse_code,
)
from omr.adoption.page_elements import UNBOUNDED_MM, Word, join_words, same_column, same_row, union
from omr.layout import Box

HEADING_REACH_MM = 13.0  # how far a column's heading stands from its first box
MAX_CHOICE_MM = 45.0  # a longer phrase is a question
LETTER_OFFSET = 1000  # added to a letter's value, to put it above any printed number
COLUMN_MARGIN_MM = 0.7  # lets narrow digits such as 1 overlap their column
MAX_LABEL_GAP_MM = 4  # a word this close beside a box is its label
HEADING_MARGIN_MM = 1  # a heading may be off-centre above its box
MIN_LABEL_SHARE = 0.6  # of a row's words: a clear majority
WIDTH_TOLERANCE_MM = 0.6  # two scans of one word
MIN_OCR_SIMILARITY = 0.5  # difflib ratio; low, since the widths must agree too

Choices = list[Word]  # the options of one item


def bounds_of(row: Choices) -> Box:
    return union(word.box for word in row)


def code_value(word: Word) -> int | None:
    """A code's numeric value. Letters are offset by `LETTER_OFFSET`."""
    code = parse_code(word.text)
    if code.lstrip("-").isdigit():
        return int(code)
    return LETTER_OFFSET + ord(code.upper()) if len(code) == 1 else None


def columns_match(a: Choices, b: Choices) -> bool:
    return len(a) == len(b) and all(
        same_column(p.box.grown(COLUMN_MARGIN_MM), q.box.grown(COLUMN_MARGIN_MM))
        for p, q in zip(a, b, strict=True)
    )


def are_box_labels(row: Choices, boxes: Sequence[Box]) -> bool:
    """Whether these words are only labels of the boxes beside, above or below them."""

    def is_label(word: Word, box: Box) -> bool:
        if same_row(word.box, box):
            return max(box.x0 - word.box.x1, word.box.x0 - box.x1) < MAX_LABEL_GAP_MM
        reach = HEADING_REACH_MM if word.box.y0 < box.y0 else HEADING_REACH_MM / 2
        return (
            same_column(word.box.grown(HEADING_MARGIN_MM), box)
            and max(box.y0 - word.box.y1, word.box.y0 - box.y1) < reach
        )

    level = sorted(box for box in boxes if same_row(box, row[0].box))
    starts = [-UNBOUNDED_MM, *(word.box.x0 for word in row)]
    if len(row) > 1 and all(any(a < box.x0 < b for box in level) for a, b in pairwise(starts)):
        return True  # each comes after a box of its own
    return sum(any(is_label(word, box) for box in boxes) for word in row) > MIN_LABEL_SHARE * len(row)


def without_box_labels(rows: Sequence[Choices], boxes: Sequence[Box]) -> list[Choices]:
    """Drop the rows that label boxes. Like rows are judged together: the last may be over a total."""
    labels = [are_box_labels(row, _in_sight(row, rows, boxes)) for row in rows]
    votes = [
        [label for other, label in zip(rows, labels, strict=True) if columns_match(row, other)]
        for row in rows
    ]
    return [row for row, vote in zip(rows, votes, strict=True) if sum(vote) < len(vote) / 2]


def _in_sight(row: Choices, rows: Sequence[Choices], boxes: Sequence[Box]) -> list[Box]:
    """The boxes that no like row parts from `row`."""
    below = [
        other[0].box.y1 for other in rows if other[0].box.y0 > row[0].box.y1 and columns_match(row, other)
    ]
    return [box for box in boxes if box.centre[1] < min(below, default=UNBOUNDED_MM)]


def could_be_a_choice(part: Word) -> bool:
    code = parse_code(part.text)
    worded = bool(normalize_text(part.text)) and not code.isdecimal() and not (code and part.text[-1] in ".)")
    return worded and part.box.width < MAX_CHOICE_MM and part.text[-1] not in ":?"


def join_wrapped(parts: Sequence[Word]) -> list[Word]:
    """Join the lines of a choice that wraps, such as "Not at" above "all"."""
    stacks: list[list[Word]] = []
    for part in sorted(parts, key=lambda part: part.box.y0):
        over = (
            s
            for s in stacks
            if same_column(s[-1].box, part.box) and part.box.y0 - s[-1].box.y1 < s[0].box.height
        )
        stack = next(over, None)
        if stack and not same_word(stack[0], part):
            stack.append(part)
        else:
            stacks.append([part])
    return [join_words(stack) for stack in stacks]


def same_word(a: Word, b: Word) -> bool:
    if a.from_pdf and b.from_pdf:
        return a.text == b.text
    return (
        abs(a.box.width - b.box.width) < WIDTH_TOLERANCE_MM
        and SequenceMatcher(None, a.text, b.text).ratio() >= MIN_OCR_SIMILARITY
    )
