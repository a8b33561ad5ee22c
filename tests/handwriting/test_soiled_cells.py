"""Stains and show-through are not writing, and pale writing is neither."""

import cv2
import numpy as np
import pytest

from omr.flags import Caution
from omr.layout import DATE, SUBJECT
from omr.vision.handwriting import read_handwriting
from omr.vision.handwriting.stains import erase_stains
from tests.handwriting.pages import FINE, Page, rating, row

DAY, ID = row(DATE, 8, ("DDMMYYYY",), top=20), row(SUBJECT, 8, top=20)
BLANK = ((), ())


def read(page):
    [reading] = read_handwriting(page.aligned(), page.layout.items, Caution.NORMAL).values()
    return reading.codes, reading.flags


def stained(page, darkness, width_mm=2):
    """Add the ring of a cup, which crosses the row of cells."""
    ring, px_per_mm = np.zeros(page.pen.shape, np.float32), 5 * FINE
    cv2.circle(ring, (5 * px_per_mm, 45 * px_per_mm), 36 * px_per_mm, darkness, width_mm * px_per_mm)
    page.pen = cv2.add(page.pen, cv2.blur(ring, (19, 19)).astype(np.uint8))
    return page


@pytest.mark.parametrize("darkness", [25, 40, 65])
@pytest.mark.parametrize("item", [DAY, ID])
def test_a_stain_across_empty_cells_is_not_writing(item, darkness):
    assert read(stained(Page(item), darkness)) == BLANK


def test_an_id_is_read_through_a_stain():
    assert read(stained(Page(ID).fill(ID, "204678"), 40)) == (("204678",), ())


@pytest.mark.parametrize(("width_mm", "darkness"), [(2, 35), (14, 24)])
def test_pale_writing_on_a_stain_is_not_blank(width_mm, darkness):
    page = Page(ID).write(ID.cells[3], "1", shift=(0.5, 0), darkness=darkness)
    assert read(stained(page, 50, width_mm)) != BLANK


@pytest.mark.parametrize(("item", "text"), [(DAY, "a"), (DAY, "D    n"), (ID, "   a")])
def test_show_through_in_a_cell_or_two_is_not_writing(item, text):
    assert read(Page(item).fill(item, text, darkness=22)) == BLANK


@pytest.mark.parametrize(
    ("item", "text"), [(DAY, "12032025"), (DAY, "1 3   2"), (ID, "204678"), (ID, "7"), (rating(), "2")]
)
def test_writing_as_pale_as_show_through_is_flagged(item, text):
    assert read(Page(item).fill(item, text, darkness=22))[1]


def test_an_id_whose_last_digit_is_as_pale_as_show_through_is_flagged():
    assert read(Page(ID).fill(ID, "20467").write(ID.cells[5], "8", darkness=22))[1]


@pytest.mark.parametrize("shading", [30, 45, 60])
def test_blurred_writing_on_shading_that_the_blank_lacks_is_not_a_stain(shading):
    page = Page(ID).fill(ID, "204678", darkness=30)
    page.pen = cv2.GaussianBlur(cv2.dilate(page.pen, np.ones((17, 17), np.uint8)), (0, 0), 7)
    page.pen[20 * 5 * FINE : 29 * 5 * FINE] += shading
    strokes, aligned = np.full((110, 100), 255, np.uint8), page.aligned()
    erase_stains(strokes, aligned.scan[65:175, 60:160], aligned.printed[65:175, 60:160])
    assert strokes.all()
    assert read(page) != BLANK


def test_blurred_writing_that_touches_printed_words_is_not_a_stain():
    printed, pen = np.zeros((2, 60, 70), np.uint8)
    cv2.putText(printed, "wordswords", (0, 10), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (200,))
    cv2.polylines(pen, [np.array([(30, 10), (40, 18), (30, 28), (40, 38), (30, 48)])], False, (100,), 3)
    strokes = pen.copy()
    erase_stains(strokes, cv2.GaussianBlur(np.maximum(printed, pen), (0, 0), 2.5), printed)
    assert np.array_equal(strokes, pen)
