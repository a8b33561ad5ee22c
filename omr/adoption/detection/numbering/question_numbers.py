"""Detects question numbers, and distinguishes them from numbers that are answers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from string import ascii_lowercase, digits

from omr.adoption.keywords import (
    INSTRUCTIONS_HEADING,
    MAX_OPTIONS,
    NUMBER_TITLE,
    RANGE_WORD,
    sound_like_answers,
)
from omr.adoption.page_elements import (
    UNBOUNDED_MM,
    PageElements,
    Word,
    group_into_rows,
    left_of,
    right_of,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.layout import Box

NUMBER = re.compile(
    r"(?P<before>[*†#]*\(?(?:Q\.?)?)"
    r"(?P<text>(?:[A-Z]{1,3}[-.]?|[A-Z]{4,7}|[A-Z][a-z]{3,6}(?=\d\d))?(?:\d{1,2}\.)?(?P<value>\d{1,3})(?:\.?[a-z])?)"
    r"(?P<after>[*†]?(?:[.):]{1,2}-?|-|)[*†]?(?:\([A-Z][\w.]*\))?)"  # the last as in 18(F12.4)
)
LETTER = re.compile(r"\(?([a-z])[.)]")
CAPITAL_LETTER = re.compile(r"\(?([A-Z])[.)]")
DASHES = "-\N{EN DASH}"
COLUMN_TOLERANCE_MM = 2.5  # centres of one column of numbers; 9 and 10 differ in width

SUBSCRIPT_WIDTH_MM = 1.8  # a code printed as a subscript reaches this far right of its box
SUBSCRIPT_DROP_MM = 0.8  # and this far below it
MAX_CHECK_BOX_MM = 7  # a wider box is for writing in
LINE_START_GAP_MM = 100.0  # stands for "nothing before it": passes every test of the gap
MIN_GAP = 1.5  # in text heights, before a number: wider than a space
MIN_UNPUNCTUATED_GAP = 4  # in text heights: a bare number after text needs more
LABEL_GAP = 2  # in text heights: a code or label stands closer than this to its box
MIN_COLUMN_WIDTH_MM = 25  # a number nearer the margin is only indented
ROW_TOLERANCE_MM = 1  # a box may end this far above its number
MAX_COLUMN_DROP_MM = 90  # a number further above the box says nothing of its column
COLUMN_BIN_MM = 8  # numbers in one bin count as one column
GUTTER_OFFSET_MM = 1.0  # the gutter is tested just left of the number
GUTTER_SEARCH_MM = 40  # either side, for phrases that cross the gutter
MIN_CROSSING_MM = 3  # a phrase must start this far left of the gutter to cross it
EDGE_MARGIN_MM = 2  # includes the wider numbers of the same column
MAX_CODE_GAP_MM = 40  # from a code to its box; a wider gap has room for a question
MAX_LABEL_PIECES = 2  # words and boxes after a code: too few for a question and its answers
MAX_LIST_GAP_MM = 10  # between the codes of one list, over a label that wraps
MAX_PART_CHARACTERS = 4  # "(a)", with one more that OCR may add
MIN_STATEMENT_WORDS = 4  # on average; shorter labels name things, such as symptoms
MIN_SERIES = 3  # numbers in order that show how the page is numbered
MAX_CODE_HEIGHT_MM = 25  # from a code at the top of a heading down to the first row
MIN_PARTS_READ = 2  # letters that must agree on a list's lettering, to correct the others


@dataclass(frozen=True)
class QuestionNumber:
    box: Box
    text: str  # "7", "PD-1", or the "b" of a part
    value: int | None  # None for a part's letter
    punctuated: bool
    titled: bool = False  # as in "Section 6", which may also head several questions


def question_numbers(page: PageElements, answers: Sequence[Box]) -> list[QuestionNumber]:
    """Find a page's question numbers, top to bottom. `answers` are the boxes to mark or write in."""
    reach = [
        b._replace(x1=b.x1 + SUBSCRIPT_WIDTH_MM, y1=b.y1 + SUBSCRIPT_DROP_MM)
        if b.width < MAX_CHECK_BOX_MM
        else b
        for b in answers
    ]  # takes in a subscript code
    pieces: list[Word | Box] = [*page.words_outside(reach), *answers]
    rows = group_into_rows(pieces, _box)
    found, set_apart, crowded = [], [], []
    for row in rows:
        codes = _option_codes(row)
        for place, piece in enumerate(row):
            if not isinstance(piece, Word) or piece in codes or not (number := _parse_number(piece)):
                continue
            before, after = row[:place], row[place + 1 :]
            if not before and _is_dash_and_sentence(after):
                number = replace(number, punctuated=True)
            if number.value is not None and _is_title(before, number.box, page.text_height):
                box = union((_box(before[-1]), number.box))
                found.append(QuestionNumber(box, number.text, number.value, punctuated=True, titled=True))
            elif _opens_a_question(number, before, after, page.text_height):
                found.append(number)
                if not before and not number.punctuated and _is_in_own_column(page, number.box, answers):
                    set_apart.append(number)
            elif number.punctuated and number.value and after and piece.from_pdf:
                crowded.append(number)
    found += [n for n in crowded if _fills_a_gap(n, found) or _numbers_a_statement(page, n, crowded)]
    found = [n for n in found if n.punctuated or n in set_apart or _has_neighbour(n, found)]
    found = sorted([*found, *_bare_parts(page, answers)], key=lambda number: number.box.centre[1])
    found = _without_column_codes(page, _without_lists_from_zero(_without_lone_names(found)), answers)
    if page.from_pdf:
        found = _without_strays(_without_instructions(page, found, answers))
    else:
        found = _with_misread_parts(found, [row[0] for row in rows if isinstance(row[0], Word)])
    return found


def _is_dash_and_sentence(pieces: Sequence[Word | Box]) -> bool:
    """Whether this is the rest of a line such as "3 - How often do you cook?"."""
    texts = [piece.text for piece in pieces if isinstance(piece, Word)]
    return len(texts) > MIN_STATEMENT_WORDS and texts[0] in DASHES and texts[1][:1].isupper()


def _fills_a_gap(number: QuestionNumber, found: Sequence[QuestionNumber]) -> bool:
    """Whether a number that other text comes close to stands in a column of numbers that lacks it."""
    column = [n for n in found if n.punctuated and abs(n.box.x0 - number.box.x0) < ROW_TOLERANCE_MM]
    return len(column) > 1 and all(n.value != number.value for n in column) and _has_neighbour(number, column)


def _numbers_a_statement(
    page: PageElements, number: QuestionNumber, others: Sequence[QuestionNumber]
) -> bool:
    """Whether a number beside a box is one of too many for codes, each before a whole sentence."""
    column = [
        n for n in others if _aligned(n.box, number.box) or abs(n.box.x1 - number.box.x1) < ROW_TOLERANCE_MM
    ]
    if len({n.value for n in column}) <= MAX_OPTIONS:
        return False
    return sum(len(page.words_in(right_of(n.box))) for n in column) > MIN_STATEMENT_WORDS * len(column)


def _bare_parts(page: PageElements, answers: Sequence[Box]) -> list[QuestionNumber]:
    """Letters with no stop or bracket that run a, b, c down a margin, each before a question."""
    letters = [
        word
        for word in page.words
        if word.from_pdf
        and len(word.text) == 1
        and word.text in ascii_lowercase
        and not page.words_in(left_of(word.box))
        and not any(same_row(word.box, box) and box.x0 < word.box.x1 for box in answers)
        and any(w.text[:1].isupper() for w in page.words_in(right_of(word.box.grown(ROW_TOLERANCE_MM))))
    ]
    runs = split_runs(
        sorted(letters, key=lambda word: word.box.y0),
        lambda a, b: ord(b.text) == ord(a.text) + 1 and _aligned(a.box, b.box),
    )
    return [QuestionNumber(w.box, w.text, None, punctuated=True) for run in runs if len(run) > 1 for w in run]


def _is_title(before: Sequence[Word | Box], number: Box, height: float) -> bool:
    """Whether the number follows a word such as "Section" that starts a line or a column."""
    if not before or not isinstance(title := before[-1], Word) or not NUMBER_TITLE.fullmatch(title.text):
        return False
    starts = len(before) == 1 or title.box.x0 - _box(before[-2]).x1 > MIN_GAP * height
    return starts and not title.text.islower() and number.x0 - title.box.x1 < MIN_GAP * height


def _is_in_own_column(page: PageElements, number: Box, answers: Sequence[Box]) -> bool:
    """Whether a bare number stands apart, before a question and its answers, as in a table of one row."""
    height = page.text_height
    after = page.words_in(right_of(number.grown(height))._replace(x0=number.x1))
    first = min(after, key=lambda word: word.box.x0, default=None)
    if first is None or not first.from_pdf or not any(map(str.isalpha, first.text)):
        return False
    beside = [box for box in answers if box.x0 > first.box.x1 and same_row(box, number.grown(height))]
    return len(beside) > 1 and (first.box.x0 - number.x1 > MIN_GAP * height or first.text.startswith("("))


def _option_codes(row: Sequence[Word | Box]) -> list[Word | Box]:
    """Numbers that count along a line with nothing, one box or an answer between each two: "1. Yes 2. No"."""
    values = [
        (place, number.value)
        for place, piece in enumerate(row)
        if isinstance(piece, Word) and (number := _parse_number(piece)) and number.value is not None
    ]
    codes = []

    def follows(a: tuple[int, int], b: tuple[int, int]) -> bool:
        after = row[a[0] + 1]
        apart = isinstance(after, Box) and after.x0 - _box(row[a[0]]).x1 > MAX_CODE_GAP_MM
        return b[1] == a[1] + 1 and not apart

    for run in split_runs(values, follows):
        places = [place for place, _ in run]
        gaps = [row[a + 1 : b] for a, b in pairwise([*places, len(row)])]
        labels = [" ".join(piece.text for piece in gap if isinstance(piece, Word)) for gap in gaps]
        bare = all(len(gap) <= 1 and not label for gap, label in zip(gaps[:-1], labels, strict=False))
        bare = bare or (len(run) > 2 and all(len(gap) <= MAX_LABEL_PIECES for gap in gaps))
        if len(run) > 1 and (bare or (sound_like_answers(labels) and "?" not in "".join(labels))):
            codes += [row[place] for place in places]
    return codes


def _without_instructions(
    page: PageElements, numbers: list[QuestionNumber], answers: Sequence[Box]
) -> list[QuestionNumber]:
    """Drop a numbered list straight under "Instructions", with no answers and no question mark."""
    above = page.text_in(Box(0, 0, UNBOUNDED_MM, numbers[0].box.y0)) if numbers else ""
    if not INSTRUCTIONS_HEADING.search(above):
        return numbers
    steps = split_runs(
        numbers, lambda a, b: b.value == (a.value or 0) + 1 and b.box.y0 - a.box.y1 < MAX_LIST_GAP_MM
    )[0]
    area = right_of(union(step.box for step in steps))
    plain = "?" not in page.text_in(area) and not any(same_row(box, area) for box in answers)
    return numbers[len(steps) :] if len(steps) > 1 and plain else numbers


def _without_lone_names(numbers: list[QuestionNumber]) -> list[QuestionNumber]:
    """Drop prefixed numbers that make no series: they are the names of forms, such as "GAD-7"."""
    named = [number for number in numbers if number.value is not None and number.text[0].isalpha()]
    values = {(number.text.rstrip(digits), number.value) for number in named}
    series = Counter(prefix for prefix, _ in values)
    if len(values) > 1 and len(numbers) - len(named) < MIN_SERIES:
        return numbers  # an item bank's names
    return [n for n in numbers if len(numbers) == 1 or n not in named or series[n.text.rstrip(digits)] > 1]


def _without_column_codes(
    page: PageElements, numbers: list[QuestionNumber], answers: Sequence[Box]
) -> list[QuestionNumber]:
    """Drop numbers that head the answer columns of a row whose own number is at the margin."""
    rows = [
        row
        for row in group_into_rows(answers, lambda box: box)
        if len(row) > 2 and not page.words_in(union(row)._replace(x0=row[0].x1, x1=row[1].x0))
    ]

    def heads(number: Box, row: Sequence[Box]) -> bool:
        return (
            0 < row[0].y0 - number.y1 < MAX_CODE_HEIGHT_MM
            and any(same_column(number, box) for box in row)
            and all(
                part.box.width < MIN_COLUMN_WIDTH_MM
                for part in page.phrases_in(right_of(number)._replace(x0=number.x0))
            )
            and any(n.box.x1 < row[0].x0 - MIN_COLUMN_WIDTH_MM for n in numbers)
        )

    return [number for number in numbers if not any(heads(number.box, row) for row in rows)]


def _without_strays(numbers: list[QuestionNumber]) -> list[QuestionNumber]:
    """Drop what is in no series: a Roman numeral, or a number that repeats one of those down the margin."""
    letters = {ord(n.text) for n in numbers if n.value is None}
    numbers = [
        n for n in numbers if n.text not in ("i", "v", "x") or letters & {ord(n.text) - 1, ord(n.text) + 1}
    ]
    plain = [n for n in numbers if n.text.isdecimal()]
    series = [n for n in plain if _has_neighbour(n, plain)]
    strays = [
        n
        for n in plain
        if n not in series
        and len(series) >= MIN_SERIES
        and any(other.value == n.value for other in series)
        and all(abs(other.box.x0 - n.box.x0) > MIN_COLUMN_WIDTH_MM for other in series)
    ]
    # A number may be printed again just before its answers.
    strays += [b for a in series for b in plain if a.text == b.text and _is_echo(a, b)]
    # A translation may follow each question, under the same number.
    strays += [b for a, b in pairwise(plain) if a.text == b.text and _aligned(a.box, b.box) and a in series]
    return [number for number in numbers if number not in strays]


def _is_echo(first: QuestionNumber, second: QuestionNumber) -> bool:
    return first.punctuated and not second.punctuated and same_row(first.box, second.box)


def _without_lists_from_zero(numbers: Sequence[QuestionNumber]) -> list[QuestionNumber]:
    """Drop each column of numbers that counts from 0: answers do, and questions do not."""
    codes: list[QuestionNumber] = []
    for number in numbers:
        above = next((n for n in reversed(codes) if _aligned(n.box, number.box)), None)
        follows = above and number.value == (above.value or 0) + 1 and number.punctuated == above.punctuated
        if number.text == "0" or (follows and above and number.box.y0 - above.box.y1 < MAX_LIST_GAP_MM):
            codes.append(number)
    return [number for number in numbers if number not in codes]


def _with_misread_parts(numbers: list[QuestionNumber], starts: Sequence[Word]) -> list[QuestionNumber]:
    """Letter a scan's lists of parts by their order, since OCR misreads some letters and brackets."""
    parts = [number for number in numbers if number.value is None]
    wholes = [n for n in numbers if n.value is not None and not any(_aligned(n.box, p.box) for p in parts)]
    column = [
        word
        for word in starts
        if len(word.text) <= MAX_PART_CHARACTERS and any(_aligned(word.box, part.box) for part in parts)
    ]
    read = {part.box: ascii_lowercase.find(part.text) for part in parts}
    for run in split_runs(column, lambda a, b: not any(a.box.y0 < n.box.y0 <= b.box.y1 for n in wholes)):
        offsets = Counter(read[word.box] - place for place, word in enumerate(run) if word.box in read)
        offset, votes = offsets.most_common(1)[0] if offsets else (0, 0)
        if votes >= max(MIN_PARTS_READ, offsets.total() / 2) and 0 <= offset <= len(ascii_lowercase) - len(
            run
        ):
            lettered = [
                QuestionNumber(word.box, ascii_lowercase[offset + place], None, punctuated=True)
                for place, word in enumerate(run)
            ]
            numbers = [n for n in numbers if all(n.box != word.box for word in run)] + lettered
    return sorted(numbers, key=lambda number: number.box.centre[1])


def _aligned(a: Box, b: Box) -> bool:
    return abs(a.x0 - b.x0) < ROW_TOLERANCE_MM and abs(a.x1 - b.x1) < COLUMN_TOLERANCE_MM


def _box(piece: Word | Box) -> Box:
    return piece.box if isinstance(piece, Word) else piece


def _parse_number(word: Word) -> QuestionNumber | None:
    if match := NUMBER.fullmatch(word.text):
        prefixed = word.from_pdf and bool(match["before"].strip("(") or match["text"][0].isalpha())
        text = re.sub(r"\.(?=[a-z]$)", "", match["text"])
        if not word.from_pdf:
            text = re.sub(r"^0(?=\d)", "", text)  # a Q, misread
        return QuestionNumber(word.box, text, int(match["value"]), bool(match["after"]) or prefixed)
    match = LETTER.fullmatch(word.text) or (CAPITAL_LETTER.fullmatch(word.text) if word.from_pdf else None)
    return QuestionNumber(word.box, match[1].lower(), None, True) if match else None


def _opens_a_question(
    number: QuestionNumber, before: Sequence[Word | Box], after: Sequence[Word | Box], height: float
) -> bool:
    gap = number.box.x0 - _box(before[-1]).x1 if before else LINE_START_GAP_MM
    if after and isinstance(after[0], Word) and after[0].text.startswith("="):
        return False
    if not after:  # above its question, or level with the middle of two lines
        return not before
    following = " ".join(piece.text for piece in after[:2] if isinstance(piece, Word))
    if not number.punctuated and RANGE_WORD.match(following):
        return False
    if before and isinstance(before[-1], Word):
        starred = len(before) == 1 and before[-1].text in ("*", "†")
        return starred or gap > (MIN_GAP if number.punctuated else MIN_UNPUNCTUATED_GAP) * height
    if isinstance(after[0], Box):  # an answer sheet's row, unless it is the code before a labelled box
        close = after[0].x0 - number.box.x1 < LABEL_GAP * height
        label = after[1] if len(after) > 1 else None
        labelled = (
            isinstance(label, Word)
            and label.box.x0 - after[0].x1 < LABEL_GAP * height
            and (len(label.text) > 1 or all(isinstance(piece, Word) for piece in after[1:]))
        )
        return not (close and labelled) and (number.punctuated or gap > MIN_GAP * height)
    after_answers = len(before) > 1 and all(isinstance(piece, Box) for piece in before)
    return (
        gap > LABEL_GAP * height
        or (number.punctuated and after_answers)
        or (number.punctuated and _box(before[-1]).width > MAX_CHECK_BOX_MM)
    )


def _has_neighbour(number: QuestionNumber, others: Sequence[QuestionNumber]) -> bool:
    """Whether the previous or the next number stands in the same column, in order, or ends the one before."""
    last = max(others, key=lambda other: (other is not number, other.value or 0))
    if (
        number.value == (last.value or 0) + 1 > MIN_SERIES
        and number.box.x0 - last.box.x0 > MAX_CODE_GAP_MM
        and number.box.y1 < last.box.y0
    ):
        return True
    return any(
        other.value is not None
        and abs(other.value - (number.value or 0)) == 1
        and (other.value > (number.value or 0)) == (other.box.y0 > number.box.y0)
        and min(abs(other.box.centre[0] - number.box.centre[0]), abs(other.box.x0 - number.box.x0))
        < COLUMN_TOLERANCE_MM
        and not same_row(other.box, number.box)
        for other in others
    )


def column_edge(page: PageElements, numbers: Sequence[QuestionNumber], box: Box) -> float:
    """The left edge of the page column that holds `box`: a question number with a clear gutter below it."""
    margin = min((number.box.x0 for number in numbers), default=0.0)
    starts = [
        n.box
        for n in numbers
        if margin + MIN_COLUMN_WIDTH_MM < n.box.x0 <= box.x1
        and -ROW_TOLERANCE_MM < box.y1 - n.box.y0 < MAX_COLUMN_DROP_MM
    ]
    for start in sorted(starts, key=lambda start: (-round(start.x0 / COLUMN_BIN_MM), -start.y0)):
        gutter = start.x0 - GUTTER_OFFSET_MM
        nearby = page.phrases_in(Box(gutter - GUTTER_SEARCH_MM, start.y0, gutter + GUTTER_SEARCH_MM, box.y1))
        if not any(phrase.box.x0 < gutter - MIN_CROSSING_MM and gutter < phrase.box.x1 for phrase in nearby):
            return gutter - EDGE_MARGIN_MM
    return 0.0
