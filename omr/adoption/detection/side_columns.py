"""Accounts for the columns beside a table's answers: for "Not applicable", a further question or a score."""

from collections.abc import Sequence
from dataclasses import replace

from omr.adoption.detection.option_labels import HEADING_HEIGHT_MM
from omr.adoption.detection.option_rows import label_after
from omr.adoption.keywords import NOT_APPLICABLE, heads_spare_column
from omr.adoption.page_elements import (
    BoxGroup,
    PageElements,
    TargetKind,
    between,
    contains,
    phrases,
    same_column,
    same_row,
    split_runs,
)
from omr.layout import Box

MIN_ROWS = 3  # fewer boxes are no column
HEADING_REACH_MM = 18  # from a heading down to the first row, past a second row of headings
HEADING_OVERHANG_MM = 6  # a heading is wider than its box


def with_side_columns(page: PageElements, groups: Sequence[BoxGroup]) -> list[BoxGroup]:
    """Under "Not applicable", each box is one more answer of its row. Any other column is one question."""
    rows = [group for group in groups if group.is_row and not group.written]
    owners = {
        box: row
        for group in groups
        if not group.is_row and not group.written
        for box in group.boxes
        for row in rows
        if same_row(row.boxes[-1], box)
        and row.bounds.x1 < box.x0
        and not page.words_in(between(row.boxes[-1], box))
    }
    lone = [group for group in groups if all(box in owners for box in group.boxes)]
    result = list(groups)
    for column in split_runs(
        sorted(lone, key=lambda group: group.bounds.x0), lambda a, b: same_column(a.bounds, b.bounds)
    ):
        boxes = sorted((box for group in column for box in group.boxes), key=lambda box: box.y0)
        if len(boxes) < MIN_ROWS:
            continue
        result = [group for group in result if group not in column]
        if NOT_APPLICABLE.search(_heading(page, boxes[0])):
            extra = {owners[box]: box for box in boxes}
            result = [replace(g, boxes=(*g.boxes, extra[g])) if g in extra else g for g in result]
        else:
            result.append(BoxGroup(tuple(boxes), kind=column[0].kind))
    return result


def without_spare_columns(page: PageElements, groups: Sequence[BoxGroup]) -> list[BoxGroup]:
    """Drop the last boxes of each row where they stand under a heading such as "Score" or "Office use"."""
    spare = [
        next((cell for cell in page.cells if contains(cell, part.box)), part.box)
        for line in page.text_lines
        for part in phrases(line)
        if heads_spare_column(part.text)
    ]
    spare += [cell for cell in page.cells if heads_spare_column(page.text_in(cell))]

    def trimmed(row: BoxGroup) -> BoxGroup:
        for heading in spare:
            kept = tuple(box for box in row.boxes if box.centre[0] < heading.x0)
            over = heading.y1 < row.bounds.centre[1] and same_column(heading, row.boxes[-1])
            if over and len(kept) > 1 and _heads(heading, row, groups) and not _has_own_labels(page, row):
                return replace(row, boxes=kept)
        return row

    return [trimmed(g) if g.is_row and g.kind is not TargetKind.TEXT and not g.written else g for g in groups]


def _has_own_labels(page: PageElements, row: BoxGroup) -> bool:
    return row.kind is not TargetKind.CELL and all(label_after(page, box) for box in row.boxes)


def _heads(heading: Box, row: BoxGroup, groups: Sequence[BoxGroup]) -> bool:
    """Whether `heading` is just over the first of the rows that end in the same column as `row`."""
    tops = [g.bounds.y0 for g in groups if g.is_row and same_column(g.boxes[-1], row.boxes[-1])]
    return min(y for y in (*tops, row.bounds.y0) if y > heading.y0) - heading.y1 < HEADING_REACH_MM


def is_side_column(group: BoxGroup, groups: Sequence[BoxGroup]) -> bool:
    """Whether each box stands after the answers of another question, as under "Most important"."""
    rows = [other.bounds for other in groups if other.is_row and not other.written]
    return (
        len(group.boxes) >= MIN_ROWS
        and not group.is_row
        and all(any(same_row(row, box) and row.x1 < box.x0 for row in rows) for box in group.boxes)
    )


def _heading(page: PageElements, first: Box) -> str:
    return page.text_in(
        first.grown(HEADING_OVERHANG_MM)._replace(y0=first.y0 - HEADING_HEIGHT_MM, y1=first.y0)
    )
