"""Detects short lines, typed as underscores or dots, to tick on or to write a rating on."""

from collections.abc import Sequence

from omr.adoption.detection.numbering.question_numbers import question_numbers
from omr.adoption.keywords import (
    FIELD_LABEL,
    are_known_answers,
    is_total_label,
    normalize_ocr_text,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    MAX_ANSWER_LINE_MM,
    UNBOUNDED_MM,
    BoxGroup,
    PageElements,
    Target,
    TargetKind,
    Word,
    contains,
    group_into_rows,
    join_words,
    left_of,
    right_of,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.layout import Box

WRITING_HEIGHT_MM = 6.0  # room for handwriting above a line
MAX_TICK_LINE_MM = 16.0  # a longer line is for writing on
MAX_TRAILING_LINE_MM = 50.0  # after a short answer, a line may run on to the end of the longest
LABEL_REACH_MM = 14.0  # a tab, and half of the word after it
MAX_LIST_LINES = 9  # more lines than this under one question are things to rate, and not its answers

HEADROOM_MM = 1  # added to the text height, for the area above a line
TAKEN_MARGIN_MM = 2  # a line this near the row of another answer belongs to that row
TICK_TRIM_MM = 0.4  # keeps a tick's box clear of the text above
COLUMN_TOLERANCE_MM = 1.5  # left edges of the lines of one column
MAX_LIST_GAP = 5  # in text heights, between the lines of one list
QUESTION_OUTDENT_MM = 12  # how far left of its answers a question may start
INLINE_GAP_MM = 3  # a line with words this close on both sides is a gap in a sentence
MAX_ABOVE_NUMBER_MM = 3  # how far above its question's number a line's area may start
MAX_BELOW_NUMBER_MM = 12  # and how far below: a question of about three lines
HEADING_REACH_MM = 9  # about two lines above a grid
MIN_GRID_ROWS = 3  # fewer rows of lines are fields to fill in
MIN_RATING_LINES = 3  # fewer in a column are for a name, date or signature


def _areas_above_lines(page: PageElements, taken: Sequence[Box], max_length: float) -> list[Box]:
    """The empty area above each line that is shorter than `max_length` mm."""
    short = [rule for rule in (*page.rules, *page.dotted_lines) if rule.width < max_length]
    long = [rule for rule in page.rules if rule.width > MAX_TRAILING_LINE_MM]  # a piece of one is no line
    spaces = [Box(rule.x0, rule.y1 - page.text_height - HEADROOM_MM, rule.x1, rule.y1) for rule in short]
    return [
        box
        for box in spaces
        if not page.words_in(box)
        and not any(same_row(box, t.grown(TAKEN_MARGIN_MM)) for t in taken)
        and not any(abs(rule.y1 - box.y1) < HEADROOM_MM and same_column(rule, box) for rule in long)
    ]


def lines_to_tick(page: PageElements, taken: Sequence[Box]) -> list[Target]:
    """Find lines to tick on, as in "___ Yes ___ No", or a list with a line before each answer."""
    spaces = _areas_above_lines(page, taken, MAX_TICK_LINE_MM)
    numbers = question_numbers(page, spaces)

    def label(area: Box) -> str:
        words = page.words_in(area)
        return "" if any(contains(area, n.box) for n in numbers) else " ".join(word.text for word in words)

    def beside(box: Box, side: int) -> str:
        near = [
            p for p in page.words_in(right_of(box) if side > 0 else left_of(box)) if not parse_code(p.text)
        ]
        return min(near, key=lambda word: side * word.box.x0).text if near else ""

    ticks = []
    rows = [row for row in group_into_rows(spaces, lambda box: box) if len(row) > 1]
    for side in (1, -1):
        texts = [[beside(box, side) for box in row] for row in rows]
        for row, words in zip(rows, texts, strict=True):
            # Three or more words repeated on row after row are a scale; two may be "from ___ to ___".
            scale = len(set(words)) > 2 and sum(_mostly_same(words, other) for other in texts) > 2
            ticks += row if (scale or are_known_answers(words)) and row[0] not in ticks else []
    leading = [
        box
        for box in spaces
        if box not in ticks
        and label(right_of(box, LABEL_REACH_MM))
        and not page.words_in(left_of(box, LABEL_REACH_MM))
    ]
    for column in _columns(leading):
        for answers in split_runs(column, lambda a, b: not _has_question_between(page, a, b)):
            labels = [page.text_in(right_of(box)) for box in answers]
            listed = 2 <= len(answers) <= MAX_LIST_LINES and not all(map(parse_code, labels))
            ticks += answers if listed and not _are_prompts(labels) else []
    for row in rows:
        labelled = [box for box in row if label(right_of(box, LABEL_REACH_MM))]
        if len(labelled) > 2 and labelled[0] in leading and not FIELD_LABEL.search(label(union(row))):
            ticks += [box for box in labelled if box not in ticks]
    ticks += _grid_of_lines(page, _open_lines(page, [*taken, *ticks]))
    return [Target(box._replace(y0=box.y0 + TICK_TRIM_MM), TargetKind.LINE) for box in ticks]


def _open_lines(page: PageElements, taken: Sequence[Box], longest: float = MAX_ANSWER_LINE_MM) -> list[Box]:
    return [box for box in _areas_above_lines(page, taken, longest) if not _is_inline(page, box)]


def _are_prompts(labels: Sequence[str]) -> bool:
    """Whether the lines are for questions or totals, and not for the answers to one question."""
    return sum("?" in label or is_total_label(label) for label in labels) >= len(labels) / 2


def _is_inline(page: PageElements, box: Box) -> bool:
    """Whether the line is a gap in a sentence, or a leader from one word to the next."""
    words = [word.box for word in page.words if same_row(word.box, box)]
    return any(0 < box.x0 - word.centre[0] < INLINE_GAP_MM + word.width / 2 for word in words) and any(
        0 < word.centre[0] - box.x1 < INLINE_GAP_MM + word.width / 2 for word in words
    )


def _grid_of_lines(page: PageElements, spaces: Sequence[Box]) -> list[Box]:
    """Rows of lines in the same columns, after their questions, with nothing between them but codes."""
    rows = [
        row
        for row in group_into_rows(spaces, lambda box: box)
        if len(row) > 1
        and page.words_in(left_of(row[0]))
        and all(parse_code(word.text) for word in page.words_in(union(row)))
    ]
    ticks = []
    for row in rows:
        grid = [other for other in rows if len(other) == len(row) and all(map(same_column, row, other))]
        heads = [page.text_in(box._replace(y0=box.y0 - HEADING_REACH_MM, y1=box.y0)) for box in grid[0]]
        if len(grid) >= MIN_GRID_ROWS and (len(row) > 2 or sound_like_answers(heads)):
            ticks += row
    return ticks


def _label_before(page: PageElements, box: Box) -> Word | None:
    """The last phrase before a line, with its code. Text further left is the question."""
    parts = sorted(page.phrases_in(left_of(box)), key=lambda part: part.box.x0)
    coded = len(parts) > 1 and any(parse_code(part.text) for part in parts[-2:])
    return join_words(parts[-2:] if coded else parts[-1:]) if parts else None


def lines_after_answers(page: PageElements, taken: Sequence[Box]) -> list[BoxGroup]:
    """Find lists with a line to tick after each answer. Labels are words of degree, or are coded."""
    spaces = _open_lines(page, taken, MAX_TRAILING_LINE_MM)
    alone = [row[0] for row in group_into_rows(spaces, lambda box: box) if len(row) == 1]
    labels = {box: label for box in alone if (label := _label_before(page, box))}

    def one_list(a: Box, b: Box) -> bool:
        upper, lower = labels[a].box, labels[b].box
        start = min(upper.x0, lower.x0)
        offsets = (upper.x0 - lower.x0, upper.x1 - lower.x1, upper.centre[0] - lower.centre[0])
        between = page.words_in(Box(start - COLUMN_TOLERANCE_MM, a.y1, b.x1, b.y0))
        return (
            min(map(abs, offsets)) < COLUMN_TOLERANCE_MM
            and not between
            and b.y0 - a.y1 < MAX_LIST_GAP * page.text_height
        )

    groups = []
    after = {box: page.text_in(right_of(box)) for box in labels}
    for boxes in split_runs([box for box in labels if not after[box] or parse_code(after[box])], one_list):
        texts = [labels[box].text for box in boxes]
        coded = [parse_code(text.split()[0]) for text in texts] == [str(n) for n in range(len(texts))]
        coded = coded or len({after[box] for box in boxes} - {""}) == len(boxes)
        fields = any(FIELD_LABEL.search(text) for text in texts) or _are_prompts(texts)
        if 2 <= len(boxes) <= MAX_LIST_LINES and not fields and (coded or sound_like_answers(texts)):
            groups.append(
                BoxGroup(tuple(b._replace(y0=b.y0 + TICK_TRIM_MM) for b in boxes), kind=TargetKind.LINE)
            )
    return groups


def _mostly_same(a: Sequence[str], b: Sequence[str]) -> bool:
    return (
        len(a) == len(b)
        and sum(normalize_ocr_text(p) == normalize_ocr_text(q) for p, q in zip(a, b, strict=True))
        > len(a) / 2
    )


def _columns(boxes: Sequence[Box]) -> list[list[Box]]:
    columns = split_runs(
        sorted(boxes, key=lambda box: box.x0), lambda a, b: b.x0 - a.x0 < COLUMN_TOLERANCE_MM
    )
    return [sorted(column, key=lambda box: box.y0) for column in columns]


def _has_question_between(page: PageElements, a: Box, b: Box) -> bool:
    """Whether a new question starts between two lines of a column."""
    return b.y0 - a.y1 > MAX_LIST_GAP * page.text_height or any(
        word.box.x0 < a.centre[0] or word.box.centre[0] < a.x1
        for word in page.words_in(Box(a.x0 - QUESTION_OUTDENT_MM, a.y1, UNBOUNDED_MM, b.y0))
    )


def lines_to_write_on(page: PageElements, taken: Sequence[Box]) -> list[BoxGroup]:
    """Find columns of short lines, one for each question that has no other place for its answer."""
    spaces = _open_lines(page, taken)
    numbers = question_numbers(page, spaces)
    has_legend = sum("=" in word.text for word in page.words) > 2  # as in "0 = never"
    groups = []
    for column in _columns(spaces):
        if len(column) <= MAX_LIST_LINES and not has_legend:
            column = [
                box
                for box in column
                if any(-MAX_ABOVE_NUMBER_MM < box.y0 - n.box.y0 < MAX_BELOW_NUMBER_MM for n in numbers)
            ]
        for box in column if len(column) >= MIN_RATING_LINES else ():
            over = [other.y1 for other in column if same_column(box, other) and other.y1 < box.y1]
            groups.append(
                BoxGroup((box._replace(y0=max([box.y1 - WRITING_HEIGHT_MM, *over])),), written=True)
            )
    return groups
