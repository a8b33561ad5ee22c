"""Tells the empty cells of a table that are spacing, or are for a score, from those to answer in."""

from collections.abc import Sequence

from omr.adoption.detection.exclusions.group_context import (
    PROMPT_REACH_MM,
    has_number_beside,
    vertical_gap,
)
from omr.adoption.detection.exclusions.heading_rows import (
    NEIGHBOUR_REACH_MM,
)
from omr.adoption.detection.numbering.question_numbers import QuestionNumber
from omr.adoption.keywords import (
    SCORE_COLUMN,
)
from omr.adoption.page_elements import (
    MAX_ANSWER_LINE_MM,
    BoxGroup,
    PageElements,
    TargetKind,
    Word,
    contains,
    left_of,
    same_column,
    same_row,
)

MAX_SCORE_BOX_MM = 15  # a wider box beside a list is for a comment


def is_spare_cell(group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether this is an empty cell beside answers, which is spacing or is for the scorer."""
    small = group.bounds.width < MAX_SCORE_BOX_MM
    return len(group.boxes) == 1 and any(
        (m.is_row or (small and m.kind is TargetKind.TEXT)) and same_row(m.bounds, group.bounds)
        for m in marked
    )


def is_for_a_score(group: BoxGroup, parts: Sequence[Word]) -> bool:
    """Whether a box to write in is in a column headed "Score"."""
    return any(
        SCORE_COLUMN.fullmatch(part.text)
        and part.box.y0 < group.bounds.y0
        and same_column(part.box, group.bounds)
        for part in parts
        if len(group.boxes) == 1 and group.bounds.width < MAX_ANSWER_LINE_MM
    )


def are_spare_cells(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether empty cells are not how this table is answered, or are beside a subheading."""
    bounds = group.bounds
    near = [g for g in marked if g is not group and g.is_row and vertical_gap(g, group) < NEIGHBOUR_REACH_MM]
    for other in (g for g in near if g.kind is not TargetKind.CELL):
        in_columns = all(any(same_column(cell, box) for box in other.boxes) for cell in group.boxes)
        if same_row(other.bounds, bounds):
            return True
        if (
            in_columns
            and vertical_gap(other, group) < PROMPT_REACH_MM
            and not _is_usual_row(page, group, marked)
        ):
            return True
    beside = [n for n in numbers if contains(left_of(bounds), n.box)]
    if not beside and _is_beside_bold_heading(page, group, marked):
        return True
    below = min((g for g in near if g.bounds.y0 > bounds.centre[1]), key=lambda g: g.bounds.y0, default=None)
    if below is None or "?" in page.text_in(left_of(bounds)):
        return False
    following = [n for n in numbers if contains(left_of(below.bounds), n.box)]
    if beside:  # a stem for the lettered parts below it
        return beside[0].value is not None and bool(following) and following[0].text == "a"
    table = [g for g in marked if g.kind is TargetKind.CELL and same_column(g.bounds, bounds)]
    return bool(following) and sum(has_number_beside(page, g, numbers) for g in table) > len(table) / 2


def _is_beside_bold_heading(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether a row's text is all bold, where that of most rows of its table is not."""

    def is_bold(row: BoxGroup) -> bool:
        words = page.words_in(left_of(row.bounds))
        return bool(words) and all(word.bold for word in words)

    table = [g for g in marked if g.kind is group.kind and same_column(g.bounds, group.bounds)]
    heads = any(0 < g.bounds.y1 - group.bounds.y1 < NEIGHBOUR_REACH_MM and not is_bold(g) for g in table)
    return is_bold(group) and heads and sum(map(is_bold, table)) < len(table) / 2


def _is_usual_row(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether a row of empty cells has text beside it, and most rows in its columns are like it."""
    table = [
        g for g in marked if g.is_row and all(any(same_column(a, b) for b in g.boxes) for a in group.boxes)
    ]
    empty = sum(g.kind is TargetKind.CELL for g in table)
    return empty > len(table) / 2 and bool(page.words_in(left_of(group.bounds)))
