"""Converts pixels to darkness, normalising for ink colour, paper tint and uneven lighting."""

from collections.abc import Sequence

import cv2
import numpy as np

from omr.layout import PageLayout
from omr.vision.image_ops import downsample_half, fast_quantile, square_kernel
from omr.vision.reading import Array

WIDEST_INK_MM = 11.0  # anything dark that is wider than this in both directions counts as shadow
FILL_OVERSHOOT = 1.3  # the width of a fill, relative to its box
SQUARISH = 1.5  # a longer box is a word or a table's cell, which nobody fills in
# Resolution of the background estimate: follows a shadow's edge, but averages out noise.
PAPER_PX_PER_MM = 1.25
STRIP_PX = 64  # rows processed at a time, to stay within the CPU cache
# Share of the brightest channel: on strongly coloured paper, a dimmer channel is only noise.
DIM_CHANNEL = 0.6


def darkest_channel(pixels: Array) -> Array:
    """Convert to grey by the darkest channel, so that any ink is dark, even yellow highlighter."""
    if pixels.ndim == 2:
        return pixels
    sample = np.ascontiguousarray(pixels[::40, ::40])
    paper = np.array([fast_quantile(sample[..., channel], 0.5) for channel in range(3)])
    usable = np.flatnonzero(paper >= DIM_CHANNEL * paper.max())
    first, second, third = np.resize(usable, 3).tolist()  # repeats a channel in place of a dim one
    grey = np.empty(pixels.shape[:2], np.uint8)
    planes: Sequence[Array] = ()
    for top in range(0, len(grey), STRIP_PX):
        planes = cv2.split(pixels[top : top + STRIP_PX], planes)
        strip = grey[top : top + STRIP_PX]
        cv2.min(cv2.min(planes[first], planes[second], strip), planes[third], strip)
    return grey


def widest_ink(layout: PageLayout) -> float:
    """Return the width in mm up to which a dark area is ink. A large bubble, filled in, is no shadow."""
    boxes = (option.box for item in layout.items for option in item.options)
    sides = [
        min(box.width, box.height)
        for box in boxes
        if max(box.width, box.height) < SQUARISH * min(box.width, box.height)
    ]
    return max(WIDEST_INK_MM, FILL_OVERSHOOT * max(sides, default=0))


def darkness(grey: Array, px_per_mm: float, widest_ink_mm: float = WIDEST_INK_MM) -> Array:
    """Divide out the estimated background: 0 is bare paper and 255 is black, in any lighting."""
    small = grey
    while px_per_mm > 1.5 * PAPER_PX_PER_MM:
        small, px_per_mm = downsample_half(small), px_per_mm / 2
    paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, square_kernel(int(widest_ink_mm * px_per_mm) | 1))
    paper = cv2.resize(paper, grey.shape[1::-1], interpolation=cv2.INTER_LINEAR)
    return cv2.divide(cv2.subtract(paper, grey), paper, paper, scale=255)
