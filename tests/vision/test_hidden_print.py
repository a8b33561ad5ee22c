"""Print that a note, a streak or an edge hides, and print that a 1-bit scan drops."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image

from omr.flags import Flag
from omr.layout import SUBJECT, Box
from omr.vision.page import read_scan
from omr.vision.reading import Unread
from omr.vision.reference import pixel_slices
from samples.sheets import simulate
from tests.vision.helpers import (
    ROWS,
    Adopted,
    assert_read_right,
    filled,
    questionnaire,
    read,
    sheet,
    silent_errors,
)

MARKED = {"clear": 1}


@pytest.fixture(scope="module")
def own():
    return questionnaire("own")


def painted(pixels, blank, area, grey):
    pixels = pixels.copy()
    pixels[pixel_slices(area, len(pixels) / blank.layout.height)] = grey
    return pixels


def with_dot(blank):
    """The blank with a small fill in the second box of its fifth item, and that box."""
    box = blank.layout.items[4].options[1].box
    return painted(blank.image, blank, box.grown(-1), 20), box


@pytest.mark.parametrize("grey", [255, 10], ids=["white", "black"])
def test_a_streak_that_hides_a_mark_and_spares_the_sides_of_its_box(own, grey):
    pixels, box = with_dot(own)
    assert read(pixels, Adopted(own)).items["q5"].codes == ("2",)
    streak = Box(box.x0 + 0.9, 0, box.x1 - 0.9, own.layout.height)
    assert Flag.OBSCURED in read(painted(pixels, own, streak, grey), Adopted(own)).items["q5"].flags


def test_a_wide_streak_between_the_boxes_flags_nothing(own):
    pixels, box = with_dot(own)
    reading = read(painted(pixels, own, Box(box.x1 + 4, 0, box.x1 + 6, own.layout.height), 10), Adopted(own))
    assert [item.flags for item in reading.items.values()] == [()] * 16


def test_an_id_whose_first_cell_is_cut_off_is_not_read_as_a_shorter_one():
    page = simulate("qols", seed=3, device="clean", pen="black", events=MARKED)[0]
    cell = next(item for item in page.layout.items if item.id == SUBJECT).cells[0]
    edge = Box(cell.x0 - 2, cell.y0 - 2, cell.x0 + 0.9 * cell.width, cell.y1 + 2)
    assert Flag.OBSCURED in read(painted(page.pixels, page, edge, 255)).items[SUBJECT].flags


def with_note(pixels, blank, area):
    pixels, scale = painted(pixels, blank, area, 215), len(pixels) / blank.layout.height
    x0, y0, x1, y1 = (round(edge * scale) for edge in area)
    cv2.rectangle(pixels, (x0, y0), (x1, y1), (90,) * 3, 2)
    for line, words in enumerate(("call back", "Dr Lee 2pm", "room 4"), 1):
        at = (x0 + round(5 * scale), y0 + round(11 * line * scale))
        cv2.putText(pixels, words, at, cv2.FONT_HERSHEY_SIMPLEX, scale / 5, (30,) * 3, 2)
    return pixels


NOTE = Box(24, 101, 74, 139)


def test_a_note_with_writing_on_it_flags_only_the_items_beside_it(own):
    page = filled(own, 3, "clean", MARKED, pen="black", mark="cross")
    reading = read(with_note(page.pixels, own, NOTE), Adopted(own))
    flagged = {name for name, item in reading.items.items() if item.flags}
    assert {"q5", "q6", "q7", "q8"} <= flagged <= {f"q{number}" for number in range(4, 11)}
    assert silent_errors(page, reading) == {}


def test_boxes_that_show_faintly_through_a_note_are_not_taken_for_pale_print(own):
    pixels, scale = own.image.copy(), len(own.image) / own.layout.height
    under = pixel_slices(Box(135, 101, 175, 135), scale)
    pixels[under] = 255 - (255 - pixels[under]) // 7
    written = own.layout.items[6].options[2].box.grown(-1.2)
    assert Flag.OBSCURED in read(painted(pixels, own, written, 20), Adopted(own)).items["q5"].flags


def test_a_note_does_not_excuse_a_rewording_elsewhere(own):
    edition = questionnaire("edition", reworded=(13,))
    assert isinstance(read_scan(with_note(edition.image, own, NOTE), Adopted(own)), Unread)


def test_a_block_of_reworded_questions_is_no_note(own):
    assert isinstance(read_scan(questionnaire("edition", reworded=range(4, 8)).image, Adopted(own)), Unread)


@pytest.fixture(scope="module")
def grey_grid(own):
    """A form with pale boxes and grey rules, which a 1-bit scan drops."""
    scale, image = len(own.image) / own.layout.height, own.image.copy()
    grid = pixel_slices(Box(120, 55, 190, 235), scale)
    image[grid] = 255 - (255 - image[grid]) // 3
    for item in own.layout.items:
        image[pixel_slices(Box(18, item.bounds.y1 + 3.4, 190, item.bounds.y1 + 3.8), scale)] = 140
    return replace(own, draw=lambda: image)


@pytest.mark.parametrize("grey", [205, 120])
def test_an_even_grey_strip_does_not_pass_for_pale_boxes(grey_grid, grey):
    pixels, box = with_dot(grey_grid)
    strip = Box(110, box.y0 - 1.2, 195, box.y1 + 1.2)
    assert (
        Flag.OBSCURED in read(painted(pixels, grey_grid, strip, grey), Adopted(grey_grid)).items["q5"].flags
    )


def one_bit(pixels):
    return cv2.threshold(pixels, 125, 255, cv2.THRESH_BINARY)[1]


def test_marks_are_read_although_a_one_bit_scan_dropped_every_box_and_rule(grey_grid):
    page = filled(grey_grid, 3, "clean", MARKED, pen="black", mark="ring")
    assert_read_right(page, read(one_bit(page.pixels), Adopted(grey_grid)), flags_allowed=2)


def test_an_item_with_neither_boxes_nor_mark_is_still_flagged(grey_grid):
    page = filled(grey_grid, 3, "clean", MARKED, pen="black", mark="cross")
    pixels = painted(one_bit(page.pixels), page, page.layout.items[6].bounds.grown(3), 255)
    assert Flag.OBSCURED in read(pixels, Adopted(grey_grid)).items["q7"].flags


def test_dropped_boxes_are_not_trusted_in_rows_that_have_moved(grey_grid):
    page = filled(grey_grid, 3, "clean", MARKED, pen="black", mark="cross")
    top, bottom = (round(y * page.px_per_mm) for y in (199.5, 210.5))
    result = read_scan(np.delete(one_bit(page.pixels), np.s_[top:bottom], axis=0), Adopted(grey_grid))
    assert isinstance(result, Unread) or silent_errors(page, result[0]) == {}


@pytest.fixture(scope="module")
def headed_grid(grey_grid):
    """The same with a black heading over each column."""
    scale, image = len(grey_grid.image) / grey_grid.layout.height, grey_grid.image.copy()
    for box in grey_grid.layout.items[0].boxes:
        cv2.putText(image, "Some", (round((box.x0 - 3) * scale), round(53 * scale)), 0, 1, (0,), 2)
    return replace(grey_grid, draw=lambda: image)


def test_unanswered_items_are_blank_if_all_boxes_are_dropped_and_their_headings_show(headed_grid):
    page = filled(headed_grid, 3, "clean", {"clear": 0.5, "blank": 0.5}, pen="black", mark="cross")
    assert sum(not truth.codes for truth in page.truth.values()) >= 6
    assert_read_right(page, read(one_bit(page.pixels), Adopted(headed_grid)))


def test_a_lone_unanswered_item_among_dropped_boxes_may_be_covered(headed_grid):
    page = filled(headed_grid, 3, "clean", MARKED, pen="black", mark="cross")
    pixels = painted(one_bit(page.pixels), page, page.layout.items[6].bounds.grown(3), 255)
    assert Flag.OBSCURED in read(pixels, Adopted(headed_grid)).items["q7"].flags


def test_a_column_of_dropped_boxes_that_is_cut_off_is_not_blank(headed_grid):
    page = filled(headed_grid, 3, "clean", MARKED, pen="black", mark="cross")
    reading = read(painted(one_bit(page.pixels), page, Box(176, 0, 210, 297), 255), Adopted(headed_grid))
    assert any(truth.codes == ("5",) for truth in page.truth.values())
    assert silent_errors(page, reading) == {}


def test_the_dots_of_dithered_paper_do_not_pass_for_boxes_that_are_whited_out():
    blank = sheet(ROWS[:2], (12, 0), 4)
    pixels = painted(blank.image, blank, Box(88, 50, 140, 72), 255) * 0.95
    dithered = np.array(Image.fromarray(pixels.astype(np.uint8)).convert("1").convert("L"))
    assert all(Flag.OBSCURED in item.flags for item in read(dithered, Adopted(blank)).items.values())


def test_a_form_whose_colour_the_scanner_has_nearly_dropped():
    blank = sheet([(x, y) for x in (30, 120) for _, y in ROWS], (9, 0), 4, lettered=True)
    page = filled(blank, 1, "clean", {"clear": 0.6, "blank": 0.4}, pen="black", mark="fill")
    grid = pixel_slices(Box(0, 50, 210, 240), page.px_per_mm)
    pen = page.pixels[grid] / np.maximum(blank.image[grid], 1)
    page.pixels[grid] = (255 - (255 - blank.image[grid]) // 9) * np.minimum(pen, 1)
    assert_read_right(page, read(page.pixels, Adopted(blank)))


def test_dropped_boxes_far_from_any_print_are_not_trusted_on_a_curled_sheet(headed_grid):
    page = filled(headed_grid, 3, "clean", MARKED, pen="black", mark="cross")
    pixels = one_bit(page.pixels)
    xs, ys = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in pixels.shape[1::-1]))
    # The text waves a little, and the foot of the bare side sags by a row.
    right = np.clip(xs / page.px_per_mm - 110, 0, 60) / 60
    shift_mm = np.sin(ys / page.px_per_mm / 25) - 11 * right * np.clip(ys / page.px_per_mm - 80, 0, 90) / 90
    curled = cv2.remap(pixels, xs, ys + shift_mm * page.px_per_mm, cv2.INTER_LINEAR, borderValue=(255,) * 3)
    assert silent_errors(page, read(curled, Adopted(headed_grid))) == {}
