"""Check that simulated ink matches the ground truth, on which every accuracy figure depends."""

import cv2
import numpy as np
import pymupdf
import pytest

from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from samples import answer_sheet
from samples.faults import FAULTS, white_paper
from samples.marking.pens import PENS, draw
from samples.marking.respondent import EVENTS, decide, fill
from samples.marking.shapes import CHARACTERS, MARKS, shape
from samples.marking.style import MarkingStyle
from samples.page import SimulatedPage
from samples.sheets import render

PX_PER_MM = 4


def rng(seed=0):
    return np.random.default_rng(seed)


def filled(events, mark="cross", pen="black", blank=None, layout=answer_sheet.LAYOUT):
    if blank is None:
        blank = np.full((297 * PX_PER_MM, 210 * PX_PER_MM), 255, np.uint8)
    pixels, truth = fill(blank, layout, rng(), events=events, marking_style=MarkingStyle(PENS[pen], mark))
    return SimulatedPage(pixels, 0, 1, None, layout, truth)


def darkest(page, box):
    x0, y0, x1, y1 = (round(edge * page.px_per_mm) for edge in box)
    return page.pixels[y0:y1, x0:x1].min()


def inked(page, item, below=200):
    return tuple(option.code for option in item.options if darkest(page, option.box.grown(-0.8)) < below)


@pytest.mark.parametrize("name", [*MARKS, *(f"char_{character}" for character in CHARACTERS)])
def test_shapes_vary_and_stay_in_their_square(name):
    drawings = [np.vstack(shape(name, rng(seed))) for seed in range(20)]
    assert all(np.abs(points).max() <= 0.5 + 1e-9 for points in drawings)
    assert len({points.tobytes() for points in drawings}) == 20


@pytest.mark.parametrize("px_per_mm", [5, 8, 12])
def test_a_line_is_as_wide_as_its_pen(px_per_mm):
    image, pen = np.full((10 * px_per_mm, 30 * px_per_mm), 255, np.uint8), PENS["felt_tip"]
    draw(image, [np.array([(-5.0, 3), (35, 7)])], px_per_mm, pen, rng())
    width_mm = (255 - image).sum(axis=0).mean() / (255 - np.mean(pen.colour)) / px_per_mm
    assert width_mm == pytest.approx(pen.width_mm, rel=0.2)


@pytest.mark.parametrize("mark", ["cross", "tick", "slash", "fill"])
def test_plain_marks_are_on_the_options_meant_and_no_others(mark):
    page = filled({"clear": 3, "blank": 1}, mark)
    assert {intended.event for intended in page.truth.values()} == {"clear", "blank"}
    for item in page.layout.items:
        assert inked(page, item) == page.truth[item.id].codes


@pytest.mark.parametrize("event", sorted(EVENTS.keys() - {"ring_round_label", "mark_on_label"}))
def test_each_event_happens_and_only_the_undecidable_lack_an_answer(event):
    page = filled({event: 1}, "tick" if event == "long_tail" else "ring", "pencil")
    happened = [intended for intended in page.truth.values() if intended.event == event]
    assert len(happened) > 40
    assert {intended.codes is None for intended in happened} == {
        event in ("double", "between", "ring_round_two")
    }


def test_an_erased_mark_is_paler_than_the_answer():
    page = filled({"erased": 1}, pen="pencil")
    for item in page.layout.items:
        codes = page.truth[item.id].codes
        assert len(inked(page, item, below=250)) > len(codes)
        if codes:
            assert (min(item.options, key=lambda option: darkest(page, option.box)).code,) == codes


def test_a_label_is_ringed_only_where_one_is_printed():
    options = (OptionLayout("1", Box(20, 20, 24, 24)), OptionLayout("2", Box(20, 40, 24, 44)))
    layout = PageLayout(1, 100, 100, (ItemLayout("q", options),))
    blank = np.full((400, 400), 255, np.uint8)
    assert filled({"ring_round_label": 1}, blank=blank, layout=layout).truth["q"].event == "clear"
    for y in (94, 174):
        cv2.putText(blank, "Sometimes", (106, y), cv2.FONT_HERSHEY_SIMPLEX, 0.4, 0)
    page = filled({"ring_round_label": 1}, blank=blank, layout=layout)
    assert page.truth["q"].event == "ring_round_label"
    assert np.flatnonzero((page.pixels != blank).any(axis=0)).mean() > 30 * PX_PER_MM


def test_a_line_down_a_column_is_a_few_rows_long():
    plan = decide([answer_sheet.LAYOUT], rng(0), {"clear": 30, "line_down_column": 1})
    assert 2 <= sum(intended.event == "line_down_column" for intended in plan.values()) <= 12


def test_an_unknown_event_is_refused():
    with pytest.raises(ValueError, match="No such event: smeared"):
        decide([answer_sheet.LAYOUT], rng(), {"smeared": 1})


@pytest.fixture(scope="module")
def printed_page():
    with pymupdf.open(stream=answer_sheet.blank_pdf()) as document:
        return filled({"clear": 1}, blank=render(document[0], 100, colour=True))


@pytest.mark.parametrize("name", [name for name in FAULTS if name != "smudged_code"])
def test_a_fault_changes_a_copy_and_only_hiding_changes_the_truth(name, printed_page):
    before = printed_page.pixels.copy()
    after = FAULTS[name](printed_page, rng(1))
    assert np.array_equal(printed_page.pixels, before)
    assert after.pixels.shape == before.shape and not np.array_equal(after.pixels, before)
    hides = name in ("sticky_note", "white_paper", "out_of_focus", "cut_off")
    assert any(intended.codes is None for intended in after.truth.values()) == hides


@pytest.mark.parametrize("name", ["curl", "slip"])
def test_bent_paper_keeps_its_print(name, printed_page):
    before, after = ((page.pixels < 200).mean() for page in (printed_page, FAULTS[name](printed_page, rng())))
    assert after == pytest.approx(before, rel=0.25)


def test_covering_one_row_takes_away_that_answer_alone(printed_page):
    area = printed_page.layout.items[7].bounds.grown(1)
    page = white_paper(printed_page, rng(), area)
    assert [name for name, intended in page.truth.items() if intended.codes is None] == ["q8"]
    assert darkest(page, area) == 255
