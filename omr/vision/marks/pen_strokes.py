"""Finds the pen's strokes on a page's bare paper, without stains, shadows and speckle.

Speckle is the dots that a dithering scanner makes of tinted paper or shading.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import downsample_half, square_kernel
from omr.vision.marks.page_marks import PageMarks
from omr.vision.reading import Array
from omr.vision.reference import Reference

PEN_SHARE, MIN_INK = 0.3, 28  # ink threshold: a share of the pen's darkness, and an absolute minimum
BROAD_INK = 95  # darker than a coffee stain: such ink counts even if it is wider than a pen stroke
PALEST_STAIN = 10  # darkness: broad ink that is paler makes no difference to what counts as a stroke
MAX_LINE_WIDTH_PX = 7  # the widest pen stroke
BRIDGE_PX = 5  # coarse pixels: strokes are joined across the printed lines that cut them
WIDEST_TAIL_PX, LONGEST_TAIL_PX = 4, 30  # coarse pixels: of a tick's tail, and of its way back to the mark
MIN_SLANT = 0.25  # sine of its angle: a level or upright path may only be following a rule
# A page with more blobs and holes than this, or more of it covered, may be speckled.
OUTLINES_PER_MARK, MAX_OTHER_OUTLINES, MAX_INKED_SHARE = 2, 100, 0.15
SMOOTHING_PX = 1.1  # sigma: spreads a dot out, and leaves most of a line
SURROUNDINGS_PX = 11  # at a quarter of the size: writing covers less than half of a square of 9 mm
MIN_SPECKLE = 1  # the median darkness of the smoothed ink. On clean paper it is 0
MIN_CONTRAST, SPECKLE_FACTOR = 24, 1.5  # a stroke is darker by this much than this multiple of the speckle


class PenStrokes(NamedTuple):
    mask: Array  # nonzero on the strokes
    coarse: Array  # the same at COARSE_PX_PER_MM
    blobs: Array  # those, joined across small gaps
    outlines: Sequence[Array]  # of the blobs, and of their holes


def pen_strokes(aligned: AlignedPage, reference: Reference, page_marks: PageMarks, marks: int) -> PenStrokes:
    """Return the strokes of a page that has this number of marks."""
    strokes = _joined(_narrow_ink(aligned, reference, page_marks))
    crowded = len(strokes.outlines) > OUTLINES_PER_MARK * marks + MAX_OTHER_OUTLINES
    # Speckle passes for notes. It can also join a real note to a mark, which then seems to explain it.
    if crowded or cv2.countNonZero(strokes.blobs) > MAX_INKED_SHARE * strokes.blobs.size:
        return _joined(_despeckled(strokes.mask, aligned.ink))
    return strokes


def is_tail_of(stroke: Array, marks: Array, aligned: AlignedPage) -> bool:
    """Whether a slanting stroke goes straight on, through the words that cut it off, to a mark.

    `stroke` has the (n, 2) coarse pixels of the stroke, and `marks` is a coarse mask of the marks' places.
    """
    middle = stroke.mean(axis=0)
    across, along = np.linalg.eigh(np.cov(stroke.T))[1].T
    if np.ptp(stroke @ across) > WIDEST_TAIL_PX or abs(along).min() < MIN_SLANT:
        return False
    for direction in (along, -along):
        steps = ((stroke - middle) @ direction).max() + np.arange(1, LONGEST_TAIL_PX)
        path = (
            np.rint(middle + steps[:, None] * direction)
            .clip(1, np.subtract(marks.shape[::-1], 2))
            .astype(int)
        )
        reached = np.flatnonzero(marks[path[:, 1], path[:, 0]])
        seen = (
            aligned.half_scan[y - 1 : y + 2, x - 1 : x + 2].max()
            for x, y in path[: reached.min(initial=len(path)) + 1]
        )
        if len(reached) and min(seen) > MIN_INK:
            return True
    return False


def _joined(mask: Array) -> PenStrokes:
    coarse = cv2.threshold(downsample_half(mask), 100, 1, cv2.THRESH_BINARY)[1]
    blobs = cv2.dilate(coarse, square_kernel(BRIDGE_PX))
    return PenStrokes(mask, coarse, blobs, cv2.findContours(blobs, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0])


def _narrow_ink(aligned: AlignedPage, reference: Reference, page_marks: PageMarks) -> Array:
    """Return a mask of the ink on bare paper, without stains and shadows."""
    threshold = max(PEN_SHARE * page_marks.pen, MIN_INK, page_marks.show_through)
    counted: Array = cv2.threshold(aligned.ink, threshold, 255, cv2.THRESH_BINARY)[1]
    counted &= reference.bare
    # A top-hat filter, only where it changes anything: most pages have little ink that is broad.
    kernel = square_kernel(MAX_LINE_WIDTH_PX)
    for area in _broad_areas(aligned):
        ink: Array = cv2.bitwise_and(aligned.ink[area], reference.bare[area])
        lines = ink - cv2.dilate(cv2.erode(ink, kernel, borderValue=(0,)), kernel)
        counted[area][(lines <= threshold) & (ink <= BROAD_INK)] = 0
    return counted


def _broad_areas(aligned: AlignedPage) -> Iterator[tuple[slice, slice]]:
    """Yield areas that contain the ink that is wider than a pen stroke. They are found at half size."""
    side = (MAX_LINE_WIDTH_PX + 1) // 2
    cores = cv2.threshold(
        cv2.erode(aligned.half_ink, square_kernel(side)), PALEST_STAIN, 1, cv2.THRESH_BINARY
    )[1]
    if not cv2.hasNonZero(cores):
        return
    for outline in cv2.findContours(cores, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        yield np.s_[
            2 * max(y - side, 0) : 2 * (y + height + side), 2 * max(x - side, 0) : 2 * (x + width + side)
        ]


def _despeckled(strokes: Array, ink: Array) -> Array:
    """Return the mask `strokes` without speckle. On clean paper every dot stays, since it may be pencil."""
    smooth = cv2.GaussianBlur(ink, (5, 5), SMOOTHING_PX)
    speckle = cv2.medianBlur(downsample_half(downsample_half(smooth)), SURROUNDINGS_PX)
    # The median stops short of the corners of a shaded patch, and misses its darker parts.
    speckle = cv2.dilate(speckle, square_kernel(5))
    floor = cv2.convertScaleAbs(speckle, alpha=SPECKLE_FACTOR, beta=MIN_CONTRAST) * (speckle >= MIN_SPECKLE)
    floor = cv2.resize(floor, ink.shape[::-1], interpolation=cv2.INTER_NEAREST)
    return np.asarray(strokes & cv2.compare(smooth, floor, cv2.CMP_GE))
