"""Groups boxes into rows of options: a line of the page, split wherever another question begins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from statistics import median

from omr.adoption.detection.numbering.question_numbers import QuestionNumber, column_edge
from omr.adoption.keywords import are_known_answers, has_answer_word, parse_code
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    PageElements,
    Target,
    TargetKind,
    Word,
    between,
    contains,
    group_into_rows,
    join_in_reading_order,
    left_of,
    lines,
    right_of,
    same_size,
    split_runs,
    union,
)
from omr.layout import Box

LABEL_GAP = 3.0  # in text heights: the furthest that a label stands from its box
MAX_EXAMPLES = 4  # more filled boxes than this are a scanner's timing marks

ROW_SIZE_TOLERANCE = 0.3  # of the larger side; boxes that differ more are different questions
MAX_OWN_LABEL_GAP_MM = 5  # a prompt such as "Other:" this close to a box is its label
MAX_PHRASE_GAP = 2  # in text heights, between the phrases of one label
MIN_COLUMN_GAP_MM = 25  # a narrower empty gap cannot separate two page columns
MIN_BOXES_TO_SPLIT = 4  # two sets of two
MAX_STAGGER = 2.6  # in text heights: a label of four lines, centred beside one of a single line
MAX_STAGGERED_LINES = 4  # heights at which the boxes of one row may stand
MIN_CELL_PITCH_MM = 10  # boxes closer than this are not in cells with room for a label
WRAP_TOLERANCE_MM = 1  # a label may go on from under its box
MAX_UNEVENNESS = 1.25  # longest step over shortest, along one row of options
MAX_WRAP_GAP = 1.5  # in text heights, between the lines of one label
SET_BREAK = 1.45  # times the median pitch: a larger step separates two sets


@dataclass(frozen=True)
class OptionRow:
    """Boxes on one line that belong to one question."""

    boxes: tuple[Box, ...]
    stem: Word | None  # the text before it, on its line
    label: Word | None  # of the first box, where the boxes have their labels after them
    left_edge: float  # of its column of the page

    @property
    def bounds(self) -> Box:
        return union(self.boxes)


def find_option_rows(
    page: PageElements, targets: Sequence[Target], numbers: Sequence[QuestionNumber]
) -> list[OptionRow]:
    """Find the option rows, top to bottom."""
    if sum(target.filled for target in targets) > MAX_EXAMPLES:
        targets = [target for target in targets if not target.filled]
    option_rows = []
    for row in _with_staggered_rows_joined(page, group_into_rows(targets, lambda target: target.box)):
        left_limit = 0.0
        for stretch in split_runs(row, lambda a, b: _same_question(page, numbers, a, b)):
            for part in _split_sets(page, stretch):
                option_rows.append(_option_row(page, numbers, [target.box for target in part], left_limit))
                left_limit = part[-1].box.x1
    return option_rows


def _with_staggered_rows_joined(page: PageElements, rows: Sequence[list[Target]]) -> list[list[Target]]:
    """Join the boxes of one row that stand at different heights, as where some labels wrap."""
    joined: list[list[Target]] = []
    while rows:
        runs = [sorted(chain(*rows[:n]), key=lambda t: t.box.x0) for n in range(1, MAX_STAGGERED_LINES + 1)]
        count = max(n for n, run in enumerate(runs[: len(rows)], 1) if n == 1 or _are_one_row(page, run))
        joined.append(runs[count - 1])
        rows = rows[count:]
    return joined


def _are_one_row(page: PageElements, targets: Sequence[Target]) -> bool:
    """Whether boxes are each in a column of their own, and are in one table row or evenly spread."""
    boxes = [target.box for target in targets]
    bounds, steps = union(boxes), [b.x0 - a.x0 for a, b in pairwise(boxes)]
    if len(boxes) <= 2 or min(steps) < MIN_CELL_PITCH_MM + boxes[0].width:
        return False
    if page.text_in(bounds._replace(x0=0)).count("?") > 1 and max(steps) > MAX_UNEVENNESS * min(steps):
        return False  # pairs that follow questions of different lengths
    stagger = (bounds.height - boxes[0].height) / page.text_height
    band = page.ruled_row(boxes[0], bounds.x0)
    if band and band.y0 < bounds.y0 and bounds.y1 < band.y1 and stagger < MAX_STAGGER:
        return True
    even = len(boxes) >= MIN_BOXES_TO_SPLIT and max(steps) < MAX_UNEVENNESS * min(steps)
    alone = not page.words_in(left_of(bounds)._replace(x1=bounds.x0 - min(steps) / 2))
    return even and alone and stagger < 2 * MAX_STAGGER and "?" not in page.text_in(bounds)


def label_bottom(page: PageElements, row: OptionRow, limit: float) -> float:
    """Where a listed option ends, with all the lines of its label above `limit`."""
    bottom = row.bounds.y1
    if row.label is None or len(row.boxes) > 1:
        return bottom
    under = Box(row.left_edge, row.label.box.y1, row.bounds.x1 + MIN_COLUMN_GAP_MM, limit)
    for line in lines(page.words_in(under)):
        start = row.bounds.x0 - WRAP_TOLERANCE_MM if line[0].text[0].islower() else row.bounds.x1
        if line[0].box.x0 < start or line[0].box.y0 - bottom > MAX_WRAP_GAP * page.text_height:
            break
        bottom = max(bottom, line[0].box.y1)
    return bottom


def label_after(page: PageElements, box: Box, limit: float = UNBOUNDED_MM) -> Word | None:
    after = page.phrases_in(right_of(box)._replace(x1=limit))
    first = min(after, key=lambda phrase: phrase.box.x0, default=None)
    return first if first and first.box.x0 - box.x1 < LABEL_GAP * page.text_height else None


def _same_question(page: PageElements, numbers: Sequence[QuestionNumber], a: Target, b: Target) -> bool:
    if TargetKind.CELL not in (a.kind, b.kind) and not same_size(a.box, b.box, ROW_SIZE_TOLERANCE):
        return False
    gap = between(a.box, b.box)
    if any(contains(gap, number.box) for number in numbers):
        return False
    texts = [phrase for phrase in page.phrases_in(gap) if not parse_code(phrase.text)]
    if any(
        (phrase.text.endswith(":") or "?" in phrase.text) and phrase.box.x0 - a.box.x1 > MAX_OWN_LABEL_GAP_MM
        for phrase in texts
    ):
        return False
    texts.sort(key=lambda phrase: phrase.box.x0)
    if any(
        q.box.x0 - max(p.box.x1 for p in texts[:n]) > MAX_PHRASE_GAP * page.text_height
        for n, q in enumerate(texts)
        if n
    ):
        return False  # the first box's label, and then the second box's question
    return not (texts or gap.width > MIN_COLUMN_GAP_MM) or column_edge(page, numbers, b.box) < a.box.x1


def _split_sets(page: PageElements, row: list[Target]) -> Iterator[list[Target]]:
    """Split unlabelled boxes into similar sets that stand apart, such as two ratings of one thing."""
    gaps = [between(a.box, b.box) for a, b in pairwise(row)]
    if _asks_more_after_yes_or_no([page.text_in(gap) for gap in gaps]):
        yield from (row[:2], row[2:])
        return
    has_words = [bool(page.words_in(gap)) for gap in gaps]
    if len(row) < MIN_BOXES_TO_SPLIT or sum(has_words) > len(gaps) / 2:
        yield row
        return
    pitch = median(b.box.centre[0] - a.box.centre[0] for a, b in pairwise(row))
    parts = split_runs(row, lambda a, b: b.box.centre[0] - a.box.centre[0] < SET_BREAK * pitch)
    sizes = {len(part) for part in parts}
    if min(sizes) > 1 and (len(sizes) == 1 or sum(has_words) >= len(parts) - 1):
        yield from parts
        return
    inner = [(words[0].text if (words := page.words_in(target.box)) else "") for target in row]
    period = inner.index(inner[0], 1) if inner[0] and inner.count(inner[0]) > 1 else 0
    if period > 1 and inner[:period] * (len(row) // period) == inner:
        yield from (row[start : start + period] for start in range(0, len(row), period))
    else:
        yield row


def _asks_more_after_yes_or_no(labels: list[str]) -> bool:
    """Whether a pair such as "No" and "Yes" has details after it. `labels` lacks that of the last box."""
    if len(labels) <= 2 or set(map(str.casefold, labels[:2])) != {"yes", "no"}:
        return False
    return not are_known_answers(labels[:3]) and not has_answer_word(labels[2])


def _option_row(
    page: PageElements, numbers: Sequence[QuestionNumber], boxes: list[Box], left_limit: float
) -> OptionRow:
    edge = column_edge(page, numbers, boxes[0])
    limits = [box.x0 for box in boxes[1:]] + [UNBOUNDED_MM]
    labels = [label_after(page, box, limit) for box, limit in zip(boxes, limits, strict=True)]
    texts = [label for label in labels if label]
    labelled = len(texts) == len(boxes) and not any(contains(texts[-1].box, n.box) for n in numbers)
    before = page.phrases_in(left_of(boxes[0])._replace(x0=max(edge, left_limit)))
    if (len(boxes) > 1 or before) and all(parse_code(label.text) for label in texts):
        labelled = False
    if left_limit:  # exclude the previous box's label
        before = [phrase for phrase in before if phrase.box.x0 - left_limit > LABEL_GAP * page.text_height]
    if labelled:  # exclude this box's own code
        before = [phrase for phrase in before if not parse_code(phrase.text)]
    return OptionRow(tuple(boxes), join_in_reading_order(before), labels[0] if labelled else None, edge)
