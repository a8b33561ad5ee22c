"""Recognises a sheet that shows only a title or a footer beyond the end of a fed page.

Images are at COARSE_PX_PER_MM, and are turned so that their first row is at the page's end and their last at
the scan's.
"""

import cv2
import numpy as np

from omr.vision.reading import Array
from omr.vision.reference import COARSE_PX_PER_MM

# A fax machine or an app adds a line of small text: at the scan's very end, or right across it.
MAX_ADDED_LINE_MM, ADDED_WITHIN_MM, WIDE_SHARE = 5.0, 12.0, 0.6
MIN_ROW_PX = 3  # inked pixels in a row of a line of print
MIN_TITLE_MM2, MIN_TITLE_STROKES = 25.0, 8  # crossed by its densest row: a clip or a torn corner has fewer
MIN_SCRAP_MM2, MIN_SCRAP_STROKES = 5.0, 2  # a page number, which is enough beyond the edge of a sheet
EDGE_DARKNESS, EDGE_SHARE = 12, 0.8  # the shadow of a sheet's edge shows along this share of it
EDGE_PX = 5  # its greatest width, and how far it may stray from a straight line
CORNER_PX = (31, 8)  # a frame or a banner shows 12 mm of a straight edge, and is 3 mm deep
CLEAR_OF_PAGE_MM, INSET_MM = 3.0, 6.0  # its least distance from the page's end, and from its paper's sides
BARE_SHARE = 0.9  # of those margins


def shows_edge(grey: Array) -> bool:
    """Whether a thin shadow runs right across a band around the page's end."""
    line = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((EDGE_PX, 1), np.uint8)) > EDGE_DARKNESS
    return bool(
        cv2.dilate(line.view(np.uint8), np.ones((EDGE_PX, 1), np.uint8)).mean(axis=1).max() > EDGE_SHARE
    )


def has_printed_corner(black: Array, paper: Array) -> bool:
    """Whether the corner of a frame or a banner lies on the paper beyond the page.

    Both arguments are masks. The edges of a sheet, of the glass and of a desk reach the sides of
    the scan, or have no corner.
    """
    black = black[round(CLEAR_OF_PAGE_MM * COARSE_PX_PER_MM) :]
    paper, inset = paper[-len(black) :], round(INSET_MM * COARSE_PX_PER_MM)
    if not black.any():
        return False
    _, labels, stats, _ = cv2.connectedComponentsWithStats(black)
    large = (stats[:, 2] >= CORNER_PX[0]) & (stats[:, 3] >= CORNER_PX[1])
    for label in np.flatnonzero(large[1:]) + 1:
        x, y, width, height, _ = stats[label].tolist()
        margins = paper[y : y + height, max(x - inset, 0) : x], paper[y : y + height, x + width :][:, :inset]
        if not all(margin.shape[1] == inset and margin.mean() > BARE_SHARE for margin in margins):
            continue
        own = labels[max(y - 1, 0) : y + height + 1, x : x + width] == label
        # Skew makes a straight edge a staircase, so it may step by two pixels.
        edges = cv2.dilate((own[1:] != own[:-1]).view(np.uint8), np.ones((3, 1), np.uint8))
        if cv2.erode(edges, np.ones((1, CORNER_PX[0]), np.uint8), borderValue=(0,)).any():
            return True
    return False


def has_own_print(inked: Array, paper: Array, beyond_edge: bool) -> bool:
    """Whether the paper that continues beyond the page has print which no machine added to the picture.

    `inked` and `paper` are masks. `beyond_edge`: the page visibly ends where the strip begins.
    """
    other_ground = np.flatnonzero(paper.mean(axis=1) < 0.5)
    reached = inked[: other_ground[0] if other_ground.size else None]
    rows = np.diff(reached.sum(axis=1) >= MIN_ROW_PX, prepend=False, append=False)
    for top, bottom in np.flatnonzero(rows).reshape(-1, 2).tolist():
        line = inked[top:bottom]
        at_end = len(inked) - (top + bottom) / 2 < ADDED_WITHIN_MM * COARSE_PX_PER_MM
        wide = np.ptp(np.flatnonzero(line.any(axis=0))) > WIDE_SHARE * inked.shape[1]
        if len(line) <= MAX_ADDED_LINE_MM * COARSE_PX_PER_MM and (at_end or (wide and not beyond_edge)):
            continue
        area, strokes = line.sum() / COARSE_PX_PER_MM**2, (line[:, 1:] > line[:, :-1]).sum(axis=1).max()
        is_scrap = area >= MIN_SCRAP_MM2 and strokes >= MIN_SCRAP_STROKES and top > EDGE_PX
        if (beyond_edge and is_scrap) or (area >= MIN_TITLE_MM2 and strokes >= MIN_TITLE_STROKES):
            return True
    return False
