"""Paints out the desk around a blank that was photographed. No scan will show it, so it must not be print."""

import cv2
import numpy as np

from omr.layout import PageLayout
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.preprocessing.paper_outline import paper_outlines
from omr.vision.reading import Array

SAMPLES = 32  # along each side
SAME_TONE = 0.1  # share of the paper's brightness within which a pixel may be paper
MIN_DESK_SHARE = 0.1  # of the samples along a side that shows a desk
MIN_DESK_SIDES = 3  # a banner or a scanner's lid shows on fewer
MIN_INSET_SHARE = 0.01  # of the picture's side, between it and the paper's
RIM_SHARE = 0.02  # of the picture's long side: the paper's edge may be bent, and casts a shadow
LIGHT_PX = 64  # the side of the picture in which the light on the paper is estimated


def without_desk(grey: Array, layout: PageLayout) -> Array:
    """Return the blank with bare paper in place of its desk. One that shows none is returned as it is."""
    outline = _paper_outline(grey, layout) if _may_show_desk(grey) else None
    if outline is None:
        return grey
    paper = cv2.fillConvexPoly(np.zeros_like(grey), np.rint(outline).astype(np.int32), (1,))
    paper = cv2.erode(paper, square_kernel(round(RIM_SHARE * max(grey.shape)) | 1))
    small, inside = (cv2.resize(image, (LIGHT_PX, LIGHT_PX)) for image in (grey * paper, paper))
    light = cv2.inpaint(cv2.dilate(small, square_kernel(3)), 1 - inside, 3, cv2.INPAINT_NS)
    return np.where(paper > 0, grey, cv2.resize(light, grey.shape[::-1]))


def _may_show_desk(grey: Array) -> bool:
    ys, xs = (np.linspace(1, side - 2, SAMPLES).astype(int) for side in grey.shape)
    samples = grey[ys][:, xs].astype(np.float32)
    middle = samples[SAMPLES // 4 : -SAMPLES // 4, SAMPLES // 4 : -SAMPLES // 4]
    paper = fast_quantile(middle, 0.8)
    if np.mean(middle == paper) > 0.5:  # drawn by a program, so a dark border is print
        return False
    sides = np.array([samples[0], samples[-1], samples[:, 0], samples[:, -1]])
    shares = (abs(sides - paper) > SAME_TONE * paper).mean(axis=1)
    return bool((shares > MIN_DESK_SHARE).sum() >= MIN_DESK_SIDES)


def _paper_outline(grey: Array, layout: PageLayout) -> Array | None:
    """Return the largest outline that has all the answers inside it, and a desk around it."""
    size = np.array(grey.shape[::-1])
    scale = size / (layout.width, layout.height)
    answers = [(box.centre * scale).tolist() for item in layout.items for box in item.boxes]

    def is_paper(outline: Array) -> bool:
        middles = (outline + np.roll(outline, 1, axis=0)) / 2 / size
        inset = np.minimum(middles, 1 - middles).min(axis=1) > MIN_INSET_SHARE
        return inset.sum() >= MIN_DESK_SIDES and all(
            cv2.pointPolygonTest(outline, answer, False) > 0 for answer in answers
        )

    return max(filter(is_paper, paper_outlines(grey)), key=cv2.contourArea, default=None)
