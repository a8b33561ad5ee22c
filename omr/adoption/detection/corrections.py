"""Corrects numbers and codes by regularity: numbers run in order, and like rows have like codes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

from omr.adoption.detection.item_text import ItemText

PART = re.compile(r"\d*[a-z]")
LEADING_NUMBER = re.compile(r"^(\d{1,3})\W* (?=[A-Z¿])")
NUMBER_WINDOW = 4  # items on each side that vote on a question's number
MIN_COMMON_ROWS = 3  # rows that must share a set of codes for it to correct others
MIN_CODE_AGREEMENT = 0.6  # share of a row's codes: a clear majority


def corrected(item_texts: Sequence[ItemText]) -> list[ItemText]:
    """The texts of a whole form's items, in reading order, with their numbers and codes corrected."""
    return _correct_codes(_correct_numbers(_with_whole_numbers(_with_leading_numbers(item_texts))))


def _with_leading_numbers(item_texts: Sequence[ItemText]) -> list[ItemText]:
    """Give an item the number that its question starts with, if that follows the number before it."""
    completed: list[ItemText] = []
    for item_text in item_texts:
        last = next((int(each.number) for each in reversed(completed) if each.number.isdecimal()), None)
        number = leading_number(item_text)
        if number and not item_text.number and last == int(number) - 1:
            completed.append(replace(item_text, number=number, topic=LEADING_NUMBER.sub("", item_text.topic)))
        else:
            completed.append(item_text)
    return completed


def _with_whole_numbers(item_texts: Sequence[ItemText]) -> list[ItemText]:
    """Give a lettered part its question's number where that is on the page before: after 3b comes 3c."""
    completed: list[ItemText] = []
    for item_text in item_texts:
        before = completed[-1].number if completed else ""
        follows = len(item_text.number) == 1 and before[-1:].isalpha() and before[-1] < item_text.number
        completed.append(replace(item_text, number=before[:-1] + item_text.number) if follows else item_text)
    return completed


def leading_number(item_text: ItemText) -> str:
    """The number that the question's text starts with, if any."""
    match = LEADING_NUMBER.match(item_text.topic)
    return match[1] if match else ""


def printed_codes(item_text: ItemText) -> list[str]:
    """The options' codes, if each has one of its own. Otherwise empty."""
    codes = [caption.code for caption in item_text.captions]
    return codes if all(codes) and len(set(codes)) == len(codes) > 1 else []


def _correct_numbers(item_texts: Sequence[ItemText]) -> list[ItemText]:
    """Correct question numbers from their neighbours: between 6 and 8 comes 7.

    A number may be misread, or be on the page before.
    """
    result = list(item_texts)
    known = [(place, int(w.number)) for place, w in enumerate(item_texts) if w.number.isdecimal()]
    for place, item_text in enumerate(item_texts):
        before = Counter(number - at for at, number in known if place - NUMBER_WINDOW <= at < place)
        after = Counter(number - at for at, number in known if place < at <= place + NUMBER_WINDOW)
        offsets = before & after
        at_an_end = not before or not after
        if (
            not offsets
            and at_an_end
            and (not item_text.number.isdecimal() or item_text.number in _adjacent_numbers(item_texts, place))
        ):
            alike = [
                w
                for w in item_texts[max(place - 1, 0) : place + 2]
                if len(w.captions) == len(item_text.captions)
            ]
            offsets = Counter({o: n for o, n in (before + after).items() if n > 1 and len(alike) > 1})
        uncertain = not item_text.from_pdf or not (item_text.number or at_an_end)
        if PART.fullmatch(item_text.number) or _in_sequence(
            place, known
        ):  # a row that was missed must not shift the numbers after it
            continue
        if offsets and uncertain and (number := place + offsets.most_common(1)[0][0]) > 0:
            result[place] = replace(item_text, number=str(number))
    return result


def _in_sequence(place: int, known: Sequence[tuple[int, int]]) -> bool:
    """Whether the number at `place` exceeds the one before it, and is consecutive with a neighbour."""
    own = dict(known).get(place)
    before = next((number for at, number in reversed(known) if at < place), 0)
    after = next((number for at, number in known if at > place), None)
    return own is not None and before < own and (own == before + 1 or after in (own, own + 1))


def _adjacent_numbers(item_texts: Sequence[ItemText], place: int) -> list[str]:
    return [item_text.number for at, item_text in enumerate(item_texts) if abs(at - place) == 1]


def _correct_codes(item_texts: Sequence[ItemText]) -> list[ItemText]:
    """Correct OCR errors in codes: a row that mostly agrees with a common set of codes gets that set."""

    def read(item_text: ItemText) -> tuple[str, ...]:
        codes = tuple(caption.code.upper() for caption in item_text.captions)
        return ("0", *codes[1:]) if codes[:2] == ("O", "1") else codes

    common = [
        codes
        for codes, n in Counter(read(w) for w in item_texts if printed_codes(w)).most_common()
        if n >= MIN_COMMON_ROWS
    ]
    result = []
    for item_text in item_texts:
        own = read(item_text)
        like = (
            c
            for c in common
            if len(c) == len(own) and sum(map(str.__eq__, c, own)) >= MIN_CODE_AGREEMENT * len(own)
        )
        if not item_text.from_pdf and (letters := _letter_codes(own, item_texts)):
            captions = tuple(
                replace(c, code=code) for c, code in zip(item_text.captions, letters, strict=True)
            )
            item_text = replace(item_text, captions=captions)
        elif not item_text.from_pdf:
            # A whole set of codes in another order is intentional; stray letters are misread labels.
            codes = own if own in common else next((c for c in like if set(c) != set(own)), own)
            counts = len(codes) > 1 and all(code.isdecimal() for code in codes)
            codes = codes if counts or (codes in common and len(codes) > 1) else ("",) * len(own)
            captions = tuple(replace(c, code=code) for c, code in zip(item_text.captions, codes, strict=True))
            item_text = replace(item_text, captions=captions)
        result.append(item_text)
    return result


def _letter_codes(own: Sequence[str], item_texts: Sequence[ItemText]) -> str:
    """Return "ABC..." if rows of this length were mostly read so, since OCR takes a B in a bubble for an
    8.
    """
    letters = ascii_uppercase[: len(own)]
    rows = [[c.code.upper() for c in w.captions] for w in item_texts if len(w.captions) == len(own) > 2]
    right = [sum(map(str.__eq__, row, letters)) for row in rows]
    common = bool(rows) and len(letters) == len(own) and sum(right) >= len(rows) * len(own) / 2
    return letters if common and any(map(str.__eq__, own, letters)) else ""
