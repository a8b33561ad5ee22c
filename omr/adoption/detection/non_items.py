"""Tells worked examples, headings, totals and the scorer's boxes from questions for the respondent."""

from collections.abc import Sequence
from enum import StrEnum
from itertools import pairwise

from omr.adoption.detection.option_labels import HEADING_HEIGHT_MM, column_edges
from omr.adoption.detection.question_numbers import QuestionNumber, question_numbers
from omr.adoption.keywords import (
    ASKS_TO_CIRCLE,
    ASKS_TO_WRITE,
    EXAMPLE,
    SCORE_COLUMN,
    STAFF_ONLY,
    is_scoring_heading,
    is_scoring_title,
    is_total_label,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    MAX_ANSWER_LINE_MM,
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    TargetKind,
    Word,
    contains,
    horizontal_gap,
    left_of,
    phrases,
    right_of,
    same_column,
    same_row,
)
from omr.adoption.segmentation.binarization import TEXT_DARKNESS, Array, pixel_slices
from omr.layout import Box

TICK_INSET = 0.28  # of the shorter side: leaves only the middle of a box
MIN_TICK_INK = 0.06  # share of the middle: one thin stroke
EXAMPLE_REACH_MM = 35  # from the word "example" down to its answers
PROMPT_REACH_MM = 14  # from a question down to its answers: about three lines
NEIGHBOUR_REACH_MM = 30  # between the rows of one table
MAX_HEADING_WORDS = 10  # a longer phrase that names the staff is an instruction
HEADING_OVERHANG_MM = 6  # columns for staff may be wider than their heading
HEADER_BOX_MM = 25  # the height of a box for staff that comes before the questions
LIST_HEADING_REACH = 2.5  # in text heights: too close for a question to stand between
MAX_SCORE_BOX_MM = 15  # a wider box beside a list is for a comment
MIN_TABLE_ROWS = 3  # like rows that make a table
TITLE_LINES = 3  # a running head, a title and its second line
MAX_LOGO_SHAPES = 3  # round letters of a logo


class Role(StrEnum):
    """What a group of boxes is, if it is not a question."""

    EXAMPLE = "a worked example"
    STAFF = "for staff"
    TOTAL = "a total"
    SCORING = "part of the scoring guide"
    HEADING = "a heading"
    SPARE = "empty table cells"
    LINE_NUMBERS = "the numbers of a list's lines"
    DECORATION = "decoration"


def find_non_items(
    page: PageElements, dark: Array, groups: Sequence[BoxGroup], *, follows_questions: bool
) -> dict[BoxGroup, Role]:
    """Find the groups that are not for the respondent. `follows_questions` is true after a page of them."""
    numbers = question_numbers(page, [box for group in groups for box in group.boxes])
    marked = [group for group in groups if not group.written]
    parts = [part for line in page.text_lines for part in phrases(line)]
    staff = [_staff_area(part, numbers, marked) for part in parts if _is_staff_heading(part)]
    guides = [part.box for part in parts if is_scoring_heading(part.text)]
    examples = [part.box for before, part in pairwise([None, *parts]) if _names_example(before, part)]
    scoring_page = follows_questions and _is_scoring_page(page, groups)
    # Headings go first, since the cells under them would otherwise seem to be spare.
    roles = {
        g: Role.HEADING for g in marked if g.kind is TargetKind.TEXT and _labels_next_row(page, g, marked)
    }
    marked = [group for group in marked if group not in roles]
    for group in [group for group in groups if group not in roles]:
        numbered = _is_numbered(group, marked, numbers)
        stem = _stem(page, group, marked)
        if scoring_page:
            roles[group] = Role.SCORING
        elif any(contains(area, group.bounds) for area in staff):
            roles[group] = Role.STAFF
        elif _is_total(page, group, stem) and not _has_number_beside(page, group, numbers):
            roles[group] = Role.TOTAL
        elif group.written:
            if _is_spare_cell(group, marked) or (marked and _is_for_a_score(group, parts)):
                roles[group] = Role.SPARE
        elif _is_filled_in(page, dark, group, numbered=numbered) or (
            not numbered and _follows_example(group, marked, numbers, examples)
        ):
            roles[group] = Role.EXAMPLE
        elif (
            group.kind is TargetKind.CELL and group.is_row and _are_spare_cells(page, group, marked, numbers)
        ):
            roles[group] = Role.SPARE
        elif group.kind is TargetKind.TEXT and (
            (
                not stem
                and (_is_heading(page, group, marked, numbers) or _heads_list(page, group, marked, numbers))
            )
            or _heads_table(page, group, marked, numbered=numbered)
            or (not numbered and _opens_table(page, group, marked, stem))
            or (not numbered and _is_legend(page, group, marked, numbers))
            or (not stem and _is_key_to_ratings(page, group, groups))
        ):
            roles[group] = Role.HEADING
        elif group.kind is TargetKind.TEXT and _has_scores_after(page, group, marked):
            roles[group] = Role.LINE_NUMBERS
        elif _is_in_guide(page, group, marked, guides):
            roles[group] = Role.SCORING
        elif not numbered and _has_no_text(page, group):
            roles[group] = Role.DECORATION
    return roles


def _names_example(before: Word | None, part: Word) -> bool:
    """Whether a phrase announces an example. Its sentence may have begun on the line `before`."""
    wraps = before is not None and part.text[0].islower()
    return bool(EXAMPLE.search(f"{before.text} {part.text}" if before and wraps else part.text))


def _is_scoring_page(page: PageElements, groups: Sequence[BoxGroup]) -> bool:
    """Whether the page's title, above any boxes, says that it is about scoring."""
    top = min((group.bounds.y0 for group in groups), default=0.0)
    titles = [part for line in page.text_lines[:TITLE_LINES] for part in phrases(line) if part.box.y1 < top]
    return any(is_scoring_title(part.text) for part in titles)


def _stem(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> str:
    """The text to the left of a row, back to any other answers. A line to write on may have it after."""
    if not group.is_row and not group.written and len(group.boxes) > 1:
        return ""
    area = left_of(group.bounds.grown(page.text_height / 2 if group.kind is TargetKind.TEXT else 0))
    others = [g.bounds.x1 for g in marked if same_row(g.bounds, area) and g.bounds.x1 < area.x1]
    stem = page.text_in(area._replace(x0=max(others, default=0.0)))
    return stem or (page.text_in(right_of(group.bounds)) if len(group.boxes) == 1 and not others else "")


def _previous_bottom(group: BoxGroup, marked: Sequence[BoxGroup]) -> float:
    return max((g.bounds.y1 for g in marked if g.bounds.centre[1] < group.bounds.y0), default=0.0)


def _is_numbered(group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]) -> bool:
    """Whether a question's number stands between the answers above and the end of these."""
    top = max(_previous_bottom(group, marked), group.bounds.y0 - EXAMPLE_REACH_MM)
    return any(
        min(top, group.bounds.y0) < n.box.centre[1] < group.bounds.y1 and n.box.x0 < group.bounds.x1
        for n in numbers
    )


def _has_number_beside(page: PageElements, group: BoxGroup, numbers: Sequence[QuestionNumber]) -> bool:
    area = left_of(group.bounds.grown(0 if group.kind is TargetKind.CELL else page.text_height))
    return any(contains(area, number.box) for number in numbers)


def _is_total(page: PageElements, group: BoxGroup, stem: str) -> bool:
    """Whether the boxes are for sums. Paragraphs beside "Points: ___" are the answers that earn them."""
    described = group.kind is TargetKind.TEXT and all(len(page.words_in(box)) > 2 for box in group.boxes)
    return (is_total_label(stem) and not (described and "total" not in stem.casefold())) or _are_added_up(
        page, group
    )


def _are_added_up(page: PageElements, group: BoxGroup) -> bool:
    """Whether there are only plus signs between the boxes."""
    signs = {
        word.text
        for word in page.words_in(group.bounds)
        if not any(contains(b, word.box) for b in group.boxes)
    }
    return group.is_row and "+" in signs and signs <= {"+", "="}


def _is_staff_heading(part: Word) -> bool:
    headings = (part.text, part.text.partition(":")[0])
    return any(len(text.split()) <= MAX_HEADING_WORDS and STAFF_ONLY.search(text) for text in headings)


def _staff_area(heading: Word, numbers: Sequence[QuestionNumber], marked: Sequence[BoxGroup]) -> Box:
    """What "For office use" heads: columns beside the answers, a box before them, or all below."""
    x0, y0, _, y1 = heading.box
    rows = [g.bounds for g in marked if g.bounds.y0 > y1]
    if sum(row.x1 < x0 for row in rows) > 2:
        return Box(x0 - HEADING_OVERHANG_MM, y0, UNBOUNDED_MM, UNBOUNDED_MM)
    above = [n.value or 0 for n in numbers if n.box.y1 < y0]
    resumed = [n.box.y0 for n in numbers if n.box.y0 > y1 and n.value == max(above, default=0) + 1]
    if sum(g.bounds.y1 < y0 for g in marked) >= len(rows):
        return Box(0, y0, UNBOUNDED_MM, min(resumed, default=UNBOUNDED_MM))
    return Box(x0 - HEADING_OVERHANG_MM, y0, UNBOUNDED_MM, min([y1 + HEADER_BOX_MM, *resumed]))


def _is_filled_in(page: PageElements, dark: Array, group: BoxGroup, *, numbered: bool) -> bool:
    """Whether a box is printed as marked. Ink in a numbered question's box may be a stray mark."""
    if any(target.filled and target.box in group.boxes for target in page.outlines):
        return True
    if (numbered and len(group.boxes) > 1) or group.kind not in (TargetKind.SQUARE, TargetKind.ROUND):
        return False
    return sum(_is_ticked(dark, box) for box in group.boxes) == 1


def _is_ticked(dark: Array, box: Box) -> bool:
    middle = dark[pixel_slices(box.grown(-TICK_INSET * min(box.width, box.height)))]
    return bool(middle.size) and bool((middle > TEXT_DARKNESS).mean() > MIN_TICK_INK)


def _follows_example(
    group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber], examples: Sequence[Box]
) -> bool:
    """Whether the word "example" is on the answers' line, or is just above and they precede the questions."""
    box = group.boxes[0]
    first = not _previous_bottom(group, marked) or (numbers and all(n.box.y0 > box.y1 for n in numbers))
    return any(
        (same_row(word, box) and word.x0 < box.x0) or (first and 0 < box.y0 - word.y0 < EXAMPLE_REACH_MM)
        for word in examples
    )


def _is_spare_cell(group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether this is an empty cell beside answers, which is spacing or is for the scorer."""
    small = group.bounds.width < MAX_SCORE_BOX_MM
    return len(group.boxes) == 1 and any(
        (m.is_row or (small and m.kind is TargetKind.TEXT)) and same_row(m.bounds, group.bounds)
        for m in marked
    )


def _is_for_a_score(group: BoxGroup, parts: Sequence[Word]) -> bool:
    """Whether a box to write in is in a column headed "Score"."""
    return any(
        SCORE_COLUMN.fullmatch(part.text)
        and part.box.y0 < group.bounds.y0
        and same_column(part.box, group.bounds)
        for part in parts
        if len(group.boxes) == 1 and group.bounds.width < MAX_ANSWER_LINE_MM
    )


def _are_spare_cells(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether empty cells are not how this table is answered, or are beside a subheading."""
    bounds = group.bounds
    near = [g for g in marked if g is not group and g.is_row and _distance(g, group) < NEIGHBOUR_REACH_MM]
    for other in (g for g in near if g.kind is not TargetKind.CELL):
        in_columns = all(any(same_column(cell, box) for box in other.boxes) for cell in group.boxes)
        if same_row(other.bounds, bounds):
            return True
        if (
            in_columns
            and _distance(other, group) < PROMPT_REACH_MM
            and not _is_usual_row(page, group, marked)
        ):
            return True
    beside = [n for n in numbers if contains(left_of(bounds), n.box)]
    below = min((g for g in near if g.bounds.y0 > bounds.centre[1]), key=lambda g: g.bounds.y0, default=None)
    if below is None or "?" in page.text_in(left_of(bounds)):
        return False
    following = [n for n in numbers if contains(left_of(below.bounds), n.box)]
    if beside:  # a stem for the lettered parts below it
        return beside[0].value is not None and bool(following) and following[0].text == "a"
    table = [g for g in marked if g.kind is TargetKind.CELL and same_column(g.bounds, bounds)]
    return bool(following) and sum(_has_number_beside(page, g, numbers) for g in table) > len(table) / 2


def _is_usual_row(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether a row of empty cells has text beside it, and most rows in its columns are like it."""
    table = [
        g for g in marked if g.is_row and all(any(same_column(a, b) for b in g.boxes) for a in group.boxes)
    ]
    empty = sum(g.kind is TargetKind.CELL for g in table)
    return empty > len(table) / 2 and bool(page.words_in(left_of(group.bounds)))


def _distance(a: BoxGroup, b: BoxGroup) -> float:
    return max(a.bounds.y0 - b.bounds.y1, b.bounds.y0 - a.bounds.y1)


def _is_heading(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether a row with no question beside it heads, or foots, the columns of a row that has one."""
    if not group.is_row:
        return False
    for other in marked:
        if other is group or not other.is_row or not 0 < _distance(other, group) < PROMPT_REACH_MM:
            continue
        pitch = other.bounds.width / len(other.boxes)
        aligned = all(any(horizontal_gap(a, b) < pitch / 2 for b in other.boxes) for a in group.boxes)
        upper, lower = sorted((group.bounds, other.bounds), key=lambda box: box.y0)
        asked = other.bounds.y0 < group.bounds.y0 and any(
            upper.y1 < n.box.centre[1] < lower.y1 for n in numbers
        )
        own_question = _is_numbered(group, marked, numbers) and _is_numbered(other, marked, numbers)
        if aligned and _stem(page, other, marked) and not asked and not own_question:
            return other.bounds.y0 > group.bounds.y0 or "?" not in _prompt(page, group, marked)
    return False


def _heads_table(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], *, numbered: bool) -> bool:
    """Whether words stand over the codes or boxes of the next row, with no question of their own."""
    below = [g for g in marked if g.is_row and 0 < g.bounds.y0 - group.bounds.y1 < HEADING_HEIGHT_MM]
    row = min(below, key=lambda g: g.bounds.y0, default=None)
    if row is None or not group.is_row or parse_code(page.text_in(group.boxes[0])):
        return False
    if numbered and (len(row.boxes) != len(group.boxes) or not _stem(page, row, marked)):
        return False  # the number may be that of an open question above
    pitch = row.bounds.width / (len(row.boxes) - 1)
    top = max(_previous_bottom(group, marked) + page.text_height, group.bounds.y0 - PROMPT_REACH_MM)
    # A question that has a line to write on is answered there.
    top = max(
        [
            top,
            *(
                r.y1
                for r in page.rules
                if r.width < MAX_ANSWER_LINE_MM and r.y1 < group.bounds.y0 and r.x1 < group.bounds.x0
            ),
        ]
    )
    return (
        (row.kind is not TargetKind.TEXT or bool(parse_code(page.text_in(row.boxes[0]))))
        and all(any(same_column(word, box) for box in row.boxes) for word in group.boxes)
        and not page.words_in(left_of(group.bounds)._replace(x1=row.bounds.x0 - pitch / 2))
        and "?" not in page.text_in(group.bounds._replace(x0=0, y0=top, y1=group.bounds.y0))
    )


def _opens_table(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], stem: str) -> bool:
    """Whether a row tops several like rows, and is codes after an instruction or words over their codes."""
    bounds = group.bounds
    rows = [g for g in marked if g.is_row and same_column(g.bounds, bounds) and g.bounds.y0 > bounds.y1]
    below = sorted(rows, key=lambda row: row.bounds.y0)[:MIN_TABLE_ROWS]
    if not group.is_row or len(below) < MIN_TABLE_ROWS or _distance(below[0], group) > PROMPT_REACH_MM:
        return False
    if len({len(row.boxes) for row in below}) > 1 or "?" in stem:
        return False
    if parse_code(page.text_in(group.boxes[0])):
        return bool(ASKS_TO_CIRCLE.search(stem)) and all(_stem(page, row, marked) for row in below)
    first = below[0]
    return (
        bool(parse_code(page.text_in(first.boxes[0])))
        and len(group.boxes) < len(first.boxes)
        and bounds.x0 > first.bounds.x0 - HEADING_OVERHANG_MM
        and not page.words_in(left_of(bounds)._replace(x1=first.bounds.x0 - HEADING_OVERHANG_MM))
    )


def _labels_next_row(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether words stand over each box of a row that has no other labels, whatever is to their left."""
    below = [g for g in marked if g.is_row and 0 < g.bounds.y0 - group.bounds.y1 < HEADING_HEIGHT_MM]
    row = min(below, key=lambda g: g.bounds.y0, default=None)
    if row is None or not group.is_row or len(row.boxes) != len(group.boxes):
        return False
    edges = column_edges(row.boxes)
    printed = page.words_in(row.bounds._replace(x1=edges[-1]))
    far = _distance(group, row) > PROMPT_REACH_MM and row.kind is not TargetKind.CELL
    return (
        not far
        and not parse_code(page.text_in(group.boxes[0]))
        and all(parse_code(word.text).isdecimal() for word in printed)
        and all(a < word.centre[0] < b for word, (a, b) in zip(group.boxes, pairwise(edges), strict=True))
        and not any(
            _are_like_words(page, group, other) for other in marked if other.bounds.y1 < group.bounds.y0
        )
    )


def _are_like_words(page: PageElements, group: BoxGroup, other: BoxGroup) -> bool:
    """Whether `other` is a row of words to circle, just above `group` in the same table."""
    near = other.kind is TargetKind.TEXT and other.is_row and _distance(other, group) < PROMPT_REACH_MM
    return near and not parse_code(page.text_in(other.boxes[0]))


def _heads_list(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether a row such as "Answer  Points" has a list straight under it, with no question between."""
    if not group.is_row or sound_like_answers([page.text_in(box) for box in group.boxes]):
        return False
    return any(
        len(other.boxes) > 1
        and not other.is_row
        and 0 < other.bounds.y0 - group.bounds.y1 < LIST_HEADING_REACH * page.text_height
        and horizontal_gap(other.bounds, group.bounds) < 0
        and not _is_numbered(other, marked, numbers)
        for other in marked
    )


def _is_legend(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], numbers: Sequence[QuestionNumber]
) -> bool:
    """Whether a row shows, before question 1 and with no question of its own, the scale that follows."""
    later = [g for g in marked if g.bounds.y0 > group.bounds.y1]
    texts = list(map(page.text_in, group.boxes))
    keyed = all("=" in text for text in texts)
    if not keyed:
        later = [g for g in later if _is_numbered(g, marked, numbers)]
    return (
        group.is_row
        and bool(later and numbers)
        and numbers[0].value == 1
        and numbers[0].box.y0 > group.bounds.y1
        and not _stem(page, group, marked)
        and (
            keyed
            or ("?" not in _prompt(page, group, marked) and texts == [*map(page.text_in, later[0].boxes)])
        )
    )


def _is_key_to_ratings(page: PageElements, group: BoxGroup, groups: Sequence[BoxGroup]) -> bool:
    """Whether a scale follows an instruction to write a number, and precedes the boxes to write it in."""
    below = [g for g in groups if 0 < g.bounds.y0 - group.bounds.y1 < NEIGHBOUR_REACH_MM]
    prompt = _prompt(page, group, [g for g in groups if not g.written])
    return bool(below) and all(g.written for g in below) and bool(ASKS_TO_WRITE.search(prompt))


def _has_scores_after(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> bool:
    """Whether a list only counts lines that end in the scores to circle, as in "1. Walks alone ... 1"."""
    if group.is_row or not page.text_in(group.boxes[0]).endswith((".", ")")):
        return False
    ends = [*(box.y0 for box in group.boxes[1:]), group.bounds.y1 + PROMPT_REACH_MM]
    return any(
        other.kind is TargetKind.TEXT
        and len(other.boxes) == len(group.boxes)
        and group.bounds.x1 < other.bounds.x0
        and all(
            box.y0 < score.centre[1] < end
            and parse_code(page.text_in(score))
            and not page.words_in(right_of(score))
            for box, score, end in zip(group.boxes, other.boxes, ends, strict=True)
        )
        for other in marked
    )


def _prompt(page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup]) -> str:
    """The text beside the answers and just above them."""
    top = max(_previous_bottom(group, marked), group.bounds.y0 - PROMPT_REACH_MM)
    return page.text_in(Box(0, top, UNBOUNDED_MM, group.bounds.y1 + page.text_height))


def _is_in_guide(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], guides: Sequence[Box]
) -> bool:
    """Whether this is text or a table under a heading such as "Scoring" that comes after the questions."""
    if group.kind in (TargetKind.SQUARE, TargetKind.ROUND) or "?" in _prompt(page, group, marked):
        return False
    for heading in (guide for guide in guides if guide.y0 < group.bounds.y1):
        after = sum(g.bounds.y1 > heading.y0 for g in marked)
        if after <= max(len(marked) - after, 2):
            return True
    return False


def _has_no_text(page: PageElements, group: BoxGroup) -> bool:
    """Whether a few shapes have no text near them, as in a logo."""
    if len(group.boxes) > MAX_LOGO_SHAPES or group.kind is TargetKind.TEXT:
        return False
    area = Box(0, group.bounds.y0 - PROMPT_REACH_MM, UNBOUNDED_MM, group.bounds.y1 + page.text_height)
    return page.from_pdf and not any(word.from_pdf for word in page.words_in(area))
