"""Approximate OCR, by comparing each character with a few common typefaces.

It is reliable for numbers and single letters, which give ids and codes. Longer words are only compared
with expected words, never stored.
"""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
import pymupdf

from omr.adoption.page_elements import Word, between, contains, split_runs, union
from omr.adoption.segmentation.binarization import (
    PX_PER_MM,
    Array,
    box_from_pixels,
    pixel_slices,
    threshold_mask,
)
from omr.layout import Box

ALPHABET = string.digits + string.ascii_letters + "()[]?/=+"
FONTS = ("helv", "hebo", "tiro", "tibo", "cour", "cobo")
MIN_SIMILARITY = 0.8  # cosine similarity below which a shape is unrecognised
DIGIT_ADVANTAGE = 0.05  # similarity bonus: 1 and l, 0 and O look alike, and a possible number usually is one
BARE_ONES = re.compile(r"[l\d]{1,2}\.|l\d|\dl")  # in some typefaces a 1 is a plain stroke
UNRECOGNISED = "\ufffd"
MAX_COMPONENT_HEIGHT_MM = 12.0  # taller components are graphics
GLYPH_SIZE_PX = 24  # pixels to which a character is scaled

ASPECT_EXPONENT = 0.6  # under 1, so that condensed and wide typefaces give similar features
MIN_GLYPH_WIDTH_PX = 4  # a scaled stroke keeps two distinct edges
MAX_EXTRA_WIDTH_PX = 4  # a wide letter may use part of the padding
PADDING_PX = 6  # both sides together; keeps edge gradients on the canvas
DIRECTION_BINS = 8  # one for every 45 degrees
MIN_DIRECTION_COSINE = 0.7  # a gradient counts for the bins within about 45 degrees
POOLING_SIGMA_PX = 2.2  # about half the pooling step, so that regions overlap
POOLING_STEP_PX = 5  # gives 6 x 6 regions
MEAN_REMOVED = 0.7  # share of the mean feature, which all characters have in common
REFERENCE_CELL_PT = 60  # wider than any character at the reference size
REFERENCE_HEIGHT_PT = 70  # room for ascenders and descenders
REFERENCE_INSET_PT = 8  # room for a left overhang, as in j
REFERENCE_BASELINE_PT = 50  # from the top of the cell
REFERENCE_FONT_PT = 44  # capitals about as many pixels tall as body text in a scan
REFERENCE_PAPER_GREY = 150  # of 255: lighter pixels are paper
MIN_COMPONENT_PX = 6  # area; smaller components are noise
MAX_COMPONENT_WIDTH_MM = 40  # wider components are lines or graphics
MIN_GLYPH_MM = 1.1  # smaller components are punctuation
LEGIBILITY_SAMPLE = 150  # glyphs; limits the time per page
CONFIDENT_SIMILARITY = 0.9  # cosine similarity that a rotated letter seldom reaches
MIN_LEGIBILITY_SAMPLE = 30  # glyphs; a few chance matches must not give a high share
MAX_DOT_SIZE = 0.42  # in glyph heights: full stops and commas
MAX_DASH_HEIGHT = 0.3  # in glyph heights: a dash is one stroke thick
DASH_WIDTH_SLACK = 1.1  # factor by which a dash may exceed its nominal width
CAPITAL_PERCENTILE = 80  # of a line's glyph heights: capitals and ascenders
MAX_EQUALS_GAP = 0.6  # in dash widths, between the two strokes of =
MAX_EQUALS_OFFSET_MM = 0.5  # the two strokes of = start and end together
EQUALS_PADDING = 0.25  # in dash widths, above and below: makes = about as tall as the text beside it
LINE_BAND_INSET = 0.25  # of a glyph: only its middle half joins a line, so that lines do not merge
KERNING_MM = 0.1  # neighbouring glyphs may overlap by a pixel
MAX_MINUS_GAP = 0.3  # in word heights: less than a space
MINUS_CLEARANCE_DIVISOR = 5  # a dash in the lowest fifth of a word is an underscore
LINE_JOIN_GAP = 1.5  # in glyph heights: bridges the spaces between words
MAX_DIGIT_PITCH = 0.98  # in digit heights: digits further apart are separate numbers
MIN_BRACKET_HEIGHT = 1.1  # relative to the next glyph: a bracket is taller than a letter
SPACE_AFTER_BRACKET = 0.2  # in text heights: a word ends more readily after a bracket
SPACE_WIDTH = 0.33  # in text heights: letters of one word stand closer
MIN_DIGIT_HEIGHT = 0.7  # of the word's height: a lower-case o is not a zero
FULL_STOP_REACH = 0.5  # in word heights: a dot further off belongs to something else
FULL_STOP_OVERLAP_MM = 0.3  # a full stop may sit under the overhang of a 7


@dataclass(frozen=True, eq=False)
class _Glyph:
    box: Box
    similarity: Array  # to each character of the alphabet

    def best(self, among: str = ALPHABET) -> tuple[float, str]:
        return max((float(self.similarity[ALPHABET.index(character)]), character) for character in among)

    @property
    def digit(self) -> str:
        similarity, digit = self.best(string.digits)
        return digit if similarity >= max(MIN_SIMILARITY, self.similarity.max() - DIGIT_ADVANTAGE) else ""


def _features(patch: Array) -> Array:
    """A histogram of gradient directions for each region of the character, as a unit vector."""
    height, width = patch.shape
    across = int(
        np.clip(
            GLYPH_SIZE_PX * (width / height) ** ASPECT_EXPONENT,
            MIN_GLYPH_WIDTH_PX,
            GLYPH_SIZE_PX + MAX_EXTRA_WIDTH_PX,
        )
    )
    canvas = np.zeros((GLYPH_SIZE_PX + PADDING_PX, GLYPH_SIZE_PX + PADDING_PX), np.float32)
    left = (GLYPH_SIZE_PX + PADDING_PX - across) // 2
    canvas[PADDING_PX // 2 : -PADDING_PX // 2, left : left + across] = cv2.resize(
        patch, (across, GLYPH_SIZE_PX), interpolation=cv2.INTER_AREA
    )
    dy, dx = np.gradient(cv2.GaussianBlur(canvas, (0, 0), 1.0))
    angles = np.arange(DIRECTION_BINS, dtype=np.float32) * np.pi / (DIRECTION_BINS // 2)
    histogram = (
        np.clip(np.cos(np.arctan2(dy, dx)[..., None] - angles) - MIN_DIRECTION_COSINE, 0, None)
        * np.hypot(dx, dy)[..., None]
    )
    pooled = np.sqrt(
        cv2.GaussianBlur(histogram, (0, 0), POOLING_SIGMA_PX)[2::POOLING_STEP_PX, 2::POOLING_STEP_PX]
    ).ravel()
    pooled -= MEAN_REMOVED * pooled.mean()
    return np.asarray(pooled / (np.linalg.norm(pooled) + 1e-9))


@cache
def _reference_features() -> Array:
    """Reference features by typeface and character. The typefaces come with PyMuPDF."""
    fonts = [pymupdf.Font(name) for name in FONTS] + [pymupdf.Font(script=0), pymupdf.Font("cjk")]
    references = []
    for font in fonts:
        with pymupdf.open() as document:
            page = document.new_page(width=REFERENCE_CELL_PT * len(ALPHABET), height=REFERENCE_HEIGHT_PT)
            writer = pymupdf.TextWriter(page.rect)
            for place, character in enumerate(ALPHABET):
                writer.append(
                    (REFERENCE_CELL_PT * place + REFERENCE_INSET_PT, REFERENCE_BASELINE_PT),
                    character,
                    font=font,
                    fontsize=REFERENCE_FONT_PT,
                )
            writer.write_text(page)
            pixmap = page.get_pixmap(colorspace=pymupdf.csGRAY)
        ink = 1 - threshold_mask(
            np.frombuffer(pixmap.samples, np.uint8).reshape(pixmap.h, pixmap.w), REFERENCE_PAPER_GREY
        )
        for weight in (ink, cv2.dilate(ink, np.ones((2, 2), np.uint8))):
            references.append([_features(_trimmed(cell)) for cell in np.hsplit(weight, len(ALPHABET))])
    return np.array(references)


def _trimmed(ink: Array) -> Array:
    x, y, width, height = cv2.boundingRect(np.ascontiguousarray(ink))
    return ink[y : y + height, x : x + width].astype(np.float32)


def _components(ink: Array) -> tuple[Array, list[tuple[int, Box]]]:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    wanted = (
        (stats[:, cv2.CC_STAT_AREA] >= MIN_COMPONENT_PX)
        & (stats[:, cv2.CC_STAT_HEIGHT] < MAX_COMPONENT_HEIGHT_MM * PX_PER_MM)
        & (stats[:, cv2.CC_STAT_WIDTH] < MAX_COMPONENT_WIDTH_MM * PX_PER_MM)
    )
    return labels, [
        (int(label), box_from_pixels(*stats[label, :4])) for label in np.flatnonzero(wanted) if label
    ]


def _glyphs(labels: Array, components: Sequence[tuple[int, Box]]) -> list[_Glyph]:
    if not components:
        return []
    features = np.array(
        [_features((labels[pixel_slices(box)] == n).astype(np.float32)) for n, box in components]
    )
    references = _reference_features()
    similarity = (
        (features @ references.reshape(-1, features.shape[1]).T)
        .reshape(-1, *references.shape[:2])
        .max(axis=1)
    )
    return [_Glyph(box, row) for (_, box), row in zip(components, similarity, strict=True)]


def legibility(ink: Array) -> float:
    """The share of characters recognised as letters that look different when rotated."""
    labels, components = _components(ink)
    letters = [
        component for component in components if min(component[1].width, component[1].height) > MIN_GLYPH_MM
    ]
    glyphs = _glyphs(labels, letters[:: len(letters) // LEGIBILITY_SAMPLE + 1])
    confident = [glyph.best("aefghkrtyAEFGKRTY23457")[0] > CONFIDENT_SIMILARITY for glyph in glyphs]
    return sum(confident) / max(len(glyphs), MIN_LEGIBILITY_SAMPLE)


def read_words(ink: Array) -> list[Word]:
    labels, components = _components(ink)
    tall = [component for component in components if component[1].height >= MIN_GLYPH_MM]
    if not tall:
        return []
    height = float(np.median([box.height for _, box in tall]))
    dots = [box for _, box in components if max(box.width, box.height) < MAX_DOT_SIZE * height]
    dashes = [
        box
        for _, box in components
        if box.height < MAX_DASH_HEIGHT * height < box.width / DASH_WIDTH_SLACK < DASH_WIDTH_SLACK * height
    ]
    words = [Word(box, "=", from_pdf=False) for box in _equals_signs(dashes)]
    for line in _lines(ink.shape, _glyphs(labels, tall), height):
        size = float(np.percentile([glyph.box.height for glyph in line], CAPITAL_PERCENTILE))
        spaced = _split_words(line, max(size, height), dots)
        words += [_with_minus_sign(_word(glyphs, dots), line, dashes) for glyphs in spaced]
    return words


def _equals_signs(dashes: Sequence[Box]) -> list[Box]:
    pairs = [
        union((a, b))
        for a in dashes
        for b in dashes
        if 0 < b.y0 - a.y1 < MAX_EQUALS_GAP * a.width
        and abs(a.x0 - b.x0) + abs(a.x1 - b.x1) < MAX_EQUALS_OFFSET_MM
    ]
    return [
        box._replace(y0=box.y0 - EQUALS_PADDING * box.width, y1=box.y1 + EQUALS_PADDING * box.width)
        for box in pairs
    ]


def _with_minus_sign(word: Word, line: Sequence[_Glyph], dashes: Sequence[Box]) -> Word:
    """Attach a leading minus sign to a number. A hyphen differs in having text on its left too."""
    x0, y0, _, y1 = word.box
    for dash in dashes if word.text.isdecimal() else ():
        leads = (
            -KERNING_MM < x0 - dash.x1 < MAX_MINUS_GAP * word.box.height
            and y0 < dash.y0 < y1 - word.box.height / MINUS_CLEARANCE_DIVISOR
        )
        if leads and not any(-KERNING_MM < dash.x0 - glyph.box.x1 < word.box.height for glyph in line):
            return Word(word.box._replace(x0=dash.x0), f"-{word.text}", from_pdf=False)
    return word


def _lines(shape: tuple[int, ...], glyphs: Sequence[_Glyph], height: float) -> list[list[_Glyph]]:
    """Group glyphs into text lines, each from the left."""
    bands = np.zeros(shape, np.uint8)
    for glyph in glyphs:
        x0, y0, x1, y1 = glyph.box
        inset = LINE_BAND_INSET * (y1 - y0)
        bands[pixel_slices(Box(x0, y0 + inset, x1 + LINE_JOIN_GAP * height, y1 - inset))] = 1
    _, labels = cv2.connectedComponents(bands)
    lines: dict[int, list[_Glyph]] = {}
    for glyph in sorted(glyphs, key=lambda glyph: glyph.box.x0):
        x, y = glyph.box.centre
        lines.setdefault(int(labels[int(y * PX_PER_MM), int(x * PX_PER_MM)]), []).append(glyph)
    return list(lines.values())


def _split_words(line: Sequence[_Glyph], size: float, dots: Sequence[Box]) -> list[list[_Glyph]]:
    """Split a line's glyphs into words."""

    def together(a: _Glyph, b: _Glyph) -> bool:
        # A 1 is narrow but has the same pitch as any digit, so compare centres.
        one_number = (
            bool(a.digit and b.digit) and b.box.centre[0] - a.box.centre[0] < MAX_DIGIT_PITCH * a.box.height
        )
        if one_number and any(contains(between(a.box, b.box), dot) for dot in dots):
            return False
        closed = a.best()[1] == ")" and a.box.height > MIN_BRACKET_HEIGHT * b.box.height
        return one_number or b.box.x0 - a.box.x1 < (SPACE_AFTER_BRACKET if closed else SPACE_WIDTH) * size

    return split_runs(line, together)


def _word(glyphs: Sequence[_Glyph], dots: Sequence[Box]) -> Word:
    box = union(glyph.box for glyph in glyphs)
    letters = [
        letter if similarity >= MIN_SIMILARITY else UNRECOGNISED
        for similarity, letter in map(_Glyph.best, glyphs)
    ]
    body = slice(int(letters[0] == "+"), -1 if letters[-1] == ")" else None)
    if all(glyph.digit and glyph.box.height > MIN_DIGIT_HEIGHT * box.height for glyph in glyphs[body]):
        letters[body] = [glyph.digit for glyph in glyphs[body]]
    reach = FULL_STOP_REACH * box.height
    stop = any(
        -FULL_STOP_OVERLAP_MM < dot.x0 - box.x1 < reach and abs(dot.y1 - box.y1) < reach / 2 for dot in dots
    )
    text = "".join(letters) + "." * stop
    return Word(box, text.replace("l", "1") if BARE_ONES.fullmatch(text) else text, from_pdf=False)
