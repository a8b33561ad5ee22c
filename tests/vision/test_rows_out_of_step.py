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
from tests.vision.helpers import assert_read_right, read, sheet, silent_errors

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


@pytest.mark.parametrize("slipped", [True, False])
def test_a_missing_last_row_puts_the_others_in_doubt_only_if_there_is_a_spare_one(slipped):
    origins = [(x, TOP_MM + PITCH_MM * row) for x in (30, 90, 150) for row in range(ROWS)]
    blank = sheet(origins, (7.5, 0), 4)
    pixels = darkest_channel(blank.image).copy()
    scale = len(pixels) / blank.layout.height
    top, bottom, pitch = (round(mm * scale) for mm in (TOP_MM - 1, TOP_MM - 1 + ROWS * PITCH_MM, PITCH_MM))
    if slipped:
        pixels[top - pitch : bottom - pitch] = pixels[top:bottom].copy()
    pixels[bottom - pitch : bottom] = 255
    corners = np.array([(20, 20), (190, 20), (190, 280), (20, 280)], float)
    position = CoarsePosition(np.diag([scale, scale, 1]), corners, corners * scale, 0.3)
    scan, known = Pyramid(pixels), reference(blank)
    page = build_page(scan, known, align(scan, known, position), None)
    assert len(page.misaligned) == (len(origins) if slipped else 3)
    assert len(refine(scan, page).misaligned) == (0 if slipped else 3)
