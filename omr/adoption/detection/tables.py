"""Classifies empty rectangles as table cells to tick or as boxes to write in."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from omr.adoption.keywords import (
    ASKS_TO_TICK,
    ASKS_TO_WRITE,
    DATE_LABEL,
    SUBJECT_LABEL,
    TICK_COLUMN,
    heads_spare_column,
    is_date_label,
    is_patient_label,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    Target,
    TargetKind,
    group_into_rows,
    horizontal_gap,
    join_in_reading_order,
    left_of,
    right_of,
    same_column,
    same_row,
    same_size,
    split_runs,
    touching,
    union,
)
from omr.adoption.segmentation.binarization import PX_PER_MM, Array, pixel_slices
from omr.layout import Box

MAX_TICK_CELL_MM = 45.0  # a wider cell is for text
MAX_LISTED_CELL_MM = 25.0  # likewise, where a row has only one
MAX_CHARACTER_MM = 11.0  # a wider box is for more than one character
MIN_WRITE_IN_MM = 6.5  # nobody prints a lone box this large for a tick

MAX_SPECK_HEIGHT_MM = 1.4  # smaller OCR results are noise, and leave a cell empty
WALL_INSET_MM = 0.3  # leaves out a cell's walls
MAX_WIDTH_RATIO = 2.2  # to the row's median cell; a wider cell is for comments
HEADING_REACH_MM = 9  # about two lines above a cell
OVERLAP_TOLERANCE_MM = 1  # neighbouring cells overlap by their shared wall
LABEL_SEARCH_MM = 70  # wide enough for a whole label
MAX_LABEL_GAP_MM = 25  # a phrase further left may belong to something else
LABEL_OUTDENT_MM = 3  # how far left of its box a label above may start
LABEL_INDENT_MM = 10  # and how far right
LABEL_ABOVE_MM = 7  # one line of text, with its spacing
MIN_WRITING_HEIGHT_MM = 4  # a lower box is a spacer
PROMPT_LEFT_MM = 60  # a lone box with no text this far to its left or above it is decoration
PROMPT_ABOVE_MM = 10  # about two lines
MAX_WRITE_IN_ROW_CELLS = 3  # number, question and answer
COMB_INSET_MM = 0.6  # leaves out the outer walls and their blur
DIVIDER_DARKNESS = 25  # of 255: dividers are often grey
MIN_DIVIDER_COVERAGE = 0.15  # share of the cell's height: a short tick mark
MAX_DIVIDER_GAP_PX = 5  # closer dark columns are one divider
MIN_CHARACTER_MM = 3  # nobody can write in a narrower box
MAX_COMB_UNEVENNESS = 1.25  # widest box over narrowest: a comb is evenly divided
MAX_STRIP_GAP = 1.2  # in box widths, between the squares of one field
SQUARE_INSET_MM = 0.5  # leaves out a square's outline
MAX_GRID_PITCH = 3  # in box heights: squares stacked this closely are a grid to tick
MAX_ABUTTING_GAP = 0.3  # in box widths: too narrow for boxes to tick
MAX_CHECK_BOX_ASPECT = 1.4  # width over height
OPTION_LABEL_REACH_MM = 15  # text this close after a square makes it a check box
MAX_LISTED_HEIGHT_MM = 5.5  # a lower box has no room for a written number
MAX_ANSWER_GAP_MM = 4  # between an answer and its box
MIN_FIELD_SQUARES = 3  # two squares are more likely yes and no
MAX_FIELD_GAP = 1.3  # in box widths: room for a slash between day and month


def classify_outlines(page: PageElements, dark: Array) -> tuple[list[Target], list[BoxGroup]]:
    """Split a page's outlines into targets to mark and groups of boxes to write in."""
    marks = [target for target in page.outlines if target.kind is not TargetKind.CELL]
    cells = page.cells
    empty = [
        cell
        for cell in cells
        if not any(
            w.from_pdf or w.box.height > MAX_SPECK_HEIGHT_MM
            for w in page.words_in(cell.grown(-WALL_INSET_MM))
        )
    ]
    strips = [strip for row in group_into_rows(empty, lambda box: box) for strip in split_runs(row, touching)]
    written: list[list[Box]] = []
    for strip in strips:
        if ticks := _cells_to_tick(page, strip, strips, cells) or _cell_in_a_list(page, strip, strips):
            marks += [Target(box, TargetKind.CELL) for box in ticks]
        elif _is_write_in(page, strip, cells):
            written.append([part for cell in strip for part in _split_comb(dark, cell)])
    written += _squares_to_write_in(
        page, [target.box for target in marks if target.kind is TargetKind.SQUARE]
    )
    used = {box for boxes in written for box in boxes}
    return [target for target in marks if target.box not in used], _merge_fields(written)


def _cells_to_tick(
    page: PageElements, strip: list[Box], strips: Sequence[list[Box]], cells: Sequence[Box]
) -> list[Box]:
    median_width = float(np.median([cell.width for cell in strip]))
    ticks = [cell for cell in strip if cell.width < min(MAX_WIDTH_RATIO * median_width, MAX_TICK_CELL_MM)]
    if len(ticks) > 1 and all(heads_spare_column(_column_heading(page, cell)) for cell in ticks):
        return []
    if len(ticks) < 2 or not (page.words_in(left_of(ticks[0])) or _precede_their_question(page, ticks)):
        return []
    in_grid = any(
        other is not strip
        and len(other) > 1
        and same_column(other[-1], strip[-1])
        and touching(other[-1], strip[-1])
        for other in strips
    )
    has_headings = all(
        page.words_in(cell._replace(y0=cell.y0 - HEADING_REACH_MM, y1=cell.y0)) for cell in ticks
    )
    # A sentence that runs on over the cells does not head them.
    above = ticks[0]._replace(x0=0, y0=ticks[0].y0 - HEADING_REACH_MM, x1=UNBOUNDED_MM, y1=ticks[0].y0)
    nearest = [p.box for p in page.phrases_in(above) if same_column(p.box, ticks[0])][-1:]
    has_headings = has_headings and not any(box.x0 < ticks[0].x0 - MAX_LABEL_GAP_MM for box in nearest)
    # Reject the empty corner of a heading row, which is above cells that hold text.
    under = [
        cell
        for cell in cells
        if cell.y0 > ticks[0].y1 - OVERLAP_TOLERANCE_MM and any(touching(cell, t) for t in ticks)
    ]
    printed = any(
        page.words_in(cell.grown(-WALL_INSET_MM)) for cell in under if cell.width < MAX_TICK_CELL_MM
    )
    return (
        ticks if in_grid or (has_headings and not printed and not is_id_or_date_field(page, ticks[0])) else []
    )


def _column_heading(page: PageElements, cell: Box) -> str:
    """The text of the nearest cell over `cell` that has any, in the same table."""
    over = [other for other in page.cells if same_column(other, cell) and other.centre[1] < cell.y0]
    for other in sorted(over, key=lambda box: -box.y0):
        if not touching(other, cell):
            break
        if text := page.text_in(other):
            return text if other.width < MAX_WIDTH_RATIO * cell.width else ""
        cell = other
    return ""


def _precede_their_question(page: PageElements, cells: Sequence[Box]) -> bool:
    """Whether empty cells under answers such as "Yes" and "No" have the question after them."""
    asked = bool(page.words_in(right_of(cells[-1])))
    return asked and sound_like_answers([_column_heading(page, cell) for cell in cells])


def _cell_in_a_list(page: PageElements, strip: list[Box], strips: Sequence[list[Box]]) -> list[Box]:
    """A lone cell to tick beside an answer: under "Tick", or before it on a page that asks for ticks."""
    cell = strip[0]
    stacked = any(len(o) == 1 and o is not strip and touching(o[0], cell) for o in strips)
    if len(strip) > 1 or not stacked or cell.width > MAX_LISTED_CELL_MM:
        return []
    if heading := _column_heading(page, cell):
        return strip if TICK_COLUMN.fullmatch(heading) else []
    instructions = page.text_in(Box(0, 0, UNBOUNDED_MM, cell.y0))
    leads = not page.words_in(left_of(cell)) and bool(page.words_in(right_of(cell, OPTION_LABEL_REACH_MM)))
    marked = any(t.kind is not TargetKind.CELL and same_row(t.box, cell) for t in page.outlines)
    asked = ASKS_TO_TICK.search(instructions) and not ASKS_TO_WRITE.search(instructions)
    return strip if leads and asked and not marked else []


def is_id_or_date_field(page: PageElements, first: Box) -> bool:
    """Whether the label of the box `first` asks for an ID or a date."""
    label = field_label(page, first)
    return bool(SUBJECT_LABEL.search(label) or DATE_LABEL.search(label))


def field_label(page: PageElements, first: Box) -> str:
    """The phrase just before a write-in box, or else just over it."""
    before = max(
        page.phrases_in(left_of(first, LABEL_SEARCH_MM)), key=lambda phrase: phrase.box.x1, default=None
    )
    if before and first.x0 - before.box.x1 < MAX_LABEL_GAP_MM:
        return before.text
    over = page.phrases_in(
        Box(first.x0 - LABEL_OUTDENT_MM, first.y0 - LABEL_ABOVE_MM, first.x0 + LABEL_SEARCH_MM, first.y0)
    )
    label = join_in_reading_order(phrase for phrase in over if phrase.box.x0 < first.x0 + LABEL_INDENT_MM)
    if (
        before
        and (is_patient_label(before.text) or is_date_label(before.text))
        and _is_first_in_row(page, first)
    ):
        return before.text  # a tab away; the text above is a title or the previous field
    return label.text if label else ""


def _is_first_in_row(page: PageElements, box: Box) -> bool:
    return not any(
        same_row(t.box, box) and t.box.centre[0] < box.x0 - OVERLAP_TOLERANCE_MM for t in page.outlines
    )


def _is_write_in(page: PageElements, strip: list[Box], cells: Sequence[Box]) -> bool:
    bounds = union(strip)
    if bounds.height < MIN_WRITING_HEIGHT_MM:
        return False
    neighbours = [cell for cell in cells if cell not in strip and touching(cell, bounds)]
    if not neighbours:
        return bool(
            page.words_in(bounds._replace(x0=bounds.x0 - PROMPT_LEFT_MM, y0=bounds.y0 - PROMPT_ABOVE_MM))
        )
    if len(strip) > 1:
        return is_id_or_date_field(page, strip[0])
    # In a table, only the one empty cell of a row that holds a question and nothing else.
    row = [cell for cell in cells if same_row(cell, bounds)]
    marked = any(t.kind is not TargetKind.CELL and same_row(t.box, bounds) for t in page.outlines)
    return len(row) <= MAX_WRITE_IN_ROW_CELLS and not marked and bool(page.words_in(left_of(bounds)))


def _split_comb(dark: Array, cell: Box) -> list[Box]:
    """Split a comb field into its character boxes, at dotted or short dividers."""
    inner = cell.grown(-COMB_INSET_MM)
    profile = (dark[pixel_slices(inner)] > DIVIDER_DARKNESS).mean(axis=0) > MIN_DIVIDER_COVERAGE
    places = np.flatnonzero(profile).tolist()
    dividers = [
        inner.x0 + float(np.mean(run)) / PX_PER_MM
        for run in split_runs(places, lambda a, b: b - a < MAX_DIVIDER_GAP_PX)
    ]
    walls = [cell.x0, *dividers, cell.x1]
    widths = np.diff(walls)
    if widths.min() < MIN_CHARACTER_MM or widths.max() > min(
        MAX_COMB_UNEVENNESS * widths.min(), MAX_CHARACTER_MM
    ):
        return [cell]
    return [cell._replace(x0=x0, x1=x1) for x0, x1 in pairwise(walls)]


def _squares_to_write_in(page: PageElements, squares: Sequence[Box]) -> Iterator[list[Box]]:
    for row in group_into_rows(squares, lambda box: box):
        for strip in split_runs(row, lambda a, b: same_size(a, b) and b.x0 - a.x1 < MAX_STRIP_GAP * a.width):
            first = strip[0]
            if any(page.words_in(box.grown(-SQUARE_INSET_MM)) for box in strip):
                continue
            stacked = any(
                same_column(first, box)
                and same_size(first, box)
                and 0 < abs(box.y0 - first.y0) < MAX_GRID_PITCH * box.height
                for box in squares
            )
            abutting = all(b.x0 - a.x1 < MAX_ABUTTING_GAP * a.width for a, b in pairwise(strip))
            labelled = first.width < MAX_CHECK_BOX_ASPECT * first.height and page.words_in(
                right_of(first, OPTION_LABEL_REACH_MM)
            )
            listed = stacked and first.height < MAX_LISTED_HEIGHT_MM and _has_label_close_by(page, first)
            if (
                (len(strip) >= MIN_FIELD_SQUARES or (len(strip) > 1 and touching(*strip)))
                and not stacked
                and (abutting or is_id_or_date_field(page, first))
            ) or (len(row) == 1 and first.width > MIN_WRITE_IN_MM and not labelled and not listed):
                yield strip


def _has_label_close_by(page: PageElements, box: Box) -> bool:
    """Whether an answer's words adjoin the box. A field's label ends in a colon, or stands further off."""
    beside = page.phrases_in(box._replace(x0=0, x1=UNBOUNDED_MM))
    return any(horizontal_gap(p.box, box) < MAX_ANSWER_GAP_MM and p.text[-1:] not in ":?" for p in beside)


def _merge_fields(written: Sequence[list[Box]]) -> list[BoxGroup]:
    """Merge neighbouring strips into one item, such as a date's day, month and year."""

    def one_field(a: list[Box], b: list[Box]) -> bool:
        return (
            min(len(a), len(b)) > 1
            and same_size(a[-1], b[0])
            and b[0].x0 - a[-1].x1 < MAX_FIELD_GAP * b[0].width
        )

    fields = [field for row in group_into_rows(written, union) for field in split_runs(row, one_field)]
    return [BoxGroup(tuple(box for strip in field for box in strip), written=True) for field in fields]
