"""Checks the items against the printed numbers, which run in order and each have a question."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from omr.adoption.checking.subjects import Column, NamedItem
from omr.adoption.detection.numbering.question_numbers import QuestionNumber, question_numbers
from omr.adoption.detection.side_columns import is_side_column
from omr.adoption.page_elements import MAX_ANSWER_LINE_MM, UNBOUNDED_MM, contains, same_column, same_row
from omr.forms.layout_checks import Check
from omr.layout import Box

NUMBER = re.compile(r"(?P<series>.*?)(?P<value>\d+)(?P<part>[a-z]?)")
MAX_QUESTION_HEIGHT_MM = 50  # from a number to its answers
NUMBER_REACH_MM = 8  # answers may start this far above or left of their number
MAX_LISTED = 6  # numbers of the lines of one list of answers
ALIGNMENT_MM = 4  # left edges of one column of numbers


def check_numbering(columns: Sequence[Column], items: Sequence[NamedItem]) -> Iterator[Check]:
    """`items` are all those of the form, in reading order."""
    numbered = [(item, match) for item in items if (match := NUMBER.fullmatch(item.text.number))]
    used = {int(match["value"]) for _, match in numbered}
    printed: set[int | None] = set()
    for column in columns:
        numbers = question_numbers(column.elements, column.answers)
        printed |= {number.value for number in numbers}
        # A page with no items whose numbers start again has notes or references.
        if column.items or not any(number.value in used for number in numbers):
            yield from _unanswered(column, numbers, used)
    yield from _out_of_order(numbered, printed)
    yield from _unnumbered(items)


def _unanswered(column: Column, numbers: Sequence[QuestionNumber], used: set[int]) -> Iterator[Check]:
    """Numbered questions with no item, no parts and no room to write."""
    areas = {number: _area(number, numbers) for number in numbers}
    answered = [
        number
        for number, area in areas.items()
        if any(contains(area, box) or same_row(number.box, box) for box in column.answers)
        or any(
            i.text.number == number.text and abs(i.group.bounds.y0 - area.y0) < NUMBER_REACH_MM
            for i in column.items
        )
    ]
    unused = [n for n in answered if n.punctuated and n.text.isdecimal() and n.value not in used]
    unused = [n for n in unused if not any(contains(group.bounds, n.box) for group in column.left_out)]
    if unused and any(not item.text.number for item in column.marked) and _are_series(unused, used):
        reason = f"No question was given the printed number {unused[0].text}. Check the ids."
        yield Check(None, reason, column.page, unused[0].box)
    for number, following in zip(numbers, [*numbers[1:], None], strict=False):
        area = areas[number]
        if number.box.y0 > column.end and (number.value or 0) <= max([*used, MAX_LISTED]) and column.marked:
            continue  # a list of references or of scoring steps
        heads = (
            following
            and number.value is not None
            and (following.value is None or following.text.startswith(number.text))
        )
        if number in answered or heads or (number.titled and following) or column.has_room_to_write(area):
            continue
        in_line = any(
            abs(other.box.x0 - number.box.x0) < ALIGNMENT_MM
            for other in answered
            if (other.value is None) == (number.value is None)
        )
        value = number.value
        in_sequence = (
            in_line
            if value is None
            else value > 0
            and value not in used
            and (bool({value - 1, value + 1} & used) or (in_line and number.punctuated))
        )
        if in_sequence or "?" in column.elements.text_in(area):
            yield Check(
                None,
                f"No answers were found for question {number.text}. Add its boxes if it has any.",
                column.page,
                area._replace(x1=max(w.box.x1 for w in column.elements.words_in(area))),
            )


def _are_series(numbers: Sequence[QuestionNumber], used: set[int]) -> bool:
    """Whether numbers go on from those in use, or are too many to be those of one list."""
    return any((number.value or 0) - 1 in used for number in numbers) or len(numbers) > MAX_LISTED


def _area(number: QuestionNumber, numbers: Sequence[QuestionNumber]) -> Box:
    """From a number down to the next."""
    below = [other.box.y0 for other in numbers if other.box.y0 > number.box.y1]
    bottom = min([number.box.y1 + MAX_QUESTION_HEIGHT_MM, *below])
    return Box(max(number.box.x0 - NUMBER_REACH_MM, 0), number.box.y0, UNBOUNDED_MM, bottom)


def _out_of_order(
    numbered: Sequence[tuple[NamedItem, re.Match[str]]], printed: set[int | None]
) -> Iterator[Check]:
    """Numbers that go back, repeat, or skip one that is not printed or is among a table's rows."""
    if numbered and not (first := numbered[0][1])["series"] and int(first["value"]) - 1 not in {0, *printed}:
        yield Check(
            numbered[0][0].id, f"The numbers start at {first['value']}. Is a page or a question missing?"
        )
    for (before, a), (item, b) in pairwise(numbered):
        last, value = int(a["value"]), int(b["value"])
        if a["series"] or b["series"] or value == 1 != last:
            continue  # a new section, or an item bank's names, which have no order
        skipped_part = (
            value == last and a["part"] and b["part"] and ord(b["part"]) - ord(a["part"]) not in (0, 1)
        )
        gap_in_table = value == last + 2 and _are_like_rows(before, item) and _are_aligned(before, item)
        if value < last or skipped_part or gap_in_table or not printed.issuperset(range(last + 1, value)):
            yield Check(
                item.id, f"Number {b[0]} follows {a[0]}. Check its id, and that no question is missing."
            )
        elif a[0] == b[0] and not _may_share_a_number(before, item):
            yield Check(item.id, f"Number {b[0]} has more than one set of answers. Are they one question?")


def _may_share_a_number(a: NamedItem, b: NamedItem) -> bool:
    """Like rows may, and so may answers and a comment. A column of short lines may be answers to tick."""
    if a.group.written and b.group.written:
        return not same_column(a.group.bounds, b.group.bounds) or a.group.bounds.width > MAX_ANSWER_LINE_MM
    if a.group.written or b.group.written:
        return True
    if same_row(a.group.bounds, b.group.bounds) and a.group.is_row and b.group.is_row:
        return a.group.kind is b.group.kind  # two ratings of one thing
    own_question = a.text.topic != b.text.topic
    return _are_like_rows(a, b) and _are_aligned(a, b) and a.group.kind is b.group.kind and own_question


def _are_aligned(a: NamedItem, b: NamedItem) -> bool:
    return all(map(same_column, a.group.boxes, b.group.boxes))


def _are_like_rows(a: NamedItem, b: NamedItem) -> bool:
    return a.group.is_row and b.group.is_row and len(a.group.boxes) == len(b.group.boxes)


def _unnumbered(items: Sequence[NamedItem]) -> Iterator[Check]:
    marked = [item for item in items if not item.group.written]
    groups = [item.group for item in marked]
    for place, item in enumerate(marked):
        if item.text.number and item.text.number != item.printed_number and item.text.from_pdf:
            yield Check(item.id, "Its number was not found, and is taken from its neighbours. Check the id.")
        elif not item.text.number:
            around = [marked[at] for at in (place - 1, place + 1) if 0 <= at < len(marked)]
            numbered = [other for other in around if other.text.number[:1].isdigit()]
            twins = [
                o
                for o in numbered
                if _are_like_rows(o, item)
                and o.group.kind is item.group.kind
                and not (place == 0 and o.text.number == "1" and "?" in item.text.topic)
                and abs(o.group.bounds.x0 - item.group.bounds.x0) < ALIGNMENT_MM
            ]
            inside = len(numbered) == 2 and numbered[1].text.number not in ("1", "1a")
            if (inside and not is_side_column(item.group, groups)) or twins:
                yield Check(
                    item.id, "It has no number, though its neighbours have. Is it a question of its own?"
                )
