"""What the blank shows at a page's write-in cells. It is worked out once, and serves every scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import chain

import cv2
import numpy as np

from omr.layout import Box, PageLayout
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import square_kernel
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices

REACH_MM = 3.0  # how far outside its cell writing is followed
EXTRACTED_REACH_MM = 4.0  # and in the second look, which large writing in a small cell gets
PRINT_LEVEL = 30  # the blank is darker than this on a cell's lines, even grey ones
GRAIN = 13  # darkness by which bare paper varies within a cell
SLIVER_PX = 2  # residue of print removal lies within this of the print
LINE_MM = 0.9  # a cell's printed lines, with their blur, reach no further into it
MIN_INTERIOR_MM = 3.0  # a smaller interior can miss a character that is written on the lines
MAX_PRINTED_SHARE = 0.15  # of the interior: a comb's teeth cover less, and a printed hint or shading more

# Zones: in no box; in another box; near this cell's edge; in its middle.
MARGIN, OTHER_BOX, RIM, CORE = range(4)

Area = tuple[slice, slice]  # rows and columns of the page


def pixel_boxes(boxes: Sequence[Box]) -> Array:
    edges = np.fromiter(chain.from_iterable(boxes), float)
    return np.asarray(np.rint(edges.reshape(-1, 4) * PX_PER_MM), int)


def boxes_within(boxes: Array, area: Area) -> list[tuple[int, int, int, int]]:
    """Return those of the `pixel_boxes` that reach into an area of the page, in its coordinates."""
    rows, columns = area
    left, top = columns.start, rows.start
    return [
        (max(x0 - left, 0), max(y0 - top, 0), x1 - left, y1 - top)
        for x0, y0, x1, y1 in boxes[(boxes[:, 1] < rows.stop) & (boxes[:, 3] > top)].tolist()
        if x0 < columns.stop and x1 > left
    ]


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The blank in a window around a cell. Masks are uint8, and 1 where they hold."""

    area: Area
    zones: Array  # for each pixel: MARGIN, OTHER_BOX, RIM or CORE
    shading: int  # the darkness of the cell's background
    lines: Array  # a mask of printed lines
    on_print: Array  # a mask of those lines and their edges


@dataclass(frozen=True, eq=False)
class BlankCell:
    box: Box
    printed: Array  # the whole page
    answer_boxes: Array  # the `pixel_boxes` of all its items

    @cached_property
    def near(self) -> Surroundings:
        """The first look's window."""
        return self._surroundings(REACH_MM)

    @cached_property
    def wide(self) -> Surroundings:
        """The second look's window."""
        return self._surroundings(EXTRACTED_REACH_MM)

    @cached_property
    def interior(self) -> Area | None:
        """The cell within its lines, or None if that is too small to show that it is empty."""
        inner = self.box.grown(-LINE_MM)
        area = pixel_slices(inner)
        return area if min(inner.width, inner.height) >= MIN_INTERIOR_MM and self.printed[area].size else None

    @cached_property
    def teeth(self) -> Array:
        """A mask of the print in the interior, if there is so little that it can hide no writing."""
        printed = cv2.dilate(self.printed[self.interior], square_kernel(3)) > GRAIN
        return np.asarray(printed & (np.count_nonzero(printed) <= MAX_PRINTED_SHARE * printed.size), np.uint8)

    def _surroundings(self, reach_mm: float) -> Surroundings:
        cell, area = self.box, pixel_slices(self.box.grown(reach_mm))
        printed = self.printed[area]
        zones = np.full(printed.shape, MARGIN, np.uint8)
        for x0, y0, x1, y1 in boxes_within(self.answer_boxes, area):
            zones[y0:y1, x0:x1] = OTHER_BOX
        left, top = area[1].start / PX_PER_MM, area[0].start / PX_PER_MM
        own = Box(cell.x0 - left, cell.y0 - top, cell.x1 - left, cell.y1 - top)
        core = pixel_slices(own.grown(-0.3 * min(cell.width, cell.height)))
        zones[pixel_slices(own)], zones[core] = RIM, CORE
        shading = int(printed[core].min(initial=255))
        lines = (printed > min(255, shading + PRINT_LEVEL)).view(np.uint8)
        return Surroundings(area, zones, shading, lines, cv2.dilate(lines, square_kernel(2 * SLIVER_PX + 1)))


class BlankCells:
    """The cells of one blank page."""

    def __init__(self, layout: PageLayout, printed: Array) -> None:
        self.answer_boxes = pixel_boxes([box for item in layout.items for box in item.boxes])
        self.cell = cache(partial(BlankCell, printed=printed, answer_boxes=self.answer_boxes))


@lru_cache(CACHED_PAGES)
def blank_cells(reference: Reference) -> BlankCells:
    return BlankCells(reference.layout, reference.printed)
