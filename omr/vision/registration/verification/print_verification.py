"""Compares an aligned scan's print with the blank's, square by square."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.preprocessing.print_removal import FIRM_PRINT, MIN_CONTRAST
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices
from omr.vision.registration.verification.wording import rule_mask

SQUARE_MM = 8.0  # the page is compared in squares about the size of a word
SQUARE_PX = round(SQUARE_MM * PX_PER_MM)
MIN_PRINT_PX = 30  # a square with less print is ignored
MISSING_DARKNESS_SHARE = 0.3  # print lighter than this share of the page's usual darkness is missing
# Share of a square's print with nothing within a pixel of it: less is only a thinned line.
VANISHED_SHARE = 0.1
CHANGED_SHARE = 0.12  # a square with this share of its print missing, and other ink present, has other words
LINES_PER_SQUARE = 3  # of close-set text
EXTRA_INK_DARKNESS = 50  # the darkness from which ink that the blank lacks is counted
MIN_LEAD_PX = 30  # the margin by which the better of two similar blanks must win: a letter or two
SOME_LOSS = 0.03  # share of a page's print: an ordinary scan loses less
LOST_RULES_SHARE, LOST_TEXT_SHARE = 0.4, 0.12  # of their pixels, in a scan that has dropped the rules
MAX_RULES_SHARE = 0.7  # of the print: the rest is too little to vouch for the page
NOISE_PX = 15  # a square differs this much between two alignments of one scan


@dataclass(frozen=True, eq=False)
class PrintComparison:
    """Each array has a value for every square of the page."""

    printed: Array  # the pixels of the blank's print
    lost: Array  # those that the scan lacks
    extra_ink: Array  # the pixels that only the scan has
    gone: Array  # whether the print is missing

    @property
    def used(self) -> Array:
        return self.printed >= MIN_PRINT_PX

    @cached_property
    def missing(self) -> float:
        """The share of the page's printed squares that have lost their print."""
        return float(self.gone.sum() / self.used.sum()) if self.used.any() else 1.0

    @cached_property
    def displaced(self) -> float:
        """The share that have their print out of place."""
        return float(self.out_of_place.sum() / max(self.used.sum(), 1))

    @cached_property
    def out_of_place(self) -> Array:
        """Whether a square has lost its print, and has other ink close by."""
        extra_ink_near = cv2.dilate(self.extra_ink.astype(np.float32), square_kernel(3))
        return np.asarray(self.gone & (extra_ink_near > self.lost))

    @cached_property
    def tolerated_loss(self) -> float:
        """The share of its print that a square may lose. A poor scan loses thin strokes everywhere."""
        untouched = self.used & (self.extra_ink == 0) & ~self.gone
        losses = self.lost[untouched] / self.printed[untouched]
        return CHANGED_SHARE + (fast_quantile(losses, 0.75) if losses.size else 0)

    @property
    def changed(self) -> Array:
        """Whether a square has lost print and gained other ink, as it does when it has other words."""
        replaced = (self.lost > self.tolerated_loss * self.printed) & (self.extra_ink > self.lost / 5)
        return np.asarray(self.used & replaced)

    @property
    def partly_changed(self) -> Array:
        """The same for one of the lines in a square, where the print around it hides most of the new ink."""
        tolerated = self.tolerated_loss - CHANGED_SHARE * (1 - 1 / LINES_PER_SQUARE)
        return np.asarray(self.used & (self.lost > tolerated * self.printed) & (self.extra_ink > 0))

    @property
    def differences(self) -> Array:
        return np.asarray(self.lost + self.extra_ink)

    @property
    def difference(self) -> int:
        """The total of differing pixels. Of two similar blanks, the right one has fewer."""
        return int(self.differences.sum())

    def without(self, areas: list[Box]) -> "PrintComparison":
        """Return the comparison as if the blank had no print, and the scan no ink, in these areas."""
        kept = np.ones_like(self.gone)
        for area in areas:
            kept[pixel_slices(area, 1 / SQUARE_MM)] = False
        return PrintComparison(self.printed * kept, self.lost * kept, self.extra_ink * kept, self.gone & kept)

    def clearly_beats(self, alternative: "PrintComparison") -> bool:
        """Whether this blank matches better than another by more than alignment noise."""
        if self.differences.shape != alternative.differences.shape:
            return alternative.difference - self.difference > MIN_LEAD_PX
        lead = alternative.differences - self.differences
        return bool(lead[abs(lead) > NOISE_PX].sum() > MIN_LEAD_PX)


@dataclass(frozen=True, eq=False)
class _Grid:
    firm: Array  # flat indices of the pixels of print that any scan keeps
    square: Array  # which square each of those is in
    shape: tuple[int, int]  # rows and columns of squares

    def counts(self, squares: Array) -> Array:
        return np.bincount(squares, minlength=self.shape[0] * self.shape[1]).reshape(self.shape)


def _squares(pixels: Array, width: int) -> Array:
    ys, xs = np.divmod(pixels, width)
    return np.asarray(ys // SQUARE_PX * (width // SQUARE_PX + 1) + xs // SQUARE_PX)


@lru_cache(CACHED_PAGES)
def _grid(reference: Reference) -> _Grid:
    height, width = reference.options.shape
    firm = reference.core[reference.printed.take(reference.core) >= FIRM_PRINT]
    if len(firm) < len(reference.core) / 10:  # all of it is pale
        firm = reference.core
    return _Grid(firm, _squares(firm, width), (height // SQUARE_PX + 1, width // SQUARE_PX + 1))


@lru_cache(CACHED_PAGES)
def _on_rules(reference: Reference) -> Array:
    """For each pixel of firm print, whether it belongs to a long straight line."""
    return np.asarray(rule_mask(reference.printed).take(_grid(reference).firm))


def _has_lost_its_rules(reference: Reference, is_lost: Array) -> bool:
    """Whether the scan dropped the thin lines of tables and kept the text, as a bright 1-bit scan does."""
    if np.count_nonzero(is_lost) <= SOME_LOSS * len(is_lost):
        return False
    on_rules = _on_rules(reference)
    if not 0 < on_rules.mean() < MAX_RULES_SHARE:
        return False
    return bool(is_lost[on_rules].mean() > LOST_RULES_SHARE and is_lost[~on_rules].mean() < LOST_TEXT_SHARE)


def compare_print(reference: Reference, aligned: AlignedPage, ignored: Sequence[Box] = ()) -> PrintComparison:
    """Compare the scan's print with the blank's, square by square, outside the `ignored` areas."""
    grid, inked = _grid(reference), aligned.ink > EXTRA_INK_DARKNESS
    print_envelope = np.maximum(reference.print_envelope.take(grid.firm), 1)
    found = aligned.scan.take(grid.firm) / print_envelope
    usual_darkness = max(fast_quantile(found[::7], 0.65) if found.size else 0, MIN_CONTRAST)
    is_lost = found < MISSING_DARKNESS_SHARE * usual_darkness
    kept = ~_on_rules(reference) if _has_lost_its_rules(reference, is_lost) else None
    if ignored:
        compared = np.ones_like(inked)
        for area in ignored:
            compared[pixel_slices(area)] = False
        inked &= compared
        kept = compared.take(grid.firm) & (True if kept is None else kept)
    if kept is not None:
        grid = _Grid(grid.firm[kept], grid.square[kept], grid.shape)
        print_envelope, is_lost = print_envelope[kept], is_lost[kept]
    printed, lost = grid.counts(grid.square), grid.counts(grid.square[is_lost])
    extra_ink = grid.counts(_squares(np.flatnonzero(inked), aligned.ink.shape[1]))
    gone = (printed >= MIN_PRINT_PX) & (lost > printed / 2)
    if gone.any():  # a sharp 1-bit scan halves thin lines, so look one pixel to each side as well
        beside_it = cv2.dilate(aligned.scan, square_kernel(3)).take(grid.firm) / print_envelope
        gone &= (
            grid.counts(grid.square[beside_it < MISSING_DARKNESS_SHARE * usual_darkness])
            > VANISHED_SHARE * printed
        )
    return PrintComparison(printed, lost, extra_ink, gone)
