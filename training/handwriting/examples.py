"""Labelled patches for the classifier, made by the same code that makes them from scans."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting.blank_cells import BlankCells
from omr.vision.handwriting.cell_window import INK_LEVEL
from omr.vision.handwriting.classifier import OTHER, SYMBOLS
from omr.vision.handwriting.glyphs import first_look, second_look
from omr.vision.handwriting.normalisation import normalised_patch
from omr.vision.image_ops import square_kernel
from omr.vision.reading import Array
from training.handwriting.simulation.devices import noise
from training.handwriting.simulation.scanning import Strip, draw_path, simulate_strip
from training.handwriting.simulation.writer import Writer

CELLS_PER_STRIP = 8
WIDE_SHARE, PLAIN_SHARE = 0.35, 0.2  # of strips
EMPTY_SHARES = (0, 0, 0, 0.3, 0.6)  # of a strip's cells
SKIP_SHARE, SPECK_SHARE = 0.08, 0.12  # of unboxed examples

Example = tuple[str, Array]  # what was written, and its patch
LabelledStrip = tuple[Sequence[str], Strip]  # with the text of each cell, which may be empty


def labelled_strips(writer: Writer, count: int) -> Iterator[LabelledStrip]:
    rng = writer.rng
    for _ in range(count):
        empty = rng.random(CELLS_PER_STRIP) < rng.choice(EMPTY_SHARES)
        texts, writings = zip(
            *(("", None) if skip else writer.random_writing() for skip in empty), strict=True
        )
        yield (
            texts,
            simulate_strip(rng, writings, wide=rng.random() < WIDE_SHARE, plain=rng.random() < PLAIN_SHARE),
        )


def strip_examples(strips: Iterable[LabelledStrip]) -> Iterator[Example]:
    """Yield the cells of the strips."""
    for texts, strip in strips:
        cells = [item.cells[0] for item in strip.aligned.layout.items]
        yield from page_examples(strip.aligned, dict(zip(cells, texts, strict=True)))


def page_examples(aligned: AlignedPage, texts: Mapping[Box, str]) -> Iterator[Example]:
    """Yield the cells as each look sees them. Whatever shows in an empty one is no character."""
    blank = BlankCells(aligned.layout, aligned.printed)
    for cell, text in texts.items():
        for look in (first_look, second_look):
            glyph = look(aligned, blank.cell(cell))
            if glyph and glyph.patch is not None:
                yield text or OTHER, glyph.patch


def unboxed_examples(writer: Writer, count: int) -> Iterator[Example]:
    """Yield writing on bare paper. It is quicker to make than a strip's, and teaches the shapes."""
    rng = writer.rng
    for _ in range(count):
        text, points = writer.random_writing()
        width, height = 2 * float(points[:, 0].max()), 2 * float(points[:, 1].max())
        scale = min(rng.uniform(30, 85) / max(height, 0.35), 110)  # to pixels, at twice the page's scale
        shape = 2 * int(height * scale / 2 + 8), 2 * int(width * scale / 2 + 8)
        nib = (2, 2, 3, 3, 3, 4, 4, 5, 7 if scale > 50 else 3)[rng.integers(9)]
        fine = draw_path(_blemished(rng, points) * scale + np.divide(shape[::-1], 2), 1, shape, nib)
        fine *= 1 + np.float32(0.3 * rng.random() ** 2) * noise(rng, shape, 4)
        ink = cv2.resize(cv2.blur(fine, (int(rng.integers(1, 4)),) * 2), None, fx=0.5, fy=0.5)
        ink = cv2.convertScaleAbs(ink, alpha=rng.uniform(230, 420) / ink.max())
        area = cv2.dilate((ink > INK_LEVEL).view(np.uint8), square_kernel(3))
        yield text, normalised_patch(ink, area, int(ink.max()) * rng.uniform(0.85, 1), np.zeros_like(ink))


def _blemished(rng: np.random.Generator, points: Array) -> Array:
    """Now and then add the specks that a halftone leaves, or a short gap where the pen skipped."""
    if rng.random() < SKIP_SHARE:
        kept = np.hypot(*(points - points[rng.integers(len(points))]).T) > rng.uniform(0.03, 0.08)
        points = points[kept] if kept.any() else points
    if rng.random() < SPECK_SHARE:
        near = points[rng.integers(len(points), size=rng.integers(1, 6))]
        points = np.vstack([points, near + rng.normal(0, 0.09, near.shape)])
    return points


def as_arrays(examples: Iterable[Example]) -> tuple[Array, Array]:
    """Return the patches, and the indices in SYMBOLS of each one's first and second character."""
    texts, patches = zip(*examples, strict=True)
    return np.stack(patches), np.array([(SYMBOLS.index(text[0]), SYMBOLS.index(text[1:])) for text in texts])
