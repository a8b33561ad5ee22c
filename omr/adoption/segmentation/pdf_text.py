"""Extracts the words, check-box characters and form fields of a digital PDF."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pymupdf

from omr.adoption.page_elements import Target, TargetKind, Word, contains, split_runs, union
from omr.adoption.segmentation.drawn_shapes import drawn_shapes
from omr.layout import Box

CAPITAL_HEIGHT = 0.7  # of the type size
SQUARES = "☐□▢◻◽❏❐❑❒⬜⃞"
ROUNDS = "○◯❍⚪⭘"
POINTERS = "▲▼►◄▶◀▴▾➢➤➔"
MARKED = "☑☒⊠⊗◉"
LEADERS = ".·-\N{EN DASH}"  # dot leaders, when repeated
# The same shapes, by their character codes in the Wingdings fonts.
DINGBAT_SQUARES = {0x6F, 0x70, 0x71, 0x72, 0xA8, 0xA3, 0x2A}
DINGBAT_ROUNDS = {0x6D, 0xA1, 0xA2, 0x99, 0x81}
DINGBAT_MARKED = {0x78, 0xFD, 0xFE}
SYMBOL_FONT_CODES = range(0xF000, 0xF100)  # where Windows puts the 256 characters of a symbol font
DOTS = ".…"
WEB_ADDRESS = re.compile(r"(?:https?:|www\.)\S+")
GENDER_ENDING = re.compile(r"(?<=[a-z]{2})/[ao]s?\b")  # as in "cansado/a"
GLUED_NUMBER = re.compile(r"\s*\*?\d{1,2}[.)](?=[^\W\d]{2}|[I¿])")  # as in "7.How often"

MIN_HORIZONTAL_COSINE = 0.99  # of a line's direction: only horizontal text is trimmed to its baseline
BOX_GLYPH_EXTENT = (0.9, 0.2)  # above and below the baseline, in type sizes: encloses a box character
MAX_SUBSCRIPT_SIZE = 0.75  # of the largest type in the line
MAX_LETTER_GAP = 0.4  # in capital heights: a wider gap is a space
MIN_DOTTED_LINE_MM = 6  # longer than an ellipsis
DOT_MM = 0.3  # the height of a full stop
MIN_WATERMARK_PT = 28  # type size: larger than any slanted column heading
OPAQUE = 255  # alpha
PALE = 150  # of 255, in each channel
WHITE = 245  # likewise
LOGO_MARGIN = 0.16  # of the page's height, at its head; half of that at its foot
MIN_LOGO_MM = 12  # a narrower picture may be a check box


@dataclass(frozen=True)
class PdfText:
    """The text layer and form fields of one PDF page. Empty for a scan."""

    words: tuple[Word, ...] = ()
    glyphs: tuple[Target, ...] = ()  # loose bounds: only the rendered page shows the extent of the ink
    fields: tuple[Target, ...] = ()
    symbols: tuple[Box, ...] = ()  # characters of unknown meaning, which may be boxes
    dotted_lines: tuple[Box, ...] = ()
    logos: tuple[Box, ...] = ()
    drawn: tuple[Target, ...] = ()  # small squares and circles, which may be hidden or filled
    pointers: tuple[Box, ...] = ()  # arrows and triangles, which are neither text nor boxes
    watermarks: tuple[Box, ...] = ()  # the letters of "SAMPLE" or the like, across other print
    white: frozenset[Word] = frozenset()  # those of `words` that show only on a tint


@dataclass(frozen=True)
class _Character:
    text: str
    box: Box
    kind: TargetKind | None  # set for a box or bubble
    small: bool  # a subscript, or the like
    marked: bool  # a box with a tick or a cross in it
    bold: bool


def read_pdf_text(page: pymupdf.Page, width: float) -> PdfText:
    """Read the page as displayed, scaled to `width` mm. Hidden text, left by a scanner's OCR, is ignored."""
    to_mm = page.rotation_matrix * pymupdf.Matrix(width / page.rect.width, width / page.rect.width)
    words: list[Word] = []
    glyphs: list[Target] = []
    symbols: list[Box] = []
    dotted_lines: list[Box] = []
    pointers: list[Box] = []
    watermarks: list[Box] = []
    white: list[Word] = []
    flags = pymupdf.TEXT_MEDIABOX_CLIP | pymupdf.TEXT_PRESERVE_WHITESPACE
    for block in page.get_text("rawdict", flags=flags)["blocks"]:
        for line in block.get("lines", ()):
            characters = list(_characters(line, to_mm))
            if _is_watermark(line):
                watermarks += [character.box for character in characters]
                continue
            glyphs += [Target(c.box, c.kind, c.marked) for c in characters if c.kind]
            symbols += [c.box for c in characters if not c.kind and _is_symbol(c.text)]
            pointers += [c.box for c in characters if c.text in POINTERS]
            own = list(_words(characters))
            words += own
            white += own if all(_is_white(span) for span in line["spans"]) else []
            dotted_lines += _dotted_lines(characters)
    return PdfText(
        tuple(_without_overprint(words)),
        tuple(glyphs),
        tuple(_fields(page, to_mm)),
        tuple(symbols),
        tuple(dotted_lines),
        tuple(_logos(page, to_mm)),
        tuple(drawn_shapes(page, to_mm)),
        tuple(pointers),
        tuple(watermarks),
        frozenset(white),
    )


def _is_white(span: dict[str, Any]) -> bool:
    return bool(min(pymupdf.sRGB_to_rgb(span["color"])) > WHITE)


def _is_watermark(line: dict[str, Any]) -> bool:
    """Whether a line is very large, and slanted or pale, as "SAMPLE" across a page is."""
    slanted = max(map(abs, line["dir"])) < MIN_HORIZONTAL_COSINE
    return all(
        span["size"] > MIN_WATERMARK_PT
        and (slanted or span["alpha"] < OPAQUE or min(pymupdf.sRGB_to_rgb(span["color"])) > PALE)
        for span in line["spans"]
    )


def _without_overprint(words: list[Word]) -> Iterator[Word]:
    """Drop the second copy of text that is printed twice, to make it bold or give it a shadow."""
    seen: dict[str, list[Box]] = {}
    for word in words:
        places = seen.setdefault(word.text, [])
        if not any(contains(box, word.box) for box in places):
            places.append(word.box)
            yield word


def _dotted_lines(characters: list[_Character]) -> Iterator[Box]:
    for run in split_runs(characters, lambda a, b: a.text in DOTS and b.text in DOTS):
        box = union(character.box for character in run)
        if len(run) > 1 and box.width > MIN_DOTTED_LINE_MM:
            yield box._replace(y0=box.y1 - DOT_MM)


def _logos(page: pymupdf.Page, to_mm: pymupdf.Matrix) -> Iterator[Box]:
    """Pictures at the head or the foot of the page that are larger than a check box."""
    whole = _to_box(page.rect * page.derotation_matrix, to_mm)
    margin = LOGO_MARGIN * whole.height
    for image in page.get_image_info():
        box = _to_box(pymupdf.Rect(image["bbox"]), to_mm)
        if box.width > MIN_LOGO_MM and (box.y1 < margin or box.y0 > whole.y1 - margin / 2):
            yield box


def _to_point(x: float, y: float, to_mm: pymupdf.Matrix) -> tuple[float, float]:
    """In plain arithmetic, since PyMuPDF's own is slow for every character of a page."""
    return to_mm.a * x + to_mm.c * y + to_mm.e, to_mm.b * x + to_mm.d * y + to_mm.f


def _to_box(rect: pymupdf.Rect | tuple[float, ...], to_mm: pymupdf.Matrix) -> Box:
    """Pages turn only by right angles, so two corners are enough."""
    (x0, y0), (x1, y1) = _to_point(rect[0], rect[1], to_mm), _to_point(rect[2], rect[3], to_mm)
    return Box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def _characters(line: dict[str, Any], to_mm: pymupdf.Matrix) -> Iterator[_Character]:
    along = pymupdf.Point(line["dir"]) * to_mm - pymupdf.Point() * to_mm  # as displayed, on a turned page too
    scale = abs(along)
    upright = along.x > MIN_HORIZONTAL_COSINE * scale
    largest = max((span["size"] for span in line["spans"]), default=0)
    for span in line["spans"]:
        if span["alpha"] == 0 or span["font"] == "GlyphLessFont":
            continue
        for character in span["chars"]:
            kind = _box_kind(character["c"], span["font"])
            box = _to_box(character["bbox"], to_mm)
            if upright:
                above, below = (
                    BOX_GLYPH_EXTENT if kind or _is_symbol(character["c"]) else (CAPITAL_HEIGHT, 0.0)
                )
                x, y = character["origin"]
                baseline, size = _to_point(x, y, to_mm)[1], span["size"] * scale
                box = box._replace(y0=baseline - above * size, y1=baseline + below * size)
            small = span["size"] < MAX_SUBSCRIPT_SIZE * largest
            marked = character["c"] in MARKED or _dingbat(character["c"], span["font"]) in DINGBAT_MARKED
            bold = bool(span.get("flags", 0) & pymupdf.TEXT_FONT_BOLD)
            yield _Character(character["c"], box, kind, small, marked, bold)


def _dingbat(character: str, font: str) -> int:
    if character == "\N{REPLACEMENT CHARACTER}":  # its code is unknown, and only its shape can tell
        return 0
    symbolic = "wingding" in font.lower() or ord(character) in SYMBOL_FONT_CODES
    return ord(character) % len(SYMBOL_FONT_CODES) if symbolic else 0


def _box_kind(character: str, font: str) -> TargetKind | None:
    dingbat = _dingbat(character, font)
    if character in SQUARES + MARKED or dingbat in DINGBAT_SQUARES | DINGBAT_MARKED:
        return TargetKind.SQUARE
    return TargetKind.ROUND if character in ROUNDS or dingbat in DINGBAT_ROUNDS else None


def _is_symbol(character: str) -> bool:
    return not character.isspace() and unicodedata.category(character) in ("Co", "Cc", "Cn", "So")


def _is_text(character: _Character) -> bool:
    unseen = character.text.isspace() or unicodedata.category(character.text) == "Cf"  # zero-width spaces
    return not (character.kind or _is_symbol(character.text) or unseen or character.text == "_")


def _words(characters: list[_Character]) -> Iterator[Word]:
    dots = "".join(c.text if c.text in LEADERS else " " for c in characters)
    leader = [
        c.text in "…\N{EM DASH}" or (c.text in LEADERS and 2 * c.text in dots[max(0, i - 1) : i + 2])
        for i, c in enumerate(characters)
    ]

    # A slash separates two answers, as in Yes/No, except in the abbreviations N/A and D/K.
    spelled = "".join(c.text for c in characters)
    slashes = {match.start() for match in re.finditer(r"(?i)/(?<!\b[nd]/)|/(?![ak]\b)", spelled)}
    slashes -= {match.start() for match in GENDER_ENDING.finditer(spelled)}
    slashes -= {place for match in WEB_ADDRESS.finditer(spelled) for place in range(*match.span())}
    glued = GLUED_NUMBER.match(spelled)

    def together(a: int, b: int) -> bool:
        first, second = characters[a], characters[b]
        near = second.box.x0 - first.box.x1 < MAX_LETTER_GAP * first.box.height
        parted = {a, b} & slashes or (glued and b == glued.end())
        small_capitals = second.text.isalpha() and first.text.isupper()
        return b == a + 1 and near and (first.small == second.small or small_capitals) and not parted

    kept = [i for i, character in enumerate(characters) if _is_text(character) and not leader[i]]
    for chain in split_runs(kept, together):
        text = "".join(characters[i].text for i in chain)
        if text != ".":
            yield Word(union(characters[i].box for i in chain), text, bold=characters[chain[0]].bold)


def _fields(page: pymupdf.Page, to_mm: pymupdf.Matrix) -> Iterator[Target]:
    for widget in page.widgets():
        if widget.field_type_string in ("CheckBox", "RadioButton"):
            yield Target(_to_box(widget.rect, to_mm), TargetKind.SQUARE)
