"""Fine, non-rigid alignment. Paper curls and rollers slip, so one homography is not enough.

Anchor patches of the blank are matched in rounds. Each search radius is limited by the uncertainty left after
earlier rounds, which keeps a grid of identical boxes from being matched one row off.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from omr.vision.image_ops import Pyramid
from omr.vision.patch_matching import find_patches
from omr.vision.preprocessing.illumination import darkness
from omr.vision.reading import Array, Placement
from omr.vision.reference import COARSE_PX_PER_MM, Anchors, Reference, enhance_lines
from omr.vision.registration.deskew import deskew, transform_points
from omr.vision.registration.displacement_field import STIFF, DisplacementField, Kernel
from omr.vision.registration.feed_drift import FeedDrift

ANCHOR_ERROR_MM = 0.1  # standard error of a matched anchor
ROUND_ERROR_MM = 0.8  # anchors whose position is predicted this accurately are searched for in the same round
MIN_ROUND_ANCHORS = 4  # a round takes at least this many, however uncertain they are
SEARCH_MM = (1.6, 3.6)  # limits of the search radius: less than half the distance between a grid's rows
# With a smaller share of the anchors found, or a larger shift, a retry pays off.
ENOUGH_FOUND_SHARE, LARGE_SHIFT_MM = 0.6, 4.0
# A page lies flat if this share of its anchors is found, all well inside the least search radius.
FLAT_FOUND_SHARE, FLAT_SHIFT_MM = 0.8, 1.1
MAX_RETRIES = 3
RETRY_ERROR_MM = 0.3  # standard error of the points that seed a retry
PLANAR_TOLERANCE_MM = 0.5  # a scanner's rollers move print no further than this from a homography
PLACEMENT_STEP_MM, FINE_PLACEMENT_STEP_MM = 15.0, 6.0  # spacing of the mesh in a `Placement`


@dataclass(frozen=True, eq=False)
class CoarsePosition:
    """The approximate position of a page. Scan coordinates start at the corner of the first pixel."""

    homography: Array  # mm on the page to pixels of the scan
    page_points: Array  # (n, 2) mm: the points that it was fitted to
    scan_points: Array
    error_mm: float  # of those points
    measured: bool = True  # False: the points merely sample the homography, and anchors replace them

    @property
    def residuals(self) -> Array:
        """The shift of each point from where the homography has it, in mm."""
        return np.asarray(
            transform_points(self.scan_points, np.linalg.inv(self.homography)) - self.page_points
        )


@dataclass(frozen=True, eq=False)
class Alignment:
    """The exact position of a page: a homography and the local displacements from it."""

    homography: Array
    field: DisplacementField
    matched: int  # anchors found in a position consistent with the rest
    outliers: int  # anchors found somewhere else
    sought: int  # anchors in all
    snaps: DisplacementField | None = None  # further shifts of single boxes
    drift: FeedDrift | None = None  # applied last, so the other parts describe an evenly fed scan

    @property
    def flexible(self) -> bool:
        """Whether the field may bend enough to pass from one row of a grid to the next."""
        return self.field.kernels != STIFF

    @property
    def fine(self) -> bool:
        return self.flexible or self.snaps is not None or self.drift is not None

    def mesh(self, xs: Array, ys: Array) -> Array:
        """Return the scan's pixel position for each point of a grid on the page."""
        grid = self.field.on_grid(xs, ys)
        grid[..., 0] += xs
        grid[..., 1] += ys[:, None]
        if self.snaps:
            grid += self.snaps.on_grid(xs, ys)
        in_scan = np.asarray(cv2.perspectiveTransform(grid, self.homography))
        return self.drift.apply(in_scan) if self.drift else in_scan

    def matched_points(self) -> tuple[Array, Array]:
        """Return the points that the field was fitted to: on the page, and in the scan."""
        points = self.field.points
        return points, transform_points(points + self.field.shift(points), self.homography)

    def position(self) -> CoarsePosition:
        """Refit the homography to the matched points, as a better start for another alignment."""
        points, in_scan = self.matched_points()
        refitted = cv2.findHomography(points, in_scan)[0] if len(points) >= 2 * MIN_ROUND_ANCHORS else None
        return CoarsePosition(
            self.homography if refitted is None else refitted, points[::3], in_scan[::3], RETRY_ERROR_MM
        )

    def planar_position(self) -> CoarsePosition | None:
        """Refit with RANSAC, which leaves out any part of the page that was matched a row off."""
        points, in_scan = self.matched_points()
        if len(points) < 2 * MIN_ROUND_ANCHORS:
            return None
        to_page, inliers = cv2.findHomography(in_scan, points, cv2.RANSAC, PLANAR_TOLERANCE_MM)
        if to_page is None:
            return None
        kept = np.flatnonzero(inliers)[::3]
        return CoarsePosition(np.linalg.pinv(to_page), points[kept], in_scan[kept], RETRY_ERROR_MM)

    def placement(self, width: float, height: float, scan_shape: tuple[int, ...]) -> Placement:
        step = FINE_PLACEMENT_STEP_MM if self.fine else PLACEMENT_STEP_MM
        xs, ys = (np.linspace(0, side, round(side / step) + 2) for side in (width, height))
        return Placement(width, height, (self.mesh(xs, ys) / scan_shape[1::-1]).astype(np.float32))


def align(scan: Pyramid, reference: Reference, position: CoarsePosition) -> Alignment:
    """Refine a coarse position by matching the reference's anchors."""
    alignment = _align_once(scan, reference, position)
    for _ in range(MAX_RETRIES):
        # A poor first fit distorts the patches, so refit from those that were found and try again.
        shifts = alignment.field.shift(alignment.field.points)
        enough_found = alignment.matched >= ENOUGH_FOUND_SHARE * alignment.sought
        if alignment.matched < 2 * MIN_ROUND_ANCHORS or (enough_found and abs(shifts).max() < LARGE_SHIFT_MM):
            break
        again = _align_once(scan, reference, alignment.position())
        gained = again.matched - alignment.matched
        alignment = again if gained >= 0 else alignment
        if gained < MIN_ROUND_ANCHORS:
            break
    return alignment


def _align_once(scan: Pyramid, reference: Reference, position: CoarsePosition) -> Alignment:
    layout = reference.layout
    rough = deskew(scan, position.homography, (layout.width, layout.height), COARSE_PX_PER_MM)
    lines = enhance_lines(darkness(rough, COARSE_PX_PER_MM) & reference.coarse_fixed)
    return _match_flat_page(lines, reference.anchors, position) or match_anchors(
        lines, reference.anchors, position
    )


def _match_flat_page(lines: Array, anchors: Anchors, position: CoarsePosition) -> Alignment | None:
    """Search for all anchors in one round, close to their places. Return None unless the page lies flat."""
    if not (position.measured and len(anchors.centres)):
        return None
    radii = np.full(len(anchors.centres), SEARCH_MM[0])
    found = find_patches(anchors.patches, lines, _to_coarse_px(anchors.centres), _to_coarse_px(radii))
    seen = ~np.isnan(found[:, 0])
    shifts = found[seen] / COARSE_PX_PER_MM - anchors.centres[seen]
    if seen.mean() < FLAT_FOUND_SHARE or abs(shifts).max() > FLAT_SHIFT_MM:
        return None
    points = np.vstack([position.page_points, anchors.centres[seen]])
    errors = np.repeat([position.error_mm, ANCHOR_ERROR_MM], [len(position.page_points), len(shifts)])
    field = DisplacementField.fit(points, np.vstack([position.residuals, shifts]), errors)
    if len(field.kept) < len(points):
        return None
    return Alignment(position.homography, field, len(shifts), 0, len(seen))


def match_anchors(
    lines: Array,
    anchors: Anchors,
    position: CoarsePosition,
    kernels: tuple[Kernel, ...] = STIFF,
    applied: DisplacementField | None = None,
) -> Alignment:
    """Find the anchors in rounds, starting near the points of `position`.

    `lines` is the scan as `enhance_lines` gives it, warped by the position's homography and by `applied`.
    """
    points, shifts = position.page_points, position.residuals
    seeds = len(points)

    def fitted() -> DisplacementField:
        errors = np.where(np.arange(len(points)) < seeds, position.error_mm, ANCHOR_ERROR_MM)
        return DisplacementField.fit(points, shifts, errors, kernels)

    field, pending = fitted(), np.arange(len(anchors.centres))
    while pending.size:
        standard_error = field.standard_error(anchors.centres[pending])
        now = standard_error <= max(ROUND_ERROR_MM, np.sort(standard_error)[:MIN_ROUND_ANCHORS][-1])
        batch, pending = pending[now], pending[~now]
        centres, radii = anchors.centres[batch], np.clip(3 * standard_error[now] + 0.6, *SEARCH_MM)
        expected = centres + field.shift(centres) - (applied.shift(centres) if applied else 0)
        found = find_patches(anchors.patches[batch], lines, _to_coarse_px(expected), _to_coarse_px(radii))
        seen = ~np.isnan(found[:, 0])
        at = found[seen] / COARSE_PX_PER_MM
        points = np.vstack([points, centres[seen]])
        shifts = np.vstack([shifts, at + (applied.shift(at) if applied else 0) - centres[seen]])
        if not (position.measured or pending.size) and len(points) - seeds >= 2 * MIN_ROUND_ANCHORS:
            points, shifts, seeds = points[seeds:], shifts[seeds:], 0
        field = fitted()
    matched = int((field.kept >= seeds).sum())
    return Alignment(position.homography, field, matched, len(points) - seeds - matched, len(anchors.centres))


def _to_coarse_px(mm: Array) -> Array:
    return np.asarray(np.rint(mm * COARSE_PX_PER_MM), int)
