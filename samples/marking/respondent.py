"""A simulated respondent: decides on answers, then puts them on any page that has a layout."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np
from numpy.random import Generator

from omr.layout import DATE, SUBJECT, Box, ItemLayout, OptionLayout, PageLayout
from samples.item_truth import ItemTruth
from samples.marking.events import SINGLE_ITEM_EVENTS, PageMarker, line_down_column
from samples.marking.shapes import Array, placed, shape
from samples.marking.style import MarkingStyle, random_marking_style, weighted_choice
from scoring.template import Template

# How often each is tried. One that does not suit the item or the hand (erasing ink, a long tail on a ring)
# becomes a clear mark, and the truth says so.
EVENTS = {
    "clear": 0.767,
    "blank": 0.05,
    "large_ring": 0.03,
    "long_tail": 0.03,
    "corrected": 0.025,
    "erased": 0.02,
    "stray": 0.015,
    "faint": 0.008,
    "double": 0.006,
    "between": 0.005,
    "ring_round_two": 0.004,
    "ring_round_label": 0.02,
    "mark_on_label": 0.01,
    "margin_note": 0.005,
    "margin_answer": 0.003,
    "line_down_column": 0.002,
}
PLAIN = frozenset({"clear", "blank", "large_ring", "long_tail"})  # unambiguous to a human reader
WRITTEN = "written"  # the event of a cleanly written ID, date or rating
ID_DIGITS = 6
FIRST_DAY, DAYS = date(2022, 1, 1), 1000  # all past, so that none is flagged as in the future
MAX_ROWS_PER_LINE = 4
MISSING_WEIGHT = 0.1  # of "don't know" or "refused", against a proper answer

Plan = dict[str, ItemTruth]


def decide(
    layouts: Sequence[PageLayout],
    rng: Generator,
    events: Mapping[str, float] | None = None,
    template: Template | None = None,
) -> Plan:
    """Plan one respondent's event and answer for every item of a form, obeying the skip rules."""
    shares = dict(EVENTS if events is None else events)
    if unknown := sorted(shares.keys() - EVENTS.keys()):
        raise ValueError(f"No such event: {', '.join(unknown)}. Choose from {', '.join(EVENTS)}.")
    items = [item for page in layouts for item in page.items]
    plan = {
        item.id: _plan_item(item, weighted_choice(shares, rng), _missing_codes(item, template), rng)
        for item in items
    }
    for start in [index for index, item in enumerate(items) if plan[item.id].event == "line_down_column"]:
        _plan_line(plan, items[start : start + MAX_ROWS_PER_LINE])
    if template is not None:
        _apply_skip_rules(plan, template)
    return plan


def fill(
    blank: Array,
    layout: PageLayout,
    rng: Generator,
    *,
    events: Mapping[str, float] | None = None,
    marking_style: MarkingStyle | None = None,
    plan: Plan | None = None,
) -> tuple[Array, dict[str, ItemTruth]]:
    """Fill in a copy of `blank`, an image of the whole page. Returns it with each item's ground truth."""
    plan = decide([layout], rng, events) if plan is None else plan
    marker = PageMarker(blank.copy(), blank, layout, marking_style or random_marking_style(rng, "box"), rng)
    truth = _draw_lines(marker, plan)
    for item in layout.items:
        if item.id not in truth:
            truth[item.id] = (_write_item if item.cells else _mark_item)(marker, item, plan[item.id])
    return marker.image, {item.id: truth[item.id] for item in layout.items}


def _missing_codes(item: ItemLayout, template: Template | None) -> set[str]:
    known = template.items.get(item.id) if template else None
    return {option.code for option in known.options if option.missing} if known else set()


def _plan_item(item: ItemLayout, event: str, missing: set[str], rng: Generator) -> ItemTruth:
    if item.id == SUBJECT:
        return ItemTruth(WRITTEN, ("".join(map(str, rng.integers(0, 10, min(ID_DIGITS, len(item.cells))))),))
    if item.id == DATE and item.cells:
        return ItemTruth(WRITTEN, ((FIRST_DAY + timedelta(int(rng.integers(DAYS)))).isoformat(),))
    codes = item.codes or tuple(option.code for option in item.options)
    if not codes and event == "margin_note":
        return ItemTruth("free_text", None)
    if event == "blank" or not codes:
        return ItemTruth("blank", ())
    count = int(rng.integers(1, min(3, len(codes)) + 1)) if item.multiple else 1
    weights = np.array([MISSING_WEIGHT if code in missing else 1 for code in codes])
    places = rng.choice(len(codes), count, replace=False, p=weights / weights.sum())
    chosen = tuple(codes[place] for place in sorted(places))
    if item.cells:
        return ItemTruth(event if event == "corrected" else WRITTEN, chosen)
    event_unsuitable = (
        len(codes) < 2 or count > 1 or (item.multiple and event in ("double", "ring_round_two"))
    )
    return ItemTruth("clear" if event_unsuitable else event, chosen)


def _chosen(item: ItemLayout, intended: ItemTruth) -> list[OptionLayout]:
    return [option for option in item.options if option.code in (intended.codes or ())]


def _plan_line(plan: Plan, items: Sequence[ItemLayout]) -> None:
    """Give the rows below the first the same answer, for as long as its column continues."""
    intended = plan[items[0].id]
    above = _chosen(items[0], intended)[0]
    for item in items[1:]:
        below = _chosen(item, intended)
        if not below or not _is_under(below[0].box, above.box):
            return
        plan[item.id], above = intended, below[0]


def _is_under(box: Box, above: Box) -> bool:
    return abs(box.centre[0] - above.centre[0]) < 1 and 0 < box.y0 - above.y0 < 16


def _apply_skip_rules(plan: Plan, template: Template) -> None:
    from scoring.skips import skipped

    while True:  # blanking one item can change whether another is skipped
        answers = {name: intended.codes or () for name, intended in plan.items() if name in template.items}
        answered = [name for name in skipped(template, answers) if name in plan and plan[name].codes != ()]
        if not answered:
            return
        plan.update(dict.fromkeys(answered, ItemTruth("blank", ())))


def _draw_lines(marker: PageMarker, plan: Plan) -> dict[str, ItemTruth]:
    runs: list[dict[str, OptionLayout]] = [{}]
    for item in marker.layout.items:
        if plan[item.id].event != "line_down_column":
            runs.append({})
            continue
        option = _chosen(item, plan[item.id])[0]
        if runs[-1] and not _is_under(option.box, list(runs[-1].values())[-1].box):
            runs.append({})
        runs[-1][item.id] = option
    lines = [run for run in runs if len(run) > 1]
    for run in lines:
        line_down_column(marker, list(run.values()))
    return {name: plan[name] for run in lines for name in run}


def _mark_item(marker: PageMarker, item: ItemLayout, intended: ItemTruth) -> ItemTruth:
    chosen = _chosen(item, intended)
    if intended.event in SINGLE_ITEM_EVENTS and (
        outcome := SINGLE_ITEM_EVENTS[intended.event](marker, item, chosen[0])
    ):
        return outcome
    for option in chosen:
        marker.mark(option)
    return ItemTruth("clear" if chosen else "blank", intended.codes)


def _write_item(marker: PageMarker, item: ItemLayout, intended: ItemTruth) -> ItemTruth:
    marking_style, rng, cell = marker.marking_style, marker.rng, item.cells[0]
    if intended.codes is None:
        size = (min(cell.width * 0.8, 40), min(cell.height * 0.7, 6))
        marker.ink(placed(shape("note", rng), cell.centre, size))
    if not intended.codes:
        return intended
    text = _date_digits(intended.codes[0], item) if item.id == DATE else intended.codes[0]
    if len(item.cells) > 1:
        for character, box in zip(text, item.cells, strict=False):
            marker.ink(marking_style.write(character, box, rng))
        return ItemTruth(WRITTEN, intended.codes)
    if intended.event == "corrected":
        left, cell = cell._replace(x1=cell.centre[0]), cell._replace(x0=cell.centre[0])
        wrong = marking_style.write(str(rng.choice(item.codes)), left, rng)
        marker.ink(wrong + marking_style.cross_out(wrong, rng))
    marker.ink(marking_style.write(text, cell, rng))
    return intended


def _date_digits(day: str, item: ItemLayout) -> str:
    year, month, day_of_month = day.split("-")
    order = item.codes[0] if item.codes else "DDMMYYYY"
    return order.replace("YYYY", year).replace("MM", month).replace("DD", day_of_month)
