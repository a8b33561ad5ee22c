"""Detects lists of numbers or letters to circle, which run down the page with a label at each."""

from collections.abc import Sequence
from itertools import pairwise

from omr.adoption.detection.circled.choices import LETTER_OFFSET, Choices, bounds_of, code_value
from omr.adoption.detection.numbering.question_numbers import QuestionNumber, question_numbers
from omr.adoption.keywords import (
    ASKS_TO_CIRCLE,
    CONJUNCTIONS,
    RANGE_WORD,
    VARIANT_CODE,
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
    right_of,
    same_row,
)
from omr.layout import Box

MIN_LIST_CODE_GAP = 2  # in text heights: sets a code apart from the text before it
MIN_COLUMN_CODE_GAP = 0.6  # in text heights: enough where the code stands in a column of others
LIST_TOLERANCE_MM = 1  # centres of the codes of one list
MAX_LIST_GAP = 4  # in text heights: allows for a label that wraps
MAX_LIST_CODES = 11  # a scale from 0 to 10
MIN_DOTTED_LISTS = 3  # lists that start alike; "1." is also how questions are numbered
MAX_LIST_STEP = 25  # as in 0, 25, 50
USUAL_STEPS = (1, 5)  # in a scan, any other step is more likely a misread digit
MAX_WRAPPED_GAP = 8  # in text heights: a label of four lines
LABEL_REACH_MM = 60  # how far a label is looked for beside its code
QUESTION_OUTDENT_MM = 12  # how far left of its answers a question may start
MAX_INDENT_MM = 24  # of answers under the numbers of their questions
QUESTION_REACH_MM = 20  # from a question's first line down to its answers


def find_code_lists(
    page: PageElements, text: Sequence[Sequence[Word]], taken: Sequence[Box]
) -> list[Choices]:
    """Find the lists among the lines of `text`. `taken` are the answers found so far."""
    lists = [
        codes
        for codes in _chains(page, text)
        if 2 <= len(codes) <= MAX_LIST_CODES
        and len({code_value(word) for word in codes}) > 1
        and not any(same_row(word.box, box) for word in codes for box in taken)
    ]
    lists = [codes for codes in lists if not _encloses_answers(codes, lists, taken)]
    # One list such as "Never = 0" is a legend. Several are the answers of as many questions.
    keys = [codes for codes in lists if page.text_in(left_of(codes[0].box)).endswith("=")]
    lists = [codes for codes in lists if codes not in keys or len(keys) >= MIN_DOTTED_LISTS]
    numbers = question_numbers(page, [*taken, *(word.box for codes in lists for word in codes)])

    def repeats(codes: Choices) -> bool:
        alike = sum(_lowest(other) == _lowest(codes) for other in lists)
        return alike >= (MIN_DOTTED_LISTS if codes[0].text.endswith(".") else 2)

    lists = [codes for codes in lists if repeats(codes) or _answers_a_question(page, codes, numbers, taken)]
    lists = [c for c in lists if not _is_second_column(c, lists) and not _are_questions(page, c)]
    for scores in filter(None, [_scores_after(page, codes) for codes in lists]):
        lists = [*(codes for codes in lists if not set(codes) & set(scores)), scores]
    return lists


def _scores_after(page: PageElements, codes: Choices) -> Choices:
    """The score that ends each of a list's numbered lines, as in "1. Walks alone ... 1". Else nothing."""
    if not codes[0].text.endswith((".", ")")):
        return []
    tops = [word.box.y0 - LINE_MARGIN_MM for word in codes]
    ends = [*tops[1:], tops[-1] + MAX_WRAPPED_GAP * page.text_height]
    scores: Choices = []
    for top, end in zip(tops, ends, strict=True):
        parts = page.phrases_in(Box(codes[0].box.x1 + LIST_TOLERANCE_MM, top, UNBOUNDED_MM, end))
        own = [p for p in parts if p.text.isdecimal() and (not scores or _is_under(scores[0].box, p.box))]
        if not own or page.words_in(right_of(own[0].box)):
            return []
        scores.append(own[0])
    return scores


def _lowest(codes: Choices) -> str:
    return min(codes, key=lambda word: code_value(word) or 0).text


def _list_value(word: Word) -> int | None:
    """Also of "1a" and "1b": two answers with one score."""
    return int(word.text[0]) if VARIANT_CODE.fullmatch(word.text) else code_value(word)


def _chains(page: PageElements, text: Sequence[Sequence[Word]]) -> list[Choices]:
    """Codes that stand clear of other text, each under the last, and rise or fall."""
    chains: list[Choices] = []
    equated: set[Word] = set()
    clear = _codes_set_apart(page, text)
    for line in text:
        for place, word in enumerate(line):
            apart = word in clear
            ends = place == len(line) - 1 and line[place - 1].text not in CONJUNCTIONS
            after = " ".join(other.text for other in line[place + 1 : place + 3])
            if not (apart or ends) or _list_value(word) is None or RANGE_WORD.match(after):
                continue
            chain = next((c for c in reversed(chains) if _is_under(c[-1].box, word.box)), None)
            if after.startswith("="):
                equated.add(word)
            elif chain and chain[-1] in equated and after[:1].islower():
                continue  # a label that wraps, and whose next line starts with a number
            if chain and _continues(page, chain, word):
                chain.append(word)
            elif len(line) > 1:  # a code alone on its line is level with the middle of a label that wraps
                chains.append([word])
    return chains


def _codes_set_apart(page: PageElements, text: Sequence[Sequence[Word]]) -> set[Word]:
    """The codes with a gap before them, and those that a long question comes close to in the same column."""
    gaps = {
        word: word.box.x0 - before.box.x1 if before else UNBOUNDED_MM
        for line in text
        for before, word in pairwise([None, *line])
        if word and _list_value(word) is not None
    }
    clear = [word for word, gap in gaps.items() if gap > MIN_LIST_CODE_GAP * page.text_height]
    return {
        word
        for word, gap in gaps.items()
        if word in clear
        or (
            gap > MIN_COLUMN_CODE_GAP * page.text_height
            and sum(abs(other.box.x0 - word.box.x0) < LIST_TOLERANCE_MM / 2 for other in clear)
            > MIN_DOTTED_LISTS
        )
    }


def _is_under(above: Box, box: Box) -> bool:
    offsets = (above.x0 - box.x0, above.centre[0] - box.centre[0], above.x1 - box.x1)
    return above.y1 < box.y0 and min(map(abs, offsets)) < LIST_TOLERANCE_MM


def _continues(page: PageElements, chain: Choices, word: Word) -> bool:
    last = chain[-1]
    values = [_list_value(each) or 0 for each in (*chain, word)]
    step = abs(values[-1] - values[-2])
    if last.text.endswith(".") != word.text.endswith(".") or step > MAX_LIST_STEP:
        return False
    if values not in (sorted(values), sorted(values, reverse=True)):
        return False
    gap = word.box.y0 - last.box.y1
    if gap > MAX_WRAPPED_GAP * page.text_height or (step not in USUAL_STEPS and not word.from_pdf):
        return False
    if values[0] >= LETTER_OFFSET:
        return values[-1] == values[-2] + 1
    # What stands between two answers is the rest of a label, which is no question and is not outdented.
    labels = [p.box for p in page.phrases_in(left_of(last.box)) if last.box.x0 - p.box.x1 < LABEL_REACH_MM]
    start = min((box.x0 for box in labels), default=last.box.x0)
    inner = Box(
        start - QUESTION_OUTDENT_MM,
        last.box.y1 + LINE_MARGIN_MM,
        start + LABEL_REACH_MM,
        word.box.y0 - LINE_MARGIN_MM,
    )
    between_them = page.words_in(inner)
    if step == 1 and gap < MAX_LIST_GAP * page.text_height and len(chain) > 1:
        return True
    if any(w.text.endswith("?") or w.box.x0 < start - LIST_TOLERANCE_MM for w in between_them):
        return False
    follows = step == 1 or (step == 0 and max(values) <= 1)  # as in 1, 1, 0, 0
    return gap < MAX_LIST_GAP * page.text_height or (follows and (bool(between_them) or len(chain) > 1))


def _encloses_answers(codes: Choices, lists: Sequence[Choices], taken: Sequence[Box]) -> bool:
    """Whether other answers lie between the codes, which are then the numbers of questions."""
    span = bounds_of(codes)
    area = span._replace(x0=span.x0 - QUESTION_OUTDENT_MM, x1=span.x1 + LABEL_REACH_MM)
    inner = [
        bounds_of(other) for other in lists if not any(same_row(other[0].box, word.box) for word in codes)
    ]
    return any(contains(area, box) for box in taken) or any(
        span.y0 < box.y0 and box.y1 < span.y1 and abs(box.x0 - span.x0) < MAX_INDENT_MM for box in inner
    )


def _are_questions(page: PageElements, codes: Choices) -> bool:
    """Whether the list numbers questions: its lines ask something, or end in a line to write on."""
    if parse_code(_lowest(codes)) == "0":
        return False
    labels = [page.text_in(right_of(word.box)) for word in codes]
    written_on = [
        any(
            contains(right_of(word.box.grown(LINE_MARGIN_MM)), rule) and rule.x0 > word.box.x1
            for rule in page.rules
        )
        for word in codes
    ]
    return sum("?" in label or line for label, line in zip(labels, written_on, strict=True)) > len(codes) / 2


def _is_second_column(codes: Choices, lists: Sequence[Choices]) -> bool:
    """Whether these are numbers in the labels of a list to their left, as in "a. 1 day"."""
    return any(
        other is not codes
        and all(
            any(
                same_row(a.box, b.box) and 0 < a.box.x0 - b.box.x1 < _label_width(codes, other) for b in other
            )
            for a in codes
        )
        for other in lists
    )


def _label_width(codes: Choices, other: Choices) -> float:
    """How far after `other` numbers are wording: anywhere in its labels, if only some of them have one."""
    return LABEL_REACH_MM if len(codes) < len(other) and _lowest(other) == "0" else QUESTION_OUTDENT_MM


def _answers_a_question(
    page: PageElements, codes: Choices, numbers: Sequence[QuestionNumber], taken: Sequence[Box]
) -> bool:
    """Whether a lone list comes straight after a question, and is not a legend for later rows."""
    span = bounds_of(codes)
    above = Box(0, span.y0 - QUESTION_REACH_MM, UNBOUNDED_MM, span.y0 - LINE_MARGIN_MM)
    above = above._replace(y0=max([above.y0, *(box.y1 for box in taken if box.y1 < span.y0)]))
    if any(contains(above, number.box) for number in numbers):
        return sound_like_answers(
            [page.text_in(word.box._replace(x0=0, x1=UNBOUNDED_MM)) for word in codes]
        ) or "?" in page.text_in(above)
    later = [box for box in taken if box.y0 > span.y1]
    alone = not taken and len(codes) > 2 and ASKS_TO_CIRCLE.search(page.text_in(above._replace(y0=0)))
    numbered = codes[0].text.endswith(".") and _lowest(codes) != "0."
    return bool(alone or page.text_in(above).endswith("?")) and not later and not numbered
