"""Marking events, such as a correction or a stray dot. Each draws its ink and returns the ground truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from omr.layout import Box, ItemLayout, OptionLayout, PageLayout
from samples.item_truth import ItemTruth
from samples.marking.pens import PENS, Pen, draw
from samples.marking.shapes import CHARACTERS, Array, Strokes, placed, shape, smooth_noise, tick_point
from samples.marking.style import MarkingStyle

MAX_PITCH_MM = 14.0  # neighbours further off than this do not cramp a mark
LABEL_GAP_MM = 2.8  # wider than a space between words, narrower than the gap between columns
LINE_GAP_MM = 1.8  # wider than the gap between two lines of one heading
MAX_LABEL_MM = 45.0
HEADING_MM = 14.0  # three lines
FAINT_DARKNESS = (0.2, 0.33)  # share of the paper's brightness that the line takes away
ERASED_DARKNESS = (0.07, 0.16)
UNANSWERED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class PageMarker:
    """Draws one respondent's marks on a page. `image` receives the ink, and `blank` is not modified."""

    image: Array
    blank: Array
    layout: PageLayout
    marking_style: MarkingStyle
    rng: Generator

    @property
    def px_per_mm(self) -> float:
        return float(self.image.shape[1] / self.layout.width)

    @cached_property
    def centres(self) -> Array:
        return np.array([box.centre for item in self.layout.items for box in item.boxes])

    def pitch(self, box: Box) -> Array:
        """The distance to the nearest other box, across and down."""
        apart = np.abs(self.centres - box.centre)
        beside = apart[(apart[:, 1] < 2) & (apart[:, 0] >= 2), 0]
        below = apart[(apart[:, 0] < 4) & (apart[:, 1] >= 2), 1]
        return np.array([gaps.min(initial=MAX_PITCH_MM) for gaps in (beside, below)])

    def ink(self, strokes: Strokes, darkness: float | None = None, pen: Pen | None = None) -> None:
        pen = pen or self.marking_style.pen
        strength = 1.0 if darkness is None else min(darkness / (1 - sum(pen.colour) / 765), 1)
        draw(self.image, strokes, self.px_per_mm, pen, self.rng, strength, self.marking_style.tremor_mm)

    def mark(self, option: OptionLayout, darkness: float | None = None) -> Strokes:
        strokes = self.marking_style.mark_strokes(option.box, self.pitch(option.box), self.rng)
        self.ink(strokes, darkness)
        return strokes

    def mark_or_leave(self, option: OptionLayout) -> tuple[str, ...]:
        """Mark the option, or sometimes leave the item blank, and return the marked codes.

        Ink that is not an answer is most misleading in an unanswered row, so such rows must occur.
        """
        if self.rng.random() < UNANSWERED_SHARE:
            return ()
        self.mark(option)
        return (option.code,)

    def other_option(self, item: ItemLayout, chosen: OptionLayout) -> OptionLayout:
        others = [option for option in item.options if option != chosen]
        return others[self.rng.integers(len(others))]


# An event draws nothing and returns None if it does not apply to the item or the respondent.
Event = Callable[[PageMarker, ItemLayout, OptionLayout], ItemTruth | None]


def _faint(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth:
    marker.mark(chosen, marker.rng.uniform(*FAINT_DARKNESS))
    return ItemTruth("faint", (chosen.code,))


def _corrected(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth:
    marker.ink(marker.marking_style.cross_out(marker.mark(marker.other_option(item, chosen)), marker.rng))
    marker.mark(chosen)
    return ItemTruth("corrected", (chosen.code,))


def _erased(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    if marker.marking_style.pen.name != "pencil":
        return None
    erased_mark = marker.mark(marker.other_option(item, chosen), marker.rng.uniform(*ERASED_DARKNESS))
    smear = replace(PENS["pencil"], width_mm=2.2)
    marker.ink(marker.marking_style.cross_out(erased_mark, marker.rng), marker.rng.uniform(0.02, 0.05), smear)
    return ItemTruth("erased", marker.mark_or_leave(chosen))


def _stray(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth:
    """The pen rests on an option that was not chosen."""
    rng = marker.rng
    at = marker.other_option(item, chosen).box.centre + rng.normal(0, 1.3, 2)
    marker.ink(placed(shape("dot", rng), at, rng.uniform(0.15, 0.9, 2)))
    return ItemTruth("stray", marker.mark_or_leave(chosen))


def _double(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth:
    marker.mark(chosen)
    marker.mark(marker.other_option(item, chosen))
    return ItemTruth("double", None)


def _neighbour(item: ItemLayout, chosen: OptionLayout) -> Box | None:
    def distance(box: Box) -> float:
        return float(np.hypot(*np.subtract(box.centre, chosen.box.centre)))

    nearest = min((option.box for option in item.options if option != chosen), key=distance)
    return nearest if distance(nearest) < 22 else None


def _between(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    if (neighbour := _neighbour(item, chosen)) is None:
        return None
    halfway = Box(*np.mean([chosen.box, neighbour], axis=0))
    marker.ink(
        replace(marker.marking_style, aim_mm=0.1).mark_strokes(halfway, marker.pitch(chosen.box), marker.rng)
    )
    return ItemTruth("between", None)


def _draw_ring_around(marker: PageMarker, box: Box) -> None:
    span = np.array([box.width, box.height])
    marker.ink(placed(shape("ring", marker.rng), box.centre, span * 1.15 + marker.rng.uniform(2.4, 3.6)))


def _ring_round_two(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    if (neighbour := _neighbour(item, chosen)) is None:
        return None
    both = np.array([chosen.box, neighbour])
    _draw_ring_around(marker, Box(*both[:, :2].min(axis=0), *both[:, 2:].max(axis=0)))
    return ItemTruth("ring_round_two", None)


def _printed_pixels(marker: PageMarker, area: Box) -> tuple[Array, Array]:
    """The x and y, in mm, of each dark pixel that is printed in an area."""
    x0, y0, x1, y1 = (max(int(edge * marker.px_per_mm), 0) for edge in area)
    y, x = np.nonzero(np.atleast_3d(marker.blank[y0:y1, x0:x1]).mean(axis=2) < 128)
    return (x + x0) / marker.px_per_mm, (y + y0) / marker.px_per_mm


def _extent_before_gap(distances: Array, gap_mm: float) -> float:
    """Return the largest distance that is reached, from the smallest, with no gap over `gap_mm`."""
    ordered = np.unique(distances)
    return float(np.split(ordered, np.flatnonzero(np.diff(ordered) > gap_mm) + 1)[0][-1])


def _label_beside(marker: PageMarker, box: Box) -> Box | None:
    level = marker.centres[np.abs(marker.centres[:, 1] - box.centre[1]) < 2, 0]
    end = min(level[level > box.x1].min(initial=marker.layout.width) - box.width, box.x1 + MAX_LABEL_MM)
    x, _ = _printed_pixels(marker, Box(box.x1 + 0.7, box.y0, end, box.y1))
    if not x.size or x.min() > box.x1 + 4.5:
        return None
    label = Box(x.min(), box.y0, _extent_before_gap(x, LABEL_GAP_MM), box.y1)
    return label if label.width > 3 else None


def _label_above(marker: PageMarker, box: Box) -> Box | None:
    """Find the label above an option's column. Returns None except for the first row under it."""
    if any(0 < box.y0 - y < HEADING_MM for y in marker.centres[:, 1]):
        return None
    middle, half = box.centre[0], marker.pitch(box)[0] / 2 - 0.5
    x, y = _printed_pixels(marker, Box(middle - half, box.y0 - HEADING_MM, middle + half, box.y0 - 1))
    if not y.size or y.max() < box.y0 - 9:
        return None
    top = -_extent_before_gap(-y, LINE_GAP_MM)
    label = Box(x[y >= top].min(), top, x[y >= top].max(), y.max())
    return label if label.height > 1.5 else None


def _ring_round_label(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    if (label := _label_beside(marker, chosen.box) or _label_above(marker, chosen.box)) is None:
        return None
    span = (label.width + 2.5, label.height + marker.rng.uniform(2, 3.2))
    marker.ink(placed(shape("ring", marker.rng), label.centre, span))
    return ItemTruth("ring_round_label", (chosen.code,))


def _mark_on_label(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    """The usual mark, made on the words beside the box, where the print hides much of it."""
    if (label := _label_beside(marker, chosen.box)) is None:
        return None
    shift = label.x0 + label.width * marker.rng.uniform(0.3, 0.8) - chosen.box.centre[0]
    on_label = Box(*np.add(chosen.box, (shift, 0, shift, 0)))
    marker.ink(marker.marking_style.mark_strokes(on_label, marker.pitch(chosen.box), marker.rng))
    return ItemTruth("mark_on_label", (chosen.code,))


def _margin_note(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth:
    rng, bounds = marker.rng, item.bounds
    width = rng.uniform(10, 22)
    reach = width / 2 + rng.uniform(2.5, 6)
    x = bounds.x1 + reach if bounds.x1 + reach + width / 2 < marker.layout.width else bounds.x0 - reach
    marker.ink(placed(shape("note", rng), (x, bounds.centre[1]), (width, 5), rng.normal(0, 0.12)))
    return ItemTruth("margin_note", marker.mark_or_leave(chosen))


def _margin_answer(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    """Two options are marked, and the intended code is written at the end of the row."""
    bounds = item.bounds
    x, y = bounds.x1 + marker.rng.uniform(7, 9), bounds.centre[1]
    place = Box(x - 3, y - 3.2, x + 3, y + 3.2)
    cramped = (
        bounds.height > 7 or place.x1 + 4 > marker.layout.width or _printed_pixels(marker, place)[0].size
    )
    if cramped or chosen.code not in list(CHARACTERS):
        return None
    marker.mark(chosen)
    marker.mark(marker.other_option(item, chosen))
    marker.ink(marker.marking_style.write(chosen.code, place, marker.rng))
    return ItemTruth("margin_answer", (chosen.code,))


def _large_ring(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    """Tall enough to touch what is printed in the next row."""
    if marker.marking_style.mark != "ring":
        return None
    rng, box = marker.rng, chosen.box
    across, down = marker.pitch(box)
    height = min(2 * down - box.height, 15) * rng.uniform(0.85, 1.03)
    width = max(min(height, 1.5 * across - box.height), box.width + 4)
    marker.ink(placed(shape("ring", rng), box.centre + rng.normal(0, 0.5, 2), (width, height)))
    return ItemTruth("large_ring", (chosen.code,))


def _long_tail(marker: PageMarker, item: ItemLayout, chosen: OptionLayout) -> ItemTruth | None:
    """A tick whose tail runs on through the row above."""
    if marker.marking_style.mark != "tick":
        return None
    rng = marker.rng
    tick = marker.marking_style.mark_strokes(chosen.box, marker.pitch(chosen.box), rng)
    point, end = tick_point(tick), tick[0][-1]
    reach = marker.pitch(chosen.box) * (np.sign(end[0] - point[0]), -1) * rng.uniform(0.95, 1.3, 2)
    marker.ink([np.vstack([tick[0], point + reach])])
    return ItemTruth("long_tail", (chosen.code,))


def line_down_column(marker: PageMarker, options: list[OptionLayout]) -> None:
    """One stroke through the same option of several rows."""
    x, top, bottom = options[0].box.centre[0], options[0].box.y0 - 1, options[-1].box.y1 + 1
    across = x + 0.4 * smooth_noise(40, len(options), marker.rng)
    marker.ink([np.column_stack([across, np.linspace(top, bottom, 40)])])


SINGLE_ITEM_EVENTS: dict[str, Event] = {
    "faint": _faint,
    "corrected": _corrected,
    "erased": _erased,
    "stray": _stray,
    "double": _double,
    "between": _between,
    "ring_round_two": _ring_round_two,
    "ring_round_label": _ring_round_label,
    "mark_on_label": _mark_on_label,
    "margin_note": _margin_note,
    "margin_answer": _margin_answer,
    "large_ring": _large_ring,
    "long_tail": _long_tail,
}
