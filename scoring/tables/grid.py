"""Cells before it is known which row is the header, and the search for that row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

HEADER_WITHIN_ROWS = 100  # room for any title and notes above a table


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Sequence[str]]  # empty ones too, so that a position gives the row's number
    sheet: str | None = None  # None for a text file
    fault: str | None = None  # why the rows stop short


def loose(name: str) -> str:
    """What "PD-1", "pd 01" and "pd1" have in common. "q1.1" stays apart from "q11"."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    plain = re.sub(r"(?<!\d)0+(?=\d)", "", plain)
    return ".".join(re.sub(r"[\W_]", "", piece) for piece in re.split(r"(?<=\d)[\W_]+(?=\d)", plain))


class Names:
    """The column names that a caller expects."""

    def __init__(self, expected: Iterable[str]) -> None:
        self._exact = set(expected)
        counts = Counter(map(loose, self._exact))
        self._loose = {key: name for name in self._exact if (key := loose(name)) and counts[key] == 1}

    def match(self, cell: str) -> str | None:
        return cell if cell in self._exact else self._loose.get(loose(cell))

    def header(self, grid: Grid) -> "Header":
        """The first row with the most expected names; where there are none, the fullest."""
        best = Header(0, 0, 0)
        for index, row in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
            filled = [cell for cell in row if cell]
            matches = len(set(map(self.match, filled)) - {None})
            # A title of one cell may happen to be an expected name too.
            fuller = matches == best.matches and len(filled) > best.width and (not matches or best.width == 1)
            if matches > best.matches or fuller:
                best = Header(index, matches, len(filled))
        return best


@dataclass(frozen=True)
class Header:
    index: int
    matches: int
    width: int


def tidy(cell: str) -> str:
    """A cell without its padding, or the ="007" wrapping that keeps Excel from dropping zeros."""
    text = cell.strip().strip("\u200b\u200e\u200f\u2060").strip()
    if text.isascii():
        return text[2:-1] if text.startswith('="') and text.endswith('"') and text.count('"') == 2 else text
    return unicodedata.normalize("NFC", text)


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
