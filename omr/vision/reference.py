"""Data derived from a blank page, computed once and reused for every scan of that page."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from omr.layout import Box, PageLayout
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import downsample_half, square_kernel
from omr.vision.option_crops import OptionGeometry
from omr.vision.patch_matching import normalise_patch
from omr.vision.preprocessing.desk_removal import without_desk
from omr.vision.preprocessing.illumination import darkest_channel, darkness, widest_ink
from omr.vision.preprocessing.print_removal import dilated_print, print_centre_mask
from omr.vision.reading import Array, Blank

COARSE_PX_PER_MM = PX_PER_MM / 2  # the resolution used for alignment
ANCHOR_MM = 14.4  # side of an anchor patch: it spans a couple of options, so that it is distinctive
ANCHOR_SPACING_MM = 23.0  # shorter than the distance over which paper bends
MIN_CORNER_RESPONSE = 25.0  # squared darkness per pixel: a weaker response is bare paper or a straight line
MAX_LINE_WIDTH_PX = 7  # at COARSE_PX_PER_MM: wider print is shading
_LINE_WEIGHTS = (255 * np.tanh(np.maximum(np.arange(256) - 3, 0) / 90)).astype(np.float32)
AROUND_ITEMS_MM = 4.0  # most of a mark lies within this of its item
BARE_DARKNESS = 45  # lighter shading counts as bare paper
MIN_COLOUR_DARKNESS = 30  # print is coloured if it is this much darker by its darkest channel than in grey
COLOUR_SAMPLES = 1000  # pixels: enough to tell which of the two a scan shows. Less colour changes nothing
CACHED_PAGES = 16  # at about 10 MB each, a worker stays under 500 MB even while it searches a large photo
CACHED_THUMBNAILS = 64  # under 0.5 MB each, and a search goes through those of every adopted page
CACHED_MASKS = 6  # the pages of the longest form; a mask takes 1.5 MB, and a millisecond to rebuild


def pixel_slices(box: Box, px_per_mm: float = PX_PER_MM) -> tuple[slice, slice]:
    x0, y0, x1, y1 = [int(edge * px_per_mm + 0.5) if edge > 0 else 0 for edge in box]
    return slice(y0, y1), slice(x0, x1)


def enhance_lines(coarse: Array) -> Array:
    """Prepare an image for alignment: drop shading, and weight light print nearly as much as dark."""
    lines = cv2.morphologyEx(coarse, cv2.MORPH_TOPHAT, square_kernel(MAX_LINE_WIDTH_PX))
    return cv2.LUT(lines, _LINE_WEIGHTS)


def resized_blank(blank: Blank, px_per_mm: float) -> Array:
    return _resized(darkest_channel(blank.image), blank.layout, px_per_mm)


def _resized(grey: Array, layout: PageLayout, px_per_mm: float) -> Array:
    size = round(layout.width * px_per_mm), round(layout.height * px_per_mm)
    return without_desk(cv2.resize(grey, size, interpolation=cv2.INTER_AREA), layout)


@dataclass(frozen=True, eq=False)
class Anchors:
    """The patches of a blank's print that fine alignment searches for."""

    centres: Array  # (n, 2) mm
    patches: Array  # (n, side, side) normalised darkness at COARSE_PX_PER_MM


@dataclass(frozen=True, eq=False)
class Reference:
    """A blank page with its derived images, masks and anchors."""

    blank: Blank
    in_grey: bool = False  # whether a coloured blank is taken as a grey printer or scanner renders it

    @property
    def layout(self) -> PageLayout:
        return self.blank.layout

    @cached_property
    def options(self) -> OptionGeometry:
        return OptionGeometry.of(self.layout)

    @cached_property
    def printed(self) -> Array:
        return self._rendition[0]

    @cached_property
    def _rendition(self) -> tuple[Array, Array, Array]:
        """The print; flat indices of pixels around the items that differ in grey; and their darkness then."""
        image, none = self.blank.image, np.empty(0, int)

        def render(grey: Array) -> Array:
            dark = darkness(_resized(grey, self.layout, PX_PER_MM), PX_PER_MM, self.widest_ink_mm)
            return np.asarray(dark & self.fixed)

        if image.ndim == 2:
            return render(image), none, none
        grey = render(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))
        if self.in_grey:
            return grey, none, none
        printed = render(darkest_channel(image))
        coloured = np.flatnonzero((cv2.absdiff(printed, grey) & self.around_items) > MIN_COLOUR_DARKNESS)
        coloured = (
            coloured[:: len(coloured) // COLOUR_SAMPLES + 1] if len(coloured) > COLOUR_SAMPLES else none
        )
        return printed, coloured, grey.take(coloured)

    def as_rendered_in(self, scan: Array) -> "Reference":
        """Return this reference, or its grey one if an aligned scan shows that the colours were lost."""
        printed, coloured, in_grey = self._rendition
        if not len(coloured):
            return self
        gain = scan.take(self.print_samples[0]).mean() / max(printed.take(self.print_samples[0]).mean(), 1)
        seen = scan.take(coloured) / max(gain, 0.5)
        lost = abs(seen - in_grey).mean() < abs(seen - printed.take(coloured)).mean()
        return _grey_reference(self.blank) if lost else self

    @cached_property
    def widest_ink_mm(self) -> float:
        return widest_ink(self.layout)

    @cached_property
    def print_envelope(self) -> Array:
        return dilated_print(self.printed)

    @property
    def bare(self) -> Array:
        """A mask: 255 where ink cannot be confused with print, and 0 elsewhere."""
        return _bare(self)

    @cached_property
    def quarter_size(self) -> Array:
        return downsample_half(downsample_half(self.printed))

    @cached_property
    def core(self) -> Array:
        """Flat indices of the pixels on the centre lines of the print."""
        return np.flatnonzero(print_centre_mask(self.printed)).astype(np.int32)

    @cached_property
    def print_samples(self) -> list[Array]:
        """Subsamples of `core`: one of the whole page, and one of the options if they have any print."""
        at_options = (
            self._mask((pixel_slices(Box(*box)) for box in self.options.boxes.tolist()), 255).take(self.core)
            > 0
        )
        return [self.core[::7], self.core[at_options][::3]] if at_options.any() else [self.core[::7]]

    @property  # not cached: quick to draw, and large
    def fixed(self) -> Array:
        """A mask: 0 in the areas whose print differs between copies, and 255 elsewhere."""
        return self._mask(self._variable_areas, 0)

    @cached_property
    def coarse_fixed(self) -> Array:
        return cv2.threshold(downsample_half(self.fixed), 254, 255, cv2.THRESH_BINARY)[1]

    @property
    def around_items(self) -> Array:
        return self._mask(self._item_areas, 255)

    @cached_property
    def _variable_areas(self) -> list[tuple[slice, slice]]:
        return list(map(pixel_slices, self.layout.variable))

    @cached_property
    def _item_areas(self) -> list[tuple[slice, slice]]:
        return [pixel_slices(item.bounds.grown(AROUND_ITEMS_MM)) for item in self.layout.items]

    def _mask(self, areas: Iterable[tuple[slice, slice]], inside: int) -> Array:
        mask = np.full(self.options.shape, 255 - inside, np.uint8)
        for area in areas:
            mask[area] = inside
        return mask

    @cached_property
    def anchors(self) -> Anchors:
        """The most distinctive patch of print in each cell of a grid over the page."""
        coarse = enhance_lines(downsample_half(self.printed))
        half = round(ANCHOR_MM * COARSE_PX_PER_MM / 2)
        # The smaller eigenvalue is large only where the print constrains both x and y.
        corner = cv2.cornerMinEigenVal(coarse, half) * half**2 / 25
        step = round(ANCHOR_SPACING_MM * COARSE_PX_PER_MM)
        centres, patches = [], []
        for top in range(half, coarse.shape[0] - half, step):
            for left in range(half, coarse.shape[1] - half, step):
                cell = corner[top : min(top + step, len(coarse) - half), left : left + step]
                _, strongest, _, (x, y) = cv2.minMaxLoc(cell[:, : coarse.shape[1] - half - left])
                x, y = x + left, y + top
                if strongest >= MIN_CORNER_RESPONSE:
                    centres.append((x, y))
                    patches.append(normalise_patch(coarse[y - half : y + half, x - half : x + half]))
                    corner[max(y - half, 0) : y + half, max(x - half, 0) : x + half] = 0
        return Anchors(np.reshape(centres, (-1, 2)) / COARSE_PX_PER_MM, np.array(patches))


@lru_cache(CACHED_MASKS)
def _bare(page_reference: Reference) -> Array:
    clear = cv2.threshold(
        cv2.dilate(page_reference.print_envelope, square_kernel(3)), BARE_DARKNESS, 255, cv2.THRESH_BINARY_INV
    )[1]
    return np.asarray(clear & page_reference.fixed)


@lru_cache(CACHED_MASKS)
def _grey_reference(blank: Blank) -> Reference:
    return Reference(blank, in_grey=True)


@lru_cache(CACHED_PAGES)
def reference(blank: Blank) -> Reference:
    return Reference(blank)
