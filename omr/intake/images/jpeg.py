"""Turns a JPEG into a page image, downscaled while decoding where that is safe."""

import hashlib
import warnings

import cv2
from PIL import Image

from omr.intake import limits
from omr.intake.errors import DAMAGED_PAGE, Unreadable
from omr.intake.images.jpeg_decoder import decode_jpeg
from omr.intake.images.jpeg_segments import Jpeg, parse_jpeg
from omr.intake.images.zero_runs import has_zero_run
from omr.intake.page_image import PageImage, Pixels, from_pixels, without_padding
from omr.intake.resolution import JPEG_DPI, Dpi, is_square, max_downscale_factor, plausible_dpi

_ORIENTATION, _X_DPI, _Y_DPI, _DPI_UNIT, _PHOTO_TAGS, _EXPOSURE = 0x112, 0x11A, 0x11B, 0x128, 0x8769, 0x829A
_INCHES = 2
_MIRRORED_ORIENTATIONS = (2, 4, 5, 7)


def jpeg_file_page(data: bytes) -> PageImage:
    """Decodes a JPEG file. EXIF mirroring is undone; rotation is not, as pages are read any way up."""
    jpeg = parse_jpeg(data)
    dpi, mirrored = _read_exif(jpeg) if jpeg.exif else (jpeg.dpi, False)
    return jpeg_page(jpeg, dpi, mirrored=mirrored)


def jpeg_page(jpeg: Jpeg, dpi: Dpi | None, *, mirrored: bool = False) -> PageImage:
    """Decodes a JPEG, and stores it without re-encoding if a browser would show it correctly."""
    possible = max_downscale_factor(jpeg.size, dpi, JPEG_DPI)
    factor = max(factor for factor in (1, 2, 4) if factor <= possible)
    pixels = _decode(jpeg, factor)
    if jpeg.browser_compatible and is_square(dpi) and not mirrored:
        digest = hashlib.sha256(repr(jpeg.size).encode())
        digest.update(memoryview(jpeg.data)[jpeg.body_start :])
        return PageImage(pixels, jpeg.data, digest.hexdigest())
    reduced_dpi = (dpi[0] / factor, dpi[1] / factor) if dpi else None
    pixels = without_padding(pixels)
    return from_pixels(cv2.flip(pixels, 1) if mirrored else pixels, reduced_dpi)


def check_jpeg_integrity(jpeg: Jpeg) -> None:
    """Raises Unreadable if data is lost. For a JPEG that MuPDF or libtiff will decode without checking."""
    _decode(jpeg, 8)


def _decode(jpeg: Jpeg, factor: int) -> Pixels:
    """The pixels as `decode_jpeg` gives them. Raises Unreadable if any part of them is lost."""
    # A progressive image's coefficients are all held, at two bytes each, however far it is reduced.
    limits.check_pixels(*jpeg.size, 1 + (2 * jpeg.samples_per_pixel if jpeg.progressive else 0))
    if not jpeg.zero_runs_are_valid and has_zero_run(jpeg.data, jpeg.body_start):
        raise Unreadable(DAMAGED_PAGE)
    return decode_jpeg(jpeg, factor)


def _read_exif(jpeg: Jpeg) -> tuple[Dpi | None, bool]:
    """The resolution, and whether the image is stored mirrored."""
    tags = Image.Exif()
    try:
        with warnings.catch_warnings(action="ignore"):
            tags.load(jpeg.exif)
            mirrored = tags.get(_ORIENTATION) in _MIRRORED_ORIENTATIONS
            if _EXPOSURE in tags.get_ifd(_PHOTO_TAGS):  # a camera's "300 dpi" says nothing about the sheet
                return None, mirrored
            stated = (tags.get(_X_DPI), tags.get(_Y_DPI)) if tags.get(_DPI_UNIT, _INCHES) == _INCHES else None
    except Exception:  # corrupt metadata does not affect the pixels
        return jpeg.dpi, False
    return jpeg.dpi or plausible_dpi(stated), mirrored
