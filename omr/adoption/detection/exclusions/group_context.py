"""What stands around a group of boxes: its number, the text before it and the answers above it."""

from collections.abc import Sequence

from omr.adoption.detection.numbering.question_numbers import QuestionNumber
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    TargetKind,
    contains,
    left_of,
    right_of,
    same_row,
)
from omr.layout import Box

EXAMPLE_REACH_MM = 35  # from the word "example" down to its answers
PROMPT_REACH_MM = 14  # from a question down to its answers: about three lines


def stem_of(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> str:
    """The text to the left of a row, back to any other answers. A line to write on may have it after."""
    if not group.is_row and not group.written and len(group.boxes) > 1:
        return ""
    area = left_of(group.bounds.grown(page.text_height / 2 if group.kind is TargetKind.TEXT else 0))
    others = [g.bounds.x1 for g in marked if same_row(g.bounds, area) and g.bounds.x1 < area.x1]
    stem = page.text_in(area._replace(x0=max(others, default=0.0)))
    return stem or (page.text_in(right_of(group.bounds)) if len(group.boxes) == 1 and not others else "")


def previous_bottom(group: BoxGroup, marked: Sequence[BoxGroup]) -> float:
    return max((g.bounds.y1 for g in marked if g.bounds.centre[1] < group.bounds.y0), default=0.0)


def is_numbered(group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]) -> bool:
    """Whether a question's number stands between the answers above and the end of these."""
    top = max(previous_bottom(group, marked), group.bounds.y0 - EXAMPLE_REACH_MM)
    return any(
        min(top, group.bounds.y0) < n.box.centre[1] < group.bounds.y1 and n.box.x0 < group.bounds.x1
        for n in numbers
    )


def has_number_beside(page: PageElements, group: BoxGroup, numbers: Sequence[QuestionNumber]) -> bool:
    area = left_of(group.bounds.grown(0 if group.kind is TargetKind.CELL else page.text_height))
    return any(contains(area, number.box) for number in numbers)


def vertical_gap(a: BoxGroup, b: BoxGroup) -> float:
    return max(a.bounds.y0 - b.bounds.y1, b.bounds.y0 - a.bounds.y1)


def prompt_of(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> str:
    """The text beside the answers and just above them."""
    top = max(previous_bottom(group, marked), group.bounds.y0 - PROMPT_REACH_MM)
    return page.text_in(Box(0, top, UNBOUNDED_MM, group.bounds.y1 + page.text_height))
