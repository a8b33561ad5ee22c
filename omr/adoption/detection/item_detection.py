"""Groups the elements of a segmented page into items, in reading order."""

from collections.abc import Sequence
from dataclasses import replace

from omr.adoption.detection.answer_lines import lines_after_answers, lines_to_tick, lines_to_write_on
from omr.adoption.detection.circled.circled_options import find_circled_options
from omr.adoption.detection.column_grids import find_column_items
from omr.adoption.detection.numbering.question_numbers import QuestionNumber, column_edge, question_numbers
from omr.adoption.detection.option_lists import LINE_REACH, MIN_COLUMN_WIDTH_MM, join_option_rows
from omr.adoption.detection.option_rows import find_option_rows
from omr.adoption.detection.side_columns import with_side_columns, without_spare_columns
from omr.adoption.detection.tables import classify_outlines
from omr.adoption.keywords import (
    CONSENT,
    MAX_OPTIONS,
    NOT_APPLICABLE,
)
from omr.adoption.page_elements import (
    BoxGroup,
    PageElements,
    TargetKind,
    Word,
    contains,
    group_into_rows,
    right_of,
    same_column,
    same_row,
)
from omr.adoption.segmentation.binarization import Array, ink_bounds
from omr.layout import Box

DESCENDER = 0.32  # in capital heights
MAX_BODY_TEXT_MM = 3.5  # caps the height of a phrase of several lines
BOTTOM_OVERSHOOT_MM = 0.1  # round letters dip below the baseline
TOP_OVERSHOOT_MM = 0.15  # ascenders rise above the capitals
STRAY_REACH = 6  # in text heights: how far under its answers "Not applicable" may stand
COLUMN_BIN_MM = 60  # unnumbered lists in different bins are in different page columns
MIN_COLUMN_ITEMS = 3  # fewer items do not make a second column
COLUMN_TOLERANCE_MM = 12  # left edges closer than this are one page column


def find_groups(page: PageElements, dark: Array) -> list[BoxGroup]:
    """Find every group of boxes that could be an item. `dark` is the deskewed page's darkness."""
    targets, groups = classify_outlines(page, dark)

    def taken() -> list[Box]:
        return [target.box for target in targets] + [box for group in groups for box in group.boxes]

    targets += lines_to_tick(page, taken())
    groups += lines_after_answers(page, taken())
    # A box for the score must not hide the words to circle beside it.
    scores = {group.boxes[0] for group in groups if group.written and len(group.boxes) == 1}
    groups += [
        BoxGroup(tuple(_word_ink_bounds(dark, word) for word in row), kind=TargetKind.TEXT)
        for row in find_circled_options(page, [box for box in taken() if box not in scores])
    ]
    groups += lines_to_write_on(page, taken())
    numbers = question_numbers(page, taken())
    down, option_rows = find_column_items(page, find_option_rows(page, targets, numbers), numbers)
    kinds = {target.box: target.kind for target in targets}
    across = [
        BoxGroup(tuple(box for row in item for box in row.boxes), kind=kinds[item[0].boxes[0]])
        for item in join_option_rows(page, option_rows, numbers)
    ]
    across = [
        part for group in _with_stray_options(page, across) for part in _statements(page, group, numbers)
    ]
    groups = [group for group in groups if not any(_lies_among(group, row) for row in across)]
    groups = without_spare_columns(page, with_side_columns(page, [*groups, *down, *across]))
    return _in_reading_order(page, groups, numbers)


def _lies_among(group: BoxGroup, row: BoxGroup) -> bool:
    """Whether codes to circle stand between the boxes of a row, and so are part of their labels."""
    inside = sum(contains(row.bounds, box) for box in group.boxes)
    return group.kind is TargetKind.TEXT and row.is_row and inside > 1


def _statements(page: PageElements, group: BoxGroup, numbers: Sequence[QuestionNumber]) -> list[BoxGroup]:
    """Split a list of consents, or a long one of numbered statements: each is a question with one box."""
    numbered = len(group.boxes) > MAX_OPTIONS and not group.is_row
    if all(
        (numbered and any(same_row(number.box, box) for number in numbers))
        or CONSENT.match(page.text_in(right_of(box)))
        for box in group.boxes
    ):
        return [replace(group, boxes=(box,)) for box in group.boxes]
    return [group]


def _word_ink_bounds(dark: Array, word: Word) -> Box:
    """The bounds of a word's ink. PDF text gives only a nominal box, without descenders."""
    if not word.from_pdf:
        return word.box
    x0, y0, x1, y1 = word.box
    descent = (
        DESCENDER * min(y1 - y0, MAX_BODY_TEXT_MM)
        if set(word.text) & set("gjpqyQ()/")
        else BOTTOM_OVERSHOOT_MM
    )
    return ink_bounds(dark, Box(x0, y0 - TOP_OVERSHOOT_MM, x1, y1 + descent)) or word.box


def _with_stray_options(page: PageElements, groups: Sequence[BoxGroup]) -> list[BoxGroup]:
    """Join a lone box for "Not applicable" to the answers that it stands beside."""
    joined: list[BoxGroup] = []
    reach = LINE_REACH * page.text_height
    for group in sorted(groups, key=lambda group: len(group.boxes) == 1):
        around = group.bounds.grown(reach)._replace(
            x0=group.bounds.x0 - MIN_COLUMN_WIDTH_MM, x1=group.bounds.x1 + MIN_COLUMN_WIDTH_MM
        )
        owners = [
            g
            for g in joined
            if len(g.boxes) > 1
            and g.bounds.y0 < group.bounds.y1 < g.bounds.y1 + STRAY_REACH * page.text_height
        ]
        if len(group.boxes) == 1 and owners and NOT_APPLICABLE.search(page.text_in(around)):
            owner = max(owners, key=lambda g: g.bounds.y0)
            joined[joined.index(owner)] = replace(owner, boxes=owner.boxes + group.boxes)
        else:
            joined.append(group)
    return joined


def _in_reading_order(
    page: PageElements, groups: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> list[BoxGroup]:
    """Sort row by row, or a column at a time where the page is set in columns."""
    ordered = [group for row in group_into_rows(groups, lambda group: group.boxes[0]) for group in row]
    edges = {group: column_edge(page, numbers, group.boxes[0]) for group in ordered}
    lists = [
        group for group in ordered if len(group.boxes) > 1 and same_column(group.boxes[0], group.boxes[-1])
    ]
    if (
        not numbers
        and len(lists) == len(ordered)
        and len({round(g.boxes[0].x0 / COLUMN_BIN_MM) for g in lists}) == 2
    ):
        edges = {group: group.boxes[0].x0 for group in ordered}
    later = [group for group in ordered if edges[group]]
    if len(later) < MIN_COLUMN_ITEMS:
        return ordered
    starts = [
        min(edge for edge in edges.values() if edges[group] - edge < COLUMN_TOLERANCE_MM) for group in ordered
    ]
    return [group for _, group in sorted(zip(starts, ordered, strict=True), key=lambda pair: pair[0])]
