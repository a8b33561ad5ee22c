"""Finds the items of a grid that may have been matched to their neighbour's boxes, which look the same.

A run is a column or a row of such items. If every one of them was found, each in a place of its own, and
the scan has no spare row at either end, none can be a row off. Otherwise an item is vouched for only by the
print that sets it apart: its number and its question.
"""

from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from omr.layout import Box, ItemLayout
from omr.page_identity import EDGE_MM
from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import square_kernel
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices
from omr.vision.registration.alignment import Alignment

SAME_PLACE_MM = 1.5  # boxes of two items that are this close, after a shift, look the same
MAX_GAP_MM = 25.0  # no alignment passes from one item to another that is further away
# Limits of the error in the distance between two neighbours, as a share of the run's shortest distance.
UNEVEN_SHARES = (-0.45, 0.7)
MAX_SLIP_SHARE = 0.55  # of that distance, between the end of a run and the page's edge
MAX_SKIP_MM = 25.0  # the tallest strip that a feeder is taken to skip without a trace
ROW_BLUR_PX = 2.5  # sigma: beyond the run the alignment is only extrapolated
MIN_ROW_CORRELATION, MIN_ROW_LEAD = 0.65, 0.25  # of a spare row with the run's end, and over the blank's
LABEL_REACH_MM = 130.0  # an item's number and question lie within this distance before it
MIN_DISTINCT_PX = 8  # pixels of print that an item has and its neighbour lacks: a digit
DISTINCT_DARKNESS = 50
SAME_LINE_SHARE = 0.45  # a thin line that falls between two pixels is half as dark as one on a pixel
MIN_LEAD = 1.6  # the scan is this many times darker on the item's own print than on its neighbour's


class Slip(NamedTuple):
    area: Box  # of a run
    step_mm: Array  # from each of its items to where that truly lies


def possibly_shifted(
    reference: Reference, aligned: AlignedPage, alignment: Alignment, not_found: Collection[int]
) -> set[int]:
    """Return the indices of the items that may be read from another's boxes. For a doubtful alignment."""
    items, fixed, shifted = reference.layout.items, reference.fixed, set()
    for axis, run in _runs(reference):
        found = [index for index in run if index not in not_found]
        bounds = [items[index].bounds for index in found]
        complete = found == run or (
            found[:1] + found[-1:] == [run[0], run[-1]]
            and _is_held_by_margins(bounds, axis, reference, alignment)
        )
        if _step_to_spare_row(aligned, [items[index].bounds for index in run], axis) is not None:
            shifted.update(run)  # some may be several rows off, and a number can match by chance
            continue
        if complete and _evenly_spaced(bounds, alignment):
            continue
        for at, index in enumerate(run):
            others = (items[other] for other in run[max(at - 1, 0) : at + 2] if other != index)
            if not all(_shows_own_label(aligned, fixed, items[index], other, axis) for other in others):
                shifted.add(index)
    return shifted


def slipped_runs(reference: Reference, aligned: AlignedPage, unverified: Collection[int]) -> list[Slip]:
    """Return the runs that have an `unverified` item and a spare row: all or part of each is a row off."""
    slips = []
    for axis, run in _runs(reference) if unverified else ():
        if any(index in unverified for index in run):
            bounds = [reference.layout.items[index].bounds for index in run]
            if (step := _step_to_spare_row(aligned, bounds, axis)) is not None:
                slips.append(Slip(Box(*bounds[0][:2], *bounds[-1][2:]), step))
    return slips


def before_missing_ends(reference: Reference, aligned: AlignedPage, not_found: Collection[int]) -> set[int]:
    """Return the items that may have moved up from a run's missing end, over rows that the feeder skipped.

    The boxes look the same if that end is merely covered. The first item from there that bears its own label
    vouches for the rest.
    """
    items, fixed, unproven = reference.layout.items, reference.fixed, set()
    centres = np.array([item.bounds.centre for item in items])
    for axis, run in _runs(reference):
        for inwards in (run, run[::-1]):
            lost = next((at for at, index in enumerate(inwards) if index not in not_found), 0)
            for at in range(lost, len(run)) if lost else ():
                bounds = items[inwards[at]].bounds
                others = [
                    items[index]
                    for index in inwards[at - lost : at]
                    if abs(items[index].bounds[axis] - bounds[axis]) <= MAX_SKIP_MM
                ]
                # A skip moves the whole row of the page.
                row = np.flatnonzero(
                    (bounds[axis] < centres[:, axis]) & (centres[:, axis] < bounds[axis + 2])
                )
                if any(
                    all(_shows_own_label(aligned, fixed, items[index], other, axis) for other in others)
                    for index in row
                ):
                    break
                unproven.update(row.tolist())
    return unproven


@lru_cache(CACHED_PAGES)
def _runs(reference: Reference) -> list[tuple[int, list[int]]]:
    """Return each run as the axis along which it goes, and the indices of its items in order."""
    items, runs = reference.layout.items, []
    for axis in (0, 1):
        growing: list[list[int]] = []
        for index in sorted(range(len(items)), key=lambda index: items[index].bounds[axis]):
            run = next((run for run in growing if _follows(items[run[-1]], items[index], axis)), None)
            if run:
                run.append(index)
            else:
                growing.append([index])
        runs += [(axis, run) for run in growing if len(run) > 1]
    return runs


def _follows(first: ItemLayout, second: ItemLayout, axis: int) -> bool:
    """Whether the second item is the first, moved a little way along the axis."""
    if len(first.boxes) != len(second.boxes) or second.bounds[axis] - first.bounds[axis + 2] > MAX_GAP_MM:
        return False
    moves = np.array(
        [np.subtract(b.centre, a.centre) for a, b in zip(first.boxes, second.boxes, strict=True)]
    )
    return bool(abs(moves[:, 1 - axis]).max() < SAME_PLACE_MM and np.ptp(moves[:, axis]) < SAME_PLACE_MM)


def _evenly_spaced(bounds: list[Box], alignment: Alignment) -> bool:
    """Whether no row of the scan was skipped or used twice, at either side of the run."""
    for corners in (np.array(bounds)[:, :2], np.array(bounds)[:, 2:]):
        in_scan = np.array([alignment.mesh(corner[:1], corner[1:])[0, 0] for corner in corners])
        on_page, seen = (
            np.array([np.linalg.norm(b - a) for a, b in pairwise(each)]) for each in (corners, in_scan)
        )
        errors = (seen / np.median(seen / on_page) - on_page) / on_page.min()
        # A feeder's drift may open a gap, but has been checked for print in it.
        if errors.min() < UNEVEN_SHARES[0] or (errors.max() > UNEVEN_SHARES[1] and not alignment.drift):
            return False
    return True


def _is_held_by_margins(bounds: list[Box], axis: int, reference: Reference, alignment: Alignment) -> bool:
    """Whether both ends of a run have moved with the page's edges. A gap in it may be a stall's spare row."""
    ends = np.array([bounds[0].centre, bounds[-1].centre])
    edges = ends.copy()
    edges[:, axis] = EDGE_MM, (reference.layout.width, reference.layout.height)[axis] - EDGE_MM
    slip = abs(alignment.field.shift(ends) - alignment.field.shift(edges))[:, axis].max()
    pitch = np.diff([box.centre[axis] for box in bounds]).min()
    return alignment.drift is None and bool(slip < MAX_SLIP_SHARE * pitch)


def _step_to_spare_row(aligned: AlignedPage, bounds: list[Box], axis: int) -> Array | None:
    """If the scan repeats an end of the run where the blank does not, return the step to there in mm."""
    for end, inner in ((bounds[0], bounds[1]), (bounds[-1], bounds[-2])):
        row = aligned.printed[pixel_slices(end.grown(1))]
        step = np.subtract(end.centre, inner.centre) * (np.arange(2) == axis)
        beyond = pixel_slices(Box(*(end + np.tile(step, 2))).grown(1 + abs(step[axis]) / 3))
        if np.greater_equal(aligned.scan[beyond].shape, row.shape).all():
            seen, expected = (_correlation(image[beyond], row) for image in (aligned.scan, aligned.printed))
            if seen > MIN_ROW_CORRELATION and seen - expected > MIN_ROW_LEAD:
                return np.asarray(step)
    return None


def _correlation(image: Array, row: Array) -> float:
    """Return how well a row's lines match anywhere in the image. Filled boxes count only by their edges."""
    lines, pattern = (
        cv2.GaussianBlur(cv2.morphologyEx(each, cv2.MORPH_GRADIENT, square_kernel(3)), (0, 0), ROW_BLUR_PX)
        for each in (image, row)
    )
    return float(cv2.matchTemplate(lines, pattern, cv2.TM_CCOEFF_NORMED).max())


def _shows_own_label(
    aligned: AlignedPage, fixed: Array, item: ItemLayout, neighbour: ItemLayout, axis: int
) -> bool:
    """Whether the print before an item is its own, rather than its neighbour's."""
    area = list(item.bounds.grown(1))
    area[1 - axis] -= LABEL_REACH_MM
    move = np.subtract(neighbour.bounds.centre, item.bounds.centre) * (np.arange(2) == axis)
    here, there = pixel_slices(Box(*area)), pixel_slices(Box(*(area + np.tile(move, 2))))
    seen, own, other = aligned.scan[here], aligned.printed[here], aligned.printed[there]
    height, width = np.minimum(own.shape, other.shape)
    if not (height and width):
        return False
    seen, own, other = (image[:height, :width] for image in (seen, own, other))
    known = (fixed[here][:height, :width] & fixed[there][:height, :width]) > 0
    only_own, only_other = _distinct(own, other) & known, _distinct(other, own) & known
    if only_own.sum() < MIN_DISTINCT_PX:
        return False
    on_other = seen[only_other].mean() if only_other.any() else 0
    return bool(seen[only_own].mean() > MIN_LEAD * max(on_other, DISTINCT_DARKNESS / 2))


def _distinct(printed: Array, other: Array) -> Array:
    """Return a mask of the print that has none of the other's within a pixel."""
    nearby = cv2.dilate(other, square_kernel(3))
    return np.asarray(
        (cv2.subtract(printed, nearby) > DISTINCT_DARKNESS) & (nearby < SAME_LINE_SHARE * printed)
    )
