"""Detects rubrics: tables with a code over each column, and a worded answer under it in each row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from omr.adoption.detection.circled.choices import Choices, bounds_of
from omr.adoption.detection.option_labels import captions_of, column_edges
from omr.adoption.keywords import parse_code
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    PageElements,
    Word,
    contains,
    group_into_rows,
    join_in_reading_order,
    lines,
    phrases,
    union,
)
from omr.layout import Box

MIN_COLUMNS = 3  # two numbers on a line happen by chance
MIN_ROWS = 2  # one row of words under codes is their labels
MIN_SCORED_ROWS = 3  # rows with the same points that make it the rule of their table
MIN_COLUMN_MM = 14  # a narrower column has no room for words
EDGE_TOLERANCE_MM = 1.5  # a word may cross a column's edge by this much
WORD_SPACE = 0.65  # in text heights; tight, since the texts of neighbouring cells stand close
MAX_LINE_GAP = 1.1  # in text heights, between the lines of one row
MAX_ROW_GAP = 5  # in text heights: a wider gap ends the table


@dataclass(frozen=True)
class Rubric:
    codes: Choices  # its heading
    rows: list[Choices]


def find_rubrics(page: PageElements, taken: Sequence[Box]) -> list[Rubric]:
    """Find the rubrics in which no answers have been `taken`."""
    rubrics = []
    for line in page.text_lines:
        codes = [part for part in phrases(line) if parse_code(part.text).isdecimal()]
        steps = {int(parse_code(b.text)) - int(parse_code(a.text)) for a, b in pairwise(codes)}
        wide = all(b.box.x0 - a.box.x0 > MIN_COLUMN_MM for a, b in pairwise(codes))
        if len(codes) >= MIN_COLUMNS and steps in ({1}, {-1}) and wide:
            rows = _rows_under(page, codes, taken)
            rubrics += [Rubric(codes, rows)] if len(rows) >= MIN_ROWS else []
    return rubrics


def find_scored_cells(page: PageElements, taken: Sequence[Box]) -> list[Choices]:
    """Find table rows whose cells each describe a state, with its points: "(1 point) Dresses alone"."""
    rows: list[tuple[Choices, tuple[list[str], bool]]] = []
    for cells in group_into_rows(page.cells, lambda box: box):
        texts = [text for cell in cells if (text := join_in_reading_order(page.words_in(cell)))]
        if len(texts) > 2 and not any(contains(union(t.box for t in texts[1:]), box) for box in taken):
            captions = captions_of(texts[1:])
            codes = [caption.code for caption in captions]
            if all(c.code.isdecimal() and c.label for c in captions) and len(set(codes)) == len(codes):
                # The heading has the same points, but seldom at the same end of its cells.
                rows.append((texts[1:], (codes[:2], texts[1].text[0].isalpha())))
    return [row for row, pattern in rows if sum(pattern == other for _, other in rows) >= MIN_SCORED_ROWS]


def _rows_under(page: PageElements, codes: Choices, taken: Sequence[Box]) -> list[Choices]:
    walled = [cell for code in codes for cell in page.cells if contains(cell, code.box)]
    if len(set(walled)) == len(codes):
        edges = [*(cell.x0 for cell in walled), walled[-1].x1]
    else:
        edges = column_edges([code.box for code in codes])
    bottom = bounds_of(codes).y1
    rows: list[Choices] = []
    for band in _bands(page, bottom, edges):
        area = union(word.box for word in band)._replace(x0=edges[0], x1=edges[-1])
        if area.y0 - bottom > MAX_ROW_GAP * page.text_height or _runs_across(band, edges):
            break
        cells = [join_in_reading_order(page.words_in(area._replace(x0=a, x1=b))) for a, b in pairwise(edges)]
        answers = [cell for cell in cells if cell]
        if any(contains(area, box) for box in taken) or (
            answers and all(parse_code(a.text) for a in answers)
        ):
            break
        if len(answers) > 1 and any(word.box.centre[0] < edges[0] for word in band):
            rows.append(answers)
        elif rows:
            break
        bottom = area.y1
    return rows


def _bands(page: PageElements, top: float, edges: Sequence[float]) -> Iterator[list[Word]]:
    """The words under `top`, in rows that a rule or a gap separates."""
    levels = [rule.centre[1] for rule in page.rules if rule.x0 < edges[1] and edges[-2] < rule.x1]
    band: list[Word] = []
    bottom = lowest = -UNBOUNDED_MM
    for word in sorted(page.words_in(Box(0, top, edges[-1], UNBOUNDED_MM)), key=lambda word: word.box.y0):
        ruled = any(lowest < level < word.box.centre[1] for level in levels)
        if band and (ruled or word.box.y0 - bottom > MAX_LINE_GAP * page.text_height):
            yield band
            band = []
        band.append(word)
        bottom, lowest = max(bottom, word.box.y1), word.box.centre[1]
    if band:
        yield band


def _runs_across(band: Sequence[Word], edges: Sequence[float]) -> bool:
    """Whether text runs from one column on into the next, as a sentence under the table does."""
    return any(
        part.box.x0 + EDGE_TOLERANCE_MM < edge < part.box.x1 - EDGE_TOLERANCE_MM
        for line in lines(band)
        for part in phrases(line, WORD_SPACE)
        for edge in edges[:-1]
    )
