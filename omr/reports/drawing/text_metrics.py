"""Measuring, shortening and wrapping text in Helvetica, which every PDF viewer has."""

import re
import unicodedata
from functools import cache, lru_cache

from omr.reports.drawing.mupdf_lock import MUPDF_LOCK

ENCODING = "cp1252"  # PDF's WinAnsi: all that Helvetica can show without an embedded font

# Generous estimates, in thousandths of an em, for CJK and other scripts. Shaped text is shrunk to fit them.
_WIDE_ADVANCE, _OTHER_ADVANCE = 1000, 680
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@cache
def _advance_widths(bold: bool) -> tuple[int, ...]:
    """Return Helvetica's advance width for each WinAnsi byte, in thousandths of an em."""
    characters = (bytes([code]).decode(ENCODING, "ignore") for code in range(256))
    with MUPDF_LOCK:
        import pymupdf  # here, so that a process which measures no text does not load it

        font = pymupdf.Font("hebo" if bold else "helv")
        return tuple(
            round(1000 * font.glyph_advance(ord(c))) if c and not _UNPRINTABLE.match(c) else 0
            for c in characters
        )


def sanitise_text(text: str) -> str:
    """Replace control characters with spaces, and compose accents (macOS decomposes them in file names)."""
    if text.isascii() and text.isprintable():
        return text
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub(" ", text))


@lru_cache(maxsize=1024)  # labels and codes recur on every form
def text_width(text: str, size: float, bold: bool = False) -> float:
    """Return the width in points. It is an estimate for characters outside WinAnsi."""
    widths = _advance_widths(bold)
    try:
        return sum(map(widths.__getitem__, text.encode(ENCODING))) * size / 1000
    except UnicodeEncodeError:
        return sum(_advance(character, widths) for character in sanitise_text(text)) * size / 1000


def _advance(character: str, widths: tuple[int, ...]) -> int:
    if encoded := character.encode(ENCODING, "ignore"):
        return widths[encoded[0]]
    if unicodedata.category(character) in ("Mn", "Cf"):
        return 0
    return _WIDE_ADVANCE if unicodedata.east_asian_width(character) in "WF" else _OTHER_ADVANCE


def size_to_fit(text: str, width: float, size: float, bold: bool = False) -> float:
    """Return the largest font size up to `size` that fits, for text that must stay whole, such as an ID."""
    return min(size, width / (text_width(text, 1, bold) or 1))


def ellipsize(text: str, width: float, size: float, bold: bool = False) -> str:
    """Truncate the text with an ellipsis if it is wider than `width`."""
    if text_width(text, size, bold) <= width:
        return text
    return text[: _fitting_length(text, width - size, size, bold)].rstrip() + "…"


@lru_cache(maxsize=512)  # an instrument's titles and footnotes are the same on every form
def wrap_text(text: str, width: float, size: float, bold: bool = False) -> tuple[str, ...]:
    """Break text into lines at spaces. A word is split only if it is longer than a line."""
    lines: list[str] = []
    line, used, space = "", 0.0, text_width(" ", size, bold)
    for word in filter(None, sanitise_text(text).split(" ")):
        length = text_width(word, size, bold)
        if line and used + space + length <= width:
            line, used = f"{line} {word}", used + space + length
            continue
        if line:
            lines.append(line)
        while length > width and len(word) > 1:
            cut = _fitting_length(word, width, size, bold)
            lines.append(word[:cut])
            word = word[cut:]
            length = text_width(word, size, bold)
        line, used = word, length
    return (*lines, line)


@lru_cache(maxsize=256)
def drop_overlapping_labels(
    labels: tuple[tuple[float, str], ...], size: float, gap: float = 1
) -> list[tuple[float, str]]:
    """Return the (centre x, text) labels that overlap no earlier label that was kept."""
    kept: list[tuple[float, str]] = []
    for x, text in labels:
        if all(abs(x - other_x) > text_width(text + other, size) / 2 + gap for other_x, other in kept):
            kept.append((x, text))
    return kept


def _fitting_length(text: str, width: float, size: float, bold: bool) -> int:
    """Return how many leading characters fit in `width`; at least one."""
    for count, character in enumerate(text):
        width -= text_width(character, size, bold)
        if width < 0:
            return max(count, 1)
    return len(text)
