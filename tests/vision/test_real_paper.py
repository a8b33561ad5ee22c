"""Kinds of marks, forms and scans that real paper has shown, recreated with the simulator."""

import cv2
import numpy as np
import pytest
from PIL import Image

from omr.flags import Flag
from omr.vision.preprocessing.streak_removal import remove_streaks
from samples.devices import DEVICES
from samples.marking.pens import PENS, draw, shade
from samples.marking.shapes import placed, shape
from samples.sheets import simulate
from tests.vision.helpers import (
    CLEAR,
    PT,
    ROWS,
    Adopted,
    assert_read_right,
    filled,
    needless_flags,
    questionnaire,
    read,
    sheet,
    silent_errors,
)


def colour_in(page, box, strength, rng):
    angles = np.linspace(0, 2 * np.pi, 24)
    outline = box.centre + np.c_[np.cos(angles), np.sin(angles)] * box.width * 0.48
    shade(page.pixels, outline, page.px_per_mm, PENS["pencil"], rng, strength)


@pytest.mark.parametrize(
    ("mark", "style"),
    [
        ("underline", "circle"),
        ("typed_x", "circle"),
        ("typed_x_beside", "circle"),
        ("dash", "box"),
        ("heavy_fill", "box"),
    ],
)
def test_an_unusual_habit_is_read_without_flagging_every_row(mark, style):
    (page,) = simulate("uqol", seed=1, style=style, mark=mark, pen="black", events=CLEAR)
    assert_read_right(page, read(page.pixels), flags_allowed=2)


@pytest.mark.parametrize(("device", "pen"), [("light_mono", "pencil"), ("red_dropout", "red")])
def test_crumbs_or_a_ghost_of_a_mark_are_never_a_silent_blank(device, pen):
    (page,) = simulate("uqol", seed=1, device=device, mark="ring", pen=pen, events=CLEAR)
    assert silent_errors(page, read(page.pixels)) == {}


def test_writing_that_shows_through_from_the_back_is_ignored():
    (page,) = simulate("uqol", seed=1, device="clean", pen="blue", events=CLEAR)
    (back,) = simulate("qols", seed=2, device="clean", pen="black", events=CLEAR)
    through = 1 - 0.22 * (1 - cv2.GaussianBlur(back.pixels[:, ::-1], (0, 0), 1.5) / 255)
    assert_read_right(page, read((page.pixels * through).astype(np.uint8)), flags_allowed=2)


def test_strong_show_through_seldom_raises_a_doubt_beside_a_firm_mark():
    (back,) = simulate("qols", seed=2, device="clean", pen="black", events=CLEAR)
    through = 1 - 0.28 * (1 - cv2.GaussianBlur(back.pixels[:, ::-1], (0, 0), 1.5) / 255)
    flagged = 0
    for seed in (10, 12, 13, 19):
        (page,) = simulate("uqol", seed=seed, device="clean", style="box", pen="pencil", events={"clear": 1})
        reading = read((page.pixels * through).astype(np.uint8))
        assert silent_errors(page, reading) == {}
        flagged += len(needless_flags(page, reading))
    assert flagged <= 2  # 13 if the page's show-through is not discounted


def test_pencil_in_lettered_bubbles_is_read_from_a_dithered_scan():
    blank = sheet(ROWS, (6, 0), 3.8, lettered=True)
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    meant = {item.id: item.options[rng.integers(4)] for item in blank.layout.items[3:]}
    for option in meant.values():
        colour_in(page, option.box, rng.uniform(0.7, 1), rng)
    items = read(DEVICES["dithered"].capture(page.pixels, rng), Adopted(blank)).items
    assert {name: got.codes for name, got in items.items() if got.codes} == {
        name: (option.code,) for name, option in meant.items()
    }
    assert sum(bool(got.flags) for got in items.values()) <= 1


@pytest.mark.parametrize("device", ["office", "dithered"])
def test_crosses_in_shaded_boxes_are_read(device):
    blank = sheet(ROWS, (14, 0), 4.5, tint=(0.8, 0.8, 0.8))
    page = filled(blank, 1, device, mark="cross", pen="blue")
    assert_read_right(page, read(page.pixels, Adopted(blank)), flags_allowed=2)


def test_grey_cells_that_a_scanner_turns_black_are_no_notes():
    def scoring_cells(page):
        for x, y in ROWS[::2]:
            page.draw_rect(np.multiply((x + 52, y - 2, x + 60, y + 6), PT).tolist(), None, (0.6, 0.6, 0.6))

    blank = sheet(ROWS, (14, 0), 4, extras=scoring_cells)
    page = filled(blank, 1, "clean", mark="cross", pen="black")
    assert_read_right(page, read(cv2.threshold(page.pixels, 190, 255, cv2.THRESH_BINARY)[1], Adopted(blank)))


@pytest.mark.parametrize("pitch", [4.0, 3.2])
@pytest.mark.parametrize("mark", ["tick", "cross"])
def test_a_closely_set_list_is_read(pitch, mark):
    blank = sheet([(x, 55 + 24 * row) for x in (30, 120) for row in range(8)], (0, pitch), pitch - 1.1)
    page = filled(blank, 1, mark=mark, pen="blue")
    assert_read_right(page, read(page.pixels, Adopted(blank)), flags_allowed=2)


@pytest.mark.parametrize("strength", [0.2, 0.35])
def test_a_rubbed_out_fill_is_not_chosen_where_several_answers_are_allowed(strength):
    blank = questionnaire("own", multiple=True)
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    for item in blank.layout.items:
        colour_in(page, item.options[0].box, 1, rng)
    for item in blank.layout.items[::3]:
        colour_in(page, item.options[2].box, strength, rng)
    items = read(page.pixels, Adopted(blank)).items.values()
    assert all(got.codes == ("1",) for got in items)
    assert sum(bool(got.flags) for got in items) <= len(blank.layout.items[::3])


def test_two_letters_before_an_item_s_number_correct_it_and_not_the_column_before():
    blank = sheet([(x, y) for x in (60, 110) for _, y in ROWS[:10]], (8, 0), 4.4, multiple=True)
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    neighbour, item = blank.layout.items[4], blank.layout.items[14]
    x, y = item.bounds.x0, item.bounds.centre[1]
    drawn = [("fill", option.box.centre) for option in (*item.options[:3], neighbour.options[3])]
    for name, centre in [*drawn, ("char_A", (x - 13, y)), ("char_B", (x - 9, y))]:
        size = 4.4 if name == "fill" else (3, 4)
        draw(page.pixels, placed(shape(name, rng), centre, size), page.px_per_mm, PENS["black"], rng)
    items = read(page.pixels, Adopted(blank)).items
    assert items[item.id].codes == ("A", "B")
    assert Flag.CORRECTED in items[item.id].flags
    assert items[neighbour.id].flags == ()


@pytest.mark.parametrize("gap", [0.0, 1.0])
def test_notes_that_run_together_down_the_margin_each_correct_their_own_row(gap):
    blank = sheet([(90, 55 + 5.5 * row) for row in range(12)], (8, 0), 3.6, multiple=True)
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    for item in blank.layout.items:
        for option in item.options[:2]:
            mark = placed(shape("fill", rng), option.box.centre, 3.6)
            draw(page.pixels, mark, page.px_per_mm, PENS["black"], rng)
    for item in blank.layout.items[4:7]:
        note = placed(shape("char_A", rng), (item.bounds.x0 - 11, item.bounds.centre[1]), (3.5, 5 - gap))
        draw(page.pixels, note, page.px_per_mm, PENS["black"], rng)
    items = read(page.pixels, Adopted(blank)).items.values()
    assert [row for row, got in enumerate(items) if got.flags] == [4, 5, 6]


def test_the_dots_of_dithered_paper_are_no_notes_and_hide_none():
    blank = questionnaire("own")
    page, rng = filled(blank, 1, "clean", mark="cross", pen="black"), np.random.default_rng(0)
    noted = blank.layout.items[7]
    note = placed(shape("char_A", rng), (noted.bounds.x1 + 9, noted.bounds.centre[1]), (3, 4))
    draw(page.pixels, note, page.px_per_mm, PENS["black"], rng)
    tinted = Image.fromarray(cv2.convertScaleAbs(page.pixels, alpha=0.93))
    reading = read(np.array(tinted.convert("1").convert("L")), Adopted(blank))
    assert silent_errors(page, reading) == {}
    assert [name for name, got in reading.items.items() if got.flags] == [noted.id]


@pytest.mark.parametrize("streak", [False, True])
def test_the_dots_of_dithered_paper_are_not_erased_as_streaks(streak):
    dots = (np.random.default_rng(0).random((1400, 1080)) < 0.3).astype(np.uint8) * 90
    scan, everywhere = dots.copy(), np.full_like(dots, 255)
    scan[:, 500:502] |= np.uint8(255 * streak)
    remove_streaks(scan.copy(), scan, np.zeros_like(dots), everywhere, everywhere)
    assert scan.max() == 90
    assert np.array_equal(*(np.delete(image, np.s_[485:515], axis=1) for image in (scan, dots)))


@pytest.mark.parametrize(
    ("width", "height", "gap", "mark"), [(25, 6.8, 0, "cross"), (34, 5.6, 0, "slash"), (21, 6, 4, "slash")]
)
def test_a_small_mark_anywhere_in_a_table_s_cell_or_a_wide_box_is_read(width, height, gap, mark):
    blank = sheet(
        [(30, 55 + (height + gap / 2) * row) for row in range(20)],
        (width + gap, 0),
        np.array([width, height]),
    )
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    meant = {item.id: item.options[rng.integers(4)] for item in blank.layout.items}
    for option in meant.values():
        centre = option.box.centre + np.array([rng.choice([-1, 1]) * (width / 2 - 2.5), rng.uniform(-1, 1)])
        draw(page.pixels, placed(shape(mark, rng), centre, 3), page.px_per_mm, PENS["blue"], rng)
    items = read(page.pixels, Adopted(blank)).items
    assert {name: got.codes for name, got in items.items()} == {n: (o.code,) for n, o in meant.items()}
    assert sum(bool(got.flags) for got in items.values()) <= 1
