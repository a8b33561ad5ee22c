"""A small record of the handwriting on a page, to tell the same sheet from another with the same answers."""

import struct
import zlib
from enum import StrEnum
from functools import lru_cache

import cv2
import numpy as np

from omr.vision.reading import Array

VERSION = 1
_HEADER = struct.Struct("<BHH")  # version, height, width
INK_SHARE, LEAST_INK = 0.35, 30  # of the page's pen, and in darkness
LEAST_INK_PX = 150  # about two marks: less says little about the hand
TOLERANCE_PX = 3  # two scans of a sheet are aligned within a pixel either way
SAME_SHARE, DIFFERENT_SHARE = 0.93, 0.8  # of the ink of one that the other has too
ADDED_MARK_PX = 30  # so much unmatched ink in one spot was written between the two scans
SPOT_PX = 31
KEPT_SKETCHES = 8  # unpacked, of 1.5 MB each: a new one is compared several times


class Likeness(StrEnum):
    SAME = "same"
    UNSURE = "unsure"
    DIFFERENT = "different"


def sketch(ink: Array, where: Array, pen: float) -> bytes:
    inked = cv2.threshold(ink, max(INK_SHARE * pen, LEAST_INK), 255, cv2.THRESH_BINARY)[1] & where
    return _HEADER.pack(VERSION, *inked.shape) + zlib.compress(np.packbits(inked).tobytes(), 1)


@lru_cache(KEPT_SKETCHES)
def strokes(record: bytes) -> Array:
    _, height, width = _HEADER.unpack_from(record)
    bits = np.frombuffer(zlib.decompress(record[_HEADER.size :]), np.uint8)
    inked = np.unpackbits(bits, count=height * width).reshape(height, width)
    return np.asarray(inked & (cv2.boxFilter(inked, -1, (7, 7), normalize=False) > 4))  # without the speckle


def compare(first: bytes, second: bytes) -> Likeness:
    if first[: _HEADER.size] != second[: _HEADER.size]:
        return Likeness.DIFFERENT
    one, other = strokes(first), strokes(second)
    amounts = cv2.countNonZero(one), cv2.countNonZero(other)
    if max(amounts) < LEAST_INK_PX:
        return Likeness.UNSURE
    near = np.ones((TOLERANCE_PX, TOLERANCE_PX), np.uint8)
    unmatched = cv2.subtract(one, cv2.dilate(other, near)), cv2.subtract(other, cv2.dilate(one, near))
    # The thinner of two scans lies within the thicker, though not the other way round.
    thinner = int(amounts[1] < amounts[0])
    shared = 1 - cv2.countNonZero(unmatched[thinner]) / max(amounts[thinner], LEAST_INK_PX)
    if shared < DIFFERENT_SHARE or min(amounts) < LEAST_INK_PX / 3:
        return Likeness.DIFFERENT
    if shared < SAME_SHARE:
        return Likeness.UNSURE
    far = np.ones((2 * TOLERANCE_PX + 1,) * 2, np.uint8)
    added = cv2.add(cv2.subtract(one, cv2.dilate(other, far)), cv2.subtract(other, cv2.dilate(one, far)))
    most_added = cv2.countNonZero(added)
    if most_added >= ADDED_MARK_PX:
        most_added = cv2.boxFilter(added, cv2.CV_16U, (SPOT_PX, SPOT_PX), normalize=False).max()
    return Likeness.SAME if most_added < ADDED_MARK_PX else Likeness.UNSURE
