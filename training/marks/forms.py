"""Generates synthetic patches of forms, as varied as the forms that clinics use."""

from functools import cache

import cv2
import numpy as np
import pymupdf
from numpy.random import Generator

from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from samples.marking.shapes import Array
from samples.marking.style import weighted_choice
from samples.sheets import render
from training.marks.patch import DRAWN_PX_PER_MM, DRAWN_SIZE, MARGIN_MM, SIZE_MM, FormPatch

KINDS = {
    "digit": 0.15,
    "word": 0.05,
    "square": 0.31,
    "bubble": 0.29,
    "brackets": 0.06,
    "line": 0.05,
    "cell": 0.04,
    "face": 0.03,
    "star": 0.02,
}
PICTURES = ("face", "star")
CROWDED_SHARE = 0.25  # of the forms with bubbles: lettered ones that touch, as on an exam's answer sheet
GROUND_SHARE = 0.1  # of the forms with boxes or bubbles: white ones on a dark or coloured ground
WORDS = (
    "Yes",
    "No",
    "Never",
    "Often",
    "DK",
    "NA",
    "Some",
    "Poor",
    "Good",
    "Rarely",
    "n/a",
    "M",
    "Agree",
    "Sí",
)
PHRASES = (*WORDS, "Not at all", "Very much so", "Hardly ever", "Most days", "Quite a bit", "1 to 3 times")
FONTS = ("helv", "helv", "hebo", "tiro", "tiro", "tibo", "cour", "heit")


def make_form_patch(rng: Generator) -> FormPatch:
    kind = weighted_choice(KINDS, rng)
    size = _option_size(kind, rng)
    pitch = np.array([rng.choice([6, 8, 10, 14]) * rng.uniform(1, 1.45), rng.uniform(5, 11.5)])
    along = int(rng.random() < 0.35)
    if rng.random() < (0.5 if along or kind == "bubble" else 0.22):  # a tight list, or an answer sheet
        size = size * (rng.uniform(0.7, 1) if along and size[1] > 2.4 else 1)
        pitch = np.maximum(size + rng.uniform(0.5, 2.6, 2), (5.5 if kind == "digit" else 4.2, 2.8))
    pitch = size + 0.4 if kind == "cell" else np.maximum(pitch, size + 0.6)
    crowded = kind == "bubble" and rng.random() < CROWDED_SHARE
    if crowded:
        size = rng.uniform(2.3, 4) * np.array([rng.choice([1, 1, 1.3, 1.6]), 1])
        pitch = size + rng.uniform(0.05, 1.2, 2)
    elif kind in PICTURES:
        pitch = size + rng.uniform(2, 7, 2)
    labelled = not crowded and kind not in ("word", "cell") and rng.random() < (0.8 if along else 0.2)
    if pitch[1] < 5 and not along and kind in ("digit", "square"):  # close rows of a wide table
        pitch[0] = rng.uniform(8, 20)
    if labelled:
        pitch[0] = rng.uniform(16, 30) + size[0]
    xs, ys = (np.arange(MARGIN_MM, SIZE_MM[axis] - MARGIN_MM, pitch[axis])[:12] for axis in (0, 1))
    grid = np.dstack(np.meshgrid(xs, ys)) + rng.uniform(0, 1, 2)
    press = _Press(_background(grid, pitch, rng), rng)
    if crowded:
        press.inside = rng.uniform(0.45, 0.7)
    if kind in ("square", "bubble") and rng.random() < GROUND_SHARE:
        press.ground(grid, pitch)
    items: list[ItemLayout] = []
    run, gap = int(rng.integers(2 if pitch.max() > 7 else 4, 9)), int(rng.random() < 0.6)
    for line in grid.swapaxes(0, 1) if along else grid:
        for start in range(0, len(line), run + gap):
            if items and rng.random() < 0.1:
                press.label(line[start] - (size[0] / 2, 0), pitch[0] if along else run * pitch[0] - 3)
                continue
            boxes = [press.option(kind, centre, size) for centre in line[start : start + run]]
            for box in boxes if labelled else ():
                press.label(np.array([box.x1 + press.label_gap, box.centre[1]]), pitch[0] - size[0] - 5)
            if gap and not along and start + run < len(line):
                press.text(f"{len(items) + 1}.", line[start + run], 2.6)
            options = tuple(OptionLayout(str(code), box) for code, box in enumerate(boxes))
            items.append(ItemLayout(str(len(items)), options))
    return FormPatch(
        PageLayout(1, *SIZE_MM, tuple(items)), *press.images, kind in ("digit", "word", *PICTURES)
    )


def _option_size(kind: str, rng: Generator) -> Array:
    ranges = {
        "digit": ((2.2, 2.0), (2.2, 3.8)),
        "word": ((12, 2.2), (12, 3.2)),
        "cell": ((7, 4.5), (20, 12)),
        "brackets": ((3, 2.8), (7, 4.4)),
        "line": ((5, 3), (14, 4)),
    }
    if kind in PICTURES:
        return np.full(2, rng.uniform(4, 13 if kind == "face" else 8))
    if kind in ranges:
        return np.asarray(rng.uniform(*ranges[kind]))
    height = rng.uniform(2.4, 5) if rng.random() < 0.8 else rng.uniform(1.6, 8.5)
    width = height * rng.choice([1, 1, 1, 1, 1, 0.75, 1.3, 1.6, 2.2] if height < 3.6 else [1, 1, 1, 0.8, 1.3])
    return np.array([width, height])


def _px(point: Array | tuple[float, float]) -> tuple[int, int]:
    return round(point[0] * DRAWN_PX_PER_MM), round(point[1] * DRAWN_PX_PER_MM)


def _background(grid: Array, pitch: Array, rng: Generator) -> Array:
    image = np.full(DRAWN_SIZE[::-1], 255, np.uint8)
    if rng.random() < 0.25:
        shade, every = int(rng.uniform(150, 242)), int(rng.choice([1, 2, 2, 2, 3]))
        for centre in (grid[::every] if rng.random() < 0.75 else grid[:, ::every]).reshape(-1, 2):
            cv2.rectangle(image, _px(centre - pitch / 2), _px(centre + pitch / 2), shade, -1)
    rule, width = int(rng.choice([0, 0, 90, 150, 190])), int(rng.choice([1, 1, 2, 2, 3]))
    offset = pitch / 2 + rng.uniform(-0.12, 0.12, 2) * (pitch - 3)
    if rng.random() < 0.45:
        for y in grid[:, 0, 1] + offset[1]:
            cv2.line(image, _px((0, y)), _px((SIZE_MM[0], y)), rule, width)
    if rng.random() < 0.2:
        for x in grid[0, :, 0] + offset[0]:
            cv2.line(image, _px((x, 0)), _px((x, SIZE_MM[1])), rule, width)
    return image


@cache
def _lettering(text: str, font: str) -> Array:
    """Return the darkness of a text, cut to its extent, with capitals about 32 pixels high."""
    with pymupdf.open() as document:
        page = document.new_page(width=400, height=70)
        page.insert_text((5, 50), text, fontname=font, fontsize=46)
        dark = 255 - render(page, 72)
    x, y, width, height = cv2.boundingRect(dark)
    return np.asarray(dark[y : y + height, x : x + width])


class _Press:
    """One form's way of printing. It prints the copy and the blank together."""

    def __init__(self, background: Array, rng: Generator) -> None:
        self.rng, self.images = rng, (background, background.copy())
        self.shade = int(rng.choice([0, 0, 0, 0, 60, 120, 175]))
        self.weight = int(rng.choice([1, 1, 1, 2, 2, 3]))
        font = str(rng.choice(FONTS))
        self.fonts = font, font if rng.random() < 0.94 else str(rng.choice(FONTS))
        self.inside = rng.uniform(0.45, 0.7) * (rng.random() < 0.4)  # a letter's share of its box
        self.tint = int(rng.uniform(185, 238)) if rng.random() < 0.25 else 255 if rng.random() < 0.4 else None
        self.shadow, self.underscore = rng.random() < 0.1, rng.random() < 0.4
        self.brackets = str(rng.choice(["[]", "()"]))
        self.digits = str(rng.choice(["{}"] * 6 + ["{}.", "({})", "{})"]))
        self.label_gap, self.label_height = rng.uniform(0.6, 3.5), rng.uniform(2, 3.2)
        self.slack = rng.choice([0.05, 0.1, 0.1, 0.25])  # layouts made by hand are not exact
        self.padding = rng.uniform(0.2, 0.8) if rng.random() < 0.15 else 0.05
        self.tint_variation = rng.choice([0, 0, 5, 10])  # a halftone prints differently in each small box
        self.coloured = rng.random() < 0.5  # its pictures

    def ground(self, grid: Array, pitch: Array) -> None:
        """Lay a ground under all the options. A colour comes out lighter or darker than on the blank."""
        rng = self.rng
        shade, margin = rng.uniform(40, 215), pitch / 2 + rng.uniform(0, 5)
        for image, level in zip(self.images, (shade + rng.uniform(-15, 45), shade), strict=True):
            cv2.rectangle(image, _px(grid[0, 0] - margin), _px(grid[-1, -1] + margin), min(level, 235), -1)
        self.tint, self.shade = 255, 255 if rng.random() < 0.6 and not self.inside else self.shade

    def option(self, kind: str, centre: Array, size: Array) -> Box:
        if kind == "digit":
            sign = self.rng.integers(0, 11) if self.rng.random() < 0.9 else self.rng.choice(list("ABCDYNabc"))
            box = self.text(self.digits.format(sign), centre, size[1])
        elif kind == "word":
            box = self.text(str(self.rng.choice(WORDS)), centre, size[1])
        else:
            box = Box(*(centre - size / 2), *(centre + size / 2))
            (self._picture if kind in PICTURES else self._outline)(kind, centre, size)
        return Box(*(box + self.rng.normal(self.padding, self.slack, 4).clip(-0.25, 1) * [-1, -1, 1, 1]))

    def _outline(self, kind: str, centre: Array, size: Array) -> None:
        low, high = _px(centre - size / 2), _px(centre + size / 2)
        self.weight = min(self.weight, max(int(size.min() / 1.3), 1))
        copied = self.tint
        if copied is not None and copied < 255 and kind != "bubble":  # there it would look like pencil
            copied = min(round(self.rng.normal(copied, self.tint_variation)), 255)
        for image, tint in zip(self.images, (copied, self.tint), strict=True):
            for colour, weight in ((tint, -1), (self.shade, self.weight)):
                if colour is not None and kind == "bubble":
                    cv2.ellipse(image, _px(centre), _px(size / 2), 0, 0, 360, colour, weight, cv2.LINE_AA)
                elif colour is not None and (weight < 0 or kind in ("square", "cell")):
                    cv2.rectangle(image, low, high, colour, weight)
            if kind == "line" or (kind == "brackets" and self.underscore):
                cv2.line(image, (low[0], high[1]), high, self.shade, min(self.weight, 2))
            if kind == "square" and self.shadow:
                edge = np.array([(low[0] + 2, high[1] + 1), np.add(high, 1), (high[0] + 1, low[1] + 2)])
                cv2.polylines(image, [edge], False, self.shade, 3)
        if kind == "brackets":
            for side, bracket in zip((-1, 1), self.brackets, strict=True):
                self.text(bracket, np.add(centre, (side * (size[0] / 2 - 0.4), 0)), size[1])
        if self.inside and kind != "line" and size.min() > 2.2:
            sign = str(self.rng.choice(list("ABCDE0123456789")))
            self.text(sign, centre, min(self.inside * size.min(), 3.5), self.shade)

    def _picture(self, kind: str, centre: Array, size: Array) -> None:
        rng, smile = self.rng, self.rng.uniform(-0.3, 0.3)
        shade = rng.uniform(30, 200) if self.coloured else 255
        corners = 10 if kind == "star" else 40
        angles = np.arange(corners) * 2 * np.pi / corners
        radii = np.resize([1, 0.42 if kind == "star" else 1], corners)[:, None]
        across = np.linspace(-1, 1, 9)
        outline, mouth = (
            np.array([_px(centre + point * size / 2) for point in points])
            for points in (
                radii * np.column_stack([np.sin(angles), -np.cos(angles)]),
                np.column_stack([0.55 * across, 0.4 + smile * (0.5 - across**2)]),
            )
        )
        for image in self.images:
            cv2.fillPoly(image, [outline], shade, cv2.LINE_AA)
            cv2.polylines(image, [outline], True, 0, self.weight, cv2.LINE_AA)
            if kind == "face":
                cv2.polylines(image, [mouth], False, 0, self.weight, cv2.LINE_AA)
                for side in (-1, 1):
                    eye = centre + size * (0.18 * side, -0.15)
                    cv2.ellipse(image, _px(eye), _px(size * (0.05, 0.07)), 0, 0, 360, 0, -1, cv2.LINE_AA)

    def label(self, start: Array, room: float) -> None:
        """Print words from `start` to the right."""
        words = str(self.rng.choice(PHRASES))
        for image, font in zip(self.images, self.fonts, strict=True):
            glyphs = _lettering(words, font)
            size = np.array(glyphs.shape[::-1]) * self.label_height / 32
            size[0] = min(size[0], max(room, 2))
            _stamp(image, glyphs, np.add(start, (size[0] / 2, 0)), size, 0)

    def text(self, text: str, centre: Array, height: float, shade: int = 0) -> Box:
        for image, font in zip(self.images, self.fonts, strict=True):
            glyphs = _lettering(text, font)
            size = np.array([min(height * glyphs.shape[1] / glyphs.shape[0], 12), height])
            _stamp(image, glyphs, centre, size, shade)
        return Box(*(centre - size / 2), *(centre + size / 2))


def _stamp(image: Array, glyphs: Array, centre: Array, size: Array, shade: int) -> None:
    glyphs = cv2.resize(glyphs, np.maximum(_px(size), 1).tolist(), interpolation=cv2.INTER_AREA)
    left, top = np.maximum(_px(centre - size / 2), 0)
    patch = image[top : top + glyphs.shape[0], left : left + glyphs.shape[1]]
    toner = cv2.convertScaleAbs(glyphs, alpha=1 - shade / 255)
    np.minimum(patch, 255 - toner[: patch.shape[0], : patch.shape[1]], out=patch)
