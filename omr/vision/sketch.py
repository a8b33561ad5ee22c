"""A small record of the handwriting on a page. `likeness` compares two."""

import zlib

import cv2
import numpy as np

from omr.vision.likeness import HEADER, VERSION
from omr.vision.reading import Array

INK_SHARE, LEAST_INK = 0.35, 30  # of the page's pen, and in darkness
AROUND_PX, SPECKLE_PX = 7, 4  # with no more ink than this in such a square, a pixel is a scanner's speckle


def sketch(ink: Array, where: Array, pen: float) -> bytes:
    inked = cv2.threshold(ink, max(INK_SHARE * pen, LEAST_INK), 1, cv2.THRESH_BINARY)[1] & where
    around = cv2.boxFilter(inked, -1, (AROUND_PX, AROUND_PX), normalize=False)
    bits = np.packbits(inked) & np.packbits(around > SPECKLE_PX)
    return HEADER.pack(VERSION, *inked.shape) + zlib.compress(bits.tobytes(), 1)
