"""Coarsely locates an adopted form, which has no registration marks, by matching ORB features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import Pyramid
from omr.vision.preprocessing.illumination import darkness
from omr.vision.reading import Array, Blank
from omr.vision.reference import resized_blank
from omr.vision.registration.alignment import CoarsePosition
from omr.vision.registration.deskew import scale_at, transform_points

# Features are spread over a grid of this many cells a side, or a dense header would get them all.
SPREAD_CELLS = 9
LOWE_RATIO = 0.85  # a match must be this much closer than the next best; on a grid of identical boxes few are
MIN_MATCHES = 10
FIT_MM = 2.5  # RANSAC tolerance: curl leaves this much error after a planar fit
PERSPECTIVE_MM = 20.0  # a tilted camera leaves this much error after a similarity fit
PERSPECTIVE_GAIN = 1.25  # a homography is preferred if it has this many times the similarity's inliers
SEED_ERROR_MM = 0.6  # standard error of a matched feature
SEED_CELL_MM = 30.0  # one matched feature in each square of this size seeds the fine alignment
COMPARED_IN_FULL = 2  # with more blanks than this, an LSH index makes a shortlist first
NEIGHBOURS = 4  # looked up for each feature
# Weight when all neighbours tie, as for a box's corner; a full vote would favour the first blanks.
AMBIGUOUS_VOTE = 0.05
ALTERNATIVE_SHARE = 0.45  # a blank with this share of the best blank's matches is also verified
MAX_ALTERNATIVES = 4
THUMBNAIL_PX = (264, 360)  # just large enough to tell words apart
SIMILAR_SHARE = 0.97  # share of the best thumbnail correlation from which a blank counts as similar
PAGE_SHARE = (0.15, 1.6)  # limits of the page's long side, as a share of the scan's

MAX_FORESHORTENING = 2.5  # the page's scale at its nearest corner, over that at its furthest


@dataclass(frozen=True)
class FeatureSettings:
    side_px: int  # the long side of the image that features are detected in
    levels: int  # pyramid levels, each 1.2 times smaller
    count: int


BLANK = FeatureSettings(900, 5, 1400)
QUICK = FeatureSettings(800, 1, 380)  # the page fills its scan
THOROUGH = FeatureSettings(1500, 7, 4000)  # the page is faint, or small in a photo or on a large scanner bed


@dataclass(frozen=True, eq=False)
class Features:
    points: Array  # (n, 2)
    descriptors: Array  # (n, 32) uint8


def _features(dark: Array, settings: FeatureSettings, scale: float) -> Features:
    orb = cv2.ORB.create(
        6 * settings.count, 1.2, settings.levels, 16, scoreType=cv2.ORB_FAST_SCORE, fastThreshold=30
    )
    found = orb.detect(dark, None)
    if found:
        strongest = np.argsort([-point.response for point in found], kind="stable")
        cells = (np.asarray(cv2.KeyPoint.convert(found))[strongest] / dark.shape[::-1] * SPREAD_CELLS).astype(
            int
        )
        cell = cells @ (1, SPREAD_CELLS)
        by_cell = np.argsort(cell, kind="stable")
        rank = np.arange(len(cell)) - np.searchsorted(cell[by_cell], cell[by_cell])
        chosen = strongest[by_cell[np.argsort(rank, kind="stable")[: settings.count]]]
        found, descriptors = orb.compute(dark, [found[index] for index in chosen])
    if not found:
        return Features(np.empty((0, 2)), np.empty((0, 32), np.uint8))
    return Features((np.asarray(cv2.KeyPoint.convert(found)) + 0.5) / scale, descriptors)


@cache
def _blank_features(blank: Blank) -> Features:
    px_per_mm = BLANK.side_px / max(blank.layout.width, blank.layout.height)
    return _features(darkness(resized_blank(blank, px_per_mm), px_per_mm), BLANK, px_per_mm)


def _scan_features(scan: Pyramid, settings: FeatureSettings) -> Features:
    height, width = scan.level(0).shape
    scale = settings.side_px / max(height, width)
    source, reduced = scan.reduced(1 / scale)
    small = cv2.resize(source, None, fx=scale * reduced, fy=scale * reduced)
    return _features(darkness(small, settings.side_px / 300), settings, scale)


@lru_cache(1)
def _index(blanks: tuple[Blank, ...]) -> cv2.FlannBasedMatcher:
    cv2.setRNGSeed(0)  # the same hashes in every worker, so the same results
    matcher = cv2.FlannBasedMatcher(
        {"algorithm": 6, "table_number": 8, "key_size": 20, "multi_probe_level": 0}, {}
    )
    matcher.add([_blank_features(blank).descriptors for blank in blanks])
    matcher.train()
    return matcher


def _shortlist(seen: Features, blanks: Sequence[Blank], settings: FeatureSettings) -> Sequence[Blank]:
    """Return the blanks that are worth matching in full."""
    blanks = tuple(blank for blank in blanks if len(_blank_features(blank).points) >= MIN_MATCHES)
    if len(blanks) <= COMPARED_IN_FULL:
        return blanks
    votes = np.zeros(len(blanks))
    for matches in _index(blanks).knnMatch(seen.descriptors, k=NEIGHBOURS):
        # Similar blanks share features, so every near tie gets a vote too.
        tied = [match.imgIdx for match in matches if match.distance <= min(matches[0].distance + 4, 45)]
        votes[tied] += 1 if len(tied) < NEIGHBOURS else AMBIGUOUS_VOTE
    ranked = np.argsort(-votes, kind="stable")[:MAX_ALTERNATIVES]
    return [blanks[i] for i in ranked if settings is THOROUGH or votes[i] >= ALTERNATIVE_SHARE * votes.max()]


def _positions(seen: Features, blank: Blank, scan_side: int) -> tuple[int, list[CoarsePosition]]:
    """Return the number of inlier matches, and the candidate positions, likeliest first."""
    known = _blank_features(blank)
    distances, nearest = cv2.batchDistance(
        seen.descriptors, known.descriptors, cv2.CV_32S, normType=cv2.NORM_HAMMING, K=2
    )
    distinct = np.flatnonzero(distances[:, 0] < LOWE_RATIO * distances[:, 1])
    # Keep one match per feature of the blank, or a fit that shrinks the scan to a point would win.
    distinct = distinct[np.argsort(distances[distinct, 0], kind="stable")]
    distinct = distinct[np.unique(nearest[distinct, 0], return_index=True)[1]]
    if len(distinct) < MIN_MATCHES:
        return 0, []
    in_scan, on_page = seen.points[distinct], known.points[nearest[distinct, 0]]
    # Fit a similarity first: it needs only two matches, so RANSAC finds it among many false ones.
    flat, inlier_mask = cv2.estimateAffinePartial2D(
        in_scan, on_page, ransacReprojThreshold=FIT_MM, maxIters=3000
    )
    if flat is None:
        return 0, []
    fits = [(np.vstack([flat, (0, 0, 1)]), np.flatnonzero(inlier_mask))]
    near = np.flatnonzero(
        np.linalg.norm(in_scan @ flat[:, :2].T + flat[:, 2] - on_page, axis=1) < PERSPECTIVE_MM
    )
    if len(near) >= MIN_MATCHES:
        perspective, inlier_mask = cv2.findHomography(
            in_scan[near], on_page[near], cv2.RANSAC, FIT_MM, maxIters=500
        )
        if perspective is not None:
            # A homography always fits slightly better, but extrapolates badly from a header alone.
            needed = inlier_mask.sum() > PERSPECTIVE_GAIN * len(fits[0][1])
            fits.insert(0 if needed else 1, (perspective, near[np.flatnonzero(inlier_mask)]))
    positions = []
    for to_page, inliers in fits:
        homography = np.linalg.pinv(to_page)
        if len(inliers) >= MIN_MATCHES and is_plausible_view(homography, blank, scan_side):
            positions.append(seeded_position(homography, on_page[inliers], in_scan[inliers]))
    return max(len(inliers) for _, inliers in fits), positions


def seeded_position(homography: Array, on_page: Array, in_scan: Array) -> CoarsePosition:
    seeds = np.unique(on_page // SEED_CELL_MM, axis=0, return_index=True)[1]
    return CoarsePosition(homography, on_page[seeds], in_scan[seeds], SEED_ERROR_MM)


def is_plausible_view(
    homography: Array, blank: Blank, scan_side: int, max_share: float = PAGE_SHARE[1]
) -> bool:
    """Whether a camera could produce this view: not mirrored, self-intersecting or of an absurd size."""
    width, height = blank.layout.width, blank.layout.height
    corners = [(0.0, 0.0), (width, 0.0), (width, height), (0.0, height)]
    outline = transform_points(np.array(corners), homography).astype(np.float32)
    shares = [scale_at(homography, corner) * max(width, height) / scan_side for corner in corners]
    convex = cv2.isContourConvex(outline) and cv2.contourArea(outline, oriented=True) > 0
    return (
        convex
        and PAGE_SHARE[0] < min(shares)
        and max(shares) < min(max_share, MAX_FORESHORTENING * min(shares))
    )


def find_adopted(
    scan: Pyramid, blanks: Sequence[Blank], settings: FeatureSettings
) -> list[tuple[Blank, int, list[CoarsePosition]]]:
    """Return unverified candidates as (blank, number of matches, positions), likeliest first."""
    seen = _scan_features(scan, settings)
    if len(seen.points) < MIN_MATCHES:
        return []
    side = max(scan.level(0).shape)
    found = [(blank, *_positions(seen, blank, side)) for blank in _shortlist(seen, blanks, settings)]
    found = sorted((entry for entry in found if entry[2]), key=lambda entry: -entry[1])
    return [entry for entry in found if entry[1] >= ALTERNATIVE_SHARE * found[0][1]]


def _thumbnail(dark: Array) -> Array:
    lines = cv2.morphologyEx(cv2.resize(dark, THUMBNAIL_PX), cv2.MORPH_TOPHAT, np.ones((7, 7), np.uint8))
    return np.asarray(lines / np.float32(max(cv2.norm(lines), 1)), np.float32).ravel()


@cache
def _blank_thumbnail(blank: Blank) -> Array:
    return _thumbnail(darkness(resized_blank(blank, PX_PER_MM / 4), PX_PER_MM / 4))


def similar_blanks(quarter_size: Array, blanks: Sequence[Blank]) -> list[Blank]:
    """Return the blanks whose thumbnails best match an aligned scan, given at a quarter of its size."""
    if len(blanks) == 1:
        return []
    seen = _thumbnail(quarter_size)
    scores = np.array([seen @ _blank_thumbnail(blank) for blank in blanks])
    ranked = np.argsort(-scores, kind="stable")[:MAX_ALTERNATIVES]
    return [blanks[index] for index in ranked if scores[index] > SIMILAR_SHARE * scores.max()]
