"""Splits a page that sets its questions in columns, so that each column is read on its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from omr.adoption.detection.numbering.question_numbers import QuestionNumber, question_numbers
from omr.adoption.detection.option_rows import label_after
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    TargetKind,
    contains,
    phrases,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.layout import Box

MIN_COLUMN_WIDTH_MM = 45  # narrower columns are those of an answer sheet, which has no text to confuse
NUMBER_TOLERANCE_MM = 5  # left edges of one column's numbers; a star or a second digit moves them
MAX_OUTDENT_MM = 12  # a column's boxes and headings may start this far left of its numbers
QUESTION_REACH_MM = 20  # from the first list up to its number
GUTTER_STEP_MM = 0.5  # positions that are tried for the gutter
MAX_COLUMN_GAP = 7  # in text heights: a longer empty stretch ends the column
UNDERLINE_MM = 1.5  # a line to tick on lies under the last baseline
WORD_SPACE = 0.8  # in text heights: a narrower gap is not a gutter


@dataclass(frozen=True)
class PageColumn:
    elements: PageElements
    area: Box | None  # None for the rest of the page: the first column, and whatever has the full width

    def holds(self, box: Box, columns: "Sequence[PageColumn]") -> bool:
        return next(c for c in reversed(columns) if c.area is None or contains(c.area, box)) is self


def page_columns(page: PageElements, groups: Sequence[BoxGroup] = ()) -> list[PageColumn]:
    """The page's columns, from the left. Most pages have one. Where numbers do not tell, `groups` may."""
    area = _last_column(page) or _last_column_of_lists(page, groups)
    if area is None:
        return [PageColumn(page, None)]
    rest = page_columns(
        page.where(lambda box: not contains(area, box)), [g for g in groups if not contains(area, g.bounds)]
    )
    return [*rest, PageColumn(page.where(lambda box: contains(area, box)), area)]


def _last_column(page: PageElements) -> Box | None:
    """The area of the rightmost column whose numbers rise, and are not those of the column to its left."""
    boxes = [target.box for target in page.outlines if target.kind is not TargetKind.CELL]
    numbers = [n for n in question_numbers(page, boxes) if n.value is not None and _has_text_after(page, n)]
    stacks = split_runs(
        sorted(numbers, key=lambda n: n.box.x0), lambda a, b: b.box.x0 - a.box.x0 < NUMBER_TOLERANCE_MM
    )
    for stack in reversed(stacks):
        left = [n for n in numbers if n.box.x0 < stack[0].box.x0 - MIN_COLUMN_WIDTH_MM]
        own = sorted([n for n in stack if n.punctuated] or stack, key=lambda n: n.box.y0)
        rising = _longest_rising(own)
        if len(rising) <= len(own) / 2:
            continue
        own = rising
        values = [n.value or 0 for n in own]
        beside = [n.value or 0 for n in left if n.box.y0 < own[-1].box.y1]
        if len(own) > 1 and beside and values[0] > min(beside) and values[0] > 1:
            seed = union(n.box for n in own)
            area = _column_area(page, seed._replace(x0=seed.x0 - _width_before(page, left)))
            if area:
                return area
    return None


def _longest_rising(numbers: Sequence[QuestionNumber]) -> list[QuestionNumber]:
    """The most numbers that rise in order, which leaves out any codes among them."""
    runs: list[list[QuestionNumber]] = []
    for number in numbers:
        lower = [run for run in runs if (run[-1].value or 0) < (number.value or 0)]
        runs.append([*max(lower, key=len, default=[]), number])
    return max(runs, key=len)


def _last_column_of_lists(page: PageElements, groups: Sequence[BoxGroup]) -> Box | None:
    """The area of the rightmost lists of answers, if other such lists stand to their left."""
    lists = [
        group.bounds
        for group in groups
        if len(group.boxes) > 1
        and not group.written
        and all(same_column(box, group.boxes[0]) and label_after(page, box) for box in group.boxes)
    ]
    start = max((box.x0 for box in lists), default=0.0)
    own = [box for box in lists if box.x0 > start - NUMBER_TOLERANCE_MM]
    left = [box for box in lists if box.x0 < start - MIN_COLUMN_WIDTH_MM]
    if not any(a.y0 < b.y1 and b.y0 < a.y1 for a in own for b in left):
        return None
    seed = union(own)
    reach = seed._replace(x0=seed.x0 - MAX_OUTDENT_MM, x1=seed.x0, y0=seed.y0 - QUESTION_REACH_MM)
    boxes = [box for group in groups for box in group.boxes]
    numbers = [n.box for n in question_numbers(page, boxes) if n.punctuated and contains(reach, n.box)]
    return _column_area(page, union([seed, *numbers]))


def _width_before(page: PageElements, numbers: Sequence[QuestionNumber]) -> float:
    """The width of the answers that stand before the first column's numbers, as in "0 1 2  7. Argues"."""
    margin = min(number.box.x0 for number in numbers)
    printed = [*(w.box for w in page.words), *(t.box for t in page.outlines if t.kind is not TargetKind.CELL)]
    return median(
        max((margin - box.x0 for box in printed if same_row(box, n.box) and box.x1 < margin), default=0.0)
        for n in numbers
        if n.box.x0 < margin + NUMBER_TOLERANCE_MM
    )


def _has_text_after(page: PageElements, number: QuestionNumber) -> bool:
    _, y0, x1, y1 = number.box
    after = page.words_in(Box(x1, y0, x1 + MIN_COLUMN_WIDTH_MM / 2, y1))
    return number.titled or any(sum(map(str.isalpha, word.text)) > 1 for word in after)


def _column_area(page: PageElements, seed: Box) -> Box | None:
    """From a gutter left of `seed` that nothing crosses, as far up and down as the column's print runs on."""
    start, top, _, bottom = seed
    printed = [target.box for target in page.outlines if target.kind is not TargetKind.CELL]
    printed += [phrase.box for line in page.text_lines for phrase in phrases(line, WORD_SPACE)]
    level = [box for box in printed if top < box.centre[1] < bottom]
    tried = [start - GUTTER_STEP_MM * step for step in range(1, round(MAX_OUTDENT_MM / GUTTER_STEP_MM))]
    clear = [x for x in tried if not any(box.x0 < x < box.x1 for box in level)]
    if not clear:
        return None
    gutter = max(split_runs(clear, lambda a, b: a - b < 2 * GUTTER_STEP_MM), key=len)
    x = gutter[min(len(gutter) // 2, round(NUMBER_TOLERANCE_MM / GUTTER_STEP_MM))]
    reach = MAX_COLUMN_GAP * page.text_height
    right = sorted((box for box in printed if box.x1 > x), key=lambda box: box.centre[1])
    for box in (box for box in right if box.centre[1] > bottom):
        if box.x0 < x or box.y0 - bottom > reach:
            break
        bottom = max(bottom, box.y1)
    for box in (box for box in reversed(right) if box.centre[1] < top):
        if box.x0 < x or top - box.y1 > reach:
            break
        top = min(top, box.y0)
    return Box(x, top, UNBOUNDED_MM, bottom + UNDERLINE_MM)
