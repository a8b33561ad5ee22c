"""Draws a scan, rotated upright, with the answers that were read outlined on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from omr.layout import PageLayout
from omr.reports.annotated import margin_notes
from omr.reports.annotated.answer_outlines import OutlineKind, outlines
from omr.reports.drawing import pdf_images
from omr.reports.drawing.canvas import ACCEPTED, CHANGED, HAIRLINE, MUTED, WARNING, Font, Pen, Point
from omr.reports.drawing.document import BODY, MARGIN, SMALL
from omr.reports.drawing.pdf_page import PdfPage
from omr.reports.drawing.text_metrics import ellipsize, text_width
from omr.results import Answer
from omr.vision.reading import Array, Placement

_SIDE_MARGIN, _TOP_MARGIN, _BOTTOM_MARGIN = 24.0, 50.0, 56.0  # points; the caption is above, the legend below
_CROP_BELOW_COVERAGE = 0.55  # a sheet covering less of its scan may have another patient's beside it
_CROP_MARGIN = 0.004  # fraction of the scan that is kept around a cropped sheet
_MAX_SIDE_LABEL_WIDTH = 26.0  # points: six digits and a "?"; a longer label goes above its outline
_PENS = {
    OutlineKind.ACCEPTED: Pen(ACCEPTED, 0.9),
    OutlineKind.GUESS: Pen(WARNING, 0.6),
    OutlineKind.FLAGGED: Pen(WARNING, 1.3, 3.5),
    OutlineKind.DECIDED: Pen(CHANGED, 0.6),
}
_LABELS = {kind: Font(6.5, True, pen.colour) for kind, pen in _PENS.items()} | {
    OutlineKind.BLANK: Font(6, colour=MUTED)
}


@dataclass(frozen=True, eq=False)
class ScannedPage:
    layout: PageLayout | None  # None, as is the placement, for a page that was keyed by hand
    placement: Placement | None
    image: bytes  # JPEG or PNG


class Caption(NamedTuple):
    title: str
    source: str
    remark: str


@dataclass(frozen=True, eq=False)
class _Viewport:
    """Maps the visible part of a scan to its position on the report's page."""

    crop: tuple[float, float, float, float]  # fractions of the scan
    turns: int
    origin: Point
    size: Point

    def to_page(self, fractions: Array) -> Array:
        points = (fractions - self.crop[:2]) / np.subtract(self.crop[2:], self.crop[:2])
        for _ in range(self.turns):
            points = np.column_stack((1 - points[:, 1], points[:, 0]))
        return np.asarray(points * self.size + self.origin)


def scan_page(
    scan: ScannedPage,
    answers: Mapping[str, Answer],
    names: Mapping[str, str],
    paper: tuple[float, float],
    caption: Caption,
) -> PdfPage:
    crop = _sheet_crop(scan.placement)
    try:
        image = pdf_images.crop_image(scan.image, crop) if crop else pdf_images.embed_image(scan.image)
    except OSError:
        page = _page_with_caption(paper, caption)
        page.text(MARGIN, _TOP_MARGIN + 20, "The picture of this page is damaged, and cannot be shown.", BODY)
        return page
    turns = scan.placement.quarter_turns if scan.placement else 0
    width, height = (image.height, image.width) if turns % 2 else (image.width, image.height)
    page = _page_with_caption(paper[::-1] if width > height else paper, caption)
    items_with_notes = [
        item
        for item in (scan.layout.items if scan.layout and scan.placement else ())
        if (answer := answers.get(item.id)) and (answer.flags or answer.review)
    ]
    available_width = page.width - 2 * _SIDE_MARGIN - (margin_notes.WIDTH if items_with_notes else 0)
    scale = min(available_width / width, (page.height - _TOP_MARGIN - _BOTTOM_MARGIN) / height)
    left = _SIDE_MARGIN + (available_width - width * scale) / 2
    viewport = _Viewport(crop or (0, 0, 1, 1), turns, (left, _TOP_MARGIN), (width * scale, height * scale))
    x0, y0, x1, y1 = viewport.crop
    page.image(image, *viewport.to_page(np.array([(x0, y0), (x1, y0), (x0, y1)])).tolist())
    page.box(left, _TOP_MARGIN, left + viewport.size[0], _TOP_MARGIN + viewport.size[1], pen=HAIRLINE)
    if not (scan.layout and scan.placement):
        return page
    page.use_multiply_blend()
    _draw_outlines(page, scan.layout, scan.placement, answers, viewport)
    if items_with_notes:
        rows = viewport.to_page(
            scan.placement.to_scan(np.array([item.bounds.centre for item in items_with_notes]))
        )[:, 1]
        notes = [
            margin_notes.note_for(names.get(item.id, item.id), answers[item.id], y)
            for item, y in zip(items_with_notes, rows.tolist(), strict=True)
        ]
        margin_notes.draw_notes(
            page, notes, left + viewport.size[0], _TOP_MARGIN, page.height - _BOTTOM_MARGIN
        )
    page.repeat(_draw_legend, page.height - 47)
    return page


def _page_with_caption(paper: tuple[float, ...], caption: Caption) -> PdfPage:
    page = PdfPage(*paper)
    page.text(MARGIN, _TOP_MARGIN - 9, caption.title, Font(11, True))
    available_width = page.width - 2 * MARGIN - text_width(caption.title, 11, True) - 20
    page.text(
        page.width - MARGIN,
        _TOP_MARGIN - 9,
        ellipsize(caption.source, available_width, SMALL.size),
        SMALL,
        "end",
    )
    page.text(MARGIN, page.height - 42, caption.remark, BODY)
    return page


def _sheet_crop(placement: Placement | None) -> tuple[float, float, float, float] | None:
    """Return the sheet's bounds as fractions of the scan, or None to show the whole scan."""
    if placement is None:
        return None
    points = placement.mesh.reshape(-1, 2)
    x0, y0 = np.clip(points.min(axis=0) - _CROP_MARGIN, 0, 1).tolist()
    x1, y1 = np.clip(points.max(axis=0) + _CROP_MARGIN, 0, 1).tolist()
    return (x0, y0, x1, y1) if 0 < (x1 - x0) * (y1 - y0) < _CROP_BELOW_COVERAGE else None


def _draw_outlines(
    page: PdfPage,
    layout: PageLayout,
    placement: Placement,
    answers: Mapping[str, Answer],
    viewport: _Viewport,
) -> None:
    shapes = outlines(layout, answers)
    if not shapes:
        return
    corners_mm = np.array([outline.box for outline in shapes])[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)
    all_corners: list[Any] = viewport.to_page(placement.to_scan(corners_mm)).reshape(-1, 4, 2).tolist()
    for (_, kind, label, drawn, before), corners in zip(shapes, all_corners, strict=True):
        if drawn:
            _draw_outline(page, corners, kind)
        font, (x, y) = _LABELS[kind], corners[1]
        if kind is OutlineKind.BLANK or not drawn:
            page.text(x + 1, (y + corners[2][1]) / 2 + 2, label, font)
        elif len(label) > 3 and text_width(label, font.size, True) > _MAX_SIDE_LABEL_WIDTH:
            page.text(x, y - 2.5, label, font, "end")
        elif label:
            gap = 2.8 if kind is OutlineKind.DECIDED else 1.2
            left = corners[0][0] - gap
            page.text(left if before else x + gap, y + 5.5, label, font, "end" if before else "start")


def _draw_outline(page: PdfPage, corners: list[Point], kind: OutlineKind) -> None:
    if kind in _PENS:
        page.polygon(corners, pen=_PENS[kind])
    if kind is OutlineKind.DECIDED:
        outwards = ((-1.5, -1.5), (1.5, -1.5), (1.5, 1.5), (-1.5, 1.5))
        outer = [(x + dx, y + dy) for (x, y), (dx, dy) in zip(corners, outwards, strict=True)]
        page.polygon(outer, pen=_PENS[kind])


def _draw_legend(page: PdfPage, y: float) -> None:
    x = MARGIN
    for kind, meaning in (
        (OutlineKind.ACCEPTED, "accepted, with its code"),
        (OutlineKind.FLAGGED, "awaiting review; ? marks the best guess"),
        (OutlineKind.DECIDED, "decided by a person"),
    ):
        _draw_outline(page, [(x, y), (x + 14, y), (x + 14, y + 8), (x, y + 8)], kind)
        page.text(x + 20, y + 6.6, meaning, SMALL)
        x += 40 + text_width(meaning, SMALL.size)
