"""Recognises blemishes of the paper that pass for ink: a stain such as the ring of a cup, or a punch hole."""

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.handwriting.stains import erase_stains
from omr.vision.image_ops import crop_padded
from omr.vision.marks.comparison import Comparison
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

AROUND_MM = 10.0  # a stain runs on for at least this far
MAX_LEFT_PX, MAX_LEFT_SHARE = 12, 0.2  # of the ink, once the stain is erased: with more, someone wrote on it
HOLE_EDGE_MM = 20.0  # punch holes lie within this of the paper's edge
HOLE_RADIUS_MM = (2.5, 4.4)  # of the holes that office punches make
HOLE_DARKNESS = 90
MIN_COVER = 0.2  # of a box and its margin: a hole that adds less black does not pass for a mark
OVERHANG_MM = 0.4  # a fill is centred in its box, and reaches no further beyond it


def is_stain(aligned: AlignedPage, blob: Box, strokes: Array) -> bool:
    """Whether the ink in a box is all stain. `strokes` is a mask of it, of the size of that box."""
    window, own = pixel_slices(blob.grown(AROUND_MM)), pixel_slices(blob)
    left = np.zeros_like(aligned.scan[window])
    y, x = own[0].start - window[0].start, own[1].start - window[1].start
    left[y : y + strokes.shape[0], x : x + strokes.shape[1]] = strokes
    erase_stains(left, aligned.scan[window], aligned.printed[window], amid_words=True)
    return cv2.countNonZero(left) < min(MAX_LEFT_PX, MAX_LEFT_SHARE * np.count_nonzero(strokes))


def punched(comparison: Comparison, marked: Array) -> Array:
    """For each option, whether it is `marked` by a solid disc of a hole's size, near the paper's edge.

    That is how a punch hole looks against a dark scanner lid.
    """
    options, holes = comparison.options, np.zeros_like(marked)
    heavy = np.flatnonzero(marked & (comparison.excess_mm2 > MIN_COVER * comparison.blank.inner_mm2))
    size = options.layout.width, options.layout.height
    inset = np.minimum(options.centres[heavy], size - options.centres[heavy]).min(axis=1)
    for index in heavy[inset < HOLE_EDGE_MM].tolist():
        x0, y0, x1, y1 = options.pixels(2 * HOLE_RADIUS_MM[1])[index].tolist()
        dark = crop_padded(comparison.aligned.scan, x0, y0, x1, y1) > HOLE_DARKNESS
        _, radius, _, centre = cv2.minMaxLoc(cv2.distanceTransform(dark.view(np.uint8), cv2.DIST_L2, 5))
        radius, box = radius / PX_PER_MM, options.boxes[index]
        off = abs(np.add(centre, (x0, y0)) / PX_PER_MM - options.centres[index])
        overhang = (off + radius - (box[2:] - box[:2]) / 2).max()
        holes[index] = HOLE_RADIUS_MM[0] <= radius <= HOLE_RADIUS_MM[1] and overhang > OVERHANG_MM
    return holes
