"""Detects rows of numbers or letters to circle."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from omr.adoption.detection.circled.choices import (
    LETTER_OFFSET,
    MAX_CHOICE_MM,
    Choices,
    bounds_of,
    code_value,
    columns_match,
    without_box_labels,
)
from omr.adoption.keywords import (
    CONJUNCTIONS,
    SPECIAL_CODES,
    parse_code,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    PageElements,
    Word,
    contains,
    join_words,
    left_of,
    phrases,
    right_of,
    same_column,
    same_row,
    split_runs,
)
from omr.layout import Box

TENS_STEP = 10  # scales such as 0, 10 ... 100
MIN_LABELLED_CODES = 3  # two numbers with words between them are a sentence
MAX_WORDS_PER_OPTION = 5  # including its code; more is a sentence
MIN_PATTERN_ROWS = 3  # rows in the same columns that establish a pattern
MIN_CODE_GAP = 0.8  # in text heights: wider than a space
MIN_SPACED_CODES = 3  # in a row that no other repeats
MIN_UNSPACED_CODES = 5  # likewise, if only spaces separate them
MAX_CODE_WIDTH = 2.5  # in text heights: up to three digits
AGREEMENT_DIVISOR = 3  # a third of a row's codes must be read as in the pattern
PUNCTUATED_CODE = re.compile(r"[(\[]?(?:\d{1,2}|[A-Ha-h])[.)\]]")
MIN_BLANK_LINE_MM = 45  # room to write a few words
UNIT_REACH = 5  # in text heights: to the middle of the word after a number
UNIT_LETTERS = 3  # "day" and "days" are one unit


def find_code_rows(page: PageElements, text: Sequence[Sequence[Word]], boxes: Sequence[Box]) -> list[Choices]:
    """Find the rows of codes among the lines of `text`. `boxes` are the outlines already taken as answers."""
    labelled = [row for line in text if (row := _labelled_row(line)) and not _has_boxes(row, boxes)]
    rows = [
        row
        for line in text
        if not any(contains(bounds_of(r), line[-1].box) for r in labelled)
        for row in _code_rows(line)
    ]
    rows = [_without_question_end(row, rows) for row in rows]
    rows = _with_uneven_rows([row for row in rows if _is_scale(row, rows)], text)
    rows = [row for row in without_box_labels(rows, boxes) if not _are_wording(page, row)]
    rows = [row for row in rows if not number_blank_lines(page, row)]
    return _with_misread_rows(rows, text) + without_box_labels(labelled, boxes)


def _labelled_row(line: Sequence[Word]) -> Choices | None:
    """Answers that each start with a punctuated code, as in "(0) Never  (1) 1 or 2" or "1. Yes  2. No"."""
    starts = [
        place for place, word in enumerate(line) if PUNCTUATED_CODE.fullmatch(word.text) and word.from_pdf
    ]
    runs = split_runs(starts, lambda a, b: (code_value(line[b]) or 0) - (code_value(line[a]) or 0) in (1, -1))
    run = runs[-1] if runs else []
    answers = [line[a:b] for a, b in pairwise([*run, len(line)])]
    labels = [" ".join(word.text for word in answer[1:]) for answer in answers]
    if len(run) < 2 or not all(labels) or any(mark in "".join(labels) for mark in "?:;"):
        return None
    spaced = all(b[0].box.x0 - a[-1].box.x1 > MIN_CODE_GAP * b[0].box.height for a, b in pairwise(answers))
    short = all(len(answer) <= MAX_WORDS_PER_OPTION for answer in answers)
    if spaced and short and (len(run) >= MIN_LABELLED_CODES or sound_like_answers(labels)):
        return [join_words(answer) for answer in answers]
    return None


def _has_boxes(row: Choices, boxes: Sequence[Box]) -> bool:
    return any(same_row(row[0].box, box) for box in boxes)


def _with_uneven_rows(rows: list[Choices], text: Sequence[Sequence[Word]]) -> list[Choices]:
    """Add rows whose codes do not count evenly, such as 0 2 4, where other rows have those columns."""
    runs = [
        run
        for line in text
        for run in split_runs(phrases(line), lambda a, b: _is_number(a) and _is_number(b))
        if len(run) > 1 and run[0].from_pdf and _could_be_codes(run)
    ]
    for run in runs:
        inside = [row for row in rows if set(row) <= set(run)]
        if sum(map(len, inside)) == len(run) or any(set(row) & set(run) for row in rows if row not in inside):
            continue
        repeated = sum(columns_match(run, other) for other in runs) >= MIN_PATTERN_ROWS
        among = sum(all(any(same_column(a.box, b.box) for b in row) for a in run) for row in rows)
        if repeated or among >= MIN_PATTERN_ROWS:
            rows = [*(row for row in rows if row not in inside), run]
    return rows


def _is_number(word: Word) -> bool:
    return parse_code(word.text).lstrip("-").isdecimal() and not word.text.endswith(".")


def _could_be_codes(row: Choices) -> bool:
    """Whether the numbers rise or fall, or else all differ and have a 0 among them, as 5, 10, 0 do."""
    values = [code_value(word) or 0 for word in row]
    ordered = values in (sorted(values), sorted(values, reverse=True))
    mixed = len(set(values)) == len(values) and 0 in values
    # A number further off is the question's.
    near = all(b.box.x0 - a.box.x1 < MAX_CHOICE_MM for a, b in pairwise(row))
    return len(set(values)) > 1 and (ordered or (mixed and near))


def _are_wording(page: PageElements, row: Choices) -> bool:
    """Whether the numbers all go with one word, as in "1 time, 2 times" or "Week 1, Week 2"."""
    for side in (right_of, left_of):
        texts = [page.text_in(side(word.box, UNIT_REACH * page.text_height)).casefold() for word in row]
        units = {text[:UNIT_LETTERS] for text in texts}
        if len(row) > 2 and len(units) == 1 and texts[0][:UNIT_LETTERS].isalpha():
            return True
    return False


def number_blank_lines(page: PageElements, row: Choices) -> bool:
    """Whether the codes stand far apart with nothing else on their line, as in "(1) ______ (2) ______"."""
    alone = len(page.words_in(bounds_of(row)._replace(x0=0, x1=UNBOUNDED_MM))) == len(row)
    wide = all(b.box.x0 - a.box.x1 > MIN_BLANK_LINE_MM for a, b in pairwise(row))
    return alone and wide and all(word.text.endswith(")") for word in row)


def _continues_sequence(row: Choices, word: Word) -> bool:
    last, value = code_value(row[-1]), code_value(word)
    if last is None or value is None:
        return False
    if len(row) == 1:
        return abs(value - last) == 1 or (abs(value - last) == TENS_STEP and value < LETTER_OFFSET)
    return value - last == last - (code_value(row[-2]) or 0)


def _code_rows(line: Sequence[Word]) -> Iterator[Choices]:
    """Codes that count up or down along a line, bare or each with its label."""
    codes = [word for word in line if parse_code(word.text) and not word.text.endswith(".")]
    place = {word: index for index, word in enumerate(line)}
    while codes:
        row = _sequence(codes, place)
        spread = line[place[row[0]] : place[row[-1]] + 2]
        labelled = len(row) > 1 and place[row[1]] > place[row[0]] + 1
        wordy = labelled and (len(row) < MIN_LABELLED_CODES or len(spread) > MAX_WORDS_PER_OPTION * len(row))
        runs_on = len(row) == 2 and spread[-1] != row[-1] and len(phrases(spread[-2:])) == 1
        # Only a long scale may have its last label after an equals sign, as in "8 9 10 = worst".
        key = any(w.text.startswith("=") for w in (spread[:-1] if len(row) >= MIN_UNSPACED_CODES else spread))
        wordy = wordy or any(
            place[b] == place[a] + 2 and line[place[a] + 1].text in CONJUNCTIONS for a, b in pairwise(row)
        )
        # A question may itself end in a number.
        if len(row) < 2 or wordy or runs_on or key or len(_sequence(codes[1:], place)) > len(row):
            codes = codes[1:]
        else:
            yield row
            codes = codes[len(row) :]


def _sequence(codes: Sequence[Word], place: Mapping[Word, int]) -> Choices:
    """The first code and those that continue its sequence. `place` is each word's index in its line."""
    row = [codes[0]]
    for word in codes[1:]:
        adjacent = place[word] == place[row[-1]] + 1
        as_before = len(row) < 2 or adjacent == (place[row[1]] == place[row[0]] + 1)
        special = len(row) > 1 and adjacent and parse_code(word.text).upper() in SPECIAL_CODES
        special = special and word.text != row[0].text  # the same scale again, for a second rating
        if not as_before or not (_continues_sequence(row, word) or special):
            break
        row.append(word)
    return row


def _without_question_end(row: Choices, rows: Sequence[Choices]) -> Choices:
    """Drop a first number that only this row has: it is the end of the question."""
    alone = sum(columns_match(row, other) for other in rows) == 1
    return (
        row[1:] if alone and sum(columns_match(row[1:], other) for other in rows) >= MIN_PATTERN_ROWS else row
    )


def _is_scale(row: Choices, rows: Sequence[Choices]) -> bool:
    """Whether a row of codes is a scale.

    Two codes in a row occur by chance, as do three in a sentence, unless other rows repeat them.
    """
    if row[0].from_pdf and row[0].text.isalpha() and len(row) == 2 and row[0].text.upper() not in "AB":
        return False  # initials that happen to be neighbours in the alphabet
    repeated = any(other is not row and columns_match(row, other) for other in rows)
    spaced = all(b.box.x0 - a.box.x1 > MIN_CODE_GAP * a.box.height for a, b in pairwise(row))
    return (repeated and (spaced or len(row) > 2)) or len(row) >= (
        MIN_SPACED_CODES if spaced else MIN_UNSPACED_CODES
    )


def _with_misread_rows(rows: list[Choices], text: Sequence[Sequence[Word]]) -> list[Choices]:
    """Recover the rows of a scan in which OCR misread some digits, by their alignment with other rows."""
    patterns = [row for row in rows if sum(columns_match(row, other) for other in rows) >= MIN_PATTERN_ROWS]
    for line in text:
        for pattern in sorted(patterns, key=len, reverse=True) if not line[-1].from_pdf else ():
            small = [word for word in line if word.box.width < MAX_CODE_WIDTH * pattern[0].box.height]
            row = [word for word in small if any(same_column(word.box, model.box) for model in pattern)]
            inside = [word for word in line if same_column(word.box, bounds_of(pattern))]
            agreeing = sum(a.text == b.text for a, b in zip(row, pattern, strict=False))
            misread = row == inside and not all(word.from_pdf for word in row)
            if misread and columns_match(row, pattern) and agreeing >= len(row) / AGREEMENT_DIVISOR:
                if not any(set(row) < set(other) for other in rows):
                    rows = [other for other in rows if not set(other) & set(row)] + [row]
                break
    return rows
