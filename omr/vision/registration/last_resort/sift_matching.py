"""Coarsely locates a page by SIFT features, which bear more slant, dither and change of size than ORB's."""

from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np

from omr.vision.image_ops import Pyramid
from omr.vision.reading import Array, Blank
from omr.vision.reference import resized_blank
from omr.vision.registration.alignment import CoarsePosition
from omr.vision.registration.feature_matching import MIN_MATCHES, is_plausible_view, seeded_position

BLANK_PX, SCAN_PX = 700, 800  # long sides, which SIFT doubles
OVERLAP_PX = 40  # of each half with the other: the reach of all but the largest descriptors
DESCRIPTOR_SIZE = 128
MAX_BLANKS = 8  # with more, a worker has no such memory to spare, and every unknown page would take seconds
BLANK_FEATURES, SCAN_FEATURES = 1500, 3000
LIGHT_SHARE = 0.04  # sigma of the light that is divided out, as a share of the long side
MIN_CONTRAST = 0.02
LOWE_RATIO = 0.8
FIT_MM = 3.0  # RANSAC tolerance: curl leaves this much error after a planar fit
MAX_PAGE_SHARE = 3.0  # the page's long side over that of a scan which shows only a part of it
MAX_CANDIDATES = 2


def _features(grey: Array, side_px: int, count: int) -> tuple[Array, Array]:
    """Return the points in pixels of `grey`, and their descriptors."""
    scale = side_px / max(grey.shape)
    small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    light = cv2.stackBlur(small, (round(4 * LIGHT_SHARE * side_px) | 1,) * 2)
    even = cv2.divide(small, light, scale=180)
    axis = int(even.shape[1] > even.shape[0])
    middle, sift = even.shape[axis] // 2, cv2.SIFT.create(contrastThreshold=MIN_CONTRAST)
    rows = [np.empty((0, 3 + DESCRIPTOR_SIZE))]  # x, y, response and descriptor
    # One half at a time, since the scale space of a whole picture takes over 100 MB.
    for start, stop in ((0, middle + OVERLAP_PX), (max(middle - OVERLAP_PX, 0), None)):
        found, descriptors = sift.detectAndCompute(even[:, start:stop] if axis else even[start:stop], None)
        if found:
            half = np.hstack([[(*point.pt, point.response) for point in found], descriptors])
            half[:, 1 - axis] += start
            rows.append(half[(half[:, 1 - axis] < middle) == (stop is not None)])
    features = np.vstack(rows)
    strongest = features[np.argsort(-features[:, 2], kind="stable")[:count]]
    return (strongest[:, :2] + 0.25) / scale, strongest[:, 3:].astype(np.uint8)


@lru_cache(MAX_BLANKS)
def _blank_features(blank: Blank) -> tuple[Array, Array]:
    px_per_mm = BLANK_PX / max(blank.layout.width, blank.layout.height)
    points, descriptors = _features(resized_blank(blank, px_per_mm), BLANK_PX, BLANK_FEATURES)
    return points / px_per_mm, descriptors


def find_by_sift(scan: Pyramid, blanks: Sequence[Blank]) -> list[tuple[Blank, float, list[CoarsePosition]]]:
    """Return unverified candidates as (blank, number of matches, positions), likeliest first."""
    if len(blanks) > MAX_BLANKS:
        return []
    points, descriptors = _features(scan.level(0), SCAN_PX, SCAN_FEATURES)
    found: list[tuple[Blank, float, list[CoarsePosition]]] = []
    for blank in blanks if len(points) >= MIN_MATCHES else ():
        known_points, known = _blank_features(blank)
        pairs = _distinct_matches(known, descriptors)
        if len(pairs) < MIN_MATCHES:
            continue
        on_page, in_scan = known_points[pairs[:, 0]], points[pairs[:, 1]]
        to_page, mask = cv2.findHomography(in_scan, on_page, cv2.USAC_DEFAULT, FIT_MM, maxIters=20_000)
        if to_page is None or len(inliers := np.flatnonzero(mask)) < MIN_MATCHES:
            continue
        homography = np.linalg.pinv(to_page)
        if is_plausible_view(homography, blank, max(scan.level(0).shape), MAX_PAGE_SHARE):
            position = seeded_position(homography, on_page[inliers], in_scan[inliers])
            found.append((blank, len(inliers), [position]))
    return sorted(found, key=lambda entry: -entry[1])[:MAX_CANDIDATES]


def _distinct_matches(known: Array, seen: Array) -> Array:
    """Return pairs of indices, with each feature of the scan used once."""
    first, second = known.astype(np.float32), seen.astype(np.float32)
    squared = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1) - 2 * first @ second.T
    rows, nearest = np.arange(len(first)), squared.argmin(axis=1)
    best = squared[rows, nearest]
    squared[rows, nearest] = np.inf
    distinct = np.flatnonzero(best < LOWE_RATIO**2 * squared.min(axis=1))
    distinct = distinct[np.argsort(best[distinct], kind="stable")]
    distinct = distinct[np.unique(nearest[distinct], return_index=True)[1]]
    return np.column_stack([distinct, nearest[distinct]])
