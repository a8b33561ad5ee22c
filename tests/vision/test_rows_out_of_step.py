"""A grid of like rows also fits its blank a row off. That must never give a neighbour's answer."""

import numpy as np
import pytest

from omr.vision.image_ops import Pyramid
from omr.vision.preprocessing.illumination import darkest_channel
from omr.vision.reference import reference
from omr.vision.registration.alignment import CoarsePosition, align
from omr.vision.registration.located_page import build_page
from omr.vision.registration.refinement import refine
from samples import faults
from samples.sheets import simulate
from tests.vision.helpers import Adopted, assert_read_right, filled, read, sheet, silent_errors

ROWS, PITCH_MM, TOP_MM = 30, 6, 70


def printed(name, style):
    """A page, the middle of each row, and the distance between rows."""
    page = simulate(name, seed=3, device="clean", pen="black", style=style, events={"clear": 1})[0]
    rows = [item.bounds.centre[1] for item in page.layout.items if item.options]
    return page, rows, rows[3] - rows[2]


def test_a_stall_that_smears_one_row_into_two():
    page, rows, pitch = printed("qols", "circle")
    stalled = faults.feed_stretch(page, np.random.default_rng(0), pitch, (rows[8] - 0.4, pitch + 0.8))
    assert_read_right(page, read(stalled.pixels))


@pytest.mark.parametrize("row", [1, 10])
def test_a_row_that_the_feeder_skipped(row):
    page, rows, pitch = printed("ohio", "box")
    top, bottom = (round((rows[row] + way * pitch / 2) * page.px_per_mm) for way in (-1, 1))
    assert silent_errors(page, read(np.delete(page.pixels, np.s_[top:bottom], axis=0))) == {}


def located_in_place(lost_row, moved_rows, way):
    """A dense grid with one row wiped and others moved by a row, aligned as if nothing had moved."""
    blank = sheet([(x, TOP_MM + PITCH_MM * row) for x in (30, 90, 150) for row in range(ROWS)], (7.5, 0), 4)
    original = darkest_channel(blank.image)
    pixels, scale = original.copy(), len(original) / blank.layout.height

    def band(row):
        top = round((TOP_MM - 1 + PITCH_MM * row) * scale)
        return slice(top, top + round(PITCH_MM * scale))

    for row in moved_rows:
        pixels[band(row + way)] = original[band(row)]
    pixels[band(lost_row)] = 255
    corners = np.array([(20, 20), (190, 20), (190, 280), (20, 280)], float)
    position = CoarsePosition(np.diag([scale, scale, 1]), corners, corners * scale, 0.3)
    scan, known = Pyramid(pixels), reference(blank)
    return scan, build_page(scan, known, align(scan, known, position), None)


def test_a_grid_that_is_a_row_off_is_doubted_and_moved_back():
    scan, page = located_in_place(ROWS - 1, range(ROWS), -1)
    assert len(page.misaligned) == 3 * ROWS
    assert not refine(scan, page).misaligned


def test_a_gap_that_pushed_the_later_rows_down_puts_them_in_doubt():
    assert len(located_in_place(15, range(15, ROWS), 1)[1].misaligned) == 3 * ROWS


@pytest.mark.parametrize("rows", [1, 2])
def test_skipped_rows_that_leave_the_end_of_the_grid_bare(rows):
    blank = sheet([(x, TOP_MM + PITCH_MM * row) for x in (30, 90, 150) for row in range(ROWS)], (7.5, 0), 4)
    page = filled(blank, 1, "clean", {"clear": 1}, pen="black", mark="fill")
    top, below, end = (round((TOP_MM - 1 + PITCH_MM * row) * page.px_per_mm) for row in (22, 22 + rows, ROWS))
    pixels = page.pixels.copy()
    pixels[top:end] = 255
    pixels[top : top + end - below] = page.pixels[below:end]
    assert silent_errors(page, read(pixels, Adopted(blank))) == {}


def test_a_hidden_row_puts_no_other_in_doubt():
    assert len(located_in_place(ROWS - 1, (), 0)[1].misaligned) == 3
