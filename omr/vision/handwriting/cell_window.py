"""Crops a write-in cell and its surroundings, with the ink as one of two looks sees it.

The first look uses the page's `ink`, which is cheap but has lost whatever lay on print. The second look
extracts the strokes from the scan itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.stains import erase_stains
from omr.vision.handwriting.stroke_extraction import extract_strokes
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

REACH_MM = 3.0  # how far outside its cell writing is followed
EXTRACTED_REACH_MM = 4.0  # and in the second look, which large writing in a small cell gets
INK_LEVEL = 34  # above paper grain and show-through, below light pencil
TRACE_LEVEL = 20  # writing between this and INK_LEVEL is too faint to read, but the cell is not empty
EXTRACTED_LEVELS = (80, 40)  # the same two levels for extracted strokes, where 255 is certainty
CERTAIN = 200  # the middle of an extracted pen stroke is above this
RESIDUE_SHARE = 0.15  # no more of a residue of print is certain, or clear of the print
SHORT = 0.45  # share of the cell's height: shorter writing may be only part of a character
PRINT_LEVEL = 30  # the blank is darker than this on a cell's lines, even grey ones
SPECK_PX = 7  # a 1-bit scanner's dot covers fewer pixels than this
SLIVER_PX = 2  # residue of print removal lies within this of the print
LINE_MM = 0.9  # a cell's printed lines, with their blur, reach no further into it
MIN_INTERIOR_MM = 3.0  # a smaller interior can miss a character that is written on the lines
MAX_PRINTED_SHARE = 0.15  # of the interior: a comb's teeth cover less, and a printed hint or shading more
SHOW_THROUGH = 23  # the darkness that print on the back of the sheet reaches
GRAIN = 13  # darkness by which bare paper varies within a cell
DARKEST_BACKGROUND = 130  # writing may not show on anything darker

# Zones: in no box; in another box; near this cell's edge; in its middle.
MARGIN, OTHER_BOX, RIM, CORE = range(4)


@dataclass(frozen=True, eq=False)
class CellWindow:
    cell: Box
    area: tuple[slice, slice]  # of the page
    ink: Array
    scan: Array
    on_print: Array  # 1 on and right beside printed lines
    zones: Array  # for each pixel: MARGIN, OTHER_BOX, RIM or CORE
    extracted: bool  # whether `ink` is the second look's

    @property
    def levels(self) -> tuple[int, int]:
        """The values of `ink` above which a pixel is ink, and a trace."""
        return EXTRACTED_LEVELS if self.extracted else (INK_LEVEL, TRACE_LEVEL)

    @property
    def unseen(self) -> Array:
        """1 where `ink` says nothing: a stroke there would be lost, and what is left may be print."""
        return np.zeros_like(self.on_print) if self.extracted else self.on_print


def pixel_boxes(boxes: Sequence[Box]) -> Array:
    edges = np.fromiter(chain.from_iterable(boxes), float)
    return np.asarray(np.rint(edges.reshape(-1, 4) * PX_PER_MM), int)


def boxes_within(boxes: Array, area: tuple[slice, slice]) -> list[tuple[int, int, int, int]]:
    """Return those of the `pixel_boxes` that reach into an area of the page, in its coordinates."""
    rows, columns = area
    left, top = columns.start, rows.start
    return [
        (max(x0 - left, 0), max(y0 - top, 0), x1 - left, y1 - top)
        for x0, y0, x1, y1 in boxes[(boxes[:, 1] < rows.stop) & (boxes[:, 3] > top)].tolist()
        if x0 < columns.stop and x1 > left
    ]


def subtracted_window(aligned: AlignedPage, cell: Box, answer_boxes: Array) -> CellWindow:
    """The first look. `answer_boxes` is the `pixel_boxes` of the page's items."""
    return _window(aligned, cell, answer_boxes, pixel_slices(cell.grown(REACH_MM)), extracted=False)


def extracted_window(aligned: AlignedPage, cell: Box, answer_boxes: Array) -> CellWindow:
    """The second look."""
    return _window(aligned, cell, answer_boxes, pixel_slices(cell.grown(EXTRACTED_REACH_MM)), extracted=True)


def extracted_ink(aligned: AlignedPage, area: tuple[slice, slice]) -> Array:
    """Return the strokes in an area of the page, except where the blank does not know the print."""
    ink = extract_strokes(aligned.scan[area], aligned.printed[area])
    erase_stains(ink, aligned.scan[area], aligned.printed[area])
    for x0, y0, x1, y1 in boxes_within(pixel_boxes(aligned.layout.variable), area):
        ink[y0:y1, x0:x1] = 0
    return ink


def has_ink(aligned: AlignedPage, box: Box) -> bool:
    """Whether the page's ink shows so much as a trace within reach of the box."""
    return bool(np.count_nonzero(aligned.ink[pixel_slices(box.grown(REACH_MM))] > TRACE_LEVEL) >= SPECK_PX)


def is_bare(
    aligned: AlignedPage, cell: Box, writing: tuple[CellWindow, Array] | None = None, grain: int = GRAIN
) -> bool:
    """Whether the scan itself shows even, light paper in the cell, apart from a window's mask of `writing`.

    This is the evidence that the first look has missed nothing, whatever the blank has there.
    """
    interior = cell.grown(-LINE_MM)
    rows, columns = pixel_slices(interior)
    scan = aligned.scan[rows, columns]
    if min(interior.width, interior.height) < MIN_INTERIOR_MM or not scan.size:
        return False
    if scan.max() <= grain:
        return True
    paper = int(fast_quantile(scan, 0.3))
    darker = scan > paper + grain
    if np.count_nonzero(darker) >= SPECK_PX:
        printed = cv2.dilate(aligned.printed[rows, columns], square_kernel(3)) > GRAIN
        if np.count_nonzero(printed) <= MAX_PRINTED_SHARE * printed.size:
            darker &= ~printed
    if writing:
        window, mask = writing
        top, left = rows.start - window.area[0].start, columns.start - window.area[1].start
        darker &= cv2.dilate(mask, square_kernel(3))[top : top + len(scan), left : left + scan.shape[1]] == 0
    return bool(paper < DARKEST_BACKGROUND and np.count_nonzero(darker) < SPECK_PX)


def _window(
    aligned: AlignedPage, cell: Box, answer_boxes: Array, area: tuple[slice, slice], *, extracted: bool
) -> CellWindow:
    ink = extracted_ink(aligned, area) if extracted else aligned.ink[area]
    zones = np.full(ink.shape, MARGIN, np.uint8)
    for x0, y0, x1, y1 in boxes_within(answer_boxes, area):
        zones[y0:y1, x0:x1] = OTHER_BOX
    left, top = area[1].start / PX_PER_MM, area[0].start / PX_PER_MM
    own = Box(cell.x0 - left, cell.y0 - top, cell.x1 - left, cell.y1 - top)
    core = pixel_slices(own.grown(-0.3 * min(cell.width, cell.height)))
    zones[pixel_slices(own)], zones[core] = RIM, CORE
    printed = aligned.printed[area]
    shading = int(printed[core].min(initial=255))
    lines = (printed > min(255, shading + PRINT_LEVEL)).view(np.uint8)
    on_print: Array = cv2.dilate(lines, square_kernel(2 * SLIVER_PX + 1))
    if extracted:
        pale_lines: Array = cv2.dilate((printed > min(255, shading + GRAIN)).view(np.uint8), square_kernel(3))
        unchanged = lines & (cv2.absdiff(aligned.scan[area], printed) <= GRAIN)
        _erase_residue(ink, (pale_lines | on_print) & (zones != CORE), unchanged, cell)
    return CellWindow(cell, area, ink, aligned.scan[area], on_print, zones, extracted)


def _erase_residue(ink: Array, by_print: Array, unchanged: Array, cell: Box) -> None:
    """Erase the uncertain strokes that are print.

    They are short and lie by print that came out bolder, or their print looks just as it does on the blank.
    """
    count, labels, stats, _ = cv2.connectedComponentsWithStats((ink > EXTRACTED_LEVELS[1]).view(np.uint8))

    def hardly_any(pixels: Array) -> Array:
        return np.bincount(labels[pixels], minlength=count) <= RESIDUE_SHARE * stats[:, cv2.CC_STAT_AREA]

    inked = labels > 0
    short = stats[:, cv2.CC_STAT_HEIGHT] < SHORT * cell.height * PX_PER_MM
    printed = short & hardly_any(inked & (by_print == 0)) | hardly_any(inked & (unchanged == 0))
    ink[inked & (printed & hardly_any(ink > CERTAIN))[np.asarray(labels, int)]] = 0
