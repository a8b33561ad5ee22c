"""Finds ink near an item that no mark explains, such as a margin note or a ring around a label.

This catches what the mark model misses, since that sees only a small crop around each option.
"""

from collections.abc import Iterator, Set
from functools import lru_cache
from math import dist

import cv2
import numpy as np

from omr.flags import Flag
from omr.layout import Box, ItemLayout
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.image_ops import square_kernel
from omr.vision.marks.blackened_shading import is_blackened_shading
from omr.vision.marks.blank_check import find_overlooked_mark
from omr.vision.marks.blemishes import HOLE_EDGE_MM, is_stain
from omr.vision.marks.classifier import Mark
from omr.vision.marks.coding_grids import expects_writing
from omr.vision.marks.margin_notes import (
    LEVEL_MM,
    REACH_MM,
    WORDING_SLACK_MM,
    names_another_answer,
    nearest_items,
    overlap,
    owners_of_note,
    stacked_notes,
)
from omr.vision.marks.page_marks import PageMarks
from omr.vision.marks.pen_strokes import BRIDGE_PX, MIN_INK, PenStrokes, is_tail_of, pen_strokes
from omr.vision.preprocessing.print_removal import LIGHTEST_PRINT
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, COARSE_PX_PER_MM, Reference, pixel_slices

MIN_LENGTH_MM = 2.8  # a resting pen leaves less
MIN_AREA_PX = 9  # in coarse pixels
MARK_MM = 3.5  # strokes that come this close to a marked option belong to its mark
WRITING_MARGIN_MM = 3.0  # handwriting extends this far outside its cell
EDGE_MM = 4.0  # the paper's edge shows within this
# An unanswered item's answer may be further off: on a label in line with an option, or on a column's heading.
LABEL_MM, HEADING_MM = 50.0, 12.0
STRAIGHT_MM = (20.0, 1.6)  # longer and thinner than this is a paper's edge or part of a streak
SLIVER_MM = 0.85  # two coarse pixels
RING_MM = (3.0, 4.2)  # wider and taller than any printed letter, though around one digit only
LONGEST_RING_MM = 90.0


def stray_ink(
    aligned: AlignedPage, reference: Reference, page_marks: PageMarks, unanswered: Set[int]
) -> dict[int, Box]:
    """Return the box of unexplained ink for each item that has any, by item index."""
    options, found = reference.options, dict[int, Box]()
    is_unanswered = np.array([index in unanswered for index in options.item.tolist()])
    classes = page_marks.probs.argmax(axis=1)
    shared = classes == Mark.SHARED
    # Ink that an option shares with no other of its item may be a note that begins beside it.
    unshared = shared & (np.bincount(options.item, shared)[options.item] == 1)
    marked = (classes != Mark.NONE) & (classes != Mark.SPECK) & ~unshared
    strokes = pen_strokes(aligned, reference, page_marks, int(marked.sum()))
    for blob in _unexplained_blobs(strokes, aligned, reference, options.pixels(MARK_MM)[marked]):
        found = stacked_notes(aligned, options, marked, blob, strokes.mask) | found
        gap = np.maximum(np.maximum(options.boxes[:, :2] - blob[2:], blob[:2] - options.boxes[:, 2:]), 0)
        off = abs(options.centres - blob.centre)
        distance = np.linalg.norm(off * (0.25, 1), axis=1)
        on_label = ((gap[:, 0] < LABEL_MM) & (off[:, 1] < LEVEL_MM)) | (
            (gap[:, 1] < HEADING_MM) & (off[:, 0] < LEVEL_MM)
        )
        near = (gap <= REACH_MM).all(axis=1) | (is_unanswered & on_label)
        if near.any():
            near &= ~expects_writing(options, marked, blob)
        # The nearest item, and also the nearest that has no answer of its own.
        owners = nearest_items(
            options, distance, near & is_unanswered & (distance < distance.min() + LEVEL_MM)
        )
        for index in owners + owners_of_note(
            aligned, options, marked, blob, np.where(near, distance, np.inf)
        ):
            found.setdefault(index, blob)
        if not near.any() and off[:, 1].min() < LEVEL_MM:
            index = int(options.item[np.where(off[:, 1] < LEVEL_MM, distance, np.inf).argmin()])
            if names_another_answer(
                aligned, aligned.layout.items[index], marked[options.item == index], blob
            ):
                found.setdefault(index, blob)
    for index in unanswered - found.keys():
        mark = find_overlooked_mark(
            aligned, reference, index, strokes.mask, options.boxes[marked], page_marks
        )
        if mark := mark or _ring_in_wording(aligned, aligned.layout.items[index]):
            found[index] = mark
    return found


def stray_ink_flag(item: ItemLayout, blob: Box) -> Flag:
    """Choose the flag for stray ink. It may be a mark between distant options, outside the model's crops."""
    x, y = blob.centre
    level = [option.box.centre[0] for option in item.options if abs(option.box.centre[1] - y) < LEVEL_MM]
    between = level and min(level) < x < max(level) and blob.width < REACH_MM[0]
    return Flag.BETWEEN_OPTIONS if between else Flag.UNEXPLAINED_INK


def is_in_the_margin(item: ItemLayout, blob: Box) -> bool:
    return not item.bounds.x0 - LEVEL_MM < blob.centre[0] < item.bounds.x1 + LEVEL_MM


def likeliest_code(item: ItemLayout, blob: Box) -> str | None:
    """Return the code that a ring around a label, or a mark beside a box, most likely refers to."""
    x, y = blob.centre
    level = [option for option in item.options if abs(option.box.centre[1] - y) < LEVEL_MM]
    before = [option for option in level if option.box.x0 < x]  # labels follow their boxes
    under = [
        option for option in item.options if blob.x0 - LEVEL_MM < option.box.centre[0] < blob.x1 + LEVEL_MM
    ]
    candidates = before or under
    return min(candidates, key=lambda option: dist(option.box.centre, (x, y))).code if candidates else None


def _unexplained_blobs(
    strokes: PenStrokes, aligned: AlignedPage, reference: Reference, marks_px: Array
) -> Iterator[Box]:
    """Yield the boxes of connected strokes that touch no marked option and no write-in cell."""
    mask, coarse, blobs, outlines = strokes
    explained = np.zeros_like(blobs)
    for x0, y0, x1, y1 in (marks_px // 2).tolist():
        explained[y0:y1, x0:x1] = 1
    for area in _writing_areas(reference):
        explained[area] = 1
    for outline in outlines:
        if explained[outline[0, 0, 1], outline[0, 0, 0]]:  # one pixel settles most marks
            continue
        x, y, width, height = cv2.boundingRect(outline)
        if max(width, height) - BRIDGE_PX + 1 < MIN_LENGTH_MM * COARSE_PX_PER_MM:
            continue
        is_hole = cv2.contourArea(outline, oriented=True) > 0
        if is_hole or explained[tuple(outline[:, 0, ::-1].T)].any():
            continue
        area = np.s_[y : y + height, x : x + width]
        own = (
            cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], (1,), offset=(-x, -y)) & blobs[area]
        )
        if cv2.countNonZero(own & explained[area]):
            continue
        inked = cv2.countNonZero(own & coarse[area])
        blob = Box(*np.divide((x, y, x + width, y + height), COARSE_PX_PER_MM).tolist())
        blob = blob.grown(-(BRIDGE_PX // 2) / COARSE_PX_PER_MM)
        if inked < MIN_AREA_PX or _is_artefact(blob, inked / COARSE_PX_PER_MM**2, aligned):
            continue
        if is_blackened_shading(own & coarse[area], area, reference):
            continue
        if is_tail_of(np.argwhere(own & coarse[area])[:, ::-1] + (x, y), explained, aligned):
            continue
        if not is_stain(aligned, blob, mask[pixel_slices(blob)]):
            yield blob


@lru_cache(CACHED_PAGES)
def _writing_areas(reference: Reference) -> list[tuple[slice, slice]]:
    cells = (cell for item in reference.layout.items for cell in item.cells)
    return [pixel_slices(cell.grown(WRITING_MARGIN_MM), COARSE_PX_PER_MM) for cell in cells]


def _is_artefact(blob: Box, inked_mm2: float, aligned: AlignedPage) -> bool:
    """Whether a blob is the paper's edge, a punch hole, a streak or slightly displaced print."""
    inset = min(blob.x0, blob.y0, aligned.layout.width - blob.x1, aligned.layout.height - blob.y1)
    narrow, long = sorted((blob.width, blob.height))
    solid = inked_mm2 > 0.65 * narrow * long and narrow > 4
    straight = long > STRAIGHT_MM[0] and narrow < STRAIGHT_MM[1] + 0.02 * long
    if inset < EDGE_MM or (inset < HOLE_EDGE_MM and solid) or straight:
        return True
    middle = blob.grown(-WORDING_SLACK_MM)
    return any(_within(middle, box) for box in aligned.layout.variable) or _is_a_printed_line(blob, aligned)


def _is_a_printed_line(blob: Box, aligned: AlignedPage) -> bool:
    """Whether a blob is a pale printed hairline, which a 1-bit scan turns black."""
    if min(blob.width, blob.height) > SLIVER_MM:
        return False
    printed = aligned.printed[pixel_slices(blob.grown(SLIVER_MM / 2))]
    across = np.ptp(printed, axis=int(blob.height > blob.width))
    return bool(np.mean(across > LIGHTEST_PRINT) > 0.8)


def _ring_in_wording(aligned: AlignedPage, item: ItemLayout) -> Box | None:
    """Find a ring drawn in the wording. The blank lacks the wording, so only size tells ink from letters."""
    x0, y0, x1, y1 = item.bounds
    around = Box(x0 - HEADING_MM, y0 - 1.5 * HEADING_MM, x1 + LABEL_MM, y1 + 2 * LEVEL_MM)
    wording = [box for box in aligned.layout.variable if overlap(around, box)]
    if not wording:
        return None
    rows, columns = pixel_slices(around)
    unknown = cv2.subtract(
        aligned.scan[rows, columns], cv2.dilate(aligned.printed[rows, columns], square_kernel(3))
    )
    inked = cv2.threshold(unknown, 2 * MIN_INK, 1, cv2.THRESH_BINARY)[1]
    origin = columns.start, rows.start
    for outline in cv2.findContours(inked, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE, offset=origin)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        if not (RING_MM[0] < width / PX_PER_MM < LONGEST_RING_MM and height / PX_PER_MM > RING_MM[1]):
            continue
        blob = Box(*np.divide((x, y, x + width, y + height), PX_PER_MM).tolist())
        in_line = y0 - 2 < blob.centre[1] < y1 + 2 or (blob.centre[1] < y0 and blob.centre[0] < x1 + LEVEL_MM)
        if in_line and any(overlap(Box(*blob.centre, *blob.centre), box) for box in wording):
            return blob
    return None


def _within(inner: Box, outer: Box) -> bool:
    return outer.x0 <= inner.x0 and inner.x1 <= outer.x1 and outer.y0 <= inner.y0 and inner.y1 <= outer.y1
