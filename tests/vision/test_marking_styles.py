import numpy as np
import pytest

from omr.flags import Caution, Flag
from samples.marking.pens import PENS, draw
from samples.marking.shapes import placed, shape
from samples.sheets import simulate
from tests.vision.helpers import (
    CLEAR,
    Adopted,
    assert_read_right,
    filled,
    questionnaire,
    read,
    silent_errors,
)


def outcomes(event, *, template="uqol", share=0.3, **how):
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
    (page,) = simulate("uqol", seed=1, style=style, mark=mark, pen="blue", events=CLEAR)
    assert_read_right(page, read(page.pixels))


@pytest.mark.parametrize("pen", ["pencil", "red", "felt_tip", "highlighter"])
def test_every_pen_is_read(pen):
    (page,) = simulate("qols", seed=2, device="colour", pen=pen, events=CLEAR)
    assert_read_right(page, read(page.pixels), flags_allowed=2)


@pytest.mark.parametrize(("event", "mark"), [("large_ring", "ring"), ("long_tail", "tick")])
def test_a_mark_that_reaches_other_rows_stays_with_its_own(event, mark):
    (page,) = simulate("uqol", seed=4, mark=mark, events={event: 0.5, "blank": 0.5})
    assert_read_right(page, read(page.pixels), flags_allowed=3)


@pytest.mark.parametrize("mark", ["ring", "tick", "cross", "fill"])
def test_a_correction_is_flagged_with_the_final_answer_as_the_guess(mark):
    found = outcomes("corrected", mark=mark, style="circle" if mark == "ring" else "box")
    assert all(got.flags for _, got in found)
    assert all(got.codes == meant.codes for meant, got in found)
    # A correction of a cross or a tick is named "several marks" about one time in twenty.
    assert sum(Flag.CORRECTED in got.flags for _, got in found) >= 0.75 * len(found)


@pytest.mark.parametrize(
    ("event", "flags"),
    [
        ("double", {Flag.SEVERAL_MARKS}),
        ("between", {Flag.BETWEEN_OPTIONS, Flag.UNEXPLAINED_INK}),
        ("ring_round_two", {Flag.BETWEEN_OPTIONS, Flag.SEVERAL_MARKS}),
        ("faint", {Flag.FAINT}),
    ],
)
def test_each_ambiguous_mark_gets_its_own_flag(event, flags):
    found = outcomes(event, template="qols", pen="black", share=0.2)
    assert all(flags & set(got.flags) for _, got in found), found


@pytest.mark.parametrize(("mark", "both_between"), [("ring", False), ("tick", False), ("ring", True)])
def test_a_mark_between_distant_options_is_not_given_to_the_next_rows_mark(mark, both_between):
    (page,) = simulate("uqol", seed=1, device="clean", style="circle", events={"blank": 1})
    rng, rows = np.random.default_rng(1), [item for item in page.layout.items if item.options]
    for above, row in zip(rows[0:18:3], rows[1:18:3], strict=True):
        gap = np.mean([row.options[1].box.centre, row.options[2].box.centre], axis=0)
        beside = (gap[0], above.bounds.centre[1]) if both_between else above.options[2].box.centre
        for name, centre in ((mark, gap), ("ring", beside)):
            draw(page.pixels, placed(shape(name, rng), centre, 8.5), page.px_per_mm, PENS["blue"], rng)
    items = read(page.pixels).items
    assert all(items[row.id].flags for row in rows[1:18:3])


def test_a_note_in_the_margin_is_flagged():
    blank = questionnaire("own")
    page = filled(blank, 1, events={"clear": 0.7, "margin_note": 0.3}, pen="blue")
    reading = read(page.pixels, Adopted(blank))
    noted = [name for name, meant in page.truth.items() if meant.event == "margin_note"]
    assert noted
    assert all(reading.items[name].flags for name in noted)
    assert sum(Flag.UNEXPLAINED_INK not in reading.items[name].flags for name in noted) <= 1
    assert_read_right(page, reading)


@pytest.mark.parametrize("multiple", [False, True])
@pytest.mark.parametrize("codes", ["12345", "ABCDE"])
def test_the_answer_written_beside_two_marks_is_the_guess(codes, multiple):
    page = filled(questionnaire("own", codes=codes), 1, events={"margin_answer": 1}, pen="blue", mark="cross")
    items = read(page.pixels, Adopted(questionnaire("own", codes=codes, multiple=multiple))).items
    assert {meant.event for meant in page.truth.values()} == {"margin_answer"}
    assert all(got.flags for got in items.values())
    assert sum(got.codes != page.truth[name].codes for name, got in items.items()) <= 1


@pytest.mark.parametrize(
    ("marked", "note", "guess"),
    [("", "char_4", "4"), ("2", "char_4", "2"), ("24", "cross", "24"), ("24", "char_7", "24")],
    ids=["alone", "beside one clear mark", "no character", "no code"],
)
def test_what_else_stands_in_the_margin_changes_the_guess_only_if_it_is_the_answer(marked, note, guess):
    blank = questionnaire("own", multiple=True)
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    item = blank.layout.items[5]
    drawn = [("tick", option.box.centre) for option in item.options if option.code in marked]
    for name, centre in [*drawn, (note, (item.bounds.x1 + 9, item.bounds.centre[1]))]:
        draw(page.pixels, placed(shape(name, rng), centre, 4.5), page.px_per_mm, PENS["blue"], rng)
    got = read(page.pixels, Adopted(blank)).items[item.id]
    assert got.codes == tuple(guess)
    assert Flag.UNEXPLAINED_INK in got.flags


@pytest.mark.parametrize(
    ("marked", "guess", "flagged"), [("", "4", True), ("24", "4", True), ("2", "2", True), ("4", "4", False)]
)
def test_a_code_at_the_far_end_of_the_row_counts_unless_it_repeats_the_mark(marked, guess, flagged):
    blank = questionnaire("own")
    page, rng = filled(blank, 1, "clean", {"blank": 1}), np.random.default_rng(0)
    item = blank.layout.items[5]
    drawn = [("tick", option.box.centre) for option in item.options if option.code in marked]
    for name, centre in [*drawn, ("char_4", (13, item.bounds.centre[1]))]:
        draw(page.pixels, placed(shape(name, rng), centre, 4.5), page.px_per_mm, PENS["blue"], rng)
    got = read(page.pixels, Adopted(blank)).items[item.id]
    assert (got.codes, bool(got.flags)) == ((guess,), flagged)


@pytest.mark.parametrize(("gap_mm", "guess"), [(0.3, ()), (4, ("3",))])
def test_a_number_that_touches_the_wording_is_the_item_s_own(gap_mm, guess):
    (page,) = simulate("uqol", seed=1, device="clean", events={"blank": 1})
    rng, item = np.random.default_rng(0), page.layout.items[10]
    y = item.bounds.centre[1]
    left = min(box.x0 for box in page.layout.variable if box.y0 < y < box.y1)
    three = placed(shape("char_3", rng), (left - gap_mm - 1.2, y), 4)
    draw(page.pixels, three, page.px_per_mm, PENS["black"], rng)
    assert read(page.pixels).items[item.id].codes == guess


def test_a_line_down_a_column_is_flagged():
    assert all(got.flags for _, got in outcomes("line_down_column", share=0.1, pen="blue"))


def test_a_line_down_a_column_that_stops_just_short_of_its_last_option_is_no_blank():
    (page,) = simulate("uqol", seed=1, device="clean", style="circle", events={"blank": 1})
    first, *_, last, beyond = [item for item in page.layout.items if item.options][3:8]
    start, end = first.options[3].box, last.options[3].box
    line = np.array([(start.centre[0], start.y0 - 1), (end.centre[0], end.y0 - 0.5)])
    draw(page.pixels, [line], page.px_per_mm, PENS["black"], np.random.default_rng(0))
    items = read(page.pixels).items
    assert items[last.id].codes == ("4",)
    assert Flag.BETWEEN_OPTIONS in items[last.id].flags
    assert items[beyond.id].flags == ()


@pytest.mark.parametrize("mark", ["ring", "cross"])
def test_a_highlighter_s_own_marks_are_not_taken_for_crossings_out(mark):
    (page,) = simulate("oregon", seed=2, device="colour", pen="highlighter", mark=mark, events=CLEAR)[1:2]
    assert_read_right(page, read(page.pixels))


def test_a_highlighter_s_rings_do_not_count_as_covering_their_options():
    (page,) = simulate("uqol", seed=1, device="colour", pen="highlighter", mark="ring", events=CLEAR)
    assert_read_right(page, read(page.pixels), flags_allowed=0)


def test_small_filled_boxes_are_not_taken_for_dots():
    (page,) = simulate("uqol", seed=1, style="box", device="clean", events={"blank": 1})
    rng, rows = np.random.default_rng(0), [item for item in page.layout.items if item.options]
    for item in rows:
        fill = placed(shape("fill", rng), item.options[1].box.centre + rng.normal(0, 0.4, 2), 1.8)
        draw(page.pixels, fill, page.px_per_mm, PENS["blue"], rng)
    items = read(page.pixels).items
    assert sum((items[row.id].codes, items[row.id].flags) != (("2",), ()) for row in rows) <= 1


def test_a_ring_around_a_label_is_never_taken_for_a_blank():
    found = outcomes("ring_round_label", template="oregon", style="box", share=0.8, pen="blue")
    assert all(got.flags or got.codes == meant.codes for meant, got in found)


def test_a_rubbed_out_mark_is_not_the_answer():
    found = outcomes("erased", pen="pencil")
    assert all(got.codes == meant.codes for meant, got in found if meant.codes)


def test_a_pen_at_rest_beside_an_answer_troubles_nobody():
    found = [(meant, got) for meant, got in outcomes("stray", pen="black") if meant.codes]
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


@pytest.mark.parametrize(("size_mm", "flagged"), [(1.6, True), (2.6, False), (7.0, False)])
def test_a_blank_is_flagged_among_marks_so_small_that_one_could_hide_in_the_print(size_mm, flagged):
    (page,) = simulate("qols", seed=1, device="clean", pen="black", events={"blank": 1})
    rng, pixels = np.random.default_rng(0), page.pixels.copy()
    skipped, *answered = (item for item in page.layout.items if item.options)
    for item in answered:
        cross = placed(shape("cross", rng), item.options[2].box.centre, (size_mm, size_mm))
        draw(pixels, cross, page.px_per_mm, PENS["black"], rng)
    assert read(pixels).items[skipped.id].flags == ((Flag.UNCLEAR,) if flagged else ())


def test_a_tight_ring_around_the_number_over_a_box_is_not_a_blank():
    (page,) = simulate("uqol", seed=1, style="box", device="clean", pen="black", events={"blank": 1})
    rng, pixels = np.random.default_rng(0), page.pixels.copy()
    first = next(item for item in page.layout.items if item.options)
    x, y = first.options[1].box.centre
    draw(pixels, placed(shape("ring", rng), (x, y - 7), (3.8, 4.6)), page.px_per_mm, PENS["black"], rng)
    got = read(pixels).items[first.id]
    assert (got.codes, got.flags) == (("2",), (Flag.UNEXPLAINED_INK,))


def test_a_ring_that_passes_far_from_its_option_is_not_faint():
    found = outcomes("large_ring", template="qols", mark="ring", pen="black")
    assert not any(Flag.FAINT in got.flags for _, got in found)
