from dataclasses import replace

import cv2
import numpy as np
import pytest

from omr.flags import Flag
from omr.page_identity import code_boxes, mark_boxes
from omr.vision.page import read_scan
from omr.vision.reading import EmptySide, Unread
from samples import faults
from samples.devices import DEVICES, scan
from samples.marking.pens import PENS, draw
from samples.marking.shapes import placed, shape
from samples.sheets import simulate
from tests.vision.helpers import CLEAR, ROWS, Adopted, assert_read_right, built_in, marked_items, read, sheet

HARMLESS = "fold streak stain show_through tint shadow curl shrink punch_holes torn_corner smudged_code"


@pytest.fixture(scope="module")
def page():
    return simulate("uqol", seed=7, device="clean", pen="blue", mark="ring", events=CLEAR)[0]


def fed(page, device="office"):
    return scan(page, DEVICES[device], np.random.default_rng(1))


@pytest.mark.parametrize("device", ["office", "colour", "mono", "phone", "photocopy", "fax"])
def test_every_device_gives_the_answers(device):
    (page,) = simulate("uqol", seed=8, device=device, pen="black", events=CLEAR)
    reading = read(page.pixels)
    assert reading.code.serial == page.serial
    assert_read_right(page, reading)


def test_a_printed_x_is_no_cross_when_a_1_bit_scan_has_lost_the_grey_rules():
    page = simulate("oregon", seed=8, device="clean", style="circle", events={"blank": 1})[4]
    pixels = np.where(cv2.GaussianBlur(page.pixels, (0, 0), 0.7) < 170, 0, 255).astype(np.uint8)
    assert_read_right(page, read(pixels), flags_allowed=0)


@pytest.mark.parametrize("torn", [False, True])
@pytest.mark.parametrize("corner", [0, 1])
def test_a_slanted_photo_with_only_two_marks_in_its_corners_is_not_read_rows_off(page, corner, torn):
    pixels = page.pixels.copy()
    for box in mark_boxes(page.layout.width, page.layout.height)[::2] if torn else ():
        x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in box.grown(1))
        pixels[y0:y1, x0:x1] = 255
    height, width = pixels.shape
    square = np.float32([(0, 0), (width, 0), (width, height), (0, height)])
    slanted = square + np.float32([(0.13, 0.09), (0, 0), (-0.04 - 0.08 * corner, -0.07), (0, 0)]) * width
    photo = cv2.warpPerspective(
        pixels, cv2.getPerspectiveTransform(square, slanted), (width, height), borderValue=200
    )
    result = read_scan(photo, built_in())
    if not (torn and isinstance(result, Unread)):
        assert_read_right(page, result[0], flags_allowed=23 if torn else 1)


@pytest.mark.parametrize("fault", HARMLESS.split())
def test_wear_changes_no_answer(fault):
    (page,) = simulate("uqol", seed=9, faults=[fault], events=CLEAR)
    assert_read_right(page, read(page.pixels), flags_allowed=2)


@pytest.mark.parametrize("fault", ["cut_off", "sticky_note", "white_paper", "out_of_focus"])
def test_what_cannot_be_seen_is_flagged_and_never_blank(fault):
    (page,) = simulate("uqol", seed=10, faults=[fault], events=CLEAR)
    reading = read(page.pixels)
    hidden = [name for name in marked_items(page) if page.truth[name].codes is None]
    assert hidden
    assert all(Flag.OBSCURED in reading.items[name].flags for name in hidden)
    assert_read_right(page, reading, flags_allowed=2)


@pytest.mark.parametrize(("grey", "from_mm", "to_mm"), [(200, -1, 7), (255, -11, 2.1), (255, -2, 2.4)])
def test_pale_boxes_under_a_grey_strip_or_half_under_a_white_one_go_to_a_person(grey, from_mm, to_mm):
    black = sheet(ROWS, (12, 0), 4)
    blank = replace(black, draw=lambda: 255 - (255 - black.image) // 3)
    pixels, item = blank.image, blank.layout.items[10]
    scale = len(pixels) / blank.layout.height
    pixels[round((item.bounds.y0 + from_mm) * scale) : round((item.bounds.y0 + to_mm) * scale)] = grey
    result = read_scan(pixels, Adopted(blank))
    assert isinstance(result, Unread) or result[0].items[item.id].flags


@pytest.mark.parametrize("margin_mm", [2.6, 12])
def test_an_answer_under_black_tape_is_flagged(page, margin_mm):
    item = page.layout.items[10]
    x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in item.bounds.grown(margin_mm))
    pixels = page.pixels.copy()
    pixels[y0:y1, x0:x1] = 25
    assert Flag.OBSCURED in read(pixels).items[item.id].flags


@pytest.mark.parametrize("turns", range(4))
def test_any_way_up_is_placed_where_it_lies(page, turns):
    reading = read(np.ascontiguousarray(np.rot90(page.pixels, turns)))
    assert reading.placement.quarter_turns == turns
    corner = reading.placement.to_scan(np.zeros((1, 2)))[0]
    assert corner == pytest.approx([(0, 0), (0, 1), (1, 1), (1, 0)][turns], abs=0.003)


@pytest.mark.parametrize("dpi", [100, 150, 600])
def test_any_resolution(page, dpi):
    scale = dpi / 25.4 / page.px_per_mm
    pixels = cv2.resize(fed(page).pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    assert_read_right(page, read(pixels))


def test_shrunk_to_85_percent(page):
    shrunk = faults.shrink(page, np.random.default_rng(0), 0.85)
    assert_read_right(page, read(fed(shrunk, "mono").pixels))


@pytest.mark.parametrize(("paper", "other_mm"), [("a4", (215.9, 279.4)), ("letter", (210, 297))])
def test_printed_on_the_other_paper_without_scaling(paper, other_mm):
    (page,) = simulate("qols", seed=1, paper=paper, device="clean", events=CLEAR)
    size = [round(side * page.px_per_mm) for side in other_mm]
    pixels = cv2.warpAffine(page.pixels, np.eye(2, 3), size, borderValue=255)
    assert_read_right(page, read(pixels))


def test_an_edge_clipped_with_two_marks(page):
    assert_read_right(page, read(np.ascontiguousarray(page.pixels[:, round(19 * page.px_per_mm) :])))


def test_a_small_sheet_on_a_large_bed(page):
    bed = cv2.copyMakeBorder(page.pixels, 20, 1100, 30, 620, cv2.BORDER_CONSTANT, value=240)
    assert_read_right(page, read(bed))


@pytest.mark.parametrize("same_serial", [False, True])
def test_two_sheets_side_by_side_are_both_read(page, same_serial):
    other = simulate(
        "uqol", seed=7 if same_serial else 11, device="clean", mark="cross", events={"clear": 1}
    )[0]
    left, right = read_scan(np.hstack([page.pixels, other.pixels]), built_in())
    assert (left.code.serial, right.code.serial) == (page.serial, other.serial)
    assert_read_right(page, left)
    assert_read_right(other, right)


def test_a_second_sheet_that_cannot_be_read_is_not_lost(page):
    smudged = faults.smudged_code(page, np.random.default_rng(0), both=True)
    reading = read(np.hstack([page.pixels, smudged.pixels]))
    assert reading.flags == (Flag.ANOTHER_SHEET,)
    assert_read_right(page, reading)


def test_both_codes_lost_is_unread_with_the_reason(page):
    pixels = page.pixels.copy()
    for box in code_boxes(page.layout.width, page.layout.height):
        x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in box)
        pixels[y0:y1, x0:x1] = 255
    assert "2D codes" in read_scan(pixels, built_in()).reason


def test_a_streak_through_the_corner_squares_of_the_only_code_left(page):
    pixels = page.pixels.copy()
    streaked, lost = code_boxes(page.layout.width, page.layout.height)
    x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in lost)
    pixels[y0:y1, x0:x1] = 255
    x = round((streaked.x0 + 0.9) * page.px_per_mm)
    pixels[:, x - 1 : x + 2] = 40
    assert read(pixels).code.serial == page.serial


def test_a_copy_so_bold_that_its_marks_close_up_is_read(page):
    bold = cv2.erode(np.where(page.pixels < 200, 0, 255).astype(np.uint8), np.ones((4, 4), np.uint8))
    reading = read(cv2.GaussianBlur(bold, (0, 0), 0.8))
    assert reading.code.serial == page.serial
    assert_read_right(page, reading, flags_allowed=5)


def test_an_unknown_layout_is_refused(page):
    assert "is not known" in read_scan(page.pixels, Adopted()).reason


@pytest.fixture(scope="module")
def back(page):
    """The other side of the page, which shows through."""
    through = 255 - 0.08 * (255 - cv2.GaussianBlur(page.pixels[:, ::-1], (0, 0), 1.5))
    return replace(page, pixels=through.astype(np.uint8))


@pytest.mark.parametrize("device", ["office", "mono", "fax"])
@pytest.mark.parametrize("wear", [(), ("punch_holes", "fold", "streak", "torn_corner")])
def test_an_empty_back_is_blank(back, device, wear):
    scanned = scan(back, DEVICES[device], np.random.default_rng(2), wear)
    assert read_scan(scanned.pixels, built_in()) == EmptySide()


@pytest.mark.parametrize(("degrees", "scale"), [(-2.5, 0.93), (1.5, 0.94), (0.5, 0.97)])
def test_an_empty_back_askew_on_a_black_lid_is_blank(degrees, scale):
    askew = cv2.getRotationMatrix2D((850, 1100), degrees, scale)
    pixels = cv2.warpAffine(np.full((2200, 1700), 255, np.uint8), askew, (1700, 2200))
    assert read_scan(pixels, built_in()) == EmptySide()


def test_a_fold_into_a_punch_hole_is_no_writing(back):
    pixels, px_per_mm = back.pixels.copy(), back.px_per_mm
    hole = round(12 * px_per_mm), round(140 * px_per_mm)
    cv2.circle(pixels, hole, round(3 * px_per_mm), 60, -1)
    cv2.line(pixels, hole, (round(45 * px_per_mm), hole[1] + 8), 170, 3)
    assert read_scan(pixels, built_in()) == EmptySide()


@pytest.mark.parametrize("pen", ["blue", "pencil"])
def test_a_back_with_one_word_on_it_is_unread(back, pen):
    rng, pixels = np.random.default_rng(0), back.pixels.copy()
    draw(pixels, placed(shape("note", rng), (60, 200), (14, 5)), back.px_per_mm, PENS[pen], rng)
    assert isinstance(read_scan(fed(replace(back, pixels=pixels)).pixels, built_in()), Unread)


@pytest.mark.parametrize(
    "pixels",
    [
        np.zeros((1100, 850), np.uint8),
        np.random.default_rng(0).integers(0, 256, (700, 500), np.uint8),
        np.full((1, 4000), 255, np.uint8),
    ],
    ids=["black", "noise", "sliver"],
)
def test_a_picture_of_nothing_is_unread(pixels):
    assert isinstance(read_scan(pixels, built_in()), Unread)


def test_thin_lines_that_a_crisp_one_bit_scan_halves_are_not_taken_for_shifted_print():
    page = simulate("toronto", seed=20, style="write", paper="letter", device="clean", pen="black")[1]
    one_bit = np.where(page.pixels < 128, 0, 255).astype(np.uint8)
    assert not any(Flag.POOR_ALIGNMENT in item.flags for item in read(one_bit).items.values())


@pytest.mark.parametrize("cell", [1, 3, 6])
def test_a_streak_down_the_wording_and_through_the_id_is_not_a_one(cell):
    (page,) = simulate("uqol", seed=7, device="clean", pen="black", events=CLEAR)
    cells = next(item for item in page.layout.items if item.id == "subject").cells
    pixels, x = page.pixels.copy(), round(cells[cell].centre[0] * page.px_per_mm)
    for box in cells:
        x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in box.grown(-0.4))
        pixels[y0:y1, x0:x1] = 255
    pixels[:, x : x + 2] //= 3
    subject = read(fed(replace(page, pixels=pixels)).pixels).items["subject"]
    assert (subject.codes, subject.flags) == ((), ())
