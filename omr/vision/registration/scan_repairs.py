"""Undoes what a driver or a converter may do to a whole picture: invert, mirror, squash, pad or dither it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.image_ops import Pyramid, fast_quantile, square_kernel
from omr.vision.preprocessing.illumination import darkest_channel
from omr.vision.reading import Array, Catalogue, EmptySide, Placement, Unread
from omr.vision.registration.locate import (
    ANOTHER_EDITION,
    CLEARLY_ANOTHER_EDITION,
    NOT_A_FORM,
    locate,
    locate_at_any_cost,
)
from omr.vision.registration.located_page import LocatedPage
from omr.vision.registration.refinement import faults
from omr.vision.registration.second_sheet.outlines import overlap
from omr.vision.registration.verification.other_font import restore_font

LIGHT_PAPER = 128  # grey level: a scan whose median is lighter is no negative
POLARITY_SIDE_PX, STROKE_PX = 700, 7  # at this size of the long side, a stroke of print is narrower than this
STROKE_CONTRAST = 40
NEGATIVE_LEAD = 1.5  # a negative has this many times more light strokes than dark ones
PAGE_ASPECT = 1.35  # between Letter and A4
FAX_STRETCH = 2.0  # a fax's pixels are twice as tall as wide, or half
SAME_STRETCH = 1.12  # a page is found although its proportions are off by this factor
MAX_STRETCH = 2.6
BAD_FIT_SHARE = 0.5  # of a page's items: with this many unverified, it may fit better once repaired
POOR_FIT_SHARE = 0.1  # with this many, a costlier search may place it better
SAME_SHEET = 0.5  # two fits of one sheet overlap by more than this share
WHOLE = Box(0, 0, 1, 1)
PADDED_SHARE = 0.75  # a picture whose print spans less of a side than this may be padded
MIN_PRINT_SHARE = 0.25  # of a side: less is not a page
MARGIN_SHARE = 0.04  # of the print's extent, kept around it
SPECK_SHARE = 0.001  # of all edges: this many beyond each side are dust
MIN_DOTS = 4000  # in a quarter of a page, which holds at most 2,000 letters
DOT_SHARE, MIN_DOT_SIGMA_PX = 0.0007, 1.2  # sigma that merges those dots: a share of the long side, at least
MIN_MIRRORED_CONTRAST = 0.45  # share of the blank's: even thin paper lets less show through
MAX_MIRRORED_MISSING = 0.15  # share of the page's print


@dataclass(frozen=True)
class Repair:
    """A change to the whole picture, made before it is read."""

    inverted: bool = False
    mirrored: bool = False
    stretch: float = 1.0  # of the height, relative to the width
    crop: Box = WHOLE  # in fractions of the picture's sides
    descreened: bool = False

    def apply(self, pixels: Array) -> Array:
        x0, y0, x1, y1 = np.rint(np.multiply(self.crop, 2 * pixels.shape[1::-1])).astype(int)
        pixels = pixels[y0:y1, x0:x1]
        if self.descreened:
            pixels = cv2.GaussianBlur(pixels, (0, 0), max(DOT_SHARE * max(pixels.shape), MIN_DOT_SIGMA_PX))
        if self.inverted:
            pixels = cv2.bitwise_not(pixels)
        if self.mirrored:
            pixels = cv2.flip(pixels, 1)
        if self.stretch != 1:
            pixels = cv2.resize(pixels, None, fx=max(1 / self.stretch, 1), fy=max(self.stretch, 1))
        return pixels

    def in_original(self, placement: Placement) -> Placement:
        """Return a placement in the repaired picture as one in the original, which is what is stored."""
        mesh = placement.mesh * (-1, 1) + (1, 0) if self.mirrored else placement.mesh
        mesh = mesh * (self.crop.width, self.crop.height) + self.crop[:2]
        return replace(placement, mesh=mesh.astype(np.float32))


@dataclass(frozen=True, eq=False)
class FoundPages:
    pages: list[LocatedPage]
    repair: Repair
    pixels: Array  # the picture after that repair, which is what the pages are aligned to
    scan: Pyramid  # the same in grey

    @property
    def misaligned_share(self) -> float:
        """The share of the items that could not be verified."""
        items = sum(len(page.reference.layout.items) for page in self.pages)
        return sum(len(page.misaligned) for page in self.pages) / max(items, 1)


def find_pages(pixels: Array, catalogue: Catalogue) -> FoundPages | EmptySide | Unread:
    """Locate the pages in a picture. Repairs are tried only if none shows, or one fits badly."""
    scan = Pyramid(darkest_channel(pixels))
    first = Repair(inverted=_is_negative(scan))
    found = (
        _find_repaired(pixels, first, catalogue) if first.inverted else _find(pixels, scan, first, catalogue)
    )
    if isinstance(found, EmptySide):
        return NOT_A_FORM if first.inverted else found  # a black picture could hide writing
    if isinstance(found, FoundPages) and found.misaligned_share < BAD_FIT_SHARE:
        return _improved(found, catalogue)
    descreening = [Repair(descreened=True)] if _is_dithered(scan) else []
    others = chain(_further_repairs(first, pixels.shape), _unpadded_repairs(scan))
    for repair in chain(descreening, () if found is CLEARLY_ANOTHER_EDITION else others):
        other = _find_repaired(pixels, repair, catalogue)
        if not isinstance(other, FoundPages) or (repair.mirrored and any(map(_shows_through, other.pages))):
            continue
        if other.misaligned_share < (BAD_FIT_SHARE if isinstance(found, FoundPages) else 1):
            return other
    if isinstance(found, FoundPages):
        return _improved(found, catalogue)
    # Only now, since a mirrored grid has the outline and the pattern of a true one.
    for repair in (Repair(), *descreening) if found is NOT_A_FORM or found is ANOTHER_EDITION else ():
        repaired = repair.apply(pixels)
        scan = Pyramid(darkest_channel(repaired))
        page = locate_at_any_cost(scan, catalogue)
        if isinstance(page, LocatedPage):
            return _with_own_font([page], repair, repaired, scan)
        found = found if page is NOT_A_FORM else page
    return found


def _improved(found: FoundPages, catalogue: Catalogue) -> FoundPages:
    """Search again for a lone adopted page that has many items out of place."""
    page, *others = found.pages
    if others or page.code or page.beside_unread or found.misaligned_share < POOR_FIT_SHARE:
        return found
    again = locate_at_any_cost(found.scan, catalogue) if page.doubtful else None
    if isinstance(again, LocatedPage) and faults(again) < faults(page) and overlap(page, again) > SAME_SHEET:
        return _with_own_font([again], found.repair, found.pixels, found.scan)
    return found


def _find_repaired(pixels: Array, repair: Repair, catalogue: Catalogue) -> FoundPages | EmptySide | Unread:
    repaired = repair.apply(pixels)
    return _find(repaired, Pyramid(darkest_channel(repaired)), repair, catalogue)


def _find(
    pixels: Array, scan: Pyramid, repair: Repair, catalogue: Catalogue
) -> FoundPages | EmptySide | Unread:
    pages = locate(scan, catalogue, thorough=repair.stretch == 1 or repair.crop != WHOLE)
    return _with_own_font(pages, repair, pixels, scan) if isinstance(pages, list) else pages


def _with_own_font(pages: list[LocatedPage], repair: Repair, pixels: Array, scan: Pyramid) -> FoundPages:
    for page in pages:
        if page.code is None:
            restore_font(page.wording, page.comparison)
    return FoundPages(pages, repair, pixels, scan)


def _shows_through(page: LocatedPage) -> bool:
    """Whether a mirrored page is only the back of the sheet: its print is then pale, or patchy in 1 bit."""
    core = page.reference.core
    contrast = page.aligned.scan.take(core).sum() / max(page.reference.printed.take(core).sum(), 1)
    return bool(contrast < MIN_MIRRORED_CONTRAST or page.comparison.missing > MAX_MIRRORED_MISSING)


def _is_negative(scan: Pyramid) -> bool:
    """Whether the print is light on a dark ground. A page on a dark desk is not: its strokes are dark."""
    if fast_quantile(scan.level(0)[::40, ::40], 0.5) > LIGHT_PAPER:
        return False
    small = scan.reduced(max(scan.level(0).shape) / POLARITY_SIDE_PX)[0]
    ground = cv2.medianBlur(small, 3 * STROKE_PX)
    light, dark = (
        np.count_nonzero(cv2.subtract(a, b) > STROKE_CONTRAST) for a, b in ((small, ground), (ground, small))
    )
    return bool(light > NEGATIVE_LEAD * dark)


def _is_dithered(scan: Pyramid) -> bool:
    """Whether greys are drawn as dots: the middle of the picture then has far more specks than letters."""
    height, width = scan.level(0).shape
    black = scan.level(0)[height // 4 : -height // 4, width // 4 : -width // 4] < LIGHT_PAPER
    return bool(cv2.connectedComponents(black.view(np.uint8), connectivity=4)[0] > MIN_DOTS)


def _further_repairs(first: Repair, shape: tuple[int, ...]) -> list[Repair]:
    """Return the repairs to try on a picture of this shape in which `first` showed no page."""
    repairs = [replace(first, stretch=stretch) for stretch in _stretches(shape)]
    repairs.append(replace(first, mirrored=True))
    return [Repair(), *repairs] if first.inverted else repairs


def _unpadded_repairs(scan: Pyramid) -> Iterator[Repair]:
    """Yield the repairs for a negative or a squashed picture that was placed on a larger, empty page."""
    small = scan.reduced(max(scan.level(0).shape) / POLARITY_SIDE_PX)[0]
    ys, xs = np.nonzero(cv2.morphologyEx(small, cv2.MORPH_GRADIENT, square_kernel(3)) > 2 * STROKE_CONTRAST)
    if not len(xs):
        return
    low, high = np.quantile([xs, ys], (SPECK_SHARE, 1 - SPECK_SHARE), axis=1) / small.shape[::-1]
    if MIN_PRINT_SHARE < (high - low).min() < PADDED_SHARE:
        margin = MARGIN_SHARE * (high - low)
        cropped = Repair(crop=Box(*np.clip([*(low - margin), *(high + margin)], 0, 1).tolist()))
        grey = cropped.apply(scan.level(0))
        if _is_negative(Pyramid(grey)):
            yield (cropped := replace(cropped, inverted=True))
        yield from (replace(cropped, stretch=stretch) for stretch in _stretches(grey.shape))


def _stretches(shape: tuple[int, ...]) -> list[float]:
    """Return the factors that might give a picture of this shape its page's proportions back."""
    aspect, stretches = shape[0] / shape[1], [1.0]
    for stretch in (FAX_STRETCH, 1 / FAX_STRETCH, PAGE_ASPECT / aspect, 1 / PAGE_ASPECT / aspect):
        known = any(1 / SAME_STRETCH < stretch / other < SAME_STRETCH for other in stretches)
        # Only a page's own proportions are worth restoring.
        length = max(aspect * stretch, 1 / aspect / stretch)
        if not known and 1 / MAX_STRETCH < stretch < MAX_STRETCH and length < SAME_STRETCH**2 * PAGE_ASPECT:
            stretches.append(stretch)
    return stretches[1:]
