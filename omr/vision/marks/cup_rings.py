"""Recognises a piece of a stain, such as the ring of a cup, among the ink that no mark explains."""

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting.stains import erase_stains
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices

AROUND_MM = 10.0  # a stain runs on for at least this far
MAX_LEFT_PX, MAX_LEFT_SHARE = 12, 0.2  # of the ink, once the stain is erased: with more, someone wrote on it


def is_stain(aligned: AlignedPage, blob: Box, strokes: Array) -> bool:
    """Whether the ink in a box is all stain. `strokes` is a mask of it, of the size of that box."""
    window, own = pixel_slices(blob.grown(AROUND_MM)), pixel_slices(blob)
    left = np.zeros_like(aligned.scan[window])
    y, x = own[0].start - window[0].start, own[1].start - window[1].start
    left[y : y + strokes.shape[0], x : x + strokes.shape[1]] = strokes
    erase_stains(left, aligned.scan[window], aligned.printed[window])
    return cv2.countNonZero(left) < min(MAX_LEFT_PX, MAX_LEFT_SHARE * np.count_nonzero(strokes))
