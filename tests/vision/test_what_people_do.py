import pytest

from omr.flags import Caution, Flag
from samples.sheets import simulate
from tests.vision.reading_help import (
    CLEAR,
    Adopted,
    assert_read_right,
    filled,
    questionnaire,
    read,
    silent_errors,
)


def happenings(event, *, template="uqol", share=0.3, **how):
    """(meant, read) for each item of a page at which the event took place."""
    page = simulate(template, seed=3, events={"clear": 1 - share, event: share}, **how)[0]
    reading = read(page.pixels)
    assert silent_errors(page, reading) == {}
    found = [(meant, reading.items[name]) for name, meant in page.truth.items() if meant.event == event]
    assert found
    return found


@pytest.mark.parametrize("style", ["circle", "box"])
@pytest.mark.parametrize("mark", ["ring", "tick", "cross", "slash", "fill"])
def test_every_kind_of_mark_is_read(mark, style):
    (page,) = simulate("uqol", seed=1, style=style, mark=mark, events=CLEAR)
    assert_read_right(page, read(page.pixels))


@pytest.mark.parametrize("pen", ["pencil", "red", "felt_tip", "highlighter"])
def test_every_pen_is_read(pen):
    (page,) = simulate("qols", seed=2, device="colour", pen=pen, events=CLEAR)
    assert_read_right(page, read(page.pixels))


@pytest.mark.parametrize(("event", "mark"), [("large_ring", "ring"), ("long_tail", "tick")])
def test_a_mark_that_reaches_other_rows_stays_with_its_own(event, mark):
    (page,) = simulate("uqol", seed=4, mark=mark, events={event: 0.5, "blank": 0.5})
    assert_read_right(page, read(page.pixels), flags_allowed=3)


@pytest.mark.parametrize("mark", ["ring", "tick", "cross", "fill"])
def test_a_correction_is_flagged_with_the_final_answer_as_the_guess(mark):
    found = happenings("corrected", mark=mark, style="circle" if mark == "ring" else "box")
    assert all(got.flags for _, got in found)
    assert sum(got.codes != meant.codes or Flag.CORRECTED not in got.flags for meant, got in found) <= 1


@pytest.mark.parametrize(
    ("event", "flags"),
    [
        ("double", {Flag.SEVERAL_MARKS}),
        ("between", {Flag.BETWEEN_OPTIONS, Flag.UNEXPLAINED_INK}),
        ("ring_round_two", {Flag.BETWEEN_OPTIONS, Flag.SEVERAL_MARKS}),
        ("faint", {Flag.FAINT}),
    ],
)
def test_a_doubt_is_flagged_by_its_name(event, flags):
    found = happenings(event, template="qols", pen="black", share=0.2)
    assert all(flags & set(got.flags) for _, got in found), found


def test_a_note_in_the_margin_is_flagged():
    blank = questionnaire("own")
    page = filled(blank, 1, events={"clear": 0.7, "margin_note": 0.3}, pen="blue")
    reading = read(page.pixels, Adopted(blank))
    noted = [name for name, meant in page.truth.items() if meant.event == "margin_note"]
    assert noted
    assert all(Flag.UNEXPLAINED_INK in reading.items[name].flags for name in noted)
    assert_read_right(page, reading)


def test_a_line_down_a_column_is_flagged():
    assert all(got.flags for _, got in happenings("line_down_column", share=0.1, pen="blue"))


def test_a_ring_around_a_label_is_never_taken_for_a_blank():
    found = happenings("ring_round_label", template="oregon", style="box", share=0.8, pen="blue")
    assert all(got.flags or got.codes == meant.codes for meant, got in found)


def test_a_rubbed_out_mark_is_not_the_answer():
    found = happenings("erased", pen="pencil")
    assert all(got.codes == meant.codes for meant, got in found if meant.codes)


def test_a_pen_at_rest_beside_an_answer_troubles_nobody():
    found = [(meant, got) for meant, got in happenings("stray", pen="black") if meant.codes]
    assert all(got.codes == meant.codes for meant, got in found)
    assert sum(bool(got.flags) for _, got in found) <= 1


def test_more_caution_flags_more_and_never_less():
    pages = simulate("uqol", seed=5, device="fax", pen="pencil", mark="slash", events=CLEAR, forms=2)
    low, normal, high = (
        {
            (page.form, name)
            for page in pages
            for name, item in read(page.pixels, caution=caution).items.items()
            if item.flags
        }
        for caution in Caution
    )
    assert low <= normal <= high
    assert low < high
