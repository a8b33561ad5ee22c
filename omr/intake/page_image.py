"""A decoded page, in the same form for every file format: pixels to read, and an image to store."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from omr.intake import limits
from omr.intake.resolution import WORKING_DPI, Dpi, max_downscale_factor, square_size

Pixels = NDArray[Any]  # uint8, grey or BGR; OpenCV's own annotations do not keep element types

STORED_JPEG_QUALITY = 85  # high enough to keep faint pencil
# In grey levels. Channels differ by this much from rounding alone; the palest highlighter, by several times.
GREY_TOLERANCE = 6


@dataclass(frozen=True, eq=False)
class PageImage:
    # Square pixels: grey, BGR, or RGBX as a JPEG decodes. The reader takes any, which saves converting them.
    channels: Pixels
    picture: bytes  # the JPEG or PNG stored for review: same view and orientation, any size, no EXIF
    digest: str  # of the image alone: not of its file's name, dates or other metadata

    @cached_property
    def pixels(self) -> Pixels:
        """Grey, or BGR if the page has colour."""
        return grey_unless_coloured(without_padding(self.channels))


def without_padding(channels: Pixels) -> Pixels:
    """Converts RGBX to BGR, and leaves grey or BGR as it is."""
    return cv2.cvtColor(channels, cv2.COLOR_RGBA2BGR) if channels.shape[2:] == (4,) else channels


def from_pixels(pixels: Pixels, dpi: Dpi | None) -> PageImage:
    """Builds a page from decoded pixels, and encodes a new image to store for review."""
    pixels = np.ascontiguousarray(grey_unless_coloured(pixels))
    size = pixels.shape[1], pixels.shape[0]
    digest = hashlib.sha256(repr(pixels.shape).encode())
    digest.update(pixels.data)

    square = square_size(size, dpi)
    limits.check_pixels(*square)
    factor = max_downscale_factor(size, dpi, WORKING_DPI)
    working = _resize(pixels, (max(1, square[0] // factor), max(1, square[1] // factor)))
    if _is_black_and_white(pixels):
        sharp = (
            pixels if square == size else cv2.resize(pixels, square, interpolation=cv2.INTER_NEAREST_EXACT)
        )
        _, picture = cv2.imencode(".png", sharp, [cv2.IMWRITE_PNG_BILEVEL, 1])
    else:
        _, picture = cv2.imencode(".jpg", working, [cv2.IMWRITE_JPEG_QUALITY, STORED_JPEG_QUALITY])
    return PageImage(working, picture.tobytes(), digest.hexdigest())


def grey_unless_coloured(pixels: Pixels) -> Pixels:
    # The sparse sample finds most colour quickly; the dense one hits every pen stroke.
    if pixels.ndim == 2 or _has_colour(pixels[::16, ::16]) or _has_colour(pixels[::3, ::3]):
        return pixels
    return cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def _has_colour(sample: Pixels) -> bool:
    blue, green, red = (np.ascontiguousarray(sample[..., channel]) for channel in range(3))
    return max(cv2.norm(blue, green, cv2.NORM_INF), cv2.norm(red, green, cv2.NORM_INF)) > GREY_TOLERANCE


def _is_black_and_white(pixels: Pixels) -> bool:
    # Adding one wraps white round to 0 and makes black 1.
    return pixels.ndim == 2 and all((part + np.uint8(1)).max() <= 1 for part in (pixels[::16], pixels))


def _resize(pixels: Pixels, size: tuple[int, int]) -> Pixels:
    height, width = pixels.shape[:2]
    if size == (width, height):
        return pixels
    shrinks = size[0] <= width and size[1] <= height
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)
