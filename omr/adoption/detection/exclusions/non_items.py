"""Tells worked examples, headings, totals and the scorer's boxes from questions for the respondent."""

from collections.abc import Sequence
from enum import StrEnum

from omr.adoption.detection.exclusions.group_context import (
    EXAMPLE_REACH_MM,
    PROMPT_REACH_MM,
    has_number_beside,
    is_numbered,
    previous_bottom,
    prompt_of,
    stem_of,
)
from omr.adoption.detection.exclusions.heading_rows import (
    HEADING_OVERHANG_MM,
    is_heading_or_legend,
    labels_next_row,
)
from omr.adoption.detection.exclusions.spare_cells import are_spare_cells, is_for_a_score, is_spare_cell
from omr.adoption.detection.numbering.question_numbers import QuestionNumber, question_numbers
from omr.adoption.keywords import (
    EXAMPLE,
    ITEM_LIST,
    STAFF_ONLY,
    are_score_bands,
    is_scoring_heading,
    is_scoring_title,
    is_total_label,
    parse_code,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    TargetKind,
    Word,
    contains,
    phrases,
    right_of,
    same_row,
)
from omr.adoption.segmentation.binarization import TEXT_DARKNESS, Array, pixel_slices
from omr.layout import Box

TICK_INSET = 0.28  # of the shorter side: leaves only the middle of a box
MIN_TICK_INK = 0.06  # share of the middle: one thin stroke
MAX_HEADING_WORDS = 10  # a longer phrase that names the staff is an instruction
HEADER_BOX_MM = 25  # the height of a box for staff that comes before the questions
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
    examples = [
        part.box for before, part in zip([None, *parts], parts, strict=False) if _names_example(before, part)
    ]
    scoring_page = follows_questions and _is_scoring_page(page, groups)
    # Headings go first, since the cells under them would otherwise seem to be spare.
    roles = {
        g: Role.HEADING for g in marked if g.kind is TargetKind.TEXT and labels_next_row(page, g, marked)
    }
    groups = [group for group in groups if group not in roles]
    marked = [group for group in groups if not group.written]
    for group in groups:
        numbered = is_numbered(group, marked, numbers)
        stem = stem_of(page, group, marked)
        if scoring_page:
            roles[group] = Role.SCORING
        elif any(contains(area, group.bounds) for area in staff):
            roles[group] = Role.STAFF
        elif _is_total(page, group, stem) and not has_number_beside(page, group, numbers):
            roles[group] = Role.TOTAL
        elif group.written:
            if is_spare_cell(group, marked) or (marked and is_for_a_score(group, parts)):
                roles[group] = Role.SPARE
        elif _is_filled_in(page, dark, group, numbered=numbered) or (
            not numbered and _follows_example(group, marked, numbers, examples)
        ):
            roles[group] = Role.EXAMPLE
        elif group.kind is TargetKind.CELL and group.is_row and are_spare_cells(page, group, marked, numbers):
            roles[group] = Role.SPARE
        elif group.kind is TargetKind.TEXT and is_heading_or_legend(page, group, groups, numbers):
            roles[group] = Role.HEADING
        elif group.kind is TargetKind.TEXT and _has_scores_after(page, group, marked):
            roles[group] = Role.LINE_NUMBERS
        elif _is_in_guide(page, group, marked, guides) or (
            not numbered and are_score_bands([page.text_in(box) for box in group.boxes])
        ):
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


def _is_total(page: PageElements, group: BoxGroup, stem: str) -> bool:
    """Whether the boxes are for sums. Paragraphs beside "Points: ___" are the answers that earn them."""
    described = group.kind is TargetKind.TEXT and all(len(page.words_in(box)) > 2 for box in group.boxes)
    if group.kind is TargetKind.CELL and ITEM_LIST.search(stem):
        return True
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
    first = not previous_bottom(group, marked) or (numbers and all(n.box.y0 > box.y1 for n in numbers))
    return any(
        (same_row(word, box) and word.x0 < box.x0) or (first and 0 < box.y0 - word.y0 < EXAMPLE_REACH_MM)
        for word in examples
    )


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


def _is_in_guide(
    page: PageElements, group: BoxGroup, marked: Sequence[BoxGroup], guides: Sequence[Box]
) -> bool:
    """Whether this is text or a table under a heading such as "Scoring" that comes after the questions."""
    if group.kind in (TargetKind.SQUARE, TargetKind.ROUND) or "?" in prompt_of(page, group, marked):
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
