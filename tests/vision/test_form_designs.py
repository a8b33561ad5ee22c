"""Designs that other people's forms have, and the habits that go with them."""

from dataclasses import replace

import cv2
import numpy as np
import pymupdf
import pytest

from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from omr.vision.reading import Blank
from omr.vision.reference import pixel_slices
from samples.devices import DEVICES
from samples.marking.pens import PENS, draw, shade
from samples.marking.shapes import placed, shape, tick_point
from samples.sheets import render
from tests.vision.helpers import PT, ROWS, WORDS, Adopted, read, sheet

PX_PER_MM = 200 / 25.4
CIRCLE = np.column_stack([np.cos(angles := np.linspace(0, 2 * np.pi, 24)), np.sin(angles)])


def rect(box):
    return np.multiply(box, PT).tolist()


def form(items, print_option):
    """A page in colour, with an item for each list of boxes."""
    rng = np.random.default_rng(0)
    with pymupdf.open() as document:
        page = document.new_page(width=210 * PT, height=297 * PT)
        for y in range(20, 280, 8):
            words = rng.choice(WORDS, 4 if 35 < y < 260 else 12)
            page.insert_text((20 * PT, y * PT), " ".join(words), fontsize=11)
        for boxes in items:
            for number, box in enumerate(boxes):
                print_option(page, box, number)
        image = render(page, 200, colour=True)
    options = [tuple(OptionLayout(str(code), box) for code, box in enumerate(boxes)) for boxes in items]
    layout = PageLayout(1, 210, 297, tuple(ItemLayout(f"q{n}", own) for n, own in enumerate(options)))
    return Blank("own", 1, layout, lambda: image)


def table(width, height, across, down, rows=16):
    corners = [[(100 + across * n, 50 + down * row) for n in range(5)] for row in range(rows)]
    return [[Box(x, y, x + width, y + height) for x, y in row] for row in corners]


def answered(blank, mark, skipped=2):
    """Return a copy with `mark(pixels, option, rng)` in all but the first few items, and the codes meant."""
    pixels, rng, meant = blank.image.copy(), np.random.default_rng(1), {}
    for item in blank.layout.items[skipped:]:
        option = item.options[rng.integers(len(item.options))]
        mark(pixels, option, rng)
        meant[item.id] = (option.code,)
    return pixels, meant


def scanned(pixels, blank, grey=True):
    pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY) if grey and pixels.ndim == 3 else pixels
    return read(DEVICES["office"].capture(pixels, np.random.default_rng(2)), Adopted(blank)).items


def assert_read(items, meant, flags_allowed=1):
    sure = {name: got.codes for name, got in items.items() if not got.flags}
    assert sure == {name: meant.get(name, ()) for name in sure}
    assert len(items) - len(sure) <= flags_allowed, {name: items[name] for name in items.keys() - sure}


def tick(size, below_centre):
    def mark(pixels, option, rng):
        strokes = placed(shape("tick", rng), (0, 0), size)
        at = np.add(option.box.centre, (0, below_centre)) - tick_point(strokes)
        draw(pixels, placed(strokes, at, 1), PX_PER_MM, PENS["blue"], rng)

    return mark


def disc(width):
    def mark(pixels, option, rng):
        shade(pixels, option.box.centre + CIRCLE * width / 2, PX_PER_MM, PENS["black"], rng)

    return mark


def test_digits_written_above_the_bubbles_of_an_id_are_no_notes_unless_one_is_not_filled_in():
    columns = [[Box(x, y, x + 4, y + 4) for y in range(80, 130, 5)] for x in range(100, 150, 5)]
    blank = form(columns, lambda page, box, _: page.draw_oval(rect(box)))

    def write(pixels, x, digit, rng):
        draw(pixels, placed(shape(f"char_{digit}", rng), (x, 76.5), (3, 4)), PX_PER_MM, PENS["black"], rng)

    def fill_and_write(pixels, option, rng):
        disc(4)(pixels, option, rng)
        write(pixels, option.box.centre[0], option.code, rng)

    pixels, meant = answered(blank, fill_and_write, skipped=4)
    write(pixels, 102, "8", np.random.default_rng(0))
    items = scanned(pixels, blank)
    assert items.pop("q0").flags
    assert_read(items, meant, flags_allowed=0)


def test_a_tick_is_found_above_a_box_that_is_tight_around_a_line():
    blank = form(table(11, 0.6, 16, 6), lambda page, box, _: page.draw_rect(rect(box.grown(-0.25))))
    pixels, meant = answered(blank, tick(4.5, -0.8))
    assert_read(scanned(pixels, blank), meant)


def test_ticks_that_cross_the_next_rows_are_read():
    blank = sheet(ROWS, (11, 0), 4)
    pixels, meant = answered(blank, tick(14, 1))
    assert_read(scanned(pixels, blank), meant, flags_allowed=3)


def test_the_tail_of_a_tick_is_no_mark_in_the_large_box_above():
    blank = form(table(14, 14, 16, 15.2, rows=12), lambda page, box, _: page.draw_rect(rect(box), width=1.3))
    pixels, rng, meant = blank.image.copy(), np.random.default_rng(0), {}
    for item, reach in zip(blank.layout.items[1::2], np.linspace(10, 11, 6), strict=True):
        option = item.options[rng.integers(5)]
        stroke = np.array([(-6, -2), (-4, 2), (4, -7), (reach - 4.3, -reach)]) + option.box.centre
        draw(pixels, [stroke], PX_PER_MM, PENS["pencil"], rng)
        meant[item.id] = (option.code,)
    assert_read(scanned(pixels, blank), meant, flags_allowed=6)


def test_dots_are_answers_on_a_page_of_dots_but_a_lone_one_is_flagged():
    blank = sheet(ROWS, (11, 0), 4.5)
    pixels, meant = answered(blank, disc(1.2), skipped=0)
    assert_read(scanned(pixels, blank), meant)
    pixels, _ = answered(blank, disc(1.2), skipped=len(ROWS) - 1)
    assert scanned(pixels, blank)["q20"].flags


@pytest.mark.parametrize("grey", [False, True])
def test_white_boxes_on_a_dark_ground_are_read_and_tape_over_them_is_flagged(grey):
    def on_navy(page, box, _):
        page.draw_rect(rect(box.grown(2.8)), None, (0.1, 0.2, 0.45))
        page.draw_rect(rect(box), None, (1, 1, 1))

    blank = form(table(3.6, 3.6, 9, 9), on_navy)
    pixels, meant = answered(blank, tick(3.5, 1.2))
    pixels[pixel_slices(blank.layout.items[0].bounds.grown(2), PX_PER_MM)] = 40
    items = scanned(pixels, blank, grey)
    assert items.pop("q0").flags
    assert_read(items, meant)


@pytest.mark.parametrize("grey", [False, True])
def test_coloured_pictures_are_read_from_a_scan_in_colour_or_in_grey(grey):
    colours = [(0.9, 0.2, 0.2), (1, 0.6, 0.2), (1, 0.9, 0.2), (0.6, 0.85, 0.3), (0.2, 0.7, 0.3)]
    blank = form(
        table(8, 8, 15, 13), lambda page, box, number: page.draw_oval(rect(box), fill=colours[number])
    )

    def ring(pixels, option, rng):
        draw(pixels, placed(shape("ring", rng), option.box.centre, 12), PX_PER_MM, PENS["blue"], rng)

    pixels, meant = answered(blank, ring, skipped=0)
    assert_read(scanned(pixels, blank, grey), meant)


def test_a_punch_hole_on_a_box_is_flagged_among_filled_boxes():
    plain = sheet([(11, y) for _, y in ROWS], (11, 0), 4)
    items = tuple(replace(item, multiple=True) for item in plain.layout.items)
    blank = replace(plain, layout=replace(plain.layout, items=items))
    pixels, meant = answered(blank, disc(4.4))
    hole = np.multiply(items[0].options[0].box.centre, PX_PER_MM).astype(int).tolist()
    cv2.circle(pixels, hole, round(3 * PX_PER_MM), 15, -1)
    got = scanned(pixels, blank)
    assert got.pop("q1").flags
    assert_read(got, meant, flags_allowed=0)
