"""Looks for words to circle or underline under or beside each question that has no answers yet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from omr.adoption.detection.circled.choices import Choices, are_box_labels, bounds_of
from omr.adoption.detection.numbering.question_numbers import question_numbers
from omr.adoption.keywords import (
    INSTRUCTION,
    is_scoring_heading,
    is_total_label,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    LINE_MARGIN_MM,
    UNBOUNDED_MM,
    PageElements,
    Word,
    contains,
    join_in_reading_order,
    join_words,
    lines,
    phrases,
    same_row,
    split_runs,
)
from omr.layout import Box

CELL_HEADROOM = 1.5  # in text heights: one line above the number
MAX_QUESTION_HEIGHT_MM = 60  # from a question's number to the end of its answers
MAX_QUESTION_LINES = 6  # before its answers start
QUESTION_LINES = 6  # in text heights: a number this far above a question mark is that question's
OUTDENT_MM = 3  # answers may start a little left of their question's number
CHOICE_GAP = 0.9  # in text heights: three spaces
MAX_WORDED_MM = 65  # a longer phrase in a row is a sentence
MAX_LINE_GAP = 1.1  # in text heights, between the lines of one paragraph
MAX_ANSWER_GAP = 2.5  # in text heights, between the answers of one list
MARGIN_TOLERANCE_MM = 1.5  # left edges of the answers of one list
MAX_LISTED = 9  # more lines are not one question's answers
MIN_LIKE_LISTS = 3  # lists of one length that make a pattern


@dataclass(frozen=True)
class _Question:
    start: Box  # its number, or else its first line
    area: Box  # down to the next question
    numbered: bool
    may_head_rows: bool  # what follows is not the next whole number, and so may be its parts


def find_worded_answers(page: PageElements, taken: Sequence[Box]) -> list[Choices]:
    """Find the answers of the open questions. `taken` are the answers found so far."""
    rows, lists = [], []
    for question in _open_questions(page, taken):
        text = lines(
            word
            for word in page.words_in(question.area)
            if not contains(question.start, word.box) or not question.numbered
        )
        row = _row_below(page, question, text) or _row_beside(page, question)
        later = [box for box in taken if box.y1 > question.start.y0]
        if row and all(parse_code(word.text) for word in row) and are_box_labels(row, taken):
            continue
        if row and not (question.may_head_rows and are_box_labels(row, later)):
            rows.append(row)
        elif listed := _list_below(page, text):
            lists.append(listed)
    # Any paragraph has lines under it, so a list needs words of degree, or others of its length.
    sure = [each for each in lists if sound_like_answers([word.text for word in each])]
    usual = [each for each in lists if sum(len(o) == len(each) > 2 for o in lists) >= MIN_LIKE_LISTS]
    return rows + [
        each for each in lists if each in sure or each in usual or (len(sure) > 1 and len(each) > 2)
    ]


def _open_questions(page: PageElements, taken: Sequence[Box]) -> Iterator[_Question]:
    numbers = question_numbers(page, taken)
    starts = {number.box: True for number in numbers}
    for line in page.text_lines:
        box = bounds_of(line)
        near = Box(0, box.y0 - QUESTION_LINES * page.text_height, UNBOUNDED_MM, box.y1)
        if any(word.text.endswith("?") for word in line) and not any(
            contains(near, number.box) for number in numbers
        ):
            starts[box] = False
    guides = [
        part.box.y0 for line in page.text_lines for part in phrases(line) if is_scoring_heading(part.text)
    ]
    for start, numbered in starts.items():
        below = [other.y0 for other in starts if other.y0 > start.y1]
        bottom = (
            min([start.y1 + MAX_QUESTION_HEIGHT_MM, *below, *(y for y in guides if y > start.y1)])
            - LINE_MARGIN_MM
        )
        area = Box(start.x0 - OUTDENT_MM, start.y0 - LINE_MARGIN_MM, UNBOUNDED_MM, bottom)
        first_answer = min(
            (box.y0 for box in taken if contains(area, box) or same_row(start, box)), default=None
        )
        if first_answer is None:
            last = min(below, default=None)
            heads = not numbered or not any(n.box.y0 == last and n.value is not None for n in numbers)
            yield _Question(start, area, numbered, heads)


def _is_choice(word: Word) -> bool:
    return word.box.width < MAX_WORDED_MM and word.text[-1] not in ":?" and any(map(str.isalnum, word.text))


def _row_below(page: PageElements, question: _Question, text: Sequence[Sequence[Word]]) -> Choices | None:
    """The first line under the question that falls into short phrases, each with its wrapped lines."""
    for place, line in enumerate(text[:MAX_QUESTION_LINES]):
        parts = [part for part in phrases(line, CHOICE_GAP) if not INSTRUCTION.match(part.text)]
        if len(parts) < 2:
            continue
        if place == 0 or not all(map(_is_choice, parts)):
            return None
        wrapped = next(iter(split_runs(text[place:], lambda a, b: _is_next_line(page, a, b))))
        stacks = _stacks([part for each in wrapped for part in phrases(each, CHOICE_GAP)])
        row = stacks if len(stacks) >= len(parts) and all(map(_is_choice, stacks)) else parts
        return row if _are_answers(row, question) else None
    return None


def _is_next_line(page: PageElements, above: Sequence[Word], line: Sequence[Word]) -> bool:
    return bounds_of(list(line)).y0 - bounds_of(list(above)).y1 < MAX_LINE_GAP * page.text_height


def _stacks(parts: Sequence[Word]) -> Choices:
    """Join the phrases that stand over one another, from the left."""
    stacks: list[list[Word]] = []
    for part in sorted(parts, key=lambda part: part.box.x0):
        if stacks and part.box.x0 < bounds_of(stacks[-1]).x1:
            stacks[-1].append(part)
        else:
            stacks.append([part])
    return [joined for stack in stacks if (joined := join_in_reading_order(stack))]


def _row_beside(page: PageElements, question: _Question) -> Choices | None:
    """Short blocks of text to the right of the question, as in a table without lines."""
    start, height = question.start, page.text_height
    ruled = page.ruled_row(start, start.x0)
    area = question.area._replace(y0=start.y0 - CELL_HEADROOM * height)
    if (
        ruled
        and ruled.y1 < question.area.y1 + LINE_MARGIN_MM
        and ruled.y0 > start.y0 - QUESTION_LINES * height
    ):
        area = area._replace(y0=ruled.y0, y1=ruled.y1)
    text = lines(word for word in page.words_in(area) if not contains(start, word.box))
    blocks = split_runs(text, lambda a, b: area.y0 == (ruled and ruled.y0) or _is_next_line(page, a, b))
    block = next((b for b in blocks if any(same_row(start, word.box) for line in b for word in line)), [])
    row = _stacks([part for line in block for part in phrases(line, CHOICE_GAP)])[1:]
    return row if len(row) > 1 and all(map(_is_choice, row)) and _are_answers(row, question) else None


def _are_answers(row: Choices, question: _Question) -> bool:
    texts = [word.text for word in row]
    distinct = len(row) > 2 and len(set(texts)) == len(row) and not any(map(is_total_label, texts))
    return sound_like_answers(texts) or (question.numbered and distinct)


def _list_below(page: PageElements, text: Sequence[Sequence[Word]]) -> Choices | None:
    """Evenly spaced lines under the question that start at one margin: answers to underline."""
    paragraphs = [
        join_words([word for line in run for word in line])
        for run in split_runs(text, lambda a, b: _wraps(page, a, b))
    ]
    for start in range(1, min(len(paragraphs), MAX_QUESTION_LINES)):
        listed = split_runs(paragraphs[start:], lambda a, b: _is_next_answer(page, a, b))[0]
        if len(listed) > 1:
            close = listed[0].box.y0 - paragraphs[start - 1].box.y1 < MAX_ANSWER_GAP * page.text_height
            statements = all(word.text[-1] not in ":?" for word in listed)
            return listed if close and statements and len(listed) <= MAX_LISTED else None
    return None


def _wraps(page: PageElements, above: Sequence[Word], line: Sequence[Word]) -> bool:
    """Whether a line goes on with the sentence above it."""
    if not _is_next_line(page, above, line) or above[-1].text.endswith(("?", ":")):
        return False
    return line[0].text[0].islower() or line[0].text[0] == "(" or line[-1].text.endswith("?")


def _is_next_answer(page: PageElements, above: Word, answer: Word) -> bool:
    aligned = abs(above.box.x0 - answer.box.x0) < MARGIN_TOLERANCE_MM
    return aligned and answer.box.y0 - above.box.y1 < MAX_ANSWER_GAP * page.text_height
