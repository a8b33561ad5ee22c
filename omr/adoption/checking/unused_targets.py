"""Looks for boxes, cells and lines that could be marked, and are in no item."""

import re
from collections.abc import Iterator

from omr.adoption.checking.missed_options import ALIGNMENT_MM, ONE_MORE_ANSWER
from omr.adoption.checking.subjects import Column
from omr.adoption.keywords import (
    FIELD_LABEL,
    is_question,
    is_total_label,
)
from omr.adoption.page_elements import (
    MAX_ANSWER_LINE_MM,
    UNBOUNDED_MM,
    TargetKind,
    contains,
    left_of,
    right_of,
    same_column,
    same_row,
    union,
)
from omr.forms.layout_checks import Check

SUM = re.compile(r"[+=]|total|score", re.IGNORECASE)
MIN_LINES = 3  # short lines that make a set of answers
LINE_AREA_MM = 1.5  # from a line to the foot of the box that stands on it
NEXT_LINE_REACH = 2.5  # in text heights, between the lines of one list
LIST_REACH_MM = 15  # from the first line of a list down to its third
COLUMN_REACH_MM = 45  # a box further from any answer is not in their column


def unused_boxes_and_lines(column: Column) -> Iterator[Check]:
    yield from _boxes_like_options(column)
    yield from _lines_like_options(column)
    yield from _sets_of_lines(column)


def _boxes_like_options(column: Column) -> Iterator[Check]:
    """An unused box in line with others that are answers, or an empty cell of a question under such cells."""
    page, answers = column.elements, column.answers
    left_out = [box for group in column.left_out for box in group.boxes if group.kind is not TargetKind.CELL]
    for target in page.outlines:
        box = target.box
        if box.y0 > column.end or any(contains(box, b) or contains(b, box) for b in (*answers, *left_out)):
            continue
        like = any(
            item.group.kind is target.kind and abs(box.x0 - other.x0) + abs(box.x1 - other.x1) < ALIGNMENT_MM
            for item in column.marked
            for other in item.group.boxes
            if abs(other.y0 - box.y0) < COLUMN_REACH_MM
        )
        if like and target.kind is TargetKind.CELL:
            stem = page.text_in(left_of(box))
            heads = stem.endswith((":", "...", "…")) or not stem or is_total_label(stem)
            subheading = any(box in g.boxes for g in column.left_out) and not stem.endswith("?")
            like = not (heads or subheading or page.words_in(box)) and is_question(stem)
        if like and not target.filled:
            yield Check(None, "This box is like the answers near it, but is in no item.", column.page, box)
            return


def _sets_of_lines(column: Column) -> Iterator[Check]:
    """Short lines of one length, in a row or close under one another, that are for no answer and no sum."""
    page = column.elements
    used = [*column.answers, *(box for group in column.left_out for box in group.boxes)]
    spare = []
    for rule in (*page.rules, *page.dotted_lines):
        space = rule._replace(y0=rule.y1 - page.text_height)
        line = page.text_in(space._replace(x0=0, x1=UNBOUNDED_MM))
        if (
            rule.width < MAX_ANSWER_LINE_MM
            and rule.y1 < column.end
            and line
            and not (FIELD_LABEL.search(line) or SUM.search(line) or page.words_in(space))
            and not any(same_row(space, box) for box in used)
        ):
            spare.append(space)
    for first in spare:
        alike = [
            box
            for box in spare
            if abs(box.width - first.width) < ALIGNMENT_MM
            and (same_row(box, first) or (same_column(box, first) and 0 <= box.y0 - first.y0 < LIST_REACH_MM))
        ]
        if len(alike) >= MIN_LINES:
            reason = "These lines belong to no question. Add them if they are answers to tick."
            yield Check(None, reason, column.page, union(alike))
            return


def _lines_like_options(column: Column) -> Iterator[Check]:
    """An unused line that is like those of an item to tick, and next to them or level with them."""
    page = column.elements
    ticked = [item for item in column.marked if item.group.kind is TargetKind.LINE]
    used = [box.grown(LINE_AREA_MM) for item in ticked for box in item.group.boxes]
    spare = [rule for rule in page.rules if ticked and not any(contains(box, rule) for box in used)]
    for item in ticked:
        first, bounds = item.group.boxes[0], item.group.bounds
        near = bounds.grown(NEXT_LINE_REACH * page.text_height)
        if any(
            abs(rule.y1 - first.y1) < ALIGNMENT_MM
            if item.group.is_row
            else contains(near, rule)
            and page.words_in(right_of(rule._replace(y0=rule.y0 - page.text_height)))
            for rule in spare
            if abs(rule.width - first.width) < ALIGNMENT_MM
        ):
            yield Check(item.id, ONE_MORE_ANSWER)
