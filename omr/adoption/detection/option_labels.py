"""Reads each option's code and label: printed in its box, beside it, above its column or in a legend."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from omr.adoption.detection.option_rows import LABEL_GAP, label_after
from omr.adoption.keywords import RANGE_WORD, VARIANT_CODE, parse_code
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    WALL_MM,
    PageElements,
    Word,
    contains,
    group_into_rows,
    join_in_reading_order,
    join_words,
    left_of,
    lines,
    phrases,
    right_of,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.layout import Box

HEADING_HEIGHT_MM = 32.0  # room for a heading set on its side
_EQUATION = re.compile(r"\b(\d{1,2}|DK|NA) ?= ?([^=;,]+?)(?=[,;]| +(?:\d{1,2}|DK|NA) ?=|$)")
_NUMBER = r"[-+\N{MINUS SIGN}]?\d{1,3}"
_POINTS = r"(?i: ?(?:points?|pts?\.?))?"
_BRACKETED_LAST = re.compile(
    rf"(?P<label>.*?)(?:[(\[](?:[Ss]core:? )?|= ?|(?<!\S)(?=\+))(?P<code>{_NUMBER}){_POINTS}[)\]]?"
)
_PUNCTUATED_FIRST = re.compile(
    rf"[(\[]?(?P<code>{_NUMBER}|[A-Za-z]){_POINTS}(?:[)\]]|[.:] | ?=)(?P<label>.*)"
)
_BARE_FIRST = re.compile(rf"(?P<code>{_NUMBER})(?: ?[-\N{{EN DASH}}] ?(?=[^\W\d])| )(?P<label>.*)")
_POINTS_LAST = re.compile(r"(?P<label>.*?)[ ,:\N{EN DASH}-]*(?<!\d)(?P<code>\d{1,2}) ?(?i:points?|pts?\.?)")
_BARE_LAST = re.compile(rf"(?P<label>.*) (?P<code>{_NUMBER})")
_CODED_LABELS = (_BRACKETED_LAST, _POINTS_LAST, _PUNCTUATED_FIRST, _BARE_FIRST, _BARE_LAST)

BULLETS = "•▪●·"
BOX_MARGIN_MM = 0.2  # the blur of a box's outline
OVERLAP_TOLERANCE_MM = 0.5  # neighbouring boxes may overlap by a shared wall
OWN_CODE_REACH = 2.6  # in text heights: the middle of the next line, however it is spaced
WRAP_LINES = 8  # in text heights: up to five more lines of a label
MAX_WRAP_GAP = 1.1  # in text heights, between the lines of one label
WRAP_TOLERANCE_MM = 1  # a wrapped line starts under the label's first word
MAX_HANGING_MM = 6  # or a little further in, if it plainly goes on with a sentence
UNDER_HEIGHT_MM = 11  # about two lines below a row
OVERHANG_MM = 3  # an outer heading may be wider than its column
MAX_HEADING_GAP = 3  # in text heights, between the lines of one heading
MAX_SUBHEADING_LINES = 2  # more lines are instructions, above which nothing heads the table
MAX_WORD_SPACE = 0.65  # in text heights; tight, since neighbouring headings stand close
MAX_BODY_TEXT_MM = 3.5  # caps the height of words that are set on their side
EDGE_TOLERANCE_MM = 1.5  # a word may cross a column's edge by this much
SENTENCE_OUTDENT_MM = 15  # a phrase that reaches this far beyond the columns is not a heading
MAX_CELL_PADDING_MM = 16.0  # from the top of a tall table row down to its boxes
MIN_LEGEND_CODES = 3  # two numbers on a line happen by chance
MAX_LEGEND_PITCH = 3  # in text heights, between the lines of one legend


@dataclass(frozen=True)
class Caption:
    code: str = ""
    label: str = ""

    def completed_by(self, other: "Caption") -> "Caption":
        return Caption(self.code or other.code, self.label or other.label)


def captions_of(texts: Sequence[Word | None]) -> list[Caption]:
    """Split the texts of one item's options, such as "3 Often" or "Often (3)", into codes and labels.

    They are judged together: the numbers in "1 or 2", "3 or 4" would not make a set of codes.
    """
    plain = [" ".join(text.text.lstrip(BULLETS).split()) if text else "" for text in texts]
    if any(map(VARIANT_CODE.fullmatch, plain)) and all(
        text[:1].isdecimal() and len(text) <= 2 for text in plain
    ):
        return [Caption(text) for text in plain]
    for pattern in _CODED_LABELS:
        found = [_split(pattern, text) for text in plain]
        coded = [each for each in found if each.code]
        marked = pattern in (_BRACKETED_LAST, _POINTS_LAST, _PUNCTUATED_FIRST)
        if len(coded) >= max(sum(map(bool, plain)) - 1, 1) and (marked or _are_codes(coded)):
            units = not marked and len({each.label for each in coded if each.label}) < sum(
                bool(c.label) for c in coded
            )
            return [Caption(c.code, text) for c, text in zip(found, plain, strict=True)] if units else found
    if all(text.isalpha() and text.isupper() for text in plain):  # initials, as in SA, A, D, SD
        return [Caption("", text) for text in plain]
    return [Caption(code) if (code := parse_code(text)) else Caption("", text.lstrip("= ")) for text in plain]


def ends_in_code(label: str) -> bool:
    """Whether a label ends in a bracketed number, as in "Often (3)"."""
    return bool(_BRACKETED_LAST.fullmatch(label))


def _split(pattern: re.Pattern[str], text: str) -> Caption:
    if code := parse_code(text):
        return Caption(code)
    match = pattern.fullmatch(text)
    code = parse_code(match["code"]) if match else ""
    return Caption(code, match["label"].strip()) if match and code else Caption("", text)


def _are_codes(captions: Sequence[Caption]) -> bool:
    """Whether bare numbers next to labels are codes: they count in ones, or each label stands alone."""
    labels = [each.label for each in captions if each.label]
    if not labels:
        return True
    if len(captions) < 2 or any(RANGE_WORD.match(label) for label in labels):
        return False
    values = [int(each.code) for each in captions if each.code.lstrip("-").isdecimal()]
    steps = {b - a for a, b in pairwise(values)}
    distinct_labels = len(set(labels)) == len(labels)
    return steps in ({1}, {-1}) or (distinct_labels and all(label[0].isupper() for label in labels))


def adjacent_captions(
    page: PageElements, boxes: Sequence[Box], answers: Sequence[Box], edge: float
) -> list[Caption]:
    """What is printed in or beside each box. `answers` are all the boxes of the page."""
    if not any(same_row(a, b) for a, b in pairwise(boxes)):
        row_neighbours = [other for other in answers if same_row(other, boxes[0]) and other.x0 > edge]
        start = min(row_neighbours, key=lambda other: other.x0, default=boxes[0]).x0
    else:
        start = UNBOUNDED_MM
    after = [_after(page, box, answers) for box in boxes]
    before = [
        _before(page, box._replace(x0=min(start, box.x0)), answers, edge, near=start == UNBOUNDED_MM)
        for box in boxes
    ]
    inner = captions_of([join_in_reading_order(page.words_in(box.grown(BOX_MARGIN_MM))) for box in boxes])
    sides = [after, before]
    if start != UNBOUNDED_MM:
        sides.append([_code_at_line_end(page, box, answers) for box in boxes])
        sides.append(_codes_at_line_starts(page, boxes, edge))
    else:
        sides += [[_code_next_to(page, box, answers, way) for box in boxes] for way in (1, -1)]
    for side in (*sides, _rest_of_cells(page, boxes)):
        if all(side):
            inner = [own.completed_by(other) for own, other in zip(inner, captions_of(side), strict=True)]
    return inner


def _rest_of_cells(page: PageElements, boxes: Sequence[Box]) -> list[Word | None]:
    """The other words in each option's table cell, where each has a cell of its own."""
    cells = {box: cell for box in boxes for cell in page.cells if contains(cell, box)}
    if len(set(cells.values())) < len(boxes):
        return [None]
    return [
        join_in_reading_order(w for w in page.words_in(cells[box]) if not contains(box, w.box))
        for box in boxes
    ]


def _next_box_start(box: Box, answers: Sequence[Box]) -> float:
    return min(
        (other.x0 for other in answers if same_row(box, other) and other.x0 > box.x1 - OVERLAP_TOLERANCE_MM),
        default=UNBOUNDED_MM,
    )


def _code_next_to(page: PageElements, box: Box, answers: Sequence[Box], way: int) -> Word | None:
    """A code right under a box, or over it if `way` is -1, that is nearer to it than to any other."""
    reach = OWN_CODE_REACH * page.text_height
    area = (
        box._replace(y0=box.y1, y1=box.y1 + reach) if way > 0 else box._replace(y0=box.y0 - reach, y1=box.y0)
    )
    parts = [
        p for p in page.phrases_in(area._replace(x0=box.x0 - reach, x1=box.x1 + reach)) if parse_code(p.text)
    ]
    code = min(parts, key=lambda part: abs(part.box.centre[0] - box.centre[0]), default=None)
    if code is None or not parse_code(code.text)[-1].isdecimal():
        return None
    if any(contains(other, code.box) for other in answers):
        return None
    column = [other for other in answers if same_column(other, box)]
    nearest = min(column, key=lambda other: max(other.y0 - code.box.y1, code.box.y0 - other.y1), default=box)
    return code if nearest == box else None


def _code_at_line_end(page: PageElements, box: Box, answers: Sequence[Box]) -> Word | None:
    """The code that a list prints in a column of its own, after the label."""
    below = [other.y0 for other in answers if same_column(box, other) and other.y0 > box.centre[1]]
    line = right_of(box)._replace(x1=_next_box_start(box, answers))
    wrapped = line._replace(y1=min([box.y1 + OWN_CODE_REACH * page.text_height, *below]))
    for area in (line, wrapped):
        last = max(page.phrases_in(area), key=lambda phrase: phrase.box.x1, default=None)
        if last and not all(_split(each, last.text).label for each in (_BRACKETED_LAST, _POINTS_LAST)):
            return last
    return None


def _codes_at_line_starts(page: PageElements, boxes: Sequence[Box], edge: float) -> list[Word | None]:
    """The grades that a list prints before its labels. They count from 0, as numbers of questions do not."""
    before = [
        sorted(page.words_in(left_of(b)._replace(x0=edge)), key=lambda word: word.box.x0) for b in boxes
    ]
    for place in (0, 1):  # the second as in "Grade 0"
        starts = [words[place] if len(words) > place else None for words in before]
        if [word and parse_code(word.text) for word in starts] == [str(n) for n in range(len(boxes))]:
            return starts
    return [None]


def _after(page: PageElements, box: Box, answers: Sequence[Box]) -> Word | None:
    """The label after a box, with the lines that it wraps to."""
    limit = _next_box_start(box, answers)
    first = label_after(page, box, limit)
    if first is None:
        return None
    rest = label_after(page, first.box, limit) if parse_code(first.text) else None
    label = [rest or first]
    column = [other for other in answers if same_column(box, other)]
    reach = WRAP_LINES * page.text_height
    nearby = [
        phrase
        for phrase in page.phrases_in(Box(box.x0, box.y0 - reach, limit, box.y1 + reach))
        if _may_wrap(box, label[0], phrase)
        and not any(other != box and same_row(other, phrase.box) for other in column)
    ]
    gap = MAX_WRAP_GAP * page.text_height
    for phrase in nearby:
        if 0 < phrase.box.y0 - label[-1].box.y1 < gap:
            label.append(phrase)
    if limit < UNBOUNDED_MM or any(same_row(box, other) and other.x1 < box.x0 for other in answers):
        for phrase in reversed(nearby):  # in a row, the label may be centred on its box
            if 0 < label[0].box.y0 - phrase.box.y1 < gap and label[0].text[:1].islower():
                label.insert(0, phrase)
    return join_words([first, *label] if rest else label)


def _may_wrap(box: Box, label: Word, phrase: Word) -> bool:
    """Whether a phrase starts under a label, or goes on with it from under its box."""
    unindented = phrase.text[0].islower() or phrase.text[0] == "("
    if unindented and phrase.box.y0 > label.box.y1:
        return box.x0 - WRAP_TOLERANCE_MM < phrase.box.x0 < label.box.x0 + MAX_HANGING_MM
    return abs(phrase.box.x0 - label.box.x0) < WRAP_TOLERANCE_MM


def _before(page: PageElements, box: Box, answers: Sequence[Box], edge: float, *, near: bool) -> Word | None:
    bound = max(
        (other.x1 for other in answers if same_row(box, other) and other.x1 < box.x0 + OVERLAP_TOLERANCE_MM),
        default=edge,
    )
    before = [phrase for phrase in page.phrases_in(left_of(box)._replace(x0=bound)) if phrase.text != "="]
    last = max(before, key=lambda phrase: phrase.box.x1, default=None)
    return last if last and (not near or box.x0 - last.box.x1 < LABEL_GAP * page.text_height) else None


def column_edges(boxes: Sequence[Box]) -> list[float]:
    """The edges of the columns that a row of boxes stands in."""
    centres = [box.centre[0] for box in boxes]
    inner = [(a + b) / 2 for a, b in pairwise(centres)]
    return [2 * centres[0] - inner[0], *inner, 2 * centres[-1] - inner[-1]]


def headings(
    page: PageElements, boxes: Sequence[Box], answers: Sequence[Box], *, under: bool = False
) -> list[Caption]:
    """The text above, or `under`, each box of a row, as far as the next row of answers."""
    edges, row = column_edges(boxes), union(boxes)
    others = [other for other in answers if same_column(other, row) and not same_row(other, row)]
    if under:
        bound = min([row.y1 + UNDER_HEIGHT_MM, *(other.y0 for other in others if other.y0 > row.y0)])
        area = Box(0, row.y1 + BOX_MARGIN_MM, UNBOUNDED_MM, bound)
    else:
        upper_bound = max([row.y0 - HEADING_HEIGHT_MM, *(other.y1 for other in others if other.y0 < row.y0)])
        area = Box(0, upper_bound, UNBOUNDED_MM, row.y0 - BOX_MARGIN_MM)
    words: list[Word] = []
    skipped = 0  # lines of a question that spans the table, between its headings and its rows
    for line in lines(page.words_in(area))[:: 1 if under else -1]:
        reaching = [
            p
            for p in _phrase_words(line)
            if p[-1].box.x1 > boxes[0].x0 or p[0].box.x0 > edges[0] - OVERHANG_MM
        ]
        inside = [
            word
            for p in reaching
            for word in p
            if edges[0] - OVERHANG_MM < word.box.centre[0] < edges[-1] + OVERHANG_MM
        ]
        if not inside:
            continue
        if _is_sentence(line, edges):
            # Above a question may be the labels of the question before.
            follows = any(0 < row.y0 - other.y0 < 2 * HEADING_HEIGHT_MM for other in others)
            if words or under or follows or skipped == MAX_SUBHEADING_LINES:
                break
            skipped += 1
            continue
        if (
            words
            and max(union(w.box for w in words).y0 - inside[0].box.y1, 0) > MAX_HEADING_GAP * page.text_height
        ):
            break
        words += [part for phrase in _phrase_words(inside) for part in _by_column(phrase, edges)]
    texts = [join_in_reading_order(w for w in words if _column(w.box, edges) == n) for n in range(len(boxes))]
    return captions_of(texts if all(texts) or not skipped else [None] * len(boxes))


def cell_headings(page: PageElements, boxes: Sequence[Box], answers: Sequence[Box]) -> list[Caption]:
    """The text of the table cells over each box of a row, past any cell that spans the columns."""
    row = union(boxes)
    ceiling = max((o.y1 for o in answers if same_column(o, row) and o.centre[1] < row.y0), default=0.0)
    over = [cell for cell in page.cells if ceiling < cell.centre[1] < row.y0 and not same_row(cell, row)]
    found = [Caption()] * len(boxes)
    reached, slack = row.y0, MAX_CELL_PADDING_MM
    for cells in reversed(group_into_rows(over, lambda cell: cell)):
        own = [next((c for c in cells if c.x0 < box.centre[0] < c.x1), None) for box in boxes]
        heads = [cell for cell in own if cell]
        if len(heads) < len(boxes) or reached - heads[0].y1 > slack:
            break
        reached, slack = heads[0].y0, 2 * WALL_MM
        spans = len(set(heads)) < len(boxes)
        if (spans and ceiling and row.y0 - ceiling < HEADING_HEIGHT_MM) or any(
            contains(heads[0], box) for box in answers
        ):
            break  # what is above belongs to the question before
        if not spans:
            texts = [join_in_reading_order(page.words_in(cell)) for cell in heads]
            found = [a.completed_by(b) for a, b in zip(found, captions_of(texts), strict=True)]
    return found


def _column(box: Box, edges: Sequence[float]) -> int:
    return sum(edge < box.centre[0] for edge in edges[1:-1])


def _phrase_words(line: Sequence[Word]) -> list[list[Word]]:
    return split_runs(
        line,
        lambda a, b: (
            b.box.x0 - a.box.x1 < MAX_WORD_SPACE * min(max(a.box.height, b.box.height), MAX_BODY_TEXT_MM)
        ),
    )


def _by_column(phrase: list[Word], edges: Sequence[float]) -> list[Word]:
    """Keep a phrase whole if it is above one box only, even where it is wider than the column."""
    bounds = union(word.box for word in phrase)
    covered = sum(bounds.x0 < (a + b) / 2 < bounds.x1 for a, b in pairwise(edges))
    whole = join_in_reading_order(phrase)
    return [whole] if whole and covered <= 1 else phrase


def _is_sentence(line: Sequence[Word], edges: Sequence[float]) -> bool:
    """Whether a line runs across the column edges, as an instruction does."""
    for phrase in _phrase_words(line):
        bounds = union(word.box for word in phrase)
        covered = sum(bounds.x0 < (a + b) / 2 < bounds.x1 for a, b in pairwise(edges))
        cut = any(
            word.box.x0 + EDGE_TOLERANCE_MM < edge < word.box.x1 - EDGE_TOLERANCE_MM
            for word in phrase
            for edge in edges[1:-1]
        )
        asks = covered and phrase[-1].text.endswith(("?", ":"))
        overhang = max(edges[0] - bounds.x0, bounds.x1 - edges[-1])
        if asks or (covered > 1 and cut) or (covered and overhang > SENTENCE_OUTDENT_MM):
            return True
    return False


def legends(page: PageElements, answers: Sequence[Box]) -> list[tuple[float, dict[str, str]]]:
    """Find the legends, each with its y position: "1 = Never", or labels beside a row of codes."""
    found: list[tuple[float, dict[str, str]]] = []
    for line in lines(page.words_outside(answers)):
        key = dict(_EQUATION.findall(" ".join(word.text for word in line)))
        parts = phrases(line)
        row = [part.box for part in parts if parse_code(part.text)]
        if (
            not key
            and len(row) >= MIN_LEGEND_CODES
            and len(row) >= len(parts) - 1
            and not page.words_in(right_of(row[-1]))
        ):
            codes = [parse_code(part.text) for part in parts if parse_code(part.text)]
            sides = [headings(page, row, answers, under=under) for under in (True, False)]
            labels = max(sides, key=lambda side: sum(bool(each.label) for each in side))
            key = {code: each.label for code, each in zip(codes, labels, strict=True) if each.label}
        top = line[0].box.y0
        if (
            key
            and found
            and top - found[-1][0] < MAX_LEGEND_PITCH * page.text_height
            and not key.keys() & found[-1][1].keys()
        ):
            found[-1] = (top, found[-1][1] | key)
        elif key:
            found.append((top, key))
    return found
