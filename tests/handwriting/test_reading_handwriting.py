"""The shipped model and the code around it, on drawn sheets."""

import numpy as np
import pytest

from omr.flags import Caution, Flag
from omr.layout import DATE, SUBJECT
from omr.vision.handwriting import read_handwriting
from omr.vision.handwriting.classifier import MODEL_PATH
from omr.vision.handwriting.stroke_extraction import STROKES_MODEL_PATH
from tests.handwriting.pages import Page, rating, row

ITEM = rating()
CELL = ITEM.cells[0]
COLUMN = tuple(rating(f"q{n}", top=8 + 9 * n) for n in range(3))


def read(page, caution=Caution.NORMAL):
    readings = read_handwriting(page.aligned(), page.layout.items, caution)
    return [(reading.codes, reading.flags) for reading in readings.values()]


def test_the_models_are_small():
    models = list(MODEL_PATH.parents[1].rglob("*.onnx"))
    assert STROKES_MODEL_PATH in models
    assert sum(model.stat().st_size for model in models) < 10_000_000


@pytest.mark.parametrize("text", ["1", "2", "3", "4", "5", "DK", "NA", "dk", "na", "Dk"])
def test_a_rating_is_read(text):
    assert read(Page(ITEM).write(CELL, text)) == [((text.upper(),), ())]


def test_na_may_have_a_slash():
    assert read(Page(ITEM).write(CELL, "N/A", height=4.5)) == [(("NA",), ())]


def test_a_code_of_two_digits_is_read_from_one_cell():
    item = rating(codes=tuple(map(str, range(11))))
    assert read(Page(item).write(CELL, "10")) == [(("10",), ())]


@pytest.mark.parametrize(("text", "meant"), [("012345", "012345"), ("6780  ", "6780"), ("¹⁷⁴⁸⁹", "17489")])
def test_an_id_is_read(text, meant):
    item = row(SUBJECT, 6)
    assert read(Page(item).fill(item, text)) == [((meant,), ())]


def test_a_date_is_read():
    item = row(DATE, 8, ("MMDDYYYY",))
    assert read(Page(item).fill(item, "12302025")) == [(("2025-12-30",), ())]


@pytest.mark.parametrize("item", [row(DATE, 8), row("comments", 8)])
def test_free_text_and_a_date_of_unknown_order_go_to_a_person_only_if_written_in(item):
    assert read(Page(item)) == [((), ())]
    assert read(Page(item).fill(item, "01022025")) == [((), (Flag.HANDWRITING,))]


@pytest.mark.parametrize("text", ["0", "6", "7", "⁷", "8", "9", "?", "-", "X", "H", "23", "D"])
def test_what_is_not_a_code_is_flagged(text):
    [(_, flags)] = read(Page(ITEM).write(CELL, text), Caution.LOW)
    assert flags


@pytest.mark.parametrize("layers", ["3X", "2#", "4#", "24", "52", "1X"])
def test_a_crossed_out_or_overwritten_digit_is_flagged(layers):
    [(_, flags)] = read(Page(ITEM).write(CELL, layers[0]).write(CELL, layers[1]))
    assert flags


def test_a_correction_is_offered():
    page = Page(ITEM).write(CELL, "24").write(CELL, "#", shift=(-2.4, 0))
    assert read(page) == [(("4",), (Flag.CORRECTED,))]


def test_a_letter_in_an_id_is_flagged():
    item = row(SUBJECT, 6)
    assert read(Page(item).fill(item, "H12345")) == [((), (Flag.HANDWRITING,))]


@pytest.mark.parametrize("shift", [(0, -2.8), (0, 2.8), (5.5, 0)])
def test_a_digit_that_leaves_its_cell_is_read_and_its_neighbours_stay_empty(shift):
    page = Page(*COLUMN).write(COLUMN[1].cells[0], "3", shift=shift, height=6.5)
    assert read(page) == [((), ()), (("3",), ()), ((), ())]


def test_digits_that_touch_across_a_line_are_parted():
    page = Page(*COLUMN).write(COLUMN[0].cells[0], "3", shift=(0, 1.3), height=6.5)
    page.write(COLUMN[1].cells[0], "4", shift=(0, -1.3), height=6.5)
    assert read(page) == [(("3",), ()), (("4",), ()), ((), ())]


@pytest.mark.parametrize("digit", "12345")
def test_a_digit_halfway_between_two_cells_answers_neither_silently(digit):
    readings = read(Page(*COLUMN).write(COLUMN[0].cells[0], digit, shift=(0, 4.5), height=7))
    assert any(flags for _, flags in readings)
    assert all(flags for codes, flags in readings if codes)


@pytest.mark.parametrize("digit", "12345")
def test_a_piece_of_a_digit_is_never_read_silently_as_another(digit):
    for down in np.arange(-4.4, 4.5, 0.4):
        readings = read(Page(*COLUMN).write(COLUMN[1].cells[0], digit, shift=(0, down), height=6.5))
        assert {codes for codes, flags in readings if not flags} <= {(), (digit,)}, down


def test_a_line_down_a_column_is_not_a_column_of_ones():
    assert all(flags for _, flags in read(Page(*COLUMN).line([(15.5, 10), (14.5, 33)])))


def test_an_answer_beside_its_cell_is_flagged():
    assert read(Page(ITEM).write(CELL, "2", shift=(9.8, 0))) == [((), (Flag.UNEXPLAINED_INK,))]


@pytest.mark.parametrize(("inside", "codes"), [("", ()), ("3", ("3",))])
def test_writing_in_the_margin_flags_the_item_that_it_is_level_with(inside, codes):
    page = Page(*COLUMN).write(COLUMN[1].cells[0], inside).write(COLUMN[1].cells[0], "2", shift=(16, 0))
    assert read(page) == [((), ()), (codes, (Flag.UNEXPLAINED_INK,)), ((), ())]


@pytest.mark.parametrize("line", [[(25, 12), (70, 12.5)], [(30, 0), (30, 50)]])
def test_a_fold_or_a_streak_in_the_margin_is_not_writing(line):
    assert read(Page(ITEM).line(line)) == [((), ())]


def test_an_id_whose_last_digit_is_all_but_lost_is_not_read_as_a_shorter_one():
    item = row(SUBJECT, 6)
    x, y = item.cells[5].centre
    page = Page(item).fill(item, "54200").line([(x, y), (x, y + 0.8)])
    assert read(page) == [(("54200",), (Flag.UNCLEAR,))]


def test_a_very_short_id_is_offered_only_when_it_is_sure():
    item = row(SUBJECT, 6)
    assert read(Page(item).fill(item, "4")) == [(("4",), ())]
    assert read(Page(item).fill(item, "4", darkness=28)) == [((), (Flag.HANDWRITING,))]


def test_a_rubbed_out_rating_among_firm_ones_is_flagged():
    page = Page(*COLUMN)
    for item, darkness in zip(COLUMN, (240, 85, 240), strict=True):
        page.write(item.cells[0], "2", darkness=darkness)
    assert [flags for _, flags in read(page)] == [(), (Flag.FAINT,), ()]
    assert read(Page(ITEM).write(CELL, "2", darkness=85)) == [(("2",), ())]


def test_light_pencil_is_read():
    assert read(Page(ITEM).write(CELL, "2", darkness=50)) == [(("2",), ())]


@pytest.mark.parametrize("darkness", [20, 28])
def test_faint_writing_is_flagged(darkness):
    [(_, flags)] = read(Page(ITEM).write(CELL, "2", darkness=darkness))
    assert Flag.FAINT in flags


def test_a_shaded_cell_is_read():
    assert read(Page(ITEM, shading=40).write(CELL, "2")) == [(("2",), ())]


def test_speckle_slivers_of_print_and_a_resting_pen_are_not_writing():
    aligned = Page(ITEM).line([(12, 12), (12.4, 12.3)]).aligned()
    specks = np.random.default_rng(1).random(aligned.ink.shape) < 0.002
    specks[55:68, 55:68] = False  # one that continues the dot could be a crumb of a stroke
    aligned.ink[specks] = aligned.scan[specks] = 150
    aligned.ink[41, 40:110] = 90
    reading = read_handwriting(aligned, [ITEM], Caution.HIGH)[ITEM.id]
    assert (reading.codes, reading.flags) == ((), ())


def test_a_cell_at_the_edge_of_the_page():
    item = rating(top=0.5)
    assert read(Page(item).write(item.cells[0], "3")) == [(("3",), ())]


def test_more_caution_flags_more():
    # An upright stroke whose flag grows until it is a seven.
    pages = [Page(ITEM).line([(16 - n / 5, 10.2), (16, 10), (14.5, 15.5)]) for n in range(20)]
    low, normal, high = (sum(bool(read(page, caution)[0][1]) for page in pages) for caution in Caution)
    assert low <= normal <= high
    assert low < high
