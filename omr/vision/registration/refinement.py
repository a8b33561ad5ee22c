"""Aligns a page again, at greater cost, when the first alignment leaves some of it unverified.

A grid that was matched a row off is moved back. A flexible field is fitted to many more anchors, which
follows paper that is held in the hand. If that is not enough, a feeder's drift is undone first. Then the
boxes that are still beside their place are moved one by one.
"""

from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from omr.vision.image_ops import Pyramid, downsample_half
from omr.vision.patch_matching import normalise_patch
from omr.vision.reference import ANCHOR_MM, CACHED_PAGES, COARSE_PX_PER_MM, Anchors, Reference, enhance_lines
from omr.vision.registration.alignment import (
    MIN_ROUND_ANCHORS,
    RETRY_ERROR_MM,
    Alignment,
    CoarsePosition,
    align,
    match_anchors,
)
from omr.vision.registration.deskew import transform_points
from omr.vision.registration.dewarping import dewarp
from omr.vision.registration.displacement_field import DisplacementField, Kernel
from omr.vision.registration.feed_drift import FeedDrift, measure_drift
from omr.vision.registration.located_page import MAX_DISPLACED, LocatedPage, build_page
from omr.vision.registration.verification.box_matching import match_box

# Error of the coarse fit, a bent sheet, creases, and a feeder's drag down the page or across it.
FLEXIBLE = (
    Kernel(6, 300, 300),
    Kernel(3, 70, 70),
    Kernel(0.4, 22, 22),
    Kernel(0.7, 250, 11),
    Kernel(0.35, 11, 250),
)
PASSES = 3  # each matches on the scan as the last one unbent it
ANCHOR_PX = 26  # side of an anchor, 10 mm: small enough to match where the paper is stretched
BOX_SPACING_MM, PRINT_SPACING_MM = 7.0, 13.0  # the least distance between anchors on boxes, and elsewhere
MAX_BOX_ANCHORS, MAX_PRINT_ANCHORS = 150, 110  # the cost of a fit grows with the cube of their number
CORNER_QUALITY = 0.03  # share of the strongest corner's response
MIN_ANCHOR_DARKNESS = 40
FEW_BOXES = 3  # with no more than this many unverified, the field as a whole is good
DRIFT_ERROR_MM = 0.7  # standard error of a position once a feeder's drift is undone
SNAP = (Kernel(1.5, 6, 4),)
SNAP_ERROR_MM = 0.1
SNAP_REACH_MM = 14.0  # boxes this close to one that is moved are measured too, so that they stay in place


def refine(scan: Pyramid, page: LocatedPage) -> LocatedPage:
    """Return the page aligned as well as possible. One that is verified already is returned as it is."""
    if page.slips:
        page = min(page, _moved_by_a_row(scan, page), key=faults)
    best = _snapped(scan, page)
    if len(page.boxes.unverified) > FEW_BOXES or (page.doubtful and not _is_flawless(page)):
        best = min(best, _bent(scan, page, page.alignment.planar_position()), key=faults)
        if (
            not _is_flawless(best) and best.comparison.displaced > MAX_DISPLACED
        ):  # the flat part led it astray
            best = min(best, _bent(scan, page, page.alignment.position()), key=faults)
    for axis in (1, 0):
        if _is_flawless(best):
            break
        on_page, in_scan = page.alignment.matched_points()
        if drift := measure_drift(scan, page.reference, on_page, in_scan, axis, page.code is not None):
            seeds = on_page[::3]
            even = CoarsePosition(
                drift.homography, seeds, transform_points(seeds, drift.homography), DRIFT_ERROR_MM
            )
            best = min(best, _bent(scan, page, even, drift), key=faults)
    return best


def _is_flawless(page: LocatedPage) -> bool:
    return not page.misaligned and _accepted(page)


def faults(page: LocatedPage) -> tuple[bool, int, int]:
    """A sort key that puts the better of two alignments of a page first."""
    return not _accepted(page), len(page.misaligned), page.comparison.difference


def _accepted(page: LocatedPage) -> bool:
    return page.agrees if page.code is None else not page.doubtful or page.fits


def _moved_by_a_row(scan: Pyramid, page: LocatedPage) -> LocatedPage:
    """Align again, starting from the anchors of the runs that were matched a row off, each moved back."""
    points = page.alignment.field.points
    moved = np.full_like(points, np.nan)
    for area, step_mm in page.slips:
        x0, y0, x1, y1 = area.grown(ANCHOR_MM / 2)
        inside = ((points > (x0, y0)) & (points < (x1, y1))).all(axis=1)
        moved[inside] = points[inside] + step_mm
    on_page, moved = (each[~np.isnan(moved[:, 0])] for each in (points, moved))
    if len(moved) < 2 * MIN_ROUND_ANCHORS:
        return page
    in_scan = transform_points(moved + page.alignment.field.shift(moved), page.alignment.homography)
    if (homography := cv2.findHomography(on_page, in_scan)[0]) is None:
        return page
    position = CoarsePosition(homography, on_page[::3], in_scan[::3], RETRY_ERROR_MM)
    stiff = build_page(scan, page.reference, align(scan, page.reference, position), page.code)
    return stiff if _is_flawless(stiff) else min(stiff, _bent(scan, page, position), key=faults)


def _bent(
    scan: Pyramid, page: LocatedPage, position: CoarsePosition | None, drift: FeedDrift | None = None
) -> LocatedPage:
    """Align with a flexible field, growing outwards from the points of `position`."""
    reference = page.reference
    anchors = _dense_anchors(reference)
    if position is None or len(position.page_points) == 0 or len(anchors.centres) < 2 * MIN_ROUND_ANCHORS:
        return page
    shifts = np.zeros_like(position.page_points)
    flat = DisplacementField.fit(position.page_points, shifts, np.ones(len(shifts)))
    best = Alignment(position.homography, flat, 0, 0, 0, drift=drift)
    for _ in range(PASSES):
        lines = enhance_lines(downsample_half(dewarp(scan, reference, best)) & reference.coarse_fixed)
        found = match_anchors(lines, anchors, replace(position, measured=False), FLEXIBLE, best.field)
        gained, moved = found.matched - best.matched, abs(found.field.shift(found.field.points)).max()
        best = replace(found, drift=drift) if gained >= 0 else best
        if gained < MIN_ROUND_ANCHORS or moved < 1:
            break
        position = replace(best.position(), homography=position.homography)
    return _snapped(scan, build_page(scan, reference, best, page.code)) if best.matched else page


@lru_cache(CACHED_PAGES)
def _dense_anchors(reference: Reference) -> Anchors:
    """Anchors on the boxes themselves, and on the best corners of the rest of the print."""
    lines = enhance_lines(downsample_half(reference.printed))
    boxes = np.reshape([box.centre for item in reference.layout.items for box in item.boxes], (-1, 2))
    spacing, on_boxes = BOX_SPACING_MM, boxes
    while len(on_boxes := boxes[np.unique(boxes // spacing, axis=0, return_index=True)[1]]) > MAX_BOX_ANCHORS:
        spacing *= 1.15
    centres = np.rint(on_boxes * COARSE_PX_PER_MM).astype(int).tolist()
    elsewhere = np.full(lines.shape, 255, np.uint8)
    for centre in centres:
        cv2.circle(elsewhere, centre, ANCHOR_PX, (0,), cv2.FILLED)
    corners = cv2.goodFeaturesToTrack(
        lines,
        MAX_PRINT_ANCHORS,
        CORNER_QUALITY,
        PRINT_SPACING_MM * COARSE_PX_PER_MM,
        mask=elsewhere,
        blockSize=ANCHOR_PX // 2,
    )
    centres += [] if corners is None else corners.reshape(-1, 2).astype(int).tolist()
    half = ANCHOR_PX // 2
    padded = np.pad(lines, half)
    patches = {(x, y): padded[y : y + ANCHOR_PX, x : x + ANCHOR_PX] for x, y in centres}
    usable = {
        at: patch
        for at, patch in patches.items()
        if patch.size == ANCHOR_PX**2 and np.ptp(patch) > MIN_ANCHOR_DARKNESS
    }
    return Anchors(
        np.reshape(list(usable), (-1, 2)) / COARSE_PX_PER_MM,
        np.array(list(map(normalise_patch, usable.values()))),
    )


def _snapped(scan: Pyramid, page: LocatedPage) -> LocatedPage:
    """Move each box that was found beside its place, as another font or a sharp crease leaves it."""
    checks = page.boxes
    if not checks.misplaced:
        return page
    centres = np.array([box.centre for box in checks.boxes])
    distances = np.linalg.norm(centres[:, None] - centres[checks.misplaced], axis=2).min(axis=1)
    matches = {
        index: checks.matches.get(index) or match_box(page.aligned, checks.boxes[index])
        for index in np.flatnonzero(distances < SNAP_REACH_MM).tolist()
    }
    shifts = {index: match.shift_mm for index, match in matches.items() if match.found}
    errors = np.full(len(shifts), SNAP_ERROR_MM)
    snaps = DisplacementField.fit(centres[list(shifts)], np.array(list(shifts.values())), errors, SNAP)
    moved = build_page(scan, page.reference, replace(page.alignment, snaps=snaps), page.code)
    return moved if len(moved.boxes.unverified) < len(checks.unverified) else page
