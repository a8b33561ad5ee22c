"""Detects numbers and words to be circled, and distinguishes them from legends and labels."""

from collections.abc import Sequence

from omr.adoption.detection.circled.choices import Choices, are_box_labels, bounds_of, columns_match
from omr.adoption.detection.circled.code_lists import find_code_lists
from omr.adoption.detection.circled.code_rows import find_code_rows
from omr.adoption.detection.circled.rubrics import find_rubrics, find_scored_cells
from omr.adoption.detection.circled.word_rows import find_cell_rows, find_word_rows
from omr.adoption.detection.circled.worded_answers import find_worded_answers
from omr.adoption.detection.numbering.question_numbers import QuestionNumber, question_numbers
from omr.adoption.detection.option_labels import captions_of
from omr.adoption.detection.option_rows import label_after
from omr.adoption.keywords import (
    CIRCLE_PROMPT,
    INSTRUCTION,
    OTHER,
    RATING_PROMPT,
    SCORE_COLUMN,
    STAFF_ONLY,
    are_known_answers,
    has_answer_word,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    LINE_MARGIN_MM,
    UNBOUNDED_MM,
    PageElements,
    Word,
    contains,
    left_of,
    lines,
    right_of,
    same_column,
    same_row,
)
from omr.layout import Box

NUMBER_DROP_MM = 1  # a question's number may sit a little lower than its row
NUMBER_REACH_MM = 14  # from a number to the first word of its question
PARTS_REACH_MM = 15  # from a legend down to the first part of its question
PARTS_TOLERANCE_MM = 2  # left edges of a legend and of the rows that it heads
QUESTION_REACH_MM = 15  # from a question down to its row: about three lines
LABEL_LINES = 3.5  # in text heights: two lines above and below


def find_circled_options(page: PageElements, boxes: Sequence[Box]) -> list[Choices]:
    """Find the options to circle, one list per item. `boxes` are the outlines already taken as answers.

    The surer kinds go first, and each sees only the words that are left.
    """
    rows: list[Choices] = []

    def taken() -> list[Box]:
        return [*boxes, *(word.box for row in rows for word in row)]

    rows += find_code_rows(page, lines(page.words_outside(boxes)), boxes)
    rows += find_cell_rows(page, taken())
    rows += find_scored_cells(page, taken())
    rubrics = find_rubrics(page, taken())
    heads = [code.box for rubric in rubrics for code in rubric.codes]
    rows = [row for row in rows if row[0].box not in heads] + [row for each in rubrics for row in each.rows]
    answers = taken()
    unlabelled = set(page.words_outside(_label_areas(page, boxes)))
    # A line that asks something is no part of a label.
    text = [
        kept
        for line in lines(page.words_outside(answers))
        if (kept := line if any("?" in w.text for w in line) else [w for w in line if w in unlabelled])
    ]
    free = [line for line in text if not any(same_row(box, line[-1].box) for box in answers)]
    repeated = [row for row in find_word_rows(free, answers) if not _are_field_labels(page, row)]
    repeated = [row for row in repeated if parse_code(row[0].text) or not _is_the_question(page, row)]
    rows += _second_answers(page, rows, answers)
    rows = _completed(_without_legends(page, rows + repeated, boxes), find_worded_answers(page, boxes))
    rows += find_code_lists(page, lines(page.words_outside(taken())), taken())
    rows += [row for row in find_worded_answers(page, taken()) if not _are_field_labels(page, row)]
    rows = [row for row in rows if not any(SCORE_COLUMN.fullmatch(word.text) for word in row)]
    return [_without_instruction(page, _without_question(row, rows)) for row in rows]


def _second_answers(page: PageElements, rows: Sequence[Choices], taken: Sequence[Box]) -> list[Choices]:
    """Well-known answers that follow the codes of row after row, as in "1 2 3 4 5   Yes No"."""
    rests = [page.phrases_in(right_of(bounds_of(row))) for row in rows if len(row) > 2]
    found = [
        rest
        for rest in rests
        if len(rest) > 1
        and are_known_answers([word.text for word in rest])
        and not any(contains(bounds_of(rest), box) for box in taken)
        and not are_box_labels(rest, taken)
    ]
    return found if len(found) > 2 else []


def _is_the_question(page: PageElements, row: Choices) -> bool:
    """Whether words that recur are the start of a question, straight after its number."""
    before = page.text_in(left_of(row[0].box, NUMBER_REACH_MM))
    return before.endswith(".") and bool(parse_code(before)) and not has_answer_word(row[0].text)


def _without_question(row: Choices, rows: Sequence[Choices]) -> Choices:
    """Drop the first words of a row if they stand far off and most rows start after them."""
    apart = len(row) > 2 and row[1].box.x0 - row[0].box.x0 > 2 * (row[2].box.x0 - row[1].box.x0) > 0
    if not apart:
        return row
    alike, shorter = (sum(columns_match(each, other) for other in rows) for each in (row, row[1:]))
    return row[1:] if shorter > alike else row


def _without_instruction(page: PageElements, row: Choices) -> Choices:
    """Drop what follows the answers and is none, such as "If no, go to 5" or "Amount ____"."""
    last = row[-1]
    field = same_row(row[0].box, last.box) and _has_line_after(page, last) and not OTHER.match(last.text)
    return row[:-1] if len(row) > 2 and (field or INSTRUCTION.match(last.text)) else row


def _completed(rows: list[Choices], worded: Sequence[Choices]) -> list[Choices]:
    """Replace a row that has only some of its question's answers, as where they wrap to different lines."""
    for whole in worded:
        parts = [row for row in rows if any(contains(answer.box, row[0].box) for answer in whole)]
        missed = [a for a in whole if not any(contains(a.box, word.box) for row in parts for word in row)]
        if not parts or not missed or len(whole) <= max(map(len, parts)):
            continue
        if len({answer.text for answer in whole}) < len(whole):
            continue  # answers that repeat are those of several questions
        coded = all(caption.code for caption in captions_of(whole))
        if coded or (
            not parse_code(parts[0][0].text) and sound_like_answers([answer.text for answer in whole])
        ):
            rows = [*(row for row in rows if row not in parts), whole]
    return rows


def _label_areas(page: PageElements, boxes: Sequence[Box]) -> list[Box]:
    """Where the label of each box is, with the lines that it may wrap to."""
    reach = LABEL_LINES * page.text_height
    labels = [label.box for box in boxes if (label := label_after(page, box))]
    return [Box(box.x0, box.y0 - reach, box.x1 + page.text_height, box.y1 + reach) for box in labels]


def _are_field_labels(page: PageElements, row: Choices) -> bool:
    """Whether most of the words are followed by a line to write on, or ask for a number."""
    return sum(_has_line_after(page, word) or "#" in word.text for word in row) >= max(len(row) / 2, 2)


def _has_line_after(page: PageElements, word: Word) -> bool:
    return not parse_code(word.text) and any(
        abs(rule.x0 - word.box.x1) < page.text_height and abs(rule.y1 - word.box.y1) < page.text_height / 2
        for rule in page.rules
    )


def _is_asked(page: PageElements, row: Box, answers: Sequence[Box]) -> bool:
    """Whether a question stands just over the row, after any earlier answers."""
    top = max([row.y0 - QUESTION_REACH_MM, *(box.y1 for box in answers if box.y1 < row.y0)])
    text = page.text_in(Box(0, top, UNBOUNDED_MM, row.y0))
    return "?" in text or bool(RATING_PROMPT.search(text))


def _without_legends(page: PageElements, rows: Sequence[Choices], boxes: Sequence[Box]) -> list[Choices]:
    """Drop legends: rows that show the scale once, before the questions, with no question of their own."""
    answers = sorted([*boxes, *(bounds_of(row) for row in rows)], key=lambda box: box.y0)
    places = [*boxes, *(word.box for row in rows for word in row)]
    numbers = question_numbers(page, places)

    def numbered(box: Box, among: Sequence[QuestionNumber] = numbers) -> bool:
        top = max((other.y1 for other in answers if other.y1 < box.y0 + LINE_MARGIN_MM), default=0.0)
        return any(
            contains(Box(0, top, UNBOUNDED_MM, box.y1 + NUMBER_DROP_MM), number.box) for number in among
        )

    def has_stem(box: Box) -> bool:
        return any(len(word.text) > 1 for word in page.words_in(left_of(box.grown(page.text_height / 2))))

    def is_legend(box: Box) -> bool:
        later = [other for other in answers if other.y0 > box.y1]
        if not later or STAFF_ONLY.search(page.text_in(Box(0, box.y1, UNBOUNDED_MM, later[0].y1))):
            return False
        if not has_stem(box) and has_stem(later[0]):
            whole = [number for number in numbers if number.value is not None]
            heads_parts = (
                later[0].y0 - box.y1 < PARTS_REACH_MM and abs(later[0].x0 - box.x0) < PARTS_TOLERANCE_MM
            )
            return not numbered(box) or (heads_parts and not numbered(later[0], whole))
        if not page.words_in(Box(0, 0, UNBOUNDED_MM, box.y0)) and not has_stem(later[0]):
            return False  # its question is at the foot of the page before
        first = not any(other.y1 < box.y0 and same_column(other, box) for other in answers)
        return not numbered(box) and numbered(later[0]) and (first or not has_stem(box))

    def is_own_question(row: Choices) -> bool:
        """Whether the row, such as "M  F", follows a prompt, and does not head the next row."""
        box = bounds_of(row)
        below = next((other for other in answers if other.y0 > box.y1), None)
        options = sum(same_row(below, place) for place in places) if below else 0
        if 1 < options < len(row) / 2 and _is_asked(page, box, answers):
            return True  # too long a scale to be the key to those answers
        pair = len(row) == 2 and are_known_answers([word.text for word in row])
        stem = page.text_in(left_of(box))
        labelled = page.text_in(left_of(box, NUMBER_REACH_MM)).endswith(":") and not parse_code(row[0].text)
        prompted = CIRCLE_PROMPT.search(stem) or labelled
        under = [place.grown(page.text_height) for place in places if below and same_row(below, place)]
        aligned = len(under) == len(row) and all(map(same_column, sorted(under), (w.box for w in row)))
        heads = below and has_stem(below) and aligned
        return bool(prompted or (pair and has_stem(box))) and not heads

    return [row for row in rows if is_own_question(row) or not is_legend(bounds_of(row))]
