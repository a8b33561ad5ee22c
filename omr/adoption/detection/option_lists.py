"""Joins rows of options into items: the lines of a list, and boxes that run on like a sentence."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from omr.adoption.detection.numbering.question_numbers import QuestionNumber
from omr.adoption.detection.option_rows import OptionRow, label_bottom
from omr.adoption.keywords import (
    NOT_APPLICABLE,
    has_answer_word,
    is_total_label,
    normalize_ocr_text,
)
from omr.adoption.page_elements import (
    LINE_MARGIN_MM,
    UNBOUNDED_MM,
    PageElements,
    Word,
    contains,
    lines,
    right_of,
    same_column,
    same_row,
    same_size,
    touching,
)
from omr.layout import Box

MAX_OPTION_GAP = 5.5  # in text heights: from one option of a list down to the next, over a label that wraps
MAX_LABEL_HEIGHT = 14  # in text heights: about eight lines
MAX_RULED_LIST_MM = 30  # a taller frame with no question mark in it may hold several lists
INDENT_MM = 8.0  # of a list under its question
ALIGNMENT_TOLERANCE_MM = 1  # left edges that are meant to align
MIN_COLUMN_WIDTH_MM = 30  # boxes this far to the left are in another page column
NEIGHBOUR_REACH_MM = 15  # vertically: about three lines
LINE_REACH = 3  # in text heights: as far as the line above, or a box's label
NEXT_LINE_REACH = 2  # in text heights: to the middle of the next line
QUESTION_WIDTH_MM = 90  # about half a page
MIN_STEP_MM = 1  # makes sure that the walk up a list ends
ROW_OVERLAP_MM = 0.7  # rows of table cells overlap by their shared wall
LIST_SIZE_TOLERANCE = 0.25  # of the larger side, for the boxes of one list
MAX_LEFT_LABEL_GAP_MM = 4  # text this close before a box is its label
MAX_EXTRA_PITCH = 1.9  # in text heights: one more line of a wrapped label
RULE_OUTDENT_MM = 10  # a rule that reaches this far left of the boxes separates questions
MAX_WRAP_GAP_MM = 3  # between the lines of a question that wraps


def join_option_rows(
    page: PageElements, option_rows: Sequence[OptionRow], numbers: Sequence[QuestionNumber]
) -> list[list[OptionRow]]:
    items: list[list[OptionRow]] = []
    for row in _side_by_side_lists(page, _with_stray_options_apart(page, option_rows)):
        over = [
            item
            for item in items
            if any(same_column(row.boxes[0].grown(ALIGNMENT_TOLERANCE_MM), box) for box in item[-1].boxes)
        ]
        reach = MAX_OPTION_GAP * page.text_height
        over = [item for item in over if _gap(page, item[-1], row) < reach]
        over = over or [item for item in items if row.label and _may_wrap_to(item[-1], row)]
        nearest = max(over, key=lambda item: item[-1].bounds.y0, default=None)
        ruled = _same_ruled_list(page, nearest[-1], row, option_rows, numbers) if nearest else None
        if nearest and (_continues(page, nearest, row, numbers) if ruled is None else ruled):
            nearest.append(row)
        else:
            items.append([row])
    return items


def _gap(page: PageElements, last: OptionRow, row: OptionRow) -> float:
    """From one option down to the next. Where that is far, the lines of a long label do not count."""
    gap = row.bounds.y0 - last.bounds.y1
    if not MAX_OPTION_GAP < gap / page.text_height < MAX_LABEL_HEIGHT:
        return gap
    rest = row.bounds.y0 - label_bottom(page, last, row.bounds.y0)
    return rest if 0 < rest < NEXT_LINE_REACH * page.text_height else gap


def _same_ruled_list(
    page: PageElements,
    last: OptionRow,
    row: OptionRow,
    rows: Sequence[OptionRow],
    numbers: Sequence[QuestionNumber],
) -> bool | None:
    """Whether two boxes are in one row of a table that has a list in each. None if it is no such table."""
    column = [other.bounds for other in rows if same_column(other.bounds, row.bounds)]
    bands = Counter(page.ruled_row(box, box.x0) for box in column)
    upper, lower = (page.ruled_row(part.bounds, part.bounds.x0) for part in (last, row))
    if not upper or not lower or min(bands[upper], bands[lower]) < 2:
        return None
    if upper != lower:
        return False
    asked = page.text_in(upper).count("?") or (last.label and row.label and upper.height < MAX_RULED_LIST_MM)
    one_question = asked == 1 and sum(contains(upper, n.box) for n in numbers) <= 1
    listed = len(last.boxes) == len(row.boxes) == 1 and len(bands) > 1
    return True if one_question and listed else None


def _may_wrap_to(last: OptionRow, row: OptionRow) -> bool:
    """Whether `row` could be the next line of labelled boxes that run on like a sentence."""
    return last.left_edge == row.left_edge or (len(last.boxes) > 1 and same_column(last.bounds, row.bounds))


def _with_stray_options_apart(page: PageElements, option_rows: Sequence[OptionRow]) -> list[OptionRow]:
    """Split a box for "Not applicable" from the line of a list that it stands level with."""
    singles = [row.bounds for row in option_rows if len(row.boxes) == 1]
    split = []
    for row in option_rows:
        first, last = row.boxes[0], row.boxes[-1]
        listed = any(
            same_column(box, first) and abs(box.y0 - first.y0) < LINE_REACH * page.text_height
            for box in singles
        )
        if len(row.boxes) == 2 and listed and NOT_APPLICABLE.search(page.text_in(right_of(first))):
            split += [replace(row, boxes=(first,)), OptionRow((last,), None, None, first.x1)]
        else:
            split.append(row)
    return split


def _side_by_side_lists(page: PageElements, option_rows: Sequence[OptionRow]) -> list[OptionRow]:
    """Split rows of labelled boxes into columns, where each column has its own question above it."""
    boxes = [box for row in option_rows for box in row.boxes]
    split: list[OptionRow] = []
    for row in option_rows:
        listed = row.label and not row.stem and len(row.boxes) > 1
        if listed and all(_has_own_question(page, box, boxes) for box in row.boxes):
            split += [OptionRow((box,), None, row.label, box.x0 - INDENT_MM) for box in row.boxes]
        elif row.label and len(row.boxes) == 1 and _is_in_own_column(page, row, boxes):
            split.append(replace(row, stem=None, left_edge=row.bounds.x0 - INDENT_MM))
        else:
            split.append(row)
    return split


def _is_in_own_column(page: PageElements, row: OptionRow, boxes: Sequence[Box]) -> bool:
    """Whether a lone box is in a page column of its own.

    Text on its line then belongs to the neighbouring column, which has its own boxes close by.
    """
    (box,) = row.boxes
    neighboured = any(
        other.x1 < box.x0 - MIN_COLUMN_WIDTH_MM and abs(other.y0 - box.y0) < NEIGHBOUR_REACH_MM
        for other in boxes
    )
    return not row.left_edge and (neighboured or not row.stem) and _has_own_question(page, box, boxes)


def _has_own_question(page: PageElements, box: Box, boxes: Sequence[Box]) -> bool:
    """Whether a question starts above the list that `box` is in. Walks up the list to its top."""
    top = box.y0
    column = [other for other in boxes if same_column(other, box)]
    while True:
        over = page.phrases_in(
            Box(0, top - LINE_REACH * page.text_height, box.x0 + QUESTION_WIDTH_MM, top - LINE_MARGIN_MM)
        )
        over = [p for p in over if p.box.x1 > box.x0 and p.box.x0 < box.x1 + LINE_REACH * page.text_height]
        if not over or any(p.box.x0 < box.x0 - INDENT_MM for p in over):
            return False
        if any(
            p.box.x0 < box.x0 + ALIGNMENT_TOLERANCE_MM and not any(same_row(p.box, b) for b in column)
            for p in over
        ):
            return True
        top = min(top - MIN_STEP_MM, *(p.box.y0 for p in over))


def _continues(
    page: PageElements, item: list[OptionRow], row: OptionRow, numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether `row` holds more options of the item above it."""
    last, height = item[-1], page.text_height
    gap = _gap(page, last, row)
    if len(last.boxes) == len(row.boxes) == 1 and {last.bounds, row.bounds} <= set(page.cells):
        beside = page.text_in(row.bounds._replace(x0=row.left_edge, x1=UNBOUNDED_MM))
        asks = "?" in beside or any(same_row(number.box, row.bounds) for number in numbers)
        return touching(last.bounds, row.bounds) and not asks
    if not -ROW_OVERLAP_MM < gap < MAX_OPTION_GAP * height or not same_size(
        last.boxes[0], row.boxes[0], LIST_SIZE_TOLERANCE
    ):
        return False
    if (verdict := _same_table_row(page, last, row, numbers)) is not None:
        return verdict
    left = max(row.left_edge, 0.0)
    if any(contains(Box(left, last.bounds.y1, row.boxes[0].x0, row.bounds.y1), n.box) for n in numbers):
        return False
    trailing = right_of(row.bounds, MIN_COLUMN_WIDTH_MM)
    if len(row.boxes) > 1 and any(n.punctuated and contains(trailing, n.box) for n in numbers):
        return False  # as in "[ ] Yes [ ] No  3. Do you ..."
    if len(row.boxes) > 1 and not (row.label and last.label):
        return False
    if len(last.boxes) > 1 and not (row.label and last.label):
        return False
    listed = all(part.label for part in (*item, row)) and not (row.stem and _is_left_label(row, last))
    if not listed:  # labels to the left: any other line between them is a new question
        starts = min(part.stem.box.x0 if part.stem else part.bounds.x0 for part in (last, row))
        gap_area = Box(left, last.bounds.y1 + LINE_MARGIN_MM, row.bounds.x1, row.bounds.y0 - LINE_MARGIN_MM)
        new_lines = [
            line
            for line in lines(page.words_in(gap_area))
            if line[0].box.x0 <= starts + ALIGNMENT_TOLERANCE_MM and not _is_part_of_label(page, line[0], row)
        ]
        return not new_lines and _evenly_spaced(item, row, height)
    return _list_continues(page, item, row)


def _same_table_row(
    page: PageElements, last: OptionRow, row: OptionRow, numbers: Sequence[QuestionNumber]
) -> bool | None:
    """Whether two boxes of a column are in one ruled row, beside its number. None if rules do not tell."""
    beside = [n.box for n in numbers if row.left_edge < n.box.x1 < row.bounds.x0 - MIN_COLUMN_WIDTH_MM]
    if not beside or len(last.boxes) > 1 or len(row.boxes) > 1:
        return None
    band = page.ruled_row(row.bounds, max(box.x1 for box in beside))
    inside = [box for box in beside if band and contains(band, box)]
    if band is None or len(inside) != 1:
        return None
    if not contains(band, last.bounds):
        return False
    return True if inside[0].y0 > last.bounds.y0 or (last.label and row.label) else None


def _is_part_of_label(page: PageElements, first: Word, row: OptionRow) -> bool:
    """Whether the line that starts with `first` ends the label above, or starts this row's."""
    if same_row(first.box, row.bounds) or (first.from_pdf and first.text[0].islower()):
        return True
    below = first.box._replace(y0=first.box.y1, y1=first.box.y1 + NEXT_LINE_REACH * page.text_height)
    wrapped = page.words_in(below._replace(x1=below.x1 + INDENT_MM))
    return first.from_pdf and bool(wrapped) and min(wrapped, key=lambda word: word.box.x0).text[0].islower()


def _is_left_label(row: OptionRow, last: OptionRow) -> bool:
    return all(
        part.stem and part.bounds.x0 - part.stem.box.x1 < MAX_LEFT_LABEL_GAP_MM and len(part.boxes) == 1
        for part in (row, last)
    )


def _evenly_spaced(item: list[OptionRow], row: OptionRow, height: float) -> bool:
    step = row.bounds.y0 - item[-1].bounds.y0
    return len(item) < 2 or step < item[-1].bounds.y0 - item[-2].bounds.y0 + MAX_EXTRA_PITCH * height


def _list_continues(page: PageElements, item: list[OptionRow], row: OptionRow) -> bool:
    first, last = item[0], item[-1]
    if (
        first.label
        and row.label
        and normalize_ocr_text(first.label.text) == normalize_ocr_text(row.label.text) != ""
        and (row.stem or (len(row.boxes) > 1 and has_answer_word(row.label.text)))
    ):
        return False
    if row.label and is_total_label(row.label.text):
        return False
    start = min(last.bounds.x0, row.bounds.x0)
    gap_area = Box(
        row.left_edge,
        last.bounds.y1 + LINE_MARGIN_MM,
        start + row.boxes[0].width,
        row.bounds.y0 - LINE_MARGIN_MM,
    )
    ruled = any(
        gap_area.y0 - LINE_MARGIN_MM < rule.y0 < gap_area.y1 + LINE_MARGIN_MM
        and rule.x0 < start - RULE_OUTDENT_MM < rule.x1
        for rule in page.rules
    )
    words_between = [word for word in page.words if gap_area.y0 < word.box.centre[1] < gap_area.y1]
    words_between = [word for word in words_between if gap_area.x0 <= word.box.x0 < gap_area.x1]
    if words_between and _is_wrapped_label(page, last, gap_area):
        words_between = [word for word in words_between if word.box.x1 < start]
    if not first.stem:
        return not row.stem and not words_between
    # The question stands beside its options, and may wrap.
    if row.stem:
        wraps = last.stem is not None and not last.stem.text.endswith(("?", ":", "."))
        return (
            wraps
            and not ruled
            and len(row.boxes) <= len(last.boxes)
            and row.stem.box.y0 - last.bounds.y1 < MAX_WRAP_GAP_MM
        )
    return not ruled and not any(word.box.x1 > start for word in words_between)


def _is_wrapped_label(page: PageElements, last: OptionRow, gap_area: Box) -> bool:
    """Whether the lines in the gap go on with the label above, from under its box."""
    text = lines(
        page.words_in(gap_area._replace(x0=last.bounds.x0 - ALIGNMENT_TOLERANCE_MM, x1=UNBOUNDED_MM))
    )
    return bool(text) and all(
        line[0].from_pdf
        and line[0].text[0].islower()
        and abs(line[0].box.x0 - last.bounds.x0) < ALIGNMENT_TOLERANCE_MM
        and not line[-1].text.endswith(("?", ":"))
        for line in text
    )
