"""Tells a table's headings and a scale's legend from rows of answers to circle."""

from collections.abc import Sequence
from itertools import pairwise

from omr.adoption.detection.exclusions.group_context import (
    PROMPT_REACH_MM,
    is_numbered,
    previous_bottom,
    prompt_of,
    stem_of,
    vertical_gap,
)
from omr.adoption.detection.numbering.question_numbers import QuestionNumber
from omr.adoption.detection.option_labels import HEADING_HEIGHT_MM, column_edges
from omr.adoption.keywords import (
    ASKS_TO_CIRCLE,
    ASKS_TO_WRITE,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    MAX_ANSWER_LINE_MM,
    BoxGroup,
    PageElements,
    TargetKind,
    horizontal_gap,
    left_of,
    same_column,
)

NEIGHBOUR_REACH_MM = 30  # between the rows of one table
HEADING_OVERHANG_MM = 6  # a heading and its columns may differ this much in width
LIST_HEADING_REACH = 2.5  # in text heights: too close for a question to stand between
MIN_TABLE_ROWS = 3  # like rows that make a table


def is_heading_or_legend(
    page: PageElements, group: BoxGroup, groups: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether words or codes that could be circled only explain the answers of other questions."""
    marked = [other for other in groups if not other.written]
    numbered, stem = is_numbered(group, marked, numbers), stem_of(page, group, marked)
    if stem and any(
        _repeats_row_above(page, group, other) and stem_of(page, other, marked) for other in marked
    ):
        return False
    if not stem and (
        _is_heading(page, group, marked, numbers)
        or _heads_list(page, group, marked, numbers)
        or _is_key_to_ratings(page, group, groups)
    ):
        return True
    if not numbered and (_opens_table(page, group, marked, stem) or _is_legend(page, group, marked, numbers)):
        return True
    return _heads_table(page, group, marked, numbered=numbered)


def labels_next_row(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether words stand over each box of a row that has no other labels, whatever is to their left."""
    below = [g for g in marked if g.is_row and 0 < g.bounds.y0 - group.bounds.y1 < HEADING_HEIGHT_MM]
    row = min(below, key=lambda g: g.bounds.y0, default=None)
    if row is None or not group.is_row or len(row.boxes) != len(group.boxes):
        return False
    edges = column_edges(row.boxes)
    printed = page.words_in(row.bounds._replace(x1=edges[-1]))
    far = vertical_gap(group, row) > PROMPT_REACH_MM and row.kind is not TargetKind.CELL
    far = far and "?" in prompt_of(page, group, marked)
    return (
        not far
        and not parse_code(page.text_in(group.boxes[0]))
        and all(parse_code(word.text).isdecimal() for word in printed)
        and all(a < word.centre[0] < b for word, (a, b) in zip(group.boxes, pairwise(edges), strict=True))
        and not any(
            _are_like_words(page, group, other) for other in marked if other.bounds.y1 < group.bounds.y0
        )
    )


def _are_like_words(page: PageElements, group: BoxGroup, other: BoxGroup) -> bool:
    """Whether `other` is a row of words to circle, just above `group` in the same table."""
    near = other.kind is TargetKind.TEXT and other.is_row and vertical_gap(other, group) < PROMPT_REACH_MM
    return near and not parse_code(page.text_in(other.boxes[0]))


def _repeats_row_above(page: PageElements, group: BoxGroup, other: BoxGroup) -> bool:
    near = 0 < group.bounds.y0 - other.bounds.y1 < PROMPT_REACH_MM
    return near and list(map(page.text_in, group.boxes)) == list(map(page.text_in, other.boxes))


def _is_heading(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether a row with no question beside it heads, or foots, the columns of a row that has one."""
    if not group.is_row:
        return False
    for other in marked:
        if other is group or not other.is_row:
            continue
        if _is_over_labels_of(page, group, other) and stem_of(page, other, marked):
            return True
        if not 0 < vertical_gap(other, group) < PROMPT_REACH_MM:
            continue
        pitch = other.bounds.width / len(other.boxes)
        aligned = all(any(horizontal_gap(a, b) < pitch / 2 for b in other.boxes) for a in group.boxes)
        upper, lower = sorted((group.bounds, other.bounds), key=lambda box: box.y0)
        asked = other.bounds.y0 < group.bounds.y0 and any(
            upper.y1 < n.box.centre[1] < lower.y1 for n in numbers
        )
        own_question = is_numbered(group, marked, numbers) and is_numbered(other, marked, numbers)
        if aligned and stem_of(page, other, marked) and not asked and not own_question:
            return other.bounds.y0 > group.bounds.y0 or "?" not in prompt_of(page, group, marked)
    return False


def _is_over_labels_of(page: PageElements, codes: BoxGroup, row: BoxGroup) -> bool:
    """Whether codes stand on the labels of a row's boxes, one to a column."""
    if row.kind is TargetKind.TEXT or len(row.boxes) != len(codes.boxes):
        return False
    gap = row.bounds.y0 - codes.bounds.y1
    return (
        0 < gap < HEADING_HEIGHT_MM
        and all(map(same_column, codes.boxes, row.boxes))
        and all(parse_code(page.text_in(box)) for box in codes.boxes)
        and not page.words_in(left_of(codes.bounds))
        and all(page.words_in(box._replace(y0=codes.bounds.y1, y1=box.y0)) for box in row.boxes)
    )


def _heads_table(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], *, numbered: bool) -> bool:
    """Whether words stand over the codes or boxes of the next row, with no question of their own."""
    below = [g for g in marked if g.is_row and 0 < g.bounds.y0 - group.bounds.y1 < HEADING_HEIGHT_MM]
    row = min(below, key=lambda g: g.bounds.y0, default=None)
    if row is None or not group.is_row or parse_code(page.text_in(group.boxes[0])):
        return False
    if numbered and (len(row.boxes) != len(group.boxes) or not stem_of(page, row, marked)):
        return False  # the number may be that of an open question above
    pitch = row.bounds.width / (len(row.boxes) - 1)
    top = max(previous_bottom(group, marked) + page.text_height, group.bounds.y0 - PROMPT_REACH_MM)
    # A question that has a line to write on is answered there.
    top = max(
        [
            top,
            *(
                r.y1
                for r in page.rules
                if r.width < MAX_ANSWER_LINE_MM and r.y1 < group.bounds.y0 and r.x1 < group.bounds.x0
            ),
        ]
    )
    return (
        (row.kind is not TargetKind.TEXT or bool(parse_code(page.text_in(row.boxes[0]))))
        and all(any(same_column(word, box) for box in row.boxes) for word in group.boxes)
        and not page.words_in(left_of(group.bounds)._replace(x1=row.bounds.x0 - pitch / 2))
        and "?" not in page.text_in(group.bounds._replace(x0=0, y0=top, y1=group.bounds.y0))
    )


def _opens_table(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], stem: str) -> bool:
    """Whether a row tops several like rows, and is codes after an instruction or words over their codes."""
    bounds = group.bounds
    rows = [g for g in marked if g.is_row and same_column(g.bounds, bounds) and g.bounds.y0 > bounds.y1]
    below = sorted(rows, key=lambda row: row.bounds.y0)[:MIN_TABLE_ROWS]
    if not group.is_row or len(below) < MIN_TABLE_ROWS or vertical_gap(below[0], group) > PROMPT_REACH_MM:
        return False
    if len({len(row.boxes) for row in below}) > 1 or "?" in stem:
        return False
    if parse_code(page.text_in(group.boxes[0])):
        return bool(ASKS_TO_CIRCLE.search(stem)) and all(stem_of(page, row, marked) for row in below)
    first = below[0]
    return (
        bool(parse_code(page.text_in(first.boxes[0])))
        and len(group.boxes) < len(first.boxes)
        and bounds.x0 > first.bounds.x0 - HEADING_OVERHANG_MM
        and not page.words_in(left_of(bounds)._replace(x1=first.bounds.x0 - HEADING_OVERHANG_MM))
    )


def _heads_list(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether a row such as "Answer  Points" has a list straight under it, with no question between."""
    if not group.is_row or sound_like_answers([page.text_in(box) for box in group.boxes]):
        return False
    return any(
        len(other.boxes) > 1
        and not other.is_row
        and 0 < other.bounds.y0 - group.bounds.y1 < LIST_HEADING_REACH * page.text_height
        and horizontal_gap(other.bounds, group.bounds) < 0
        and not is_numbered(other, marked, numbers)
        for other in marked
    )


def _is_legend(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether a row shows, before question 1 and with no question of its own, the scale that follows."""
    later = [g for g in marked if g.bounds.y0 > group.bounds.y1]
    texts = list(map(page.text_in, group.boxes))
    keyed = all("=" in text for text in texts)
    if not keyed:
        later = [g for g in later if is_numbered(g, marked, numbers)]
    return (
        group.is_row
        and bool(later and numbers)
        and numbers[0].value == 1
        and numbers[0].box.y0 > group.bounds.y1
        and not stem_of(page, group, marked)
        and (
            keyed
            or ("?" not in prompt_of(page, group, marked) and texts == [*map(page.text_in, later[0].boxes)])
        )
    )


def _is_key_to_ratings(page: PageElements, group: BoxGroup, groups: Sequence[BoxGroup]) -> bool:
    """Whether a scale follows an instruction to write a number, and precedes the boxes to write it in."""
    below = [g for g in groups if 0 < g.bounds.y0 - group.bounds.y1 < NEIGHBOUR_REACH_MM]
    prompt = prompt_of(page, group, [g for g in groups if not g.written])
    return bool(below) and all(g.written for g in below) and bool(ASKS_TO_WRITE.search(prompt))
