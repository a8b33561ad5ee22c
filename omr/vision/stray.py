"""Ink near an item that no mark accounts for: a note in the margin, a ring around a label.

This is the net under the mark model, which sees only what is close to each option.
"""

from collections.abc import Iterator, Set

import cv2
import numpy as np

from omr.layout import Box, ItemLayout
from omr.vision.decide import Marking
from omr.vision.light import halved, square
from omr.vision.marks import Mark
from omr.vision.options import NEAR_MM
from omr.vision.reference import COARSE_PX_PER_MM, Reference, pixel_slices
from omr.vision.sheet import PX_PER_MM, Sheet

PEN_SHARE, LEAST_INK = 0.3, 28  # darkness that counts: this much of the page's pen, and at least this
BROAD_INK = 95  # darker than a cup's ring: counts even if it is wider than a pen's line
WIDEST_LINE_PX = 7
BRIDGE_PX = 5  # coarse pixels: strokes are joined across the printed lines that cut them
LEAST_LENGTH_MM = 2.8  # a pen at rest leaves less
LEAST_AREA_PX = 9  # coarse
WRITING_MARGIN_MM = 3.0  # handwriting leaves its cell by so much
EDGE_MM, HOLE_EDGE_MM = 4.0, 20.0  # the paper's edge shows within the first, punch holes within the second
# How far from an option, across and down, ink concerns its item. An unanswered item's answer may be on a label.
ANSWERED_REACH_MM, UNANSWERED_REACH_MM = (13.0, 2.0), (50.0, 5.0)
RING_MM = (6.0, 4.8)  # wider and taller than any printed letter
LONGEST_RING_MM = 90.0


def stray_ink(sheet: Sheet, reference: Reference, marking: Marking, unanswered: Set[int]) -> dict[int, Box]:
    """By index of item, where the ink is."""
    options, found = reference.options, dict[int, Box]()
    if not len(options.boxes):
        return found
    is_unanswered = np.isin(options.item, list(unanswered))
    reach = np.where(is_unanswered[:, None], UNANSWERED_REACH_MM, ANSWERED_REACH_MM)
    for blot in _unexplained(sheet, reference, marking):
        gap = np.maximum(np.maximum(options.boxes[:, :2] - blot[2:], blot[:2] - options.boxes[:, 2:]), 0)
        distance = np.linalg.norm((options.centres - blot.centre) * (0.25, 1), axis=1)
        near = (gap <= reach).all(axis=1)
        # The nearest item, and also the nearest that has no answer of its own.
        for candidates in (near, near & is_unanswered & (distance < distance.min() + 3)):
            if candidates.any():
                found.setdefault(int(options.item[np.where(candidates, distance, np.inf).argmin()]), blot)
    for index in unanswered - found.keys():
        if ring := _ring_in_wording(sheet, sheet.layout.items[index]):
            found[index] = ring
    return found


def likeliest_code(item: ItemLayout, blot: Box) -> str | None:
    """The option that a ring around a label, or a mark beside a box, is most likely meant for."""
    x, y = blot.centre
    level = [option for option in item.options if abs(option.box.centre[1] - y) < ANSWERED_REACH_MM[1] + 2]
    before = [option for option in level if option.box.x0 < x]  # labels follow their boxes
    nearest = min(before or level, key=lambda o: np.hypot(*np.subtract(o.box.centre, (x, y))), default=None)
    return nearest.code if nearest and (before or nearest.box.x0 - blot.x1 < NEAR_MM) else None


def _unexplained(sheet: Sheet, reference: Reference, marking: Marking) -> Iterator[Box]:
    ink = cv2.bitwise_and(sheet.ink, reference.bare)
    lines = cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, square(WIDEST_LINE_PX))
    least = max(PEN_SHARE * marking.pen, LEAST_INK)
    counted = cv2.threshold(lines, least, 255, cv2.THRESH_BINARY)[1]
    counted |= cv2.threshold(ink, max(BROAD_INK, least), 255, cv2.THRESH_BINARY)[1]
    coarse = cv2.threshold(halved(counted), 100, 1, cv2.THRESH_BINARY)[1]
    blots = cv2.dilate(coarse, square(BRIDGE_PX))
    explained = np.zeros_like(blots)
    meanings = marking.chances.argmax(axis=1)
    for box in reference.options.boxes[(meanings != Mark.NONE) & (meanings != Mark.SPECK)].tolist():
        explained[pixel_slices(Box(*box).grown(NEAR_MM - 1), COARSE_PX_PER_MM)] = 1
    for cell in (cell for item in sheet.layout.items for cell in item.cells):
        explained[pixel_slices(cell.grown(WRITING_MARGIN_MM), COARSE_PX_PER_MM)] = 1
    for outline in cv2.findContours(blots, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        if max(width, height) - BRIDGE_PX + 1 < LEAST_LENGTH_MM * COARSE_PX_PER_MM:
            continue
        if cv2.contourArea(outline, oriented=True) > 0:  # a hole in a blot
            continue
        area = np.s_[y : y + height, x : x + width]
        own = (
            cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], (1,), offset=(-x, -y)) & blots[area]
        )
        if cv2.countNonZero(own & explained[area]):
            continue
        inked = cv2.countNonZero(own & coarse[area])
        blot = Box(*np.divide((x, y, x + width, y + height), COARSE_PX_PER_MM).tolist())
        blot = blot.grown(-(BRIDGE_PX // 2) / COARSE_PX_PER_MM)
        if inked >= LEAST_AREA_PX and not _is_the_paper(blot, inked / COARSE_PX_PER_MM**2, sheet):
            yield blot


def _is_the_paper(blot: Box, inked_mm2: float, sheet: Sheet) -> bool:
    """Its edge, or a punch hole."""
    inset = min(blot.x0, blot.y0, sheet.layout.width - blot.x1, sheet.layout.height - blot.y1)
    solid = inked_mm2 > 0.65 * blot.width * blot.height and min(blot.width, blot.height) > 4
    return inset < EDGE_MM or (inset < HOLE_EDGE_MM and solid)


def _ring_in_wording(sheet: Sheet, item: ItemLayout) -> Box | None:
    """Wording is not on the blank, so ink there shows only by being larger than any letter."""
    around = item.bounds.grown(UNANSWERED_REACH_MM[1])
    around = around._replace(x1=around.x1 + UNANSWERED_REACH_MM[0])
    if not any(_overlap(around, box) for box in sheet.layout.variable):
        return None
    rows, columns = pixel_slices(around)
    unknown = cv2.subtract(sheet.scan[rows, columns], cv2.dilate(sheet.printed[rows, columns], square(5)))
    outlines = cv2.findContours(
        (unknown > 2 * LEAST_INK).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    for outline in outlines[0]:
        x, y, width, height = cv2.boundingRect(outline + (columns.start, rows.start))
        blot = Box(*np.divide((x, y, x + width, y + height), PX_PER_MM).tolist())
        level = item.bounds.y0 - 2 < blot.centre[1] < item.bounds.y1 + 2
        sized = RING_MM[0] < blot.width < LONGEST_RING_MM and blot.height > RING_MM[1]
        if level and sized and any(_overlap(blot.grown(-2), box) for box in sheet.layout.variable):
            return blot
    return None


def _overlap(first: Box, second: Box) -> bool:
    return first.x0 < second.x1 and second.x0 < first.x1 and first.y0 < second.y1 and second.y0 < first.y1
