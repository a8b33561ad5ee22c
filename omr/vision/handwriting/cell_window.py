"""Crops a write-in cell and its surroundings, with the ink as one of two looks sees it.

The first look uses the page's `ink`, which is cheap but has lost whatever lay on print. The second look
extracts the strokes from the scan itself.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.blank_cells import CORE, GRAIN, Area, BlankCell, boxes_within, pixel_boxes
from omr.vision.handwriting.stains import erase_stains
from omr.vision.handwriting.stroke_extraction import extract_strokes
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.reading import Array

INK_LEVEL = 34  # above paper grain and show-through, below light pencil
TRACE_LEVEL = 20  # writing between this and INK_LEVEL is too faint to read, but the cell is not empty
EXTRACTED_LEVELS = (80, 40)  # the same two levels for extracted strokes, where 255 is certainty
CERTAIN = 200  # the middle of an extracted pen stroke is above this
RESIDUE_SHARE = 0.15  # no more of a residue of print is certain, or clear of the print
SHORT = 0.45  # share of the cell's height: shorter writing may be only part of a character
SPECK_PX = 7  # a 1-bit scanner's dot covers fewer pixels than this
SHOW_THROUGH = 23  # the darkness that print on the back of the sheet reaches
DARKEST_BACKGROUND = 130  # writing may not show on anything darker

_NEAR = square_kernel(3)


@dataclass(frozen=True, eq=False)
class CellWindow:
    cell: Box
    area: Area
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


def subtracted_window(aligned: AlignedPage, cell: BlankCell) -> CellWindow:
    """The first look."""
    area, zones, on_print = cell.near.area, cell.near.zones, cell.near.on_print
    return CellWindow(cell.box, area, aligned.ink[area], aligned.scan[area], on_print, zones, extracted=False)


def extracted_window(aligned: AlignedPage, cell: BlankCell) -> CellWindow:
    """The second look."""
    blank = cell.wide
    ink, scan, printed = (
        extracted_ink(aligned, blank.area),
        aligned.scan[blank.area],
        aligned.printed[blank.area],
    )
    pale_lines: Array = cv2.dilate((printed > min(255, blank.shading + GRAIN)).view(np.uint8), _NEAR)
    unchanged = blank.lines & (cv2.absdiff(scan, printed) <= GRAIN)
    _erase_residue(ink, (pale_lines | blank.on_print) & (blank.zones != CORE), unchanged, cell.box)
    return CellWindow(cell.box, blank.area, ink, scan, blank.on_print, blank.zones, extracted=True)


def extracted_ink(aligned: AlignedPage, area: Area) -> Array:
    """Return the strokes in an area of the page, except where the blank does not know the print."""
    ink = extract_strokes(aligned.scan[area], aligned.printed[area])
    erase_stains(ink, aligned.scan[area], aligned.printed[area])
    for x0, y0, x1, y1 in boxes_within(pixel_boxes(aligned.layout.variable), area):
        ink[y0:y1, x0:x1] = 0
    return ink


def has_ink(aligned: AlignedPage, area: Area) -> bool:
    """Whether the page's ink shows so much as a trace in the area."""
    return bool(np.count_nonzero(aligned.ink[area] > TRACE_LEVEL) >= SPECK_PX)


def is_bare(aligned: AlignedPage, cell: BlankCell, writing: Array | None = None, grain: int = GRAIN) -> bool:
    """Whether the scan itself shows even, light paper in the cell, apart from the first look's `writing`.

    This is the evidence that the first look has missed nothing, whatever the blank has there.
    """
    if cell.interior is None:
        return False
    scan = aligned.scan[cell.interior]
    if writing is None and scan.max() <= grain:
        return True
    explained = cell.teeth
    if writing is not None:
        top, left = (
            inner.start - outer.start for inner, outer in zip(cell.interior, cell.near.area, strict=True)
        )
        explained = explained | cv2.dilate(writing, _NEAR)[top : top + len(scan), left : left + scan.shape[1]]
    paper = int(fast_quantile(scan, 0.3))
    darker = scan[explained == 0] > paper + grain
    return bool(paper < DARKEST_BACKGROUND and np.count_nonzero(darker) < SPECK_PX)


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
