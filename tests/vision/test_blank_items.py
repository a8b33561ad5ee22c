"""An item passes as blank only if nothing is marked anywhere in its answer area."""

from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pymupdf
import pytest

from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from omr.vision.marks.blank_check import find_overlooked_mark
from omr.vision.reference import pixel_slices
from omr.vision.registration.scan_repairs import find_pages
from samples.devices import DEVICES
from samples.marking.pens import PENS, draw
from samples.marking.shapes import placed, shape
from tests.vision.helpers import (
    PT,
    ROWS,
    WORDS,
    Adopted,
    blank_of,
    filled,
    needless_flags,
    read,
    sheet,
    silent_errors,
)


@cache
def labelled_table(font="helv"):
    """Twelve ruled rows of four boxes, each with a label of two lines. Every other column is shaded."""
    rng, items = np.random.default_rng(0), []
    with pymupdf.open() as document:
        page = document.new_page(width=210 * PT, height=297 * PT)
        page.insert_text((20 * PT, 25 * PT), " ".join(rng.choice(WORDS, 8)), fontsize=15)
        for x in (74, 130):
            page.draw_rect(np.multiply((x, 42, x + 28, 258), PT).tolist(), None, (0.88, 0.88, 0.88))
        for row in range(12):
            y = 49 + 18 * row
            page.draw_line((18 * PT, (y + 11) * PT), (186 * PT, (y + 11) * PT), (0.5, 0.5, 0.5), width=0.4)
            page.insert_text((20 * PT, (y + 3) * PT), " ".join(rng.choice(WORDS, 3)), fontsize=10)
            boxes = [Box(76 + 28 * n, y, 80 + 28 * n, y + 4) for n in range(4)]
            for box in boxes:
                page.draw_rect(np.multiply(box, PT).tolist(), width=0.7)
                label = "\n".join(" ".join(rng.choice(WORDS, 2)) for _ in range(2))
                page.insert_text(
                    ((box.x1 + 2) * PT, (y + 1.5) * PT), label, fontsize=8, lineheight=1.1, fontname=font
                )
            items.append(ItemLayout(f"q{row + 1}", tuple(map(OptionLayout, "0123", boxes))))
        return blank_of(document.tobytes(), PageLayout(1, 210, 297, tuple(items)))


@pytest.mark.parametrize(
    ("device", "pen", "mark"),
    [
        ("office", "pencil", "slash"),
        ("office", "black", "cross"),
        ("mono", "blue", "ring"),
        ("photocopy", "blue", "tick"),
    ],
)
def test_a_mark_on_a_label_is_flagged_and_a_clean_blank_is_not(device, pen, mark):
    blank = labelled_table()
    page = filled(blank, 1, device, {"mark_on_label": 0.6, "blank": 0.4}, pen=pen, mark=mark)
    assert {meant.event for meant in page.truth.values()} == {"mark_on_label", "blank"}
    reading = read(page.pixels, Adopted(blank))
    assert silent_errors(page, reading) == {}
    assert needless_flags(page, reading) == {}


def test_a_mark_on_a_label_in_another_font_is_not_erased_silently():
    page = filled(labelled_table("tiro"), 6, "office", {"mark_on_label": 0.4, "blank": 0.3, "clear": 0.3})
    reading = read(page.pixels, Adopted(labelled_table()))
    assert silent_errors(page, reading) == {}
    assert all(page.truth[name].event == "blank" for name in needless_flags(page, reading))


def test_a_blank_is_doubted_where_the_options_are_printed_solid():
    blank = sheet(ROWS, (14, 0), 5, tint=(0.1, 0.1, 0.1))
    page = filled(blank, 1, "office", {"clear": 1}, pen="black", mark="typed_x")
    assert silent_errors(page, read(page.pixels, Adopted(blank))) == {}


@pytest.mark.parametrize("brightness", [0.8, 0.55])
def test_a_highlighted_label_is_flagged(brightness):
    blank = labelled_table()
    page = filled(blank, 1, "clean", {"blank": 1})
    for row, item in enumerate(blank.layout.items[:8]):
        box = item.options[row % 4].box
        label = pixel_slices(Box(box.x1 + 2, box.y0 - 1, box.x1 + 18, box.y0 + 2.5), page.px_per_mm)
        page.pixels[label] = page.pixels[label] * brightness
    items = read(DEVICES["office"].capture(page.pixels, np.random.default_rng(0)), Adopted(blank)).items
    assert [bool(got.flags) for got in items.values()] == [True] * 8 + [False] * 4


def test_the_ring_of_a_cup_is_no_mark_on_a_label():
    blank = labelled_table()
    page, ring = filled(blank, 1, "clean", {"blank": 1}), np.zeros(blank.image.shape, np.float32)
    x, y, radius, width = (round(mm * page.px_per_mm) for mm in (132, 140, 37, 1.6))
    ring = cv2.GaussianBlur(cv2.circle(ring, (x, y), radius, 0.3, width), (0, 0), 3)
    reading = read((page.pixels * (1 - ring)).astype(np.uint8), Adopted(blank))
    assert not any(got.codes for got in reading.items.values())
    assert len(needless_flags(page, reading)) <= 1


def test_a_mark_between_table_cells_is_not_given_to_the_marked_cells_above_and_below():
    blank = sheet([(70, 55 + 5.5 * row) for row in range(13)], (22, 0), np.array([22, 5.5]))
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    for row, item in enumerate(blank.layout.items):
        box = item.options[2].box
        centre = (box.x1 - 1, box.centre[1]) if row % 2 else box.centre
        mark = placed(shape("ring" if row % 4 == 1 else "slash", rng), centre, (7, 4.2))
        draw(page.pixels, mark, page.px_per_mm, PENS["black"], rng)
    items = read(page.pixels, Adopted(blank)).items
    assert [name for name, got in items.items() if not got.codes and not got.flags] == []


@pytest.mark.parametrize(
    ("path_mm", "is_mark"),
    [([(-3, 5.8), (1, 2.8), (5, 1.6), (13, 0.8)], True), ([(-3, 5.8), (3, -2)], False)],
    ids=["along the row", "across it"],
)
def test_a_stroke_that_touches_the_mark_below_is_its_tail_only_if_it_crosses_the_row(path_mm, is_mark):
    blank = sheet([(70, 55 + 5.8 * row) for row in range(13)], (28, 0), np.array([12.8, 3.9]))
    page = filled(blank, 1, "clean", {"blank": 1})
    own, below = (item.options[2].box for item in blank.layout.items[6:8])
    points = (np.add(path_mm, (own.x1, own.centre[1])) * page.px_per_mm).astype(np.int32)
    cv2.polylines(page.pixels, [points], False, (40,) * 3, round(0.4 * page.px_per_mm), cv2.LINE_AA)
    [found] = find_pages(page.pixels, Adopted(blank)).pages
    strokes, marks = (found.aligned.ink > 0).view(np.uint8), SimpleNamespace(pen=180, show_through=0)
    overlooked = find_overlooked_mark(found.aligned, found.reference, 6, strokes, np.array([below]), marks)
    assert (overlooked is not None) == is_mark
