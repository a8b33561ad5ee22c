"""Segments one page of a blank into words, outlines and ruled lines."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np
import zxingcpp

from omr.adoption.page_elements import (
    MAX_ANSWER_LINE_MM,
    PageElements,
    Target,
    TargetKind,
    Word,
    contains,
    group_into_rows,
    lines,
    same_column,
    same_row,
    split_runs,
    union,
)
from omr.adoption.segmentation import binarization
from omr.adoption.segmentation.binarization import PX_PER_MM, Array, pixel_slices
from omr.adoption.segmentation.broken_outlines import SOLID_GREY
from omr.adoption.segmentation.deskew import deskew, transform_box
from omr.adoption.segmentation.faint_boxes import with_faint_boxes
from omr.adoption.segmentation.letter_filter import zeros_among
from omr.adoption.segmentation.number_badges import split_number_badges
from omr.adoption.segmentation.ocr import read_words
from omr.adoption.segmentation.outlines import HEADING_SHADE, MIN_OUTLINE_MM, find_outlines
from omr.adoption.segmentation.pdf_text import WHITE, PdfText
from omr.adoption.segmentation.pictures import split_faces
from omr.adoption.segmentation.text_layer import is_usable
from omr.adoption.segmentation.unread_boxes import MIDDLE_INSET, is_empty_frame, unread_boxes
from omr.layout import Box

DEFAULT_TEXT_HEIGHT_MM = 2.6  # capitals in 10.5-point type

MIN_TEXT_CONTRAST = 12  # of 255: paler than any print that can be read
MAX_RULE_HEIGHT_MM = 2  # anything thicker is a bar or shading
MAX_RULE_BREAK_MM = 0.5  # narrower than the space between two lines to tick on
MAX_WORD_SPACE = 0.6  # in letter heights: an O this close to a word is part of the sentence
MIN_INITIALS = 3  # other capitals on its line that make an O one of them, as in "N S O A"
MAX_O_OUTLINE_WIDTH = 1.2  # in letter widths: a wider outline is drawn around the letter
ERASE_MARGIN_MM = 0.3  # covers the blur around an outline
MIN_STROKE_MM = 0.5  # erased inside an outline's edge
STROKE_SHARE = 0.13  # of the box's height: larger boxes have thicker strokes
WORD_MARGIN = 0.4  # in word heights: covers accents and descenders
MAX_MARGIN_TEXT_MM = 4  # a title's margin must not erase its neighbours
MAX_SLIVER_MM = 0.8  # narrower than a digit
MIN_RING_ASPECT = 0.85  # width over height: a zero is narrower
MAX_RING_ASPECT = 1.2  # width over height: a bubble is about round
MAX_RING_HEIGHT_MM = 2.2  # larger bubbles are found by shape
RING_CLEARANCE_MM = 3  # an o closer than this after a word is text
MIN_RING_COLUMN = 3  # rings in a column; two may align by chance
MAX_BRACKET_GAP = 3  # in bracket heights: a wider pair is for writing in
FIELD_INSET = 0.25  # of a field's shorter side: one laid by hand may reach over its label
MAX_DRAWN_MM = 10  # a wider outline around a drawn shape is a table cell
BRACKET_DESCENT = 0.3  # of a capital's height: brackets reach below the baseline


@dataclass(frozen=True, eq=False)
class Segmentation:
    """A segmented page. `elements` and `dark` are in the coordinates of the deskewed page."""

    elements: PageElements
    dark: Array
    transform: Array  # affine, from the original page to the deskewed one, in mm

    def to_deskewed(self, box: Box) -> Box:
        return transform_box(box, self.transform)

    def to_original(self, box: Box) -> Box:
        return transform_box(box, cv2.invertAffineTransform(self.transform))


def deskew_and_segment(pixels: Array, width: float, height: float, pdf_text: PdfText) -> Segmentation:
    """Segment a page of `width` by `height` mm, after deskewing it if it is a scan."""
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    size = (round(width * PX_PER_MM), round(height * PX_PER_MM))
    grey = cv2.resize(
        grey, size, interpolation=cv2.INTER_AREA if grey.shape[1] > size[0] else cv2.INTER_CUBIC
    )
    transform = np.eye(2, 3)
    pdf_text = replace(pdf_text, words=tuple(w for w in pdf_text.words if _shows(grey, w, pdf_text)))
    if not is_usable(pdf_text.words, has_boxes=bool(pdf_text.fields or pdf_text.glyphs)):
        pdf_text = PdfText()
        grey, transform = deskew(grey)
    dark = binarization.darkness(grey)
    return Segmentation(segment_page(grey, dark, pdf_text), dark, transform)


def _shows(grey: Array, word: Word, pdf_text: PdfText) -> bool:
    """Whether a word is on the printed page. An edited form may keep old text, in white or covered over."""
    patch = grey[pixel_slices(word.box.grown(ERASE_MARGIN_MM))]
    if not patch.size or np.ptp(patch) < MIN_TEXT_CONTRAST:
        return False
    return word not in pdf_text.white or bool(np.median(patch) < WHITE)


def segment_page(grey: Array, dark: Array, pdf_text: PdfText) -> PageElements:
    """Extract the words, outlines and ruled lines of an upright page."""
    letters = [word.box for word in pdf_text.words if not _could_be_a_bubble(word, pdf_text.words)]
    letters += pdf_text.logos
    rules = binarization.long_lines(dark, vertical=False)
    vertical_rules = binarization.long_lines(dark, vertical=True)
    outlines = find_outlines(grey, dark, rules | vertical_rules, letters)
    ringed = [word.box for word in pdf_text.words if _is_circled_character(word.text)]
    outlines = [
        t for t in outlines if t.kind is TargetKind.CELL or not any(contains(t.box, b) for b in ringed)
    ]
    if not pdf_text.words:
        outlines = with_faint_boxes(np.where(vertical_rules, 0, dark), outlines)
    glyphs = [
        glyph for glyph in _tightened(dark, pdf_text.glyphs) if glyph.filled or not _is_solid(grey, glyph.box)
    ]
    symbols = _tightened(dark, [Target(box, TargetKind.SQUARE) for box in pdf_text.symbols])
    glyphs += [symbol for symbol in symbols if is_empty_frame(dark, symbol.box)]
    glyphs += _missed_shapes(dark, outlines, pdf_text)
    outlines = _merge_declared(outlines, [*glyphs, *_visible_fields(dark, pdf_text)])
    outlines, badges = split_number_badges(outlines, pdf_text.words)
    outlines, faces = split_faces(dark, outlines, pdf_text.words)
    printed = binarization.text_mask(dark)
    for picture in (*pdf_text.logos, *pdf_text.pointers, *pdf_text.watermarks, *badges, *faces):
        printed[pixel_slices(picture.grown(ERASE_MARGIN_MM))] = 0
    words = [word for word in pdf_text.words if not any(_is_outline(word, target) for target in outlines)]
    underscores = binarization.short_lines(printed & (1 - rules))
    for glyph in glyphs:  # a character has nothing printed in it, and its shadow is no letter
        printed[pixel_slices(glyph.box.grown(ERASE_MARGIN_MM))] = 0
    words += _ocr_words(binarization.without_lines(printed, vertical_rules, rules), outlines, pdf_text.words)
    words, brackets = _brackets(words)
    misread = unread_boxes(dark, words) | {w: Target(w.box, TargetKind.ROUND) for w in _small_bubbles(words)}
    words = [word for word in words if word not in misread]
    outlines = _merge_declared(outlines, list(misread.values()))
    zeros = zeros_among(outlines, words)
    words += zeros.values()
    codes = list(_qr_codes(grey))
    outlines = [t for t in outlines if t not in zeros and not any(contains(code, t.box) for code in codes)]
    thin = [box for box in binarization.component_boxes(rules) if box.height < MAX_RULE_HEIGHT_MM]
    heights = [word.box.height for word in words]
    return PageElements(
        tuple(words),
        tuple(_merge_declared(outlines, list(_tightened(dark, brackets)))),
        tuple(line for line in (*_joined(thin), *underscores) if not _is_in_dark_band(grey, line)),
        float(np.median(heights)) if heights else DEFAULT_TEXT_HEIGHT_MM,
        pdf_text.dotted_lines,
    )


def _is_in_dark_band(grey: Array, line: Box) -> bool:
    """Whether a short line is only the strip between white lettering and the edge of its band."""
    above = grey[pixel_slices(line._replace(y0=line.y0 - MAX_RULE_HEIGHT_MM, y1=line.y0))]
    return line.width < MAX_ANSWER_LINE_MM and bool(above.size) and bool(np.median(above) < HEADING_SHADE)


def _joined(rules: Iterable[Box]) -> list[Box]:
    """Join the pieces of a rule that a table's wall divides."""
    rows = group_into_rows(rules, lambda box: box)
    return [
        union(run)
        for row in rows
        for run in split_runs(row, lambda a, b: abs(b.x0 - a.x1) < MAX_RULE_BREAK_MM)
    ]


def _missed_shapes(dark: Array, outlines: Sequence[Target], pdf_text: PdfText) -> Iterator[Target]:
    """The empty shapes that the PDF draws and that were not found, as where a code stands close by."""
    small = [target for target in outlines if target.box.width < MAX_DRAWN_MM]
    for shape in pdf_text.drawn:
        # A square in a cell of its own size is the cell's shading.
        known = [t.box for t in small if t.kind is not TargetKind.CELL or shape.kind is TargetKind.SQUARE]
        if not any(contains(box, shape.box) for box in (*known, *pdf_text.logos)) and is_empty_frame(
            dark, shape.box
        ):
            yield shape


def _is_circled_character(text: str) -> bool:
    """Whether the ring is part of the character. Only some such rings are found by shape, so none is used."""
    return len(text) == 1 and unicodedata.decomposition(text).startswith("<circle>")


def _is_solid(grey: Array, box: Box) -> bool:
    """Whether a character is a bullet, though another symbol font has a box at its code."""
    middle = grey[pixel_slices(box.grown(-MIDDLE_INSET * min(box.width, box.height)))]
    return bool(middle.size) and bool(middle.max() < SOLID_GREY)


def _qr_codes(grey: Array) -> Iterator[Box]:
    """The bounds of QR codes, whose finder patterns would be detected as check boxes."""
    for code in zxingcpp.read_barcodes(grey, zxingcpp.barcode_formats_from_str("QRCode")):
        at = code.position
        corners = (at.top_left, at.top_right, at.bottom_right, at.bottom_left)
        xs, ys = [c.x / PX_PER_MM for c in corners], [c.y / PX_PER_MM for c in corners]
        yield Box(min(xs), min(ys), max(xs), max(ys))


def _could_be_a_bubble(word: Word, words: Sequence[Word]) -> bool:
    """Whether this is a lone letter O, rather than a word in a sentence, as in Spanish."""
    if word.text not in ("O", "o"):
        return False
    near = [w.box for w in words if same_row(w.box, word.box) and w.text not in ("O", "o")]
    level = [w.text for w in words if same_row(w.box, word.box) and len(w.text) == 1 and w.text.isupper()]
    if level.count("O") == 1 and len(level) > MIN_INITIALS:
        return False
    space = MAX_WORD_SPACE * word.box.height
    return not any(0 < word.box.x0 - box.x1 < space for box in near)


def _is_outline(word: Word, target: Target) -> bool:
    """Whether `word` is a letter O typed to serve as the bubble `target`."""
    return (
        word.text in ("O", "o")
        and contains(word.box, target.box)
        and target.box.width < MAX_O_OUTLINE_WIDTH * word.box.width
    )


def _tightened(dark: Array, targets: Sequence[Target]) -> Iterator[Target]:
    for target in targets:
        yield replace(target, box=binarization.ink_bounds(dark, target.box) or target.box)


def _visible_fields(dark: Array, pdf_text: PdfText) -> Iterator[Target]:
    """The PDF's check-box fields. One that lies on a number or a word is left to be found as that."""
    for field, tight in zip(pdf_text.fields, _tightened(dark, pdf_text.fields), strict=True):
        middle = field.box.grown(-FIELD_INSET * min(field.box.width, field.box.height))
        if not any(_overlap(middle, word.box) for word in pdf_text.words if word.text not in "Oo"):
            yield tight if min(tight.box.width, tight.box.height) > MIN_OUTLINE_MM else field


def _overlap(a: Box, b: Box) -> bool:
    return a.x0 < b.x1 and b.x0 < a.x1 and a.y0 < b.y1 and b.y0 < a.y1


def _merge_declared(outlines: list[Target], declared: Sequence[Target]) -> list[Target]:
    """Add the boxes known only from the text, replacing any table cell around them."""
    for target in declared:
        here = [old for old in outlines if same_row(old.box, target.box) and same_column(old.box, target.box)]
        if target.filled or all(old.kind is TargetKind.CELL for old in here):
            outlines = [*(old for old in outlines if old not in here), target]
    return outlines


def _ocr_words(printed: Array, outlines: Sequence[Target], pdf_words: Sequence[Word]) -> list[Word]:
    """Run OCR on what is left of `printed` once outlines and PDF text are erased from it, in place."""
    for target in outlines:
        inside = np.zeros_like(printed[pixel_slices(target.box.grown(ERASE_MARGIN_MM))])
        if not target.filled:  # keep what is printed within the outline, and nothing of the outline itself
            stroke = 0.0 if target.kind is TargetKind.CELL else STROKE_SHARE * target.box.height
            edge = round(PX_PER_MM * ERASE_MARGIN_MM) + round(PX_PER_MM * max(stroke, MIN_STROKE_MM))
            if target.kind is TargetKind.ROUND:
                height, width = inside.shape
                axes = (max(width - 2 * edge, 1), max(height - 2 * edge, 1))
                cv2.ellipse(inside, ((width / 2, height / 2), axes, 0), (1,), -1)
            else:
                inside[edge:-edge, edge:-edge] = 1
        printed[pixel_slices(target.box.grown(ERASE_MARGIN_MM))] &= inside
    for word in pdf_words:
        printed[pixel_slices(word.box.grown(WORD_MARGIN * min(word.box.height, MAX_MARGIN_TEXT_MM)))] = 0
    # Among a PDF's own text, a sliver is the edge of a band or a picture, and not a 1 or an l.
    return [word for word in read_words(printed) if not pdf_words or word.box.width > MAX_SLIVER_MM]


def _small_bubbles(words: Sequence[Word]) -> list[Word]:
    """Find bubbles so small that OCR read them as the letter o, by their standing in a column."""
    rings = [
        w
        for w in words
        if w.text in ("o", "O", "U", "0") and MIN_RING_ASPECT < w.box.width / w.box.height < MAX_RING_ASPECT
    ]
    rings = [ring for ring in rings if not ring.from_pdf and ring.box.height < MAX_RING_HEIGHT_MM]
    rings = [
        r
        for r in rings
        if not any(
            w is not r and same_row(w.box, r.box) and 0 < r.box.x0 - w.box.x1 < RING_CLEARANCE_MM
            for w in words
        )
    ]
    return [r for r in rings if sum(same_column(r.box, other.box) for other in rings) >= MIN_RING_COLUMN]


def _brackets(words: Sequence[Word]) -> tuple[list[Word], list[Target]]:
    """Separate the empty pairs of brackets, which typewritten forms use as boxes, from the words."""
    pairs = [(word, word) for word in words if word.from_pdf and word.text in ("[]", "()")]
    for line in lines(words):
        pairs += [
            (a, b)
            for a, b in pairwise(line)
            if (a.text + b.text in ("[]", "()") or (a.text + b.text == "||" and a.from_pdf))
            and b.box.x0 - a.box.x1 < MAX_BRACKET_GAP * a.box.height
        ]
    used = {word for pair in pairs for word in pair}
    boxes = [union((a.box, b.box)) for a, b in pairs]
    targets = [
        Target(box._replace(y1=box.y1 + BRACKET_DESCENT * box.height), TargetKind.SQUARE) for box in boxes
    ]
    return [word for word in words if word not in used], targets
