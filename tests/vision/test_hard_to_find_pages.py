"""Adopted pages that profiles and ORB features miss, and copies that differ from their blank."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from omr.vision.page import read_scan
from omr.vision.preprocessing.desk_removal import without_desk
from omr.vision.reading import Blank, Unread
from tests.vision import helpers
from tests.vision.helpers import PT, Adopted, assert_read_right, filled, questionnaire, read

MARKED = {"clear": 1}
SLANTED = [(230, 150), (760, 60), (850, 1150), (110, 1010)]


@pytest.fixture(scope="module")
def own():
    return questionnaire("own")


@pytest.fixture(scope="module")
def bubbles():
    """Timing marks, and 100 numbered rows of plain bubbles."""
    image, items = np.full((297 * 8, 210 * 8), 255, np.uint8), []
    for number in range(100):
        x, y = 35 + 44 * (number // 25), 30 + 9 * (number % 25)
        cv2.rectangle(image, (40, 8 * y - 6), (80, 8 * y + 6), (0,), cv2.FILLED)
        cv2.putText(image, str(number + 1), (8 * (x - 10), 8 * (y + 1)), 0, 0.7, (0,), 2, cv2.LINE_AA)
        boxes = [Box(x + 7 * n, y, x + 7 * n, y).grown(2.25) for n in range(4)]
        for n in range(4):
            cv2.circle(image, (8 * (x + 7 * n), 8 * y), 18, (0,), 2, cv2.LINE_AA)
        items.append(ItemLayout(f"q{number + 1}", tuple(map(OptionLayout, "ABCD", boxes))))
    return Blank("bubbles", 1, PageLayout(1, 210, 297, tuple(items)), lambda: image)


def photo(pixels, corners, size=(900, 1200)):
    """The page on a streaky desk, and the homography that put it there."""
    height, width = pixels.shape[:2]
    frame = np.float32([(0, 0), (width, 0), (width, height), (0, height)])
    homography = cv2.getPerspectiveTransform(frame, np.float32(corners))
    desk = cv2.resize(np.random.default_rng(0).integers(70, 170, (200, 8), np.uint8), size)
    grey = cv2.GaussianBlur(pixels if pixels.ndim == 2 else pixels.min(axis=2), (0, 0), 0.8)
    cv2.warpPerspective(grey, homography, size, desk, borderMode=cv2.BORDER_TRANSPARENT)
    noise = np.random.default_rng(1).normal(0, 2, desk.shape)
    return np.clip(0.85 * desk + noise, 0, 255).astype(np.uint8), homography


@pytest.mark.parametrize("turns", [0, 2])
def test_a_bare_grid_photographed_at_a_strong_slant(bubbles, turns):
    page = filled(bubbles, 1, "clean", MARKED, pen="black", mark="fill")
    pixels = np.ascontiguousarray(np.rot90(photo(page.pixels, SLANTED)[0], turns))
    assert_read_right(page, read(pixels, Adopted(bubbles)), flags_allowed=3)


def test_another_form_of_the_same_pattern_is_not_accepted_at_a_slant(own):
    page = filled(questionnaire("other", seed=1), 1, "clean")
    assert isinstance(read_scan(photo(page.pixels, SLANTED)[0], Adopted(own)), Unread)


def test_a_scan_that_is_cropped_to_half_the_pages_height():
    blank = helpers.sheet(helpers.ROWS[:8], (12, 0), 4)
    image = blank.image.copy()
    image[len(image) // 2 :] = 255
    blank = replace(blank, draw=lambda: image)
    page = filled(blank, 1, "clean", MARKED, pen="black", mark="cross")
    x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in (12, 12, 150, 130))
    assert_read_right(page, read(page.pixels[y0:y1, x0:x1].copy(), Adopted(blank)))


def test_a_blank_that_is_a_photo_of_the_form_on_a_desk(own):
    corners = [(260, 300), (1400, 280), (1440, 1950), (220, 1960)]
    image, homography = photo(own.image, corners, own.image.shape[1::-1])
    scale = len(image) / own.layout.height

    def moved(option):
        ends = cv2.perspectiveTransform(np.reshape(option.box, (1, 2, 2)) * scale, homography) / scale
        return replace(option, box=Box(*ends.ravel().tolist()))

    items = tuple(replace(item, options=tuple(map(moved, item.options))) for item in own.layout.items)
    blank = Blank("photo", 1, replace(own.layout, items=items), lambda: image)
    page = filled(own, 1, "office", MARKED, pen="black", mark="cross")
    assert_read_right(page, read(page.pixels, Adopted(blank)))


def test_a_printed_border_is_no_desk(own):
    image = cv2.rectangle(own.image.copy(), (0, 0), own.image.shape[1::-1], (60,), 150)
    assert np.array_equal(without_desk(image, own.layout), image)


def with_line(text, size=10):
    def extras(page):
        page.insert_text((20 * PT, 52 * PT), text, fontsize=size)

    return helpers.sheet(helpers.ROWS[4:], (12, 0), 4, extras=extras)


def test_a_name_and_a_date_that_are_printed_on_each_copy_may_differ():
    page = filled(with_line("Name: Tom Okafor-Williams  Date: 30 October 2025"), 1, "office", MARKED)
    assert_read_right(
        page, read(page.pixels, Adopted(with_line("Name: Maria Gonzalez  Date: 12 March 2024")))
    )


@pytest.mark.parametrize(
    ("known", "other", "size"),
    [
        ("Part two: how important it is", "Part two: your satisfaction now", 16),
        (
            "Note: think of the last two weeks when you answer each of the questions below",
            "Note: consider your whole childhood, and ask a parent if you cannot remember",
            10,
        ),
    ],
    ids=["title", "sentence"],
)
def test_other_text_after_a_colon_is_still_another_edition(known, other, size):
    page = filled(with_line(other, size), 1, "office", MARKED)
    assert isinstance(read_scan(page.pixels, Adopted(with_line(known, size))), Unread)


def test_a_large_bubble_that_is_filled_in_is_no_shadow():
    blank = helpers.sheet([(40, 60 + 36 * row) for row in range(5)], (36, 0), 26, lettered=True)
    pixels, scale = blank.image.copy(), len(blank.image) / blank.layout.height
    for row, item in enumerate(blank.layout.items):
        centre = [round(at * scale) for at in item.options[row % 4].box.centre]
        cv2.circle(pixels, centre, round(13 * scale), (60,), cv2.FILLED)
    assert [item.codes for item in read(pixels, Adopted(blank)).items.values()] == [(c,) for c in "ABCDA"]


def test_the_ragged_edge_of_a_scanned_blank_is_no_wording(own):
    def ragged(pixels, seed):
        pixels, rng = pixels.copy(), np.random.default_rng(seed)
        for y in range(0, len(pixels), 24):
            cv2.circle(pixels, (int(rng.integers(15, 45)), y + int(rng.integers(12))), 8, (0, 0, 0), 2)
        return pixels

    image, page = ragged(own.image, 0), filled(own, 1, "clean", MARKED, pen="black", mark="cross")
    assert_read_right(page, read(ragged(page.pixels, 1), Adopted(replace(own, draw=lambda: image))))


def test_the_desk_beside_a_page_that_fills_a_photo_is_no_double_feed(own):
    page = filled(own, 1, "clean", MARKED, pen="black", mark="cross")
    pixels = photo(page.pixels, [(100, -30), (800, -20), (890, 1230), (10, 1220)])[0]
    assert read(pixels, Adopted(own)).flags == ()


@pytest.mark.parametrize("index", [0, 1])
def test_editions_that_differ_only_after_a_colon_are_told_apart_once_both_are_adopted(index):
    editions = [with_line(f"Version: {version}") for version in ("parent", "teacher")]
    page = filled(editions[index], 1, "office", MARKED)
    assert read(page.pixels, Adopted(*editions)).layout is editions[index].layout
