"""Detects writing level with a rating's cell but well outside it: a misplaced answer or correction."""

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.blank_cells import PRINT_LEVEL, REACH_MM, boxes_within
from omr.vision.handwriting.cell_window import EXTRACTED_LEVELS, INK_LEVEL, extracted_ink
from omr.vision.handwriting.glyphs import ANSWER_PX
from omr.vision.handwriting.normalisation import SMALLEST_MM
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

BESIDE_MM = 15.0  # to either side: room for a gap and "DK"
HOLE_EDGE_MM = 14.0  # punch holes and the paper's edge show within this
MAX_LINE_WIDTH_PX = 7  # a coffee stain or a shadow is wider

_NEAR = np.ones((3, 3), np.uint8)
_BY_PRINT = np.ones((5, 5), np.uint8)
_BROAD = np.ones((MAX_LINE_WIDTH_PX,) * 2, np.uint8)


def written_in_margin(aligned: AlignedPage, bounds: Box, answer_boxes: Array) -> bool:
    """Whether there is writing beside `bounds`. Ink near any of `answer_boxes` belongs to that box."""
    left = max(bounds.x0 - BESIDE_MM, HOLE_EDGE_MM)
    right = min(bounds.x1 + BESIDE_MM, aligned.layout.width - HOLE_EDGE_MM)
    area = pixel_slices(Box(left, bounds.y0 - REACH_MM, right, bounds.y1 + REACH_MM))
    ink = aligned.ink[area]
    boxed = np.zeros(ink.shape, bool)
    for x0, y0, x1, y1 in boxes_within(answer_boxes, area):
        boxed[y0:y1, x0:x1] = True
    if np.count_nonzero((ink > INK_LEVEL) & ~boxed) < ANSWER_PX:
        return False
    printed = cv2.morphologyEx(aligned.printed[area], cv2.MORPH_TOPHAT, _BROAD)
    by_print = cv2.dilate((printed > PRINT_LEVEL).view(np.uint8), _BY_PRINT).view(bool)
    lines = (cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, _BROAD) > INK_LEVEL) & ~by_print
    count, labels, stats, centres = cv2.connectedComponentsWithStats(cv2.dilate(lines.view(np.uint8), _NEAR))
    by_box = cv2.dilate(boxed.view(np.uint8), _BY_PRINT, iterations=2).view(bool)
    inked, near_box = (np.bincount(labels[where], minlength=count) for where in (lines, lines & by_box))
    height = stats[:, cv2.CC_STAT_HEIGHT]
    # A fold is not as tall as a character, and a streak runs through from top to bottom.
    upright = (height - 2 >= SMALLEST_MM * PX_PER_MM) & (height < len(ink))
    level = np.abs((area[0].start + centres[:, 1]) / PX_PER_MM - bounds.centre[1]) <= bounds.height / 2 + 1
    suspects = upright & level & (inked >= ANSWER_PX) & (near_box == 0)
    if not suspects.any():
        return False
    # Halftone dots and print that is bolder than the blank's survive subtraction, but are not strokes.
    strokes = suspects.take(labels) & (extracted_ink(aligned, area) > EXTRACTED_LEVELS[1])
    return bool(np.count_nonzero(strokes) >= ANSWER_PX / 2)
