"""Replaces words that were printed in another font by the blank's, so that they are not taken for ink."""

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices
from omr.vision.registration.verification.print_verification import SQUARE_PX, PrintComparison
from omr.vision.registration.verification.wording import (
    SAME_WORDS_IN_OTHER_FONT,
    TEXT_DARKNESS,
    LineMatch,
    TextLine,
    Wording,
    text_lines,
)

MIN_CHANGED_SQUARES = 4  # fewer are a blot or a crease
MIN_RESIDUE_PX, RESIDUE_DARKNESS = 6, 20  # a line that leaves less ink than this is left alone
LETTER_SLACK_PX = 7  # side of the kernel that widens a letter to cover its shape in any font
MARGIN_PX = 5  # around a line, for its tallest and lowest letters
# A line is in the blank's font if few of the darkest pixels of its letters are much lighter than the rest.
LETTER_CORE_SHARE, LOST_DARKNESS_SHARE, MAX_LOST_SHARE = 0.6, 0.4, 0.04
# Over a square of this side, words in any font have at most this factor and this darkness more than usual.
MARK_PX, WEIGHT_VARIATION, MIN_EXCESS = 21, 1.3, 8
BOX_MARGIN_MM = 0.6  # ink this close to a box is never touched


def restore_font(wording: Wording, comparison: PrintComparison) -> None:
    """Change the aligned scan and its ink in place. Only words that match the blank's are replaced, and a
    stroke of the pen loses only the part that crosses their letters."""
    aligned = wording.aligned
    if comparison.changed.sum() < MIN_CHANGED_SQUARES:
        return
    lost_near = cv2.dilate(comparison.partly_changed.view(np.uint8), square_kernel(5))
    moved, original = np.zeros((2, *aligned.scan.shape), np.uint8)
    for line in text_lines(wording.reference):
        top, bottom = max(line.y0 - MARGIN_PX, 0), line.y1 + MARGIN_PX
        squares = np.s_[
            top // SQUARE_PX : bottom // SQUARE_PX + 1, line.x0 // SQUARE_PX : line.x1 // SQUARE_PX + 1
        ]
        residue = aligned.ink[top:bottom, line.x0 : line.x1 + 2 * MARGIN_PX] > RESIDUE_DARKNESS
        if not lost_near[squares].any() or np.count_nonzero(residue) < MIN_RESIDUE_PX:
            continue
        if _is_in_place(aligned, line):  # so the residue is ink, or only bolder print
            continue
        match = wording.match(line)
        matched = (
            np.interp(np.arange(line.x0, line.x1), match.middles, match.scores) >= SAME_WORDS_IN_OTHER_FONT
        )
        letters = aligned.printed[top:bottom, line.x0 : line.x1] * matched
        original[top:bottom, line.x0 : line.x1] |= letters
        _draw_moved(moved, letters, top, line, match)
    replaced = cv2.dilate((moved > 0).view(np.uint8), square_kernel(LETTER_SLACK_PX))
    for box in (box for item in aligned.layout.items for box in item.boxes if box.width < 2 * box.height):
        replaced[pixel_slices(box.grown(BOX_MARGIN_MM))] = 0
    where = replaced > 0
    if where.any():
        contrast = min(aligned.scan[where].sum() / max(original.sum(), 1), 1)
        aligned.erased.extend(_darker_than_letters(aligned.scan * where, moved))
        aligned.ink[where] = 0
        aligned.scan[where] = contrast * aligned.printed[where]
        np.maximum(aligned.scan, (contrast * original).astype(np.uint8), out=aligned.scan)


def _darker_than_letters(words: Array, letters: Array) -> list[Box]:
    """Return the places where the scan's words hold more darkness than the blank's letters account for."""
    seen, known = (cv2.blur(image, (MARK_PX, MARK_PX)) for image in (words, letters))
    lettered = known > known.max() / 4
    weight = fast_quantile(seen[lettered] / known[lettered], 0.5)
    excess = cv2.addWeighted(seen, 1, known, -WEIGHT_VARIATION * weight, 0) > MIN_EXCESS
    outlines = cv2.findContours(excess.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    rectangles = np.reshape([cv2.boundingRect(outline) for outline in outlines], (-1, 4)) / PX_PER_MM
    return [Box(x, y, x + width, y + height) for x, y, width, height in rectangles.tolist()]


def _is_in_place(aligned: AlignedPage, line: TextLine) -> bool:
    """Whether the scan is dark wherever the blank's letters are, as it would not be in another font."""
    area = np.s_[max(line.y0, 0) : line.y1, line.x0 : line.x1]
    printed = aligned.printed[area]
    seen = aligned.scan[area][printed >= LETTER_CORE_SHARE * printed.max()]
    return bool(np.mean(seen <= LOST_DARKNESS_SHARE * np.median(seen)) < MAX_LOST_SHARE)


def _draw_moved(image: Array, letters: Array, top: int, line: TextLine, match: LineMatch) -> None:
    """Draw a line's letters where they lie in the scan."""
    ys, xs = np.nonzero(letters > TEXT_DARKNESS)
    darkness, xs, ys = letters[ys, xs], xs + line.x0, ys + top
    across, down = (np.rint(np.interp(xs, match.middles, shifts)).astype(int) for shifts in match.shifts.T)
    image[np.clip(ys + down, 0, len(image) - 1), np.clip(xs + across, 0, image.shape[1] - 1)] = darkness
