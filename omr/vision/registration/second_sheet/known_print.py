"""Recognises a little of a form's print in a strip beside a page, at COARSE_PX_PER_MM."""

from collections.abc import Iterable
from functools import lru_cache

import cv2
import numpy as np

from omr.page_identity import EDGE_MM, MARK_MM
from omr.vision.preprocessing.illumination import darkness
from omr.vision.reading import Array, Blank
from omr.vision.reference import CACHED_THUMBNAILS, COARSE_PX_PER_MM, resized_blank

PIECE_PX = (60, 24)  # the largest piece of print that is matched: small enough for a skewed sheet
MIN_PIECE_PX = 45  # inked pixels: a smaller piece matches anything
SOLID_SHARE = 0.9  # of its convex hull
LINE_SHARE = 0.2  # ratio of the two eigenvalues of the structure tensor
MIN_DETAILED_LINES = 3  # rows or columns of a piece
MAX_PIECES = 5
MIN_CORRELATION = 0.8
SIDEWAYS_MM = 12.0  # the guides of a feeder keep two sheets this close across the feed
MARK_ERROR_MM, MARKS_APART_ERROR_MM = 1.2, 10.0  # of a mark's width, and of their distance on other paper
WORD_GAP_PX = 9  # bold words of a line are closer together than a mark and the code beside it
MIN_MARK_DEPTH_MM = 1.0  # less is a piece of the paper's edge
MAX_MARKS = 8  # patches of that size in a strip: more are a pattern
MARK_FILL = 0.6  # share of its bounding box


def has_known_print(
    dark: Array, inked: Array, origin_mm: Array, axis: int, forms: Iterable[Array], needed: int = 1
) -> bool:
    """Whether `needed` pieces of a strip that lies beyond the page along `axis` are on one of these forms."""
    pieces = _densest_pieces(dark, inked)
    return len(pieces) >= needed and any(
        sum(_has_piece(form, piece, at + origin_mm * COARSE_PX_PER_MM, axis) for at, piece in pieces)
        >= needed
        for form in map(_softened, forms)
    )


def has_pair_of_marks(inked: Array, axis: int, side_mm: float) -> bool:
    """Whether the strip shows the registration marks at both ends of one side of a sheet, even in part."""
    across = np.ones((1, WORD_GAP_PX) if axis else (WORD_GAP_PX, 1), np.uint8)
    stats: Array = cv2.connectedComponentsWithStats(cv2.morphologyEx(inked, cv2.MORPH_CLOSE, across))[2][1:]
    stats = stats[stats[:, 4] > MARK_FILL * stats[:, 2] * stats[:, 3]] / COARSE_PX_PER_MM
    widths, depths = stats[:, 3 - axis], stats[:, 2 + axis]
    marks = stats[
        (abs(widths - MARK_MM) < MARK_ERROR_MM)
        & (depths < MARK_MM + MARK_ERROR_MM)
        & (depths > MIN_MARK_DEPTH_MM),
        :2,
    ]
    apart = marks[:, None] - marks
    apart[..., 1 - axis] -= side_mm - 2 * EDGE_MM - MARK_MM
    return len(marks) <= MAX_MARKS and bool((abs(apart) < MARKS_APART_ERROR_MM).all(axis=2).any())


@lru_cache(CACHED_THUMBNAILS)
def coarse_blank(blank: Blank) -> Array:
    return darkness(resized_blank(blank, COARSE_PX_PER_MM), COARSE_PX_PER_MM)


def _densest_pieces(dark: Array, inked: Array) -> list[tuple[Array, Array]]:
    """Return the top left corner and the darkness of the few pieces with most print."""
    pieces: list[tuple[Array, Array]] = []
    left = inked.copy()
    while len(pieces) < MAX_PIECES:
        density = cv2.boxFilter(left, cv2.CV_32F, PIECE_PX, normalize=False, borderType=cv2.BORDER_CONSTANT)
        _, count, _, (x, y) = cv2.minMaxLoc(density)
        if count < MIN_PIECE_PX:
            break
        x, y = max(x - PIECE_PX[0] // 2, 0), max(y - PIECE_PX[1] // 2, 0)
        window = left[y : y + PIECE_PX[1], x : x + PIECE_PX[0]]
        piece = dark[y : y + PIECE_PX[1], x : x + PIECE_PX[0]]
        first, last = np.flatnonzero(window.any(axis=0))[[0, -1]]
        top, bottom = np.flatnonzero(window.any(axis=1))[[0, -1]]
        tight = np.s_[top : bottom + 1, first : last + 1]
        if not (_is_solid(window[tight]) or _is_line(piece[tight]) or _is_corner(window[tight])):
            pieces.append((np.array([x + first, y + top]), piece[tight]))
        window[:] = 0
    return pieces


def _is_solid(inked: Array) -> bool:
    """Whether this is a hole, a clip or a bar, any of which matches some black area of a form."""
    hull = cv2.fillConvexPoly(np.zeros_like(inked), cv2.convexHull(cv2.findNonZero(inked)), (1,))
    return bool(inked.sum() > SOLID_SHARE * hull.sum())


def _is_corner(inked: Array) -> bool:
    """Whether hardly a row or a column crosses two strokes, as at the corner of a sheet or of any frame."""
    padded = np.pad(inked, 1)
    crossed = ((each[:, 1:] > each[:, :-1]).sum(axis=1) for each in (padded, padded.T))
    return all(np.count_nonzero(strokes > 1) < MIN_DETAILED_LINES for strokes in crossed)


def _is_line(dark: Array) -> bool:
    """Whether nearly all edges run one way, as along the edge of a sheet, which matches any rule."""
    gradients = np.array([cv2.Sobel(dark, cv2.CV_32F, *order).ravel() for order in ((1, 0), (0, 1))])
    weaker, stronger = np.linalg.eigvalsh(gradients @ gradients.T)
    return bool(weaker <= LINE_SHARE * stronger)


def _softened(dark: Array) -> Array:
    return cv2.GaussianBlur(dark, (3, 3), 0)


def _has_piece(blank: Array, piece: Array, at: Array, axis: int) -> bool:
    """Whether the blank, either way up, has this print in line with where it was seen."""
    slack, across = round(SIDEWAYS_MM * COARSE_PX_PER_MM), round(at[1 - axis])
    band = slice(max(across - slack, 0), max(across + piece.shape[axis] + slack, 0))
    areas = (turned[:, band] if axis else turned[band] for turned in (blank, blank[::-1, ::-1]))
    return any(
        cv2.matchTemplate(area, _softened(piece), cv2.TM_CCOEFF_NORMED).max() >= MIN_CORRELATION
        for area in areas
        if np.greater_equal(area.shape, piece.shape).all()
    )
