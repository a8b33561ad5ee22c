"""Normalises a cell's writing for position, size, slant, width and darkness, as the classifier's input."""

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.reading import Array

PATCH_PX = 32  # the side of the classifier's input
GLYPH_PX = 29  # the writing's height in it
STROKE_LEVEL = 200  # the strokes' value in it
SMALLEST_MM = 2.2  # nobody writes a whole character smaller
# Only part of the slant is taken out, because it also helps to tell a 7 from a 1.
DESLANT, MAX_SHEAR = 0.6, 0.35
MAX_STRETCH = 1.6  # narrow writing is widened, to open its loops, but a 1 must stay thin


def normalised_patch(ink: Array, area: Array, strength: float, print_layer: Array) -> Array:
    """Return (2, PATCH_PX, PATCH_PX) uint8: the `ink` within the mask `area`, and the print around it.

    `strength` is the value of `ink` on a stroke. Wide writing is squeezed, not shrunk.
    """
    moments, points = cv2.moments(area), cv2.findNonZero(area).reshape(-1, 2)
    shear = min(max(-DESLANT * moments["mu11"] / max(moments["mu02"], 1), -MAX_SHEAR), MAX_SHEAR)
    upright = points @ (1, shear)
    left, right, top, bottom = map(float, (upright.min(), upright.max(), points[0, 1], points[-1, 1]))
    width, height = right - left + 1, bottom - top + 1
    down = GLYPH_PX / max(height, 0.55 * width, SMALLEST_MM * PX_PER_MM)
    stretch = min(max((0.85 * height / width) ** 0.6, 1), MAX_STRETCH)
    across = min(down * stretch, (GLYPH_PX + 2) / width)
    middle = (PATCH_PX - 1) / 2
    shift = middle - across * (left + right) / 2, middle - down * (top + bottom) / 2
    matrix = np.array([[across, across * shear, shift[0]], [0, down, shift[1]]])
    patch = np.empty((2, PATCH_PX, PATCH_PX), np.uint8)
    for index, (layer, gain) in enumerate(((ink * area, STROKE_LEVEL / strength), (print_layer, 1))):
        if min(across, down) < 0.7:  # or thin strokes would fall between the samples
            layer = cv2.GaussianBlur(layer, (0, 0), sigmaX=0.4 / across, sigmaY=0.4 / down)
        patch[index] = cv2.convertScaleAbs(cv2.warpAffine(layer, matrix, (PATCH_PX, PATCH_PX)), alpha=gain)
    return patch
