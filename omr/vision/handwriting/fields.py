"""Decodes a whole field (a code, an ID or a date) from the character probabilities of its cells."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

from omr.flags import Flag
from omr.layout import DATE, SUBJECT, ItemLayout
from omr.vision.handwriting.classifier import CHARACTERS, DIGITS, OTHER, SYMBOLS
from omr.vision.reading import Array

# All classes were common in training. On a form, text that is invalid for a field is this much rarer.
UNEXPECTED_PRIOR = 0.1
MIN_GUESS_PROBABILITY = 0.3  # a less likely guess would mislead the person who checks it
EARLIEST_YEAR = 1900
DATE_ORDERS = ("DDMMYYYY", "MMDDYYYY", "YYYYMMDD", "YYYYDDMM")
# The valid digits at each position of a day, a month and a year.
_DATE_DIGITS = {"D": ("0123", DIGITS), "M": ("01", DIGITS), "Y": ("12", "09", DIGITS, DIGITS)}
_SYMBOL_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}

Cells = Sequence[Array | None]  # the symbols' probabilities in each cell; None for an empty one


@dataclass(frozen=True)
class Guess:
    text: str | None
    probability: float
    flag: Flag | None = None  # a reason for review, however probable the text is


NO_GUESS = Guess(None, 0.0, Flag.HANDWRITING)


def is_readable(item: ItemLayout) -> bool:
    """Whether the model can read this field. Free text and unknown characters are typed in by a person."""
    if item.id == SUBJECT:
        return len(item.cells) > 1
    if item.id == DATE:
        return len(item.cells) == 8 and len(item.codes) == 1 and item.codes[0] in DATE_ORDERS
    return bool(item.codes) and all(set(_normalise_code(code)) <= set(CHARACTERS) for code in item.codes)


def guess_field(item: ItemLayout, cells: Cells) -> Guess:
    """Decode a readable item that has at least one cell written in."""
    if item.id == DATE:
        return _date(item.codes[0], cells)
    used = [index for index, cell in enumerate(cells) if cell is not None]
    written = [cell for cell in cells if cell is not None]
    guess = _digits(written, [DIGITS] * len(used)) if item.id == SUBJECT else _code(item, written)
    has_gap = used[-1] - used[0] >= len(used)
    return Guess(guess.text, guess.probability / 2, guess.flag or Flag.UNCLEAR) if has_gap else guess


def _normalise_code(code: str) -> str:
    return "NA" if code.upper() == "N/A" else code.upper()


def _text_probability(cell: Array, text: str) -> float:
    return float(cell.item(0, _SYMBOL_INDEX[text[0]]) * cell.item(1, _SYMBOL_INDEX[text[1:]]))


def _likeliest(probs: dict[str, float]) -> Guess:
    """Pick the most probable valid text, normalising over the valid texts and the discounted rest."""
    text, expected = max(probs, key=probs.__getitem__), sum(probs.values())
    probability = probs[text] / (expected + UNEXPECTED_PRIOR * max(0.0, 1 - expected))
    return Guess(text, probability) if probability >= MIN_GUESS_PROBABILITY else NO_GUESS


def _in_one_cell(cell: Array, texts: Sequence[str]) -> Guess:
    guess = _likeliest({text: _text_probability(cell, text) for text in texts})
    if guess.text is not None:
        return guess
    # One character crossed out, and another beside it.
    beside = {
        t: _text_probability(cell, OTHER + t) + _text_probability(cell, t + OTHER)
        for t in texts
        if len(t) == 1
    }
    text = max(beside, key=beside.__getitem__, default=None)
    if text is None or beside[text] < MIN_GUESS_PROBABILITY:
        return NO_GUESS
    return Guess(text, beside[text], Flag.CORRECTED)


def _digits(written: Sequence[Array], allowed: Sequence[str]) -> Guess:
    guesses = [_in_one_cell(cell, digits) for cell, digits in zip(written, allowed, strict=True)]
    if NO_GUESS in guesses:
        return NO_GUESS
    flag = next((guess.flag for guess in guesses if guess.flag), None)
    return Guess("".join(g.text or "" for g in guesses), math.prod(g.probability for g in guesses), flag)


def _code(item: ItemLayout, written: Sequence[Array]) -> Guess:
    codes = {code.zfill(len(item.cells)): code for code in item.codes if code.isdigit()}  # 05 in two cells
    codes |= {_normalise_code(code): code for code in item.codes}
    fitting = [text for text in codes if len(text) in ((1, 2) if len(written) == 1 else (len(written),))]
    if not fitting:
        return NO_GUESS
    if len(written) == 1:
        guess = _in_one_cell(written[0], fitting)
    else:
        guess = _likeliest({text: math.prod(map(_text_probability, written, text)) for text in fitting})
    return NO_GUESS if guess.text is None else Guess(codes[guess.text], guess.probability, guess.flag)


def _date(order: str, cells: Cells) -> Guess:
    impossible = Guess(None, 0.0, Flag.IMPOSSIBLE_DATE)
    written = [cell for cell in cells if cell is not None]
    if len(written) < len(order):
        return impossible
    guess = _digits(written, [digits for part in dict.fromkeys(order) for digits in _DATE_DIGITS[part]])
    if guess.text is None:  # either a digit that cannot stand in its place, or no digit at all
        return NO_GUESS if _digits(written, [DIGITS] * len(order)).text is None else impossible
    year, month, day = (int(guess.text[order.index(part) : order.rindex(part) + 1]) for part in "YMD")
    try:
        date = datetime.date(year, month, day)
    except ValueError:
        return impossible
    return Guess(date.isoformat(), guess.probability, guess.flag) if year >= EARLIEST_YEAR else impossible
