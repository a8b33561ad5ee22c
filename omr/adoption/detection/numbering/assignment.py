"""Decides which question number each group of answers belongs to."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from omr.adoption.detection.numbering.question_numbers import (
    MAX_CODE_GAP_MM,
    MAX_LIST_GAP_MM,
    MIN_COLUMN_WIDTH_MM,
    QuestionNumber,
)
from omr.adoption.page_elements import (
    BoxGroup,
    PageElements,
    TargetKind,
    contains,
    left_of,
    lines,
    right_of,
    same_row,
    union,
)
from omr.layout import Box

NUMBER_MARGIN_MM = 1  # a part's letter may sit a little above its question's number
MAX_LINE_GAP = 1.2  # in text heights: a wider gap separates paragraphs
BASELINE_TOLERANCE_MM = 0.5  # a number may sit a little lower than its boxes
MAX_TRAILING_NUMBER_MM = 13  # a tab, from an answer line to the number after it
MAX_NUMBER_INDENT_MM = 2  # a number above may start this far right of the first box
MAX_CENTRED_DROP_MM = 8  # from answers at the top of a table row to a number at its middle
NEXT_LINE_REACH = 2  # in text heights: to the middle of the next line
MIN_ROWS_OVER_NUMBERS = 3  # rows that make it the rule of their table
# From a question's number down to its answers. Answers further down belong to another question.
MAX_QUESTION_HEIGHT_MM = 45.0
BESIDE_TOLERANCE_MM = 1.5  # boxes that start this little below a number are still beside it
MAX_LAST_LABEL_WORDS = 2  # between the last box of a row and a number after it


def assign_numbers(
    page: PageElements,
    groups: Sequence[BoxGroup],
    numbers: Sequence[QuestionNumber],
    edges: Sequence[float],
    side_columns: Collection[Box],
) -> list[QuestionNumber | None]:
    """The question number of each group.

    A number that heads several rows is shared by them. One whose own sentence an item answers does not
    apply to later rows.
    """
    marked = [box for group in groups if not group.written for box in group.boxes]
    assigned: list[QuestionNumber | None] = []
    rows = [group.bounds for group in groups if group.is_row and not group.written]
    under = numbers_under_rows(numbers, rows, page.text_height)
    firsts: dict[tuple[QuestionNumber, bool], BoxGroup] = {}
    for group, edge in zip(groups, edges, strict=True):
        if group.bounds in side_columns or _has_numbered_lines(group, numbers) or group.bounds in under:
            assigned.append(under.get(group.bounds))
            continue
        box = group.boxes[0]
        number = number_for_answer(numbers, box, edge, group.bounds.x1 if group.is_row else 0.0)
        if group.is_row:
            number = _number_after(page, numbers, group) or number
        elif len(group.boxes) > 1 and not group.written:
            number = number_of_list(numbers, group.bounds, edge) or number
        if not edge and not (number and same_row(number.box, box)):
            number = number_in_ruled_row(page, numbers, group.bounds, marked) or number
        if number:
            first = firsts.setdefault((number, group.written), group)
            further = not same_row(first.boxes[0], box) and not group.written
            too_far = first.bounds.y0 - number.box.y0 > MAX_QUESTION_HEIGHT_MM
            blank_line = not group.written and (number, True) in firsts and not _has_question(page, number)
            if too_far or blank_line or (further and _answers_the_numbered_sentence(page, first, number)):
                number = None
        assigned.append(number)
    return assigned


def _number_after(
    page: PageElements, numbers: Sequence[QuestionNumber], row: BoxGroup
) -> QuestionNumber | None:
    """The number straight after a row of answers that starts its line."""
    if page.words_in(left_of(row.bounds)):
        return None
    after = sorted(page.words_in(right_of(row.bounds)), key=lambda word: word.box.x0)
    nearest = [word.box for word in after[: 1 if row.kind is TargetKind.TEXT else MAX_LAST_LABEL_WORDS + 1]]
    return next((n for n in numbers if n.punctuated and n.box in nearest), None)


def _has_question(page: PageElements, number: QuestionNumber) -> bool:
    """Whether any words follow the number, which otherwise only counts a line to write on."""
    return bool(page.words_in(right_of(number.box.grown(page.text_height / 2))))


def _has_numbered_lines(group: BoxGroup, numbers: Sequence[QuestionNumber]) -> bool:
    """Whether the lines of a list of scores are numbered from 1, so that no number is the question's."""
    span = left_of(group.bounds)._replace(y0=group.bounds.y0 - NUMBER_MARGIN_MM - group.boxes[0].height)
    values = [number.value for number in numbers if number.value and contains(span, number.box)]
    listed = group.kind is TargetKind.TEXT and not group.is_row
    return listed and set(range(1, len(group.boxes) + 1)) <= set(values)


def _answers_the_numbered_sentence(page: PageElements, group: BoxGroup, number: QuestionNumber) -> bool:
    """Whether the group has no words of its own at its left, other than the number's paragraph."""
    first = group.boxes[0]
    if first.y0 < number.box.y1 + BESIDE_TOLERANCE_MM:
        return True
    area = Box(number.box.x0, number.box.y0, first.x0, first.y1 + page.text_height / 2)
    rows = [union(word.box for word in line) for line in lines(page.words_in(area))]
    if not rows or rows[-1].y1 < first.y0 - page.text_height / 2:
        return True
    if page.words_in(Box(first.x0, number.box.y0, first.x1, number.box.y1)):
        return False  # the number's line runs on over the boxes, and so heads the rows below
    return all(b.y0 - a.y1 < MAX_LINE_GAP * page.text_height for a, b in pairwise(rows))


def number_for_answer(
    numbers: Sequence[QuestionNumber], first: Box, left_edge: float, right: float = 0.0
) -> QuestionNumber | None:
    """The number of the question whose first answer is at `first`, in a column that starts at `left_edge`.

    `right` is where a row of answers ends.
    """
    before = [
        n for n in numbers if left_edge <= n.box.x1 and n.box.centre[1] <= first.y1 + BASELINE_TOLERANCE_MM
    ]
    beside = [n for n in before if same_row(n.box, first)]
    if any(n.box.x0 < first.x0 for n in beside):
        return max((n for n in beside if n.box.x0 < first.x0), key=lambda n: n.box.x0)
    if beside and beside[0].box.x0 - max(first.x1, right) < MAX_TRAILING_NUMBER_MM:  # "____ 1. I feel ..."
        return beside[0]
    near = [n for n in before if same_row(n.box, first.grown(n.box.height)) and right > 0]
    if near and 0 < near[-1].box.x0 - right < MAX_TRAILING_NUMBER_MM:  # boxes level with a question's middle
        return near[-1]
    above = [n for n in before if n.box.x0 < first.x1 + MAX_NUMBER_INDENT_MM and n not in beside]
    # A question may be centred over its row.
    above += [
        n for n in before if n.punctuated and n.box.x1 < right and 0 < first.y0 - n.box.y1 < MAX_LIST_GAP_MM
    ]
    return max(above, key=lambda n: (round(n.box.y0), n.box.x0), default=None)


def number_of_list(numbers: Sequence[QuestionNumber], bounds: Box, left_edge: float) -> QuestionNumber | None:
    """The number of a list, where the nearest one above its first answer may not be it.

    That is so where the question stands beside the middle of the list, and where the answers are lettered.
    """
    before = [n for n in numbers if left_edge <= n.box.x1 < bounds.x0]
    beside = [n for n in before if bounds.y0 < n.box.centre[1] < bounds.y1]
    if len(beside) > 1 and all(n.value is None for n in beside):
        return next((n for n in reversed(before) if n.value is not None and n.box.y0 < bounds.y0), None)
    apart = len(beside) == 1 and beside[0].box.x1 < bounds.x0 - MAX_CODE_GAP_MM
    return beside[0] if apart else None


def numbers_under_rows(
    numbers: Sequence[QuestionNumber], rows: Sequence[Box], height: float
) -> dict[Box, QuestionNumber]:
    """The number of each row, where boxes stand at the top of tall rows and numbers at their middle.

    That is so if the very first number is just under a row, as are the next ones.
    """
    under = {
        row: number
        for row in rows
        for number in numbers
        if number.box.x1 < row.x0 - MIN_COLUMN_WIDTH_MM
        and 0 < number.box.centre[1] - row.centre[1] < row.height / 2 + NEXT_LINE_REACH * height
        and not any(same_row(number.box, other) for other in rows)
    }
    regular = len(under) >= MIN_ROWS_OVER_NUMBERS and set(numbers[:MIN_ROWS_OVER_NUMBERS]) <= set(
        under.values()
    )
    return under if regular else {}


def number_in_ruled_row(
    page: PageElements, numbers: Sequence[QuestionNumber], bounds: Box, answers: Sequence[Box]
) -> QuestionNumber | None:
    """The only number in the table row that holds just this item, at whatever height it stands there."""
    row = page.ruled_row(bounds, max((n.box.x1 for n in numbers if n.box.x1 < bounds.x0), default=0.0))
    if row is None or any(row.y0 < box.centre[1] < row.y1 and not same_row(box, bounds) for box in answers):
        return None
    inside = [number for number in numbers if row.y0 < number.box.centre[1] < row.y1]
    beside = len(inside) == 1 and inside[0].box.x1 < bounds.x0
    return inside[0] if beside and inside[0].box.y0 - bounds.y1 < MAX_CENTRED_DROP_MM else None
