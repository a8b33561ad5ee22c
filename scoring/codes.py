"""What a person typed for an answer, as the item's own codes."""

import re
import unicodedata

from scoring.tables.grid import loose
from scoring.template import Item

# What statistics programs, spreadsheets and typists put for "no answer".
_NO_ANSWER = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "#null!", ".", "-", "\u2013", "\u2014"}
)
_EXPORTED_AS_NO_ANSWER = frozenset({"undetermined", "not_asked"})  # in omr's own CSV and .xlsx
_NOT_APPLICABLE = frozenset({"notapplicable", "doesnotapply"})
_WORDS = re.compile(r"([^\W\d_][ ./'\u2019-]*)+")  # not "Y?" or "?Y", which are someone's doubts
_NUMBER = re.compile(r"[+-]?[0-9]{1,15}([.,][0-9]+)?(e[+-]?[0-9]{1,2})?")


def typed_codes(item: Item, text: str) -> tuple[str, ...] | None:
    """The codes that `text` means: none for a blank, and None if it is no answer to this item."""
    if not text:
        return ()
    if not item.options or any(option.code == text for option in item.options):
        return (text,)
    plain = unicodedata.normalize("NFKC", text).casefold()
    pieces = re.split(r"[\s,;|]+", plain.strip(",;| ")) if item.multiple else [plain]
    for reading in (pieces, [plain]):
        codes = [code for piece in reading if (code := _code(item, piece)) is not None]
        if len(codes) == len(reading):
            return tuple(dict.fromkeys(codes))
    return () if plain in _NO_ANSWER | _EXPORTED_AS_NO_ANSWER else None


def _code(item: Item, plain: str) -> str | None:
    found = [option.code for option in item.options if option.code.casefold() == plain]
    if not found and (number := _number(plain)) is not None:
        found = [option.code for option in item.options if _number(option.code) == number]
    elif not found and _WORDS.fullmatch(plain):
        word = loose(plain)
        found = [
            option.code
            for option in item.options
            # A label stands for a lettered code only: "None" is a rating of 1, but also a program's blank.
            if (option.code.isalpha() and word in (loose(option.code), loose(option.label)))
            or (word == "na" and option.missing and loose(option.label) in _NOT_APPLICABLE)
        ]
    return found[0] if len(found) == 1 else None


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
