"""Builds a page's ink signature: a compressed bitmap of its handwriting, for duplicate detection.

`signature_matching` compares two signatures.
"""

import zlib

import cv2
import numpy as np

from omr.vision.image_ops import downsample_half, square_kernel
from omr.vision.reading import Array
from omr.vision.reference import Reference
from omr.vision.signature_matching import FEW_MARKS_PX, HEADER, VERSION

INK_SHARE, MIN_INK = 0.35, 30  # ink threshold: a share of the pen's darkness, and an absolute minimum
# A pixel with at most SPECKLE_PX of ink in the square around it is scanner noise. OpenCV blurs a square
# of 5 four times as fast as one of 7.
NEIGHBOURHOOD_PX, SPECKLE_PX = 5, 4
FILL_PX, FILL_SHARE = 3, 0.35  # marks are fills if this share of their ink survives erosion by this kernel
# At half resolution, what is not writing, and may differ between two scans of a sheet:
LETTER_PX = (4, 60)  # dust, folds and streaks are narrower or taller
SOLID_PX = 5  # holes, shadows and fingers are this thick
EDGE_PX = 12  # the paper's edge lies this close to the page's


def ink_signature(ink: Array, reference: Reference, pen: float, with_writing: bool) -> bytes:
    """Binarise, despeckle and compress the ink around the items. `pen` is the darkness of a typical mark.

    If `with_writing`, and the marks are too few or too alike to identify the sheet, other writing is added.
    """
    mask = reference.around_items
    level = max(INK_SHARE * pen, MIN_INK)
    # Ink has the value that makes a mean over the neighbourhood a count.
    inked: Array = cv2.threshold(ink, level, NEIGHBOURHOOD_PX**2, cv2.THRESH_BINARY)[1]
    inked &= mask
    counts = cv2.blur(inked, (NEIGHBOURHOOD_PX, NEIGHBOURHOOD_PX), borderType=cv2.BORDER_CONSTANT)
    inked &= cv2.threshold(counts, SPECKLE_PX, 255, cv2.THRESH_BINARY, counts)[1]
    signature = HEADER.pack(VERSION, *inked.shape) + _deflated(inked)
    if with_writing and not _is_distinctive(inked):
        return signature + _deflated(_writing(ink, reference.bare & ~mask, pen))
    return signature


def _is_distinctive(inked: Array) -> bool:
    """Whether there are enough thin strokes. Filled bubbles look the same in any hand."""
    count = cv2.countNonZero(inked)
    return (
        count >= FEW_MARKS_PX
        and cv2.countNonZero(cv2.erode(inked, square_kernel(FILL_PX))) < FILL_SHARE * count
    )


def _writing(ink: Array, mask: Array, pen: float) -> Array:
    """Return a bitmap at half the resolution of the pen's strokes within a mask."""
    free = cv2.erode(downsample_half(mask), square_kernel(3)) == 255
    inked = ((downsample_half(ink) > max(INK_SHARE * pen, MIN_INK)) & free).view(np.uint8)
    solid = cv2.morphologyEx(inked, cv2.MORPH_OPEN, square_kernel(SOLID_PX))
    strokes = cv2.morphologyEx(inked, cv2.MORPH_CLOSE, square_kernel(3))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(strokes)
    x, y, width, height, _ = stats.T
    inset = np.minimum.reduce([x, y, inked.shape[1] - x - width, inked.shape[0] - y - height])
    written = (np.minimum(width, height) >= LETTER_PX[0]) & (height <= LETTER_PX[1]) & (inset >= EDGE_PX)
    written[np.asarray(labels)[solid > 0]] = False
    return np.asarray(inked & written[np.asarray(labels)])


def _deflated(bits: Array) -> bytes:
    runs = zlib.compressobj(1, strategy=zlib.Z_RLE)  # faster and smaller on a sparse bitmap
    return runs.compress(np.packbits(bits).tobytes()) + runs.flush()
