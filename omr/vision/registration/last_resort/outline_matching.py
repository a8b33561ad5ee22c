"""Coarsely locates a page by the outline of its paper or of its print, and then by its overall pattern.

This needs no distinctive detail, so it finds a bare grid of bubbles, at any slant and at low resolution.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from omr.vision.image_ops import Pyramid, downsample_half, square_kernel
from omr.vision.preprocessing.illumination import darkness
from omr.vision.preprocessing.paper_outline import enclosing_corners, paper_outlines
from omr.vision.reading import Array, Blank
from omr.vision.reference import CACHED_THUMBNAILS, resized_blank
from omr.vision.registration.alignment import CoarsePosition
from omr.vision.registration.deskew import INVERSE_LINEAR, transform_points

SCAN_PX, BLANK_PX = 800, 384  # the long sides of the patterns
_PRINT_WEIGHTS = np.tanh(np.maximum(np.arange(256) - 6, 0) / 30).astype(np.float32)  # pale print counts too
PRINT_WEIGHT = 0.5  # from which a pixel belongs to the print's outline
SPECK_PX, MIN_SPECK_SHARE = 9, 0.1  # print covers at least this share of a square of this side; dust less
RIM_PX = 11  # of the scan's pattern: left out along the paper's edge
MAX_STRETCH = 1.6  # a camera's slant changes the proportions of a page by less than this factor
# The pyramid of the fit: how often the patterns are halved, and the sigma of their blur in pixels.
STAGES = ((2, 2.0), (2, 1.0), (1, 1.0), (0, 1.0))
STEPS = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 25, 5e-4)
SURVIVORS = (10, 5, 3, 2)  # how many guesses enter each stage
MIN_CORRELATION = 0.45  # at the last stage
UPRIGHT_BONUS = 0.05  # in correlation
SEED_ERROR_MM = 0.8
# Seeds, in standard deviations of the print from its centre. On curled paper only the middle is sure.
SEED_SPREADS = (1.3, 0.4)


class _Guess(NamedTuple):
    correlation: float
    blank: Blank
    seen: Array  # the scan's pattern, with the desk left out
    to_scan: Array  # from pixels of the blank's pattern to those of the scan's


def find_by_outline(
    scan: Pyramid, blanks: Sequence[Blank]
) -> list[tuple[Blank, float, list[CoarsePosition]]]:
    """Return unverified candidates as (blank, correlation, positions), likeliest first."""
    scale = SCAN_PX / max(scan.level(0).shape)
    grey = cv2.resize(scan.level(0), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    guesses = list(_guesses(grey, blanks))
    for survivors, stage in zip(SURVIVORS, STAGES, strict=True):
        guesses = [_fitted(guess, *stage) for guess in _best(guesses, survivors)]
    found: dict[Blank, tuple[Blank, float, list[CoarsePosition]]] = {}
    for guess in sorted(_best(guesses, len(guesses)), key=_preference, reverse=True):
        if guess.correlation >= MIN_CORRELATION:
            entry = found.setdefault(guess.blank, (guess.blank, guess.correlation, []))
            entry[2].extend(_positions(guess, scale))
    return list(found.values())


def _best(guesses: list[_Guess], count: int) -> list[_Guess]:
    """Return the best guesses that differ from each other."""
    kept: list[_Guess] = []
    for guess in sorted(guesses, key=lambda guess: -guess.correlation):
        if len(kept) < count and guess.correlation > 0 and not any(_is_same(guess, other) for other in kept):
            kept.append(guess)
    return kept


def _preference(guess: _Guess) -> float:
    """A grid may look the same upside down, and most pictures are upright."""
    top_left, top_right = transform_points(_frame(_blank_pattern(guess.blank)[0]), guess.to_scan)[:2]
    across, down = top_right - top_left
    return float(guess.correlation + UPRIGHT_BONUS * (across > abs(down)))


def _is_same(first: _Guess, second: _Guess) -> bool:
    corners = _frame(_blank_pattern(first.blank)[0])
    apart = transform_points(corners, first.to_scan) - transform_points(corners, second.to_scan)
    return first.blank is second.blank and bool(abs(apart).max() < RIM_PX / 2)


def _pattern(grey: Array) -> Array:
    return cv2.LUT(darkness(grey, max(grey.shape) / 300), _PRINT_WEIGHTS)


def _frame(image: Array) -> Array:
    return np.asarray(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * image.shape[::-1] - 0.5, np.float32)


def _print_outline(pattern: Array) -> Array | None:
    printed = (pattern > PRINT_WEIGHT) & (cv2.blur(pattern, (SPECK_PX, SPECK_PX)) > MIN_SPECK_SHARE)
    return enclosing_corners(cv2.findNonZero(printed.view(np.uint8))) if printed.any() else None


@lru_cache(CACHED_THUMBNAILS)
def _blank_pattern(blank: Blank) -> tuple[Array, Array | None]:
    """Return the blank's pattern, and the outline of its print."""
    side_mm = max(blank.layout.width, blank.layout.height)
    fine = _pattern(resized_blank(blank, 2 * BLANK_PX / side_mm))
    outline = _print_outline(fine)
    return downsample_half(fine), None if outline is None else outline / 2


def _guesses(grey: Array, blanks: Sequence[Blank]) -> Iterator[_Guess]:
    """Pair each outline in the scan with the like outline of each blank, in each of four turns."""
    pattern = _pattern(grey)
    for paper in (_frame(grey), *paper_outlines(grey)):
        inside = cv2.fillConvexPoly(np.zeros_like(grey), np.rint(paper).astype(np.int32), (1,))
        seen = pattern * cv2.erode(inside, square_kernel(RIM_PX), borderValue=(0,))
        printed, seen = _print_outline(seen), downsample_half(seen)
        for blank in blanks:
            known, known_print = _blank_pattern(blank)
            for on_page, in_scan in ((_frame(known), paper), (known_print, printed)):
                if on_page is None or in_scan is None:
                    continue
                for turned in (np.roll(in_scan / 2, turn, axis=0).astype(np.float32) for turn in range(4)):
                    if abs(np.log(_aspect(turned) / _aspect(on_page))) < np.log(MAX_STRETCH):
                        guess = _Guess(0, blank, seen, cv2.getPerspectiveTransform(on_page, turned))
                        yield _scored(guess, *STAGES[0])


def _aspect(corners: Array) -> float:
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) + 1
    return float(sides[::2].sum() / sides[1::2].sum())


def _compared(guess: _Guess, halvings: int, sigma: float) -> tuple[Array, Array]:
    """Return the blank's pattern, and the scan's warped onto it."""
    known = _blank_pattern(guess.blank)[0]
    seen = cv2.warpPerspective(guess.seen, guess.to_scan, known.shape[::-1], flags=INVERSE_LINEAR)
    for _ in range(halvings):
        known, seen = downsample_half(known), downsample_half(seen)
    return cv2.GaussianBlur(known, (0, 0), sigma), cv2.GaussianBlur(seen, (0, 0), sigma)


def _scored(guess: _Guess, halvings: int, sigma: float) -> _Guess:
    correlation = cv2.matchTemplate(*_compared(guess, halvings, sigma), cv2.TM_CCOEFF_NORMED)
    return guess._replace(correlation=float(correlation[0, 0]))


def _fitted(guess: _Guess, halvings: int, sigma: float) -> _Guess:
    """Improve the homography by maximising the enhanced correlation coefficient (ECC)."""
    known, seen = _compared(guess, halvings, sigma)
    everywhere = np.ones(seen.shape, np.uint8)
    try:
        _, step = cv2.findTransformECC(
            known, seen, np.eye(3, dtype=np.float32), cv2.MOTION_HOMOGRAPHY, STEPS, everywhere, 1
        )
    except cv2.error:  # it did not converge
        return guess._replace(correlation=0)
    enlarged = _scaling(2**halvings)
    moved = guess._replace(to_scan=guess.to_scan @ enlarged @ step @ np.linalg.inv(enlarged))
    # Score it anew: the fit leaves out any print that it has pushed off the picture.
    return max((_scored(each, halvings, sigma) for each in (moved, guess)), key=lambda each: each.correlation)


def _scaling(factor: float) -> Array:
    """Return the homography of a resize, between coordinates that start at the centre of the first pixel."""
    return np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])


def _positions(guess: _Guess, scale: float) -> Iterator[CoarsePosition]:
    known, layout = _blank_pattern(guess.blank)[0], guess.blank.layout
    across, down = np.divide(known.shape[::-1], (layout.width, layout.height))
    from_mm = np.array([[across, 0, -0.5], [0, down, -0.5], [0, 0, 1]])
    homography = np.array([[2, 0, 1], [0, 2, 1], [0, 0, scale]]) @ guess.to_scan @ from_mm
    homography /= homography[2, 2]
    moments = cv2.moments(known)
    centre = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    deviation = np.sqrt(np.array([moments["mu20"], moments["mu02"]]) / moments["m00"])
    steps = np.dstack(np.meshgrid((-1, 0, 1), (-1, 0, 1))).reshape(-1, 2)
    for spread in SEED_SPREADS:
        seeds = (centre + spread * deviation * steps) / (across, down)
        yield CoarsePosition(homography, seeds, transform_points(seeds, homography), SEED_ERROR_MM, False)
