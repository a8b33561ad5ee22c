"""Tells a stain, such as the ring of a cup, from the strokes of a pen."""

import cv2
import numpy as np

from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.reading import Array

STAIN_DARKNESS = (14, 90)  # above the paper's: a stain is darker than its grain, and paler than a felt pen
MAX_RIDGE = 0.4  # share of a stain's darkness by which its middle stands out
MIN_RIDGE = 12  # darkness: the noise of a scan stands out this much
SHADING_LEVEL = 10  # the blank is shaded where it is darker than this over a broad area
WIDE_PX = 17  # 3.4 mm: wider than a cup ring, and narrower than a shaded cell
EDGE_PX = 5  # a stain's blurred edge reaches half of this beyond its broad part
WORD_LEVEL, BLUR_PX = 60, 7  # darkness of printed words, and the width over which a poor photo spreads them

_BROAD = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))  # 1.4 mm: wider than a pale pen's line
_WITHIN_BROAD = square_kernel(5)  # a square is quicker


def erase_stains(strokes: Array, scan: Array, printed: Array, amid_words: bool = False) -> None:
    """Erase from `strokes` a pale band that runs out of the picture. Writing on it stays.

    Blurred words are as broad as a stain, so it must leave on bare paper, unless it is sought `amid_words`.
    """
    # The border counts as paper, or every line that runs along it would be broad.
    if cv2.erode(scan, _WITHIN_BROAD, borderValue=(0,)).max() <= STAIN_DARKNESS[0]:
        return
    broad = cv2.morphologyEx(scan, cv2.MORPH_OPEN, _BROAD)
    paper = fast_quantile(broad[::3, ::3], 0.3)
    stained = broad > paper + STAIN_DARKNESS[0]
    if not stained.any():
        return
    shading = cv2.dilate(cv2.morphologyEx(printed, cv2.MORPH_OPEN, _BROAD), _BROAD) > SHADING_LEVEL
    # A wider patch may be shading that the blank lacks, and the broad parts on it may be blurred writing.
    wide = cv2.morphologyEx(stained.view(np.uint8), cv2.MORPH_OPEN, square_kernel(WIDE_PX), borderValue=(0,))
    stained &= ~shading & (cv2.dilate(wide, _BROAD) == 0) & (broad < paper + STAIN_DARKNESS[1])
    count, labels = cv2.connectedComponents(stained.view(np.uint8))
    # A neighbour's character also runs out of the picture, but at one side only.
    leaves = np.zeros(count, bool)
    bare = labels if amid_words else labels * (cv2.dilate(printed, square_kernel(BLUR_PX)) < WORD_LEVEL)
    leaves[[*bare[0].tolist(), *bare[-1].tolist()]] = True
    leaves[list(set(bare[:, 0].tolist()) & set(bare[:, -1].tolist()))] = True
    stained &= leaves[np.asarray(labels, int)]
    around = cv2.dilate(broad * stained, square_kernel(EDGE_PX))
    level = around + np.maximum(MAX_RIDGE * (around - paper), MIN_RIDGE)
    on_print = cv2.dilate(printed, square_kernel(3))
    strokes[(around > 0) & (scan <= level + on_print)] = 0
