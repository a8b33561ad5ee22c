"""Decides which items a note in the margin is about."""

from itertools import compress

import cv2
import numpy as np

from omr.layout import Box, ItemLayout
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.margin_codes import read_margin_codes
from omr.vision.option_crops import OptionGeometry
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

REACH_MM = (13.0, 2.0)  # horizontal and vertical distance from an option within which ink belongs to its item
LEVEL_MM = 3.5  # ink this close to an option's centre line is in its row, or its column
PAST_NUMBER_MM = 18.0  # an item's printed number may stand between its options and a note
NEARER_SHARE = 0.8  # a note that would settle two items belongs to one that is this much nearer
TALLEST_NOTE_MM, SHORTEST_NOTE_MM = 7.0, 2.2  # taller ink may be notes on several rows, run together
WORDING_SLACK_MM = 1.0  # printed wording may lie this far outside its box


def nearest_items(options: OptionGeometry, distance: Array, *groups: Array) -> list[int]:
    """Return the item of the nearest option in each group that has any."""
    return [int(options.item[np.where(group, distance, np.inf).argmin()]) for group in groups if group.any()]


def owners_of_note(
    aligned: AlignedPage, options: OptionGeometry, marked: Array, blob: Box, distance: Array
) -> list[int]:
    """Return the items that a note may be about. `distance` is infinite for options out of its reach.

    Between two columns of items it may be about either, unless it settles between the marks of only one.
    """
    near, left = np.isfinite(distance), options.centres[:, 0] < blob.centre[0]
    beyond = np.where(left, blob.x0 - options.boxes[:, 2], options.boxes[:, 0] - blob.x1)
    level = (abs(options.centres[:, 1] - blob.centre[1]) < LEVEL_MM) & (beyond < PAST_NUMBER_MM) & near.any()
    nearest = nearest_items(options, distance, near)
    across = beyond + abs(options.centres[:, 1] - blob.centre[1])
    sides = nearest_items(options, across, level & left, level & ~left)
    if len(set(sides)) < 2:
        return nearest
    settled = []
    for index in sides:
        item = aligned.layout.items[index]
        codes = list(compress((option.code for option in item.options), marked[options.item == index]))
        written = set(read_margin_codes(aligned, item, blob, codes))
        if written and written < set(codes):
            settled.append(index)
    if len(settled) == 2:
        gaps = [across[options.item == index].min() for index in settled]
        return [index for index, gap in zip(settled, gaps, strict=True) if NEARER_SHARE * gap < min(gaps)]
    return settled or nearest + sides


def stacked_notes(
    aligned: AlignedPage, options: OptionGeometry, marked: Array, blob: Box, strokes: Array
) -> dict[int, Box]:
    """Return the parts of a tall blob that may each correct the item on their own row, by item index."""
    found = dict[int, Box]()
    if blob.height <= TALLEST_NOTE_MM or blob.width > REACH_MM[0]:
        return found
    for note in _split_into_rows(blob, strokes):
        gap = np.maximum(options.boxes[:, :2] - note[2:], note[:2] - options.boxes[:, 2:])
        distance = np.linalg.norm((options.centres - note.centre) * (0.25, 1), axis=1)
        distance[(gap > REACH_MM).any(axis=1)] = np.inf
        for index in owners_of_note(aligned, options, marked, note, distance):
            own = marked[options.item == index]
            if own.sum() > 1 or names_another_answer(aligned, aligned.layout.items[index], own, note):
                found.setdefault(index, note)
    return found


def _split_into_rows(box: Box, strokes: Array) -> list[Box]:
    """Cut a box across where it has the least ink, until each part is no taller than one note."""
    rows, columns = pixel_slices(box)
    x, y, width, height = cv2.boundingRect(strokes[rows, columns])
    x, y = x + columns.start, y + rows.start
    box = Box(*np.divide((x, y, x + width, y + height), PX_PER_MM).tolist())
    if box.height <= TALLEST_NOTE_MM:
        return [box] if height else []
    least = round(SHORTEST_NOTE_MM * PX_PER_MM)
    inked = np.count_nonzero(strokes[y + least : y + height - least, x : x + width], axis=1)
    cut = (y + least + int(inked.argmin())) / PX_PER_MM
    return _split_into_rows(box._replace(y1=cut), strokes) + _split_into_rows(box._replace(y0=cut), strokes)


def names_another_answer(aligned: AlignedPage, item: ItemLayout, marked: Array, blob: Box) -> bool:
    """Whether ink far along the item's row spells some of its codes, other than the marked ones."""
    if any(overlap(blob.grown(WORDING_SLACK_MM), wording) for wording in aligned.layout.variable):
        return False  # the item's printed number, slightly displaced
    codes = list(compress((option.code for option in item.options), marked))
    written = read_margin_codes(aligned, item, blob, codes)
    return bool(written) and codes != list(written)


def overlap(first: Box, second: Box) -> bool:
    return first.x0 < second.x1 and second.x0 < first.x1 and first.y0 < second.y1 and second.y0 < first.y1
