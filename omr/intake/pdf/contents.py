"""Lists what a PDF page draws, by running it through a MuPDF device that decodes no image.

Asking MuPDF, rather than reading the page's dictionary, takes in nested forms, inline images, hidden
layers and annotations exactly as rendering would.
"""

import math
from dataclasses import dataclass
from typing import Any

import pymupdf
from pymupdf import mupdf

from omr.intake.resolution import Dpi, is_square

OVERHANG_PT = 1.0  # an image may exceed its page or clip by this much from rounding alone
MIN_PAGE_COVERAGE = 0.9  # the share of the page that its one image must fill

_PAINTING = ("fill_path", "stroke_path", "fill_text", "stroke_text", "fill_shade")
_MASKING = ("clip_stroke_path", "clip_text", "clip_stroke_text", "begin_mask", "begin_tile")


@dataclass(frozen=True, eq=False)
class PlacedImage:
    image: Any  # MuPDF's FzImage
    matrix: pymupdf.Matrix  # from the unit square to the page

    @property
    def size(self) -> tuple[int, int]:
        return self.image.w(), self.image.h()

    @property
    def dpi(self) -> Dpi:
        m = self.matrix
        return self.size[0] * 72 / math.hypot(m.a, m.b), self.size[1] * 72 / math.hypot(m.c, m.d)


@dataclass(frozen=True, eq=False)
class PageContents:
    images: tuple[Any, ...]  # every FzImage that rendering would decode, masks too
    full_page_image: (
        PlacedImage | None
    )  # if the page shows the whole of one image, unaltered, and nothing else


def page_contents(page: pymupdf.Page) -> PageContents:
    rect = page.rect
    device = _ImageListDevice(rect)
    mupdf.fz_run_page(page.this, device, mupdf.FzMatrix(), mupdf.FzCookie())
    mupdf.fz_close_device(device)
    images = [placed.image for placed in device.placed]
    masks = [image.mask() for image in images if image.m_internal.mask]
    single_image = device.only_plain_images and len(images) == 1 and not masks
    full_page = (
        device.placed[0] if single_image and _covers_page(device.placed[0], rect, device.visible) else None
    )
    return PageContents((*images, *masks), full_page)


def _covers_page(placed: PlacedImage, page: pymupdf.Rect, visible: pymupdf.Rect) -> bool:
    m = placed.matrix
    if not m.is_rectilinear or m.a * m.d - m.b * m.c <= 0:  # askew or mirrored
        return False
    (x0, x1), (y0, y1) = sorted((m.e, m.e + m.a + m.c)), sorted((m.f, m.f + m.b + m.d))
    overhang = max(visible.x0 - x0, visible.y0 - y0, x1 - visible.x1, y1 - visible.y1)
    covers = (x1 - x0) * (y1 - y0) >= MIN_PAGE_COVERAGE * page.width * page.height
    return bool(overhang <= OVERHANG_PT and covers and is_square(placed.dpi))


class _ImageListDevice(mupdf.FzDevice2):  # type: ignore[misc]
    """Records the images drawn, and whether anything else affects the page. Ignores invisible text."""

    def __init__(self, page: pymupdf.Rect) -> None:
        super().__init__()
        self.placed: list[PlacedImage] = []
        self.visible = pymupdf.Rect(page)
        self.only_plain_images = True
        images = ("fill_image", "fill_image_mask", "clip_image_mask")
        for call in (*_PAINTING, *_MASKING, *images, "clip_path", "begin_group"):
            getattr(self, f"use_virtual_{call}")()

    def _begin_tile(self, *_: Any) -> int:
        self.only_plain_images = False
        return 0

    def _paint(self, *_: Any) -> None:
        self.only_plain_images = False

    fill_path = stroke_path = fill_text = stroke_text = fill_shade = _paint
    clip_stroke_path = clip_text = clip_stroke_text = begin_mask = _paint
    begin_tile = _begin_tile

    def fill_image(self, _context: Any, image: Any, to_page: Any, alpha: float, *_: Any) -> None:
        matrix = pymupdf.Matrix(to_page.a, to_page.b, to_page.c, to_page.d, to_page.e, to_page.f)
        self.placed.append(PlacedImage(mupdf.FzImage(mupdf.ll_fz_keep_image(image)), matrix))
        if alpha < 1 or image.use_colorkey or image.use_decode:
            self.only_plain_images = False

    def fill_image_mask(self, context: Any, image: Any, to_page: Any, *_: Any) -> None:
        self.fill_image(context, image, to_page, 1)
        self.only_plain_images = False

    clip_image_mask = fill_image_mask

    def clip_path(self, _context: Any, path: Any, _even_odd: int, to_page: Any, *_: Any) -> None:
        if not mupdf.ll_fz_path_is_rect(path, to_page):
            self.only_plain_images = False
        box = mupdf.ll_fz_bound_path(path, None, to_page)
        self.visible &= (box.x0, box.y0, box.x1, box.y1)

    def begin_group(self, *arguments: Any) -> None:
        blend_mode, alpha = arguments[-2:]
        if blend_mode != mupdf.FZ_BLEND_NORMAL or alpha < 1:
            self.only_plain_images = False
