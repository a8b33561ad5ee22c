"""Basic image operations that every stage of the reader uses."""

from functools import lru_cache

import cv2
import numpy as np

from omr.vision.reading import Array

MAX_INTERPOLATED_REDUCTION = 1.8  # scale factor: beyond it, linear interpolation would skip thin lines


class Pyramid:
    """An image pyramid of a greyscale scan. Each level is half the size of the last, and built on demand."""

    def __init__(self, grey: Array) -> None:
        self._levels = [grey]

    def level(self, index: int) -> Array:
        while len(self._levels) <= index:
            self._levels.append(downsample_half(self._levels[-1]))
        return self._levels[index]

    def reduced(self, reduction: float) -> tuple[Array, int]:
        """Return the level to sample from when downscaling by `reduction`, and that level's own reduction."""
        index = max(int(np.ceil(np.log2(reduction / MAX_INTERPOLATED_REDUCTION))), 0)
        return self.level(index), 2**index


def downsample_half(image: Array) -> Array:
    """Halve both sides by averaging 2x2 pixels. An odd last row or column is dropped."""
    height, width = image.shape[0] // 2, image.shape[1] // 2
    return cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)


def crop_padded(image: Array, x0: int, y0: int, x1: int, y1: int) -> Array:
    """Crop a rectangle, padding with 0 (bare paper) where it extends past the image's edge."""
    height, width = image.shape
    if x0 >= 0 and y0 >= 0 and x1 <= width and y1 <= height:
        return image[y0:y1, x0:x1]
    shift = np.array([[1, 0, -x0], [0, 1, -y0]], np.float32)
    return cv2.warpAffine(image, shift, (x1 - x0, y1 - y0), flags=cv2.INTER_NEAREST)


@lru_cache
def square_kernel(side: int) -> Array:
    """Return a square structuring element for morphology. It is shared, so do not change it."""
    return np.ones((side, side), np.uint8)


def fast_quantile(values: Array, share: float) -> float:
    """Return the nearest-rank quantile. On small arrays, `np.quantile`'s overhead outweighs the work."""
    rank = round(share * (values.size - 1))
    return float(np.partition(values, rank, axis=None)[rank])
