"""One page of a PDF as pixels: its scan taken directly where that is all there is, else rendered."""

from typing import Any

import cv2
import numpy as np
import pymupdf
from pymupdf import mupdf

from omr.intake import limits
from omr.intake.errors import DAMAGED_PAGE, Unreadable
from omr.intake.holes import has_hole
from omr.intake.jpeg import check_whole, jpeg_page
from omr.intake.jpeg_segments import Jpeg, parse_jpeg
from omr.intake.page_image import PageImage, Pixels, from_pixels
from omr.intake.pdf_contents import PlacedImage, page_contents
from omr.intake.resolution import LONG_SIDE_PIXELS, WORKING_DPI

LONGEST_RENDER_PIXELS = 3400  # A3 at 200 dpi; a larger page box is one point a pixel, not real paper
MOST_LAYERS = 3  # a compact PDF's background, foreground and mask may each be as large as the page


def pdf_page(page: pymupdf.Page) -> PageImage:
    limits.check_page_box(page.rect.width, page.rect.height)
    contents = page_contents(page)
    _check_sizes(contents.images)
    if contents.lone_image and (direct := _taken_directly(contents.lone_image)):
        return direct
    for image in contents.images:
        _check_undamaged(image)
    return _rendered(page)


def _check_sizes(images: tuple[Any, ...]) -> None:
    for image in images:
        is_jpeg_2000 = image.fz_compressed_image_type() == mupdf.FZ_IMAGE_JPX
        limits.check_pixels(image.w(), image.h(), image.n() * (5 if is_jpeg_2000 else 1) + 1)
    total = sum(image.w() * image.h() for image in images)
    if total > MOST_LAYERS * limits.MAX_PAGE_PIXELS:
        raise limits.too_many_pixels(f"{total:,} pixels in all its images")


def _check_undamaged(image: Any) -> None:
    if (jpeg := _jpeg_of(image)) and jpeg.size[1]:  # some scanners leave the height to the PDF
        check_whole(jpeg)
    elif image.fz_compressed_image_type() == mupdf.FZ_IMAGE_JPX and has_hole(_stream_of(image)):
        raise Unreadable(DAMAGED_PAGE)


def _taken_directly(placed: PlacedImage) -> PageImage | None:
    space = placed.image.colorspace()
    if not (space.fz_colorspace_is_gray() or space.fz_colorspace_is_rgb()):
        return None
    if jpeg := _jpeg_of(placed.image):
        # The PDF may overrule the JPEG's own size.
        as_stored = jpeg.size == placed.size and jpeg.components == placed.image.n()
        return jpeg_page(jpeg, placed.dpi) if as_stored else None
    if placed.image.bpc() == 1 and placed.image.n() == 1:
        pixmap = pymupdf.Pixmap("raw", placed.image.fz_get_unscaled_pixmap_from_image())
        return from_pixels(_samples(pixmap)[..., 0].copy(), placed.dpi)
    return None


def _jpeg_of(image: Any) -> Jpeg | None:
    return parse_jpeg(_stream_of(image)) if image.fz_compressed_image_type() == mupdf.FZ_IMAGE_JPEG else None


def _stream_of(image: Any) -> bytes:
    buffer = mupdf.ll_fz_compressed_image_buffer(image.m_internal).buffer
    limits.check_image_bytes(buffer.len)
    return bytes(mupdf.ll_fz_buffer_extract_copy(buffer))


def _rendered(page: pymupdf.Page) -> PageImage:
    long_side_pt = max(page.rect.width, page.rect.height)
    long_side = min(max(long_side_pt * WORKING_DPI / 72, LONG_SIDE_PIXELS), LONGEST_RENDER_PIXELS)
    zoom = long_side / long_side_pt
    pixmap = page.get_pixmap(matrix=pymupdf.Matrix(zoom, zoom), alpha=False, annots=True)
    return from_pixels(cv2.cvtColor(_samples(pixmap), cv2.COLOR_RGB2BGR), (WORKING_DPI, WORKING_DPI))


def _samples(pixmap: pymupdf.Pixmap) -> Pixels:
    """A view that is valid only while the pixmap lives."""
    return np.frombuffer(pixmap.samples_mv, np.uint8).reshape(pixmap.height, pixmap.width, pixmap.n)
