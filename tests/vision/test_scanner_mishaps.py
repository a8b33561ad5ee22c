"""Accidents of printers, feeders, drivers and converters, on a printed form and on an adopted one."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from omr.flags import Flag
from omr.layout import Box
from omr.page_identity import code_boxes
from omr.vision.page import read_scan
from omr.vision.reading import Unread
from omr.vision.reference import COARSE_PX_PER_MM, pixel_slices
from omr.vision.registration import refinement
from omr.vision.registration.second_sheet.known_print import has_pair_of_marks
from samples import faults
from samples.sheets import simulate
from tests.vision import helpers
from tests.vision.helpers import (
    Adopted,
    assert_read_right,
    built_in,
    filled,
    questionnaire,
    read,
    silent_errors,
)

MARKED = {"clear": 1}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def own():
    return questionnaire("own")


@pytest.fixture(scope="module")
def printed():
    return simulate("qols", seed=3, device="clean", pen="black", mark="ring", events=MARKED)[0]


@pytest.fixture(scope="module")
def adopted(own):
    return filled(own, 3, "clean", MARKED, pen="black", mark="cross")


@pytest.fixture(params=["printed", "adopted"])
def sheet(request, own):
    """A filled page, and the catalogue that knows it."""
    return request.getfixturevalue(request.param), built_in() if request.param == "printed" else Adopted(own)


def stalled_for_one_row(page, rng):
    """The stall leaves a gap as tall as a row, so the rows above it fit one row off too."""
    above, below = (item.bounds.centre[1] for item in [i for i in page.layout.items if i.options][10:12])
    return faults.feed_stretch(page, rng, below - above, ((above + below) / 2 + 1, below - above))


@pytest.mark.parametrize("extra_mm", [-6, 15])
def test_a_sheet_that_slipped_or_dragged_in_the_feeder(sheet, rng, extra_mm):
    page, catalogue = sheet
    assert_read_right(page, read(faults.feed_stretch(page, rng, extra_mm, (110, 40)).pixels, catalogue))


def test_a_stall_is_followed_and_the_answers_are_shown_where_they_lie(sheet, rng):
    page, catalogue = sheet
    pixels = stalled_for_one_row(page, rng).pixels
    reading = read(pixels, catalogue)
    assert_read_right(page, reading)
    centre = page.layout.items[4].bounds.centre
    in_scan = reading.placement.to_scan(np.array([centre]))[0] * pixels.shape[::-1] / page.px_per_mm
    assert in_scan == pytest.approx(centre, abs=0.6)


def test_a_stall_that_is_not_followed_is_never_read_a_row_off(printed, rng, monkeypatch):
    monkeypatch.setattr(refinement, "measure_drift", lambda *_: None)
    assert silent_errors(printed, read(stalled_for_one_row(printed, rng).pixels)) == {}


def test_a_sheet_fed_sideways_that_dragged(own, adopted, rng):
    sideways = replace(adopted, pixels=cv2.transpose(adopted.pixels))
    dragged = faults.feed_stretch(sideways, rng, 7, (95, 20))
    assert_read_right(adopted, read(cv2.transpose(dragged.pixels), Adopted(own)))


def test_an_added_question_is_not_taken_for_a_stall(own, adopted):
    top, bottom = (round(y * adopted.px_per_mm) for y in (145, 156))
    added = questionnaire("other", seed=1).image[top:bottom]
    pixels = np.vstack([adopted.pixels[:top], added, adopted.pixels[top : top - bottom]])
    assert isinstance(read_scan(pixels, Adopted(own)), Unread)


@pytest.mark.parametrize("names", ["mirrored", "inverted", "squashed", "squashed padded", "inverted padded"])
def test_a_picture_that_a_converter_changed(sheet, rng, names):
    page, catalogue = sheet
    changed, target = page, page.layout.items[4].bounds.centre
    dot = np.full_like(page.pixels, 255)
    cv2.circle(dot, [round(at * page.px_per_mm) for at in target], 9, 0, cv2.FILLED)
    marker = replace(page, pixels=dot)
    for name in names.split():
        changed = faults.MISHAPS[name](changed, np.random.default_rng(0))
        marker = marker if name == "inverted" else faults.MISHAPS[name](marker, np.random.default_rng(0))
    reading = read(changed.pixels, catalogue)
    assert_read_right(page, reading, flags_allowed=2)
    in_scan = reading.placement.to_scan(np.array([target]))[0] * changed.pixels.shape[::-1]
    assert in_scan == pytest.approx(np.argwhere(marker.pixels < 128).mean(axis=0)[::-1], abs=5)


def test_print_that_low_toner_left_pale_is_not_taken_for_hidden(own, adopted, rng):
    assert_read_right(adopted, read(faults.low_toner(adopted, rng, own.image).pixels, Adopted(own)))


def test_codes_that_low_toner_left_grainy_are_read(printed, rng):
    assert read(faults.grainy_toner(printed, rng).pixels).code.serial == printed.serial


def test_codes_whose_finder_patterns_are_broken_are_sampled(printed):
    pixels = printed.pixels.copy()
    for box in code_boxes(printed.layout.width, printed.layout.height):
        for x, y in ((box.x0, box.y0), (box.x1 - 4.2, box.y0), (box.x0, box.y1 - 4.2)):
            pixels[pixel_slices(Box(x + 1, y + 1, x + 3.2, y + 3.2), printed.px_per_mm)] = 255
    reading = read(pixels)
    assert reading.code.serial == printed.serial
    assert_read_right(printed, reading)


def test_print_that_is_half_holes_is_read(printed, rng):
    holes = cv2.resize(rng.random((1430, 1100), np.float32), printed.pixels.shape[1::-1]) < 0.52
    pixels = printed.pixels.copy()
    pixels[holes] = 255
    assert read(pixels).code.serial == printed.serial


def test_a_crumpled_sheet(sheet, rng):
    page, catalogue = sheet
    assert_read_right(page, read(faults.crumple(page, rng).pixels, catalogue), flags_allowed=3)


@pytest.mark.parametrize("seed", [5, 6, 11])
def test_a_bend_that_moves_only_a_mark_far_from_the_answers_flags_nothing(printed, seed):
    assert_read_right(printed, read(faults.crumple(printed, np.random.default_rng(seed)).pixels))


@pytest.mark.parametrize("offset_mm", [-30, 90])
def test_a_sheet_under_a_double_feed_is_reported(sheet, rng, offset_mm):
    page, catalogue = sheet
    reading = read(faults.double_feed(page, rng, offset_mm=offset_mm).pixels, catalogue)
    assert reading.flags == (Flag.ANOTHER_SHEET,)
    assert_read_right(page, reading)


def test_a_sliver_of_the_marks_of_another_printed_form_is_enough(printed, rng):
    under = simulate("uqol", seed=1, device="clean")[0]
    assert read(faults.double_feed(printed, rng, under, 14).pixels).flags == (Flag.ANOTHER_SHEET,)


def test_a_form_that_is_not_known_is_reported_under_a_page_or_on_the_desk(own, adopted, rng):
    unknown = replace(adopted, pixels=cv2.flip(questionnaire("other", seed=2).image, 1))
    under = faults.double_feed(adopted, rng, unknown, -80).pixels
    shaded = cv2.copyMakeBorder(np.hstack([adopted.pixels, unknown.pixels[:, -700:] // 2]), 300, 300, 0, 0, 0)
    assert [read(pixels, Adopted(own)).flags for pixels in (under, shaded)] == [(Flag.ANOTHER_SHEET,)] * 2


@pytest.mark.parametrize("edge", [170, 255], ids=["edge", "no edge"])
@pytest.mark.parametrize("turns", [0, 1])
def test_the_title_of_an_unknown_form_is_enough(printed, edge, turns):
    strip, scale = np.full_like(printed.pixels[: round(26 * printed.px_per_mm)], 255), printed.px_per_mm
    at = round(60 * scale), round(22 * scale)
    cv2.putText(strip, "Review of systems", at, cv2.FONT_HERSHEY_SIMPLEX, scale / 7, (0, 0, 0), 2)
    strip[-2:] = edge
    pixels = np.ascontiguousarray(np.rot90(np.vstack([strip, printed.pixels]), turns))
    assert read(pixels).flags == (Flag.ANOTHER_SHEET,)


@pytest.mark.parametrize("inset_mm", [0, 20], ids=["banner", "frame"])
def test_a_banner_or_a_frame_of_an_unknown_form_is_enough(printed, inset_mm):
    strip, scale = np.full_like(printed.pixels[: round(30 * printed.px_per_mm)], 255), printed.px_per_mm
    if inset_mm:
        corners = np.rint(np.array([(inset_mm, 15), (210 - inset_mm, 60)]) * scale).astype(int).tolist()
        cv2.rectangle(strip, *corners, (0, 0, 0), 3)
    else:
        strip[: round(22 * scale)] = 60
        at = round(60 * scale), round(16 * scale)
        cv2.putText(strip, "Review of systems", at, cv2.FONT_HERSHEY_SIMPLEX, scale / 5, (255, 255, 255), 4)
    strip[-2:] = 170
    assert read(np.vstack([strip, printed.pixels])).flags == (Flag.ANOTHER_SHEET,)


def test_a_sheet_that_lies_over_the_foot_of_the_page_is_reported():
    blank = helpers.sheet(helpers.ROWS, (12, 0), 4)
    page = filled(blank, 1, "clean", MARKED, pen="black", mark="cross")
    rows = round(45 * page.px_per_mm)
    reading = read(np.vstack([page.pixels[:-rows], page.pixels[:rows]]), Adopted(blank))
    assert reading.flags == (Flag.ANOTHER_SHEET,)


def test_a_scanning_apps_name_below_the_page_is_no_second_sheet(printed):
    strip, scale = np.full_like(printed.pixels[: round(14 * printed.px_per_mm)], 255), printed.px_per_mm
    at = round(140 * scale), round(10 * scale)
    cv2.putText(strip, "Scanned with an app", at, cv2.FONT_HERSHEY_SIMPLEX, scale / 8, (0, 0, 0), 2)
    strip[:2] = 170
    assert read(np.vstack([printed.pixels, strip])).flags == ()


def test_a_blurred_sheet_in_grey_print_is_reported(own, adopted):
    faint = cv2.GaussianBlur(255 - (255 - own.image) // 2, (0, 0), adopted.px_per_mm)
    assert read(np.hstack([adopted.pixels, faint]), Adopted(own)).flags == (Flag.ANOTHER_SHEET,)


def test_a_blurred_sheet_with_narrow_margins_on_a_dark_desk_is_reported(own, adopted):
    full = np.full_like(own.image, 255)
    full[40:-40, 40:-40] = np.tile(own.image[440:1800, 150:800], (2, 3, 1)[: full.ndim])[
        : len(full) - 80, : full.shape[1] - 80
    ]
    both = np.hstack([adopted.pixels, cv2.GaussianBlur(full, (0, 0), adopted.px_per_mm)])
    on_desk = cv2.copyMakeBorder(both, *[250] * 4, cv2.BORDER_CONSTANT, value=(80,) * 3)
    assert read(on_desk, Adopted(own)).flags == (Flag.ANOTHER_SHEET,)


def test_dark_patches_of_a_desk_are_no_pair_of_marks():
    def patches(apart_mm):
        inked = np.zeros((400, 600), np.uint8)
        for x, y in ((10, 10), (193, 10 + apart_mm)):
            inked[pixel_slices(Box(x, y, x + 7, y + 4), COARSE_PX_PER_MM)] = 1
        return has_pair_of_marks(inked, 1, 210)

    assert patches(apart_mm=3) and not patches(apart_mm=60)


def test_a_blurred_sheet_beside_the_page_is_reported(printed, rng):
    assert read(faults.beside(printed, rng).pixels).flags == (Flag.ANOTHER_SHEET,)


@pytest.mark.parametrize("pattern", ["wood", "cloth", "stone"])
def test_a_desk_is_no_second_sheet(printed, rng, pattern):
    assert read(faults.on_desk(printed, rng, pattern).pixels).flags == ()


def test_a_fax_header_is_no_second_sheet(printed, rng):
    assert read(faults.fax_header(printed, rng).pixels).flags == ()


def test_three_adopted_sheets_in_one_picture_are_all_read(own, adopted):
    row = cv2.resize(np.hstack([adopted.pixels] * 3), None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA)
    readings = read_scan(row, Adopted(own))
    assert [reading.flags for reading in readings] == [()] * 3
    for reading in readings:
        assert_read_right(adopted, reading)


@pytest.mark.parametrize("row", [3, 8, 14])
def test_a_row_that_the_feeder_skipped_does_not_shift_the_rows_after_it(printed, row):
    rows = [item.bounds.centre[1] for item in printed.layout.items if item.options]
    start, end = (round((rows[at] - 5) * printed.px_per_mm) for at in (row, row + 1))
    result = read_scan(np.delete(printed.pixels, np.s_[start:end], axis=0), built_in())
    assert isinstance(result, Unread) or silent_errors(printed, result[0]) == {}
