"""A simulated respondent, much messier than most real ones, who marks a form patch and labels each option."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from omr.vision.marks.classifier import Mark
from samples.marking.pens import draw, random_pen, shade
from samples.marking.shapes import CHARACTERS, Array, Strokes, placed, shape, smooth_noise
from samples.marking.style import weighted_choice
from training.marks.lifted_ink import LiftedMark, lay_mark
from training.marks.patch import DRAWN_PX_PER_MM, SIZE_MM, FormPatch

Recorded = dict[str, list[list[list[list[float]]]]]  # shape, drawing, stroke, point
RECORDED_AS = {
    "ring": "circle",
    "tick": "tick",
    "cross": "cross",
    "slash": "slash",
    "fill": "scribble",
    "scribble": "scribble",
}
# "fill" is a scribble, and "solid" an area that is coloured in.
AROUND_TEXT = {
    "ring": 0.48,
    "tick": 0.11,
    "cross": 0.11,
    "slash": 0.07,
    "fill": 0.02,
    "solid": 0.02,
    "dash": 0.01,
    "underline": 0.1,
    "typed_x": 0.08,
}
IN_BOXES = {
    "ring": 0.09,
    "tick": 0.23,
    "cross": 0.2,
    "slash": 0.07,
    "fill": 0.11,
    "solid": 0.22,
    "dash": 0.05,
    "typed_x": 0.03,
}
STROKE_HABITS, FILLS = ("ring", "tick", "cross", "slash"), ("fill", "solid")
SIZES_MM = {"ring": (4.5, 10.5), "tick": (3, 9.5), "fill": (1.8, 5.2), "dash": (3, 10), "typed_x": (2.2, 4)}
USUAL_SIZES_MM = (2.8, 7.5)
EVENTS = {
    "clear": 0.56,
    "blank": 0.14,
    "corrected": 0.1,
    "between": 0.06,
    "around_two": 0.015,
    "rest": 0.05,
    "erased": 0.04,
    "faint": 0.035,
}
BROAD_EVENTS = ("blank", "rest", "between")  # a highlighter cannot cross anything out
UNLABELLED = -1  # an ambiguous option, left out of training


class Respondent:
    """Draws on `image`, which holds the ink alone."""

    def __init__(
        self, form_patch: FormPatch, recorded: Recorded, lifted: Sequence[LiftedMark], rng: Generator
    ) -> None:
        self.form_patch, self.recorded, self.lifted, self.rng = form_patch, recorded, lifted, rng
        self.image, self.options = np.full_like(form_patch.image, 255), form_patch.options
        self.labels = np.full(len(self.options.boxes), Mark.NONE, int)
        self.habit = weighted_choice(AROUND_TEXT if form_patch.lettered else IN_BOXES, rng)
        kind = "pencil" if self.habit in FILLS and rng.random() < 0.35 else None
        pen = random_pen(rng, "black" if self.habit == "typed_x" else kind)
        if pen.name == "highlighter" and np.median(form_patch.pitches.min(axis=1)) < 5.5:
            pen = random_pen(rng, "black")
        self.broad = pen.name == "highlighter"
        self.swipes = self.broad and rng.random() < 0.35
        self.darkest = 255 - min(pen.colour)
        width = pen.width_mm * (rng.uniform(0.5, 1.5) if not self.broad and rng.random() < 0.4 else 1)
        # The reader sees the darkest channel.
        self.pen = replace(pen, colour=(min(pen.colour),) * 3, width_mm=width)
        self.size = rng.uniform(*SIZES_MM.get(self.habit, USUAL_SIZES_MM))
        self.neat = not form_patch.lettered and rng.random() < 0.35  # keeps the mark to its box
        self.long_tails = rng.choice([0.03, 0.03, 0.6])  # the share of ticks that reach other options
        # Some people's ticks are far larger than the room, and cross the next rows.
        self.sweep_mm = rng.uniform(7, 16) * (self.habit == "tick" and rng.random() < 0.35)
        self.aim = rng.uniform(0.2, 1.2)
        self.beside = (
            rng.choice([-1, 1, 1])
            * (self.habit in ("typed_x", "tick", "cross"))
            * (rng.random() < (0.4 if self.habit == "typed_x" else 0.08))
        )
        self.tremor = rng.uniform(0.05, 0.2) * (rng.random() < 0.15 and self.habit != "typed_x")
        self.pressure = max(rng.uniform(0.4, 1), 72 / self.darkest) if rng.random() < 0.3 else 1.0

    def answer(self, keeps_pale_ink: bool) -> Array:
        """Draw the marks, and return each option's `Mark` class."""
        for item in np.unique(self.options.item):
            own = self.rng.permutation(np.flatnonzero(self.options.item == item))
            event = weighted_choice(EVENTS, self.rng)
            lost = not keeps_pale_ink and event in ("erased", "faint")
            self._simulate_event(
                "clear" if lost or (self.broad and event not in BROAD_EVENTS) else event, own
            )
        if self.rng.random() < 0.12:
            self._line_through_many()
        if self.rng.random() < 0.2:
            self._write_nearby()
        return self.labels

    def _simulate_event(self, event: str, own: Array) -> None:
        rng, first, other = self.rng, own[0], own[-1]
        if event in ("between", "around_two"):
            self._shared(first, event == "around_two")
        elif event != "blank":
            faint = max(rng.uniform(0.35, 0.6), 70 / self.darkest) if event == "faint" else self.pressure
            if not (event == "clear" and self._lay_real_mark(first)):
                self._mark(first, faint)
            self.labels[first] = Mark.CHOSEN
        if first == other or self.labels[other] != Mark.NONE:
            return
        if event == "corrected":
            self._cancel(other, self._mark(other, self.pressure))
            self.labels[other] = Mark.CANCELLED
        elif event == "erased":
            self._mark(other, rng.uniform(*((18, 42) if self.habit in FILLS else (28, 50))) / self.darkest)
            if rng.random() < 0.4:  # the rubber's smear
                smear = self._outline(self.options.centres[other], np.minimum(self._box(other), 6) + 1.5, 2)
                shade(self.image, smear, DRAWN_PX_PER_MM, self.pen, rng, rng.uniform(5, 16) / self.darkest)
            self.labels[other] = Mark.TRACE
        elif event == "rest":
            meant = not self.broad and rng.random() < 0.3  # a dot that is someone's way of marking
            off = rng.normal(0, 0.3 if meant else 1.2, 2)
            at = self.options.centres[other] + off
            if meant:
                dot = self._outline(at, np.full(2, rng.uniform(0.9, 1.4)), 2)
                shade(self.image, dot, DRAWN_PX_PER_MM, self.pen, rng)
            else:
                self._draw(placed(shape("dot", rng), at, rng.uniform(0.3, 1.0)), 1.2)
            self.labels[other] = Mark.SPECK if (abs(off) < self._box(other) / 2).all() else UNLABELLED
        elif event == "clear" and rng.random() < 0.15:
            self._mark(other, self.pressure)
            self.labels[other] = Mark.CHOSEN

    def _box(self, index: int) -> Array:
        return np.asarray(self.options.boxes[index, 2:] - self.options.boxes[index, :2])

    def _shape(self, name: str) -> Strokes:
        drawings = self.recorded.get(RECORDED_AS.get(name, ""))
        if not drawings or self.rng.random() < 0.45:
            return shape(name, self.rng)
        strokes = [np.array(stroke, float) for stroke in drawings[self.rng.integers(len(drawings))]]
        low, high = np.vstack(strokes).min(axis=0), np.vstack(strokes).max(axis=0)
        extent = np.maximum(high - low, 0.3 * (high - low).max())
        return [(stroke - (low + high) / 2) / extent for stroke in strokes]

    def _draw(self, strokes: Strokes, strength: float) -> Strokes:
        draw(self.image, strokes, DRAWN_PX_PER_MM, self.pen, self.rng, strength, self.tremor)
        return strokes

    def _lay_real_mark(self, index: int) -> bool:
        if not self.lifted:
            return False
        mark = self.lifted[int(self.rng.integers(len(self.lifted)))]
        zoom = np.clip(self._box(index), 3, 6) / mark.box_mm * self.rng.uniform(0.85, 1.15)
        zoom = np.minimum(zoom, self.form_patch.pitches[index] / (mark.box_mm + 1.5)).clip(0.6, 1.6)
        lay_mark(self.image, mark, self.options.centres[index] + self.rng.normal(0, 0.2, 2), zoom, self.rng)
        return True

    def _outline(self, centre: Array, size: Array, squareness: float) -> Array:
        """Return a ragged outline: an ellipse at a squareness of 2, and nearly a rectangle at 8."""
        angles = np.linspace(0, 2 * np.pi, 48)
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        points /= np.linalg.norm(points, squareness, axis=1, keepdims=True)
        ragged = self.rng.uniform(0.02, 0.11) * smooth_noise(48, int(self.rng.integers(6, 30)), self.rng)
        return np.asarray(centre + points * size / 2 * (1 + ragged[:, None]))

    def _colour_in(self, index: int, strength: float, at: Array) -> Strokes:
        rng, box = self.rng, np.clip(self._box(index), 2.4 if self.form_patch.lettered else 1.8, 7)
        size = box * (rng.uniform(0.85, 1.25) if rng.random() < 0.75 else rng.uniform(0.55, 1.5))
        size = np.minimum(
            np.maximum(size * rng.uniform(0.9, 1.1, 2), 1.9), 1.05 * self.form_patch.pitches[index]
        )
        outline = self._outline(at, size, rng.choice([2, 2, 3, 6]))
        shade(self.image, outline, DRAWN_PX_PER_MM, self.pen, rng, strength * rng.uniform(0.8, 1.1))
        if rng.random() < 0.4:  # strokes overshoot the area
            self._draw(placed(shape("fill", rng), at, size * rng.uniform(1, 1.3, 2)), 0.8 * strength)
        return [outline]

    def _underline(self, index: int, strength: float) -> Strokes:
        rng, box, (across, down) = self.rng, self._box(index), self.form_patch.pitches[index]
        below = box[1] / 2 + min(rng.uniform(0.1, 1.4), 0.3 * (down - box[1]))
        length = min(box[0] + rng.uniform(0, 4.5), 0.85 * across)
        ruled = [np.array([(-0.5, 0), (0.5, 0)])]
        at = self.options.centres[index] + (rng.normal(0, 0.12) * length, below)
        return self._draw(placed(ruled if self.aim < 0.5 else shape("dash", rng), at, (length, 4)), strength)

    def _mark(self, index: int, strength: float, at: Array | None = None) -> Strokes:
        rng, box, pitch = self.rng, self._box(index), self.form_patch.pitches[index]
        centre, aimed = self.options.centres[index], at is None
        if at is None:
            limit = np.minimum(np.where(pitch < 5, 0.17, 0.22) * pitch, box / 2 + (0 if self.neat else 1.2))
            at = centre + np.clip(rng.normal(0, self.aim * (0.4 if self.neat else 1), 2), -limit, limit)
        if self.swipes:
            return self._draw(placed(shape("slash", rng), at, box * rng.uniform(0.6, 1.3, 2)), strength)
        habit = self.habit if rng.random() < 0.93 else str(rng.choice(STROKE_HABITS))
        if habit == "solid":
            return self._colour_in(index, strength, (at + 2 * centre) / 3 if aimed else at)
        if habit == "underline" and aimed:
            return self._underline(index, strength)
        habit = "cross" if habit == "underline" else habit
        size = self.size * rng.uniform(0.8, 1.2, 2)
        if self.neat and habit != "ring":
            size = np.clip(box, 2.4, 7) * rng.uniform(0.7, 1.25, 2)
        elif self.form_patch.lettered and box.min() > 5 and rng.random() < 0.6:  # over a picture
            size = np.maximum(size, box * rng.uniform(0.6, 1.1))
        if habit == "ring" and self.form_patch.lettered:
            size = np.maximum(size, box + rng.uniform(1.2, 3))
        elif habit == "ring" and rng.random() < 0.25:
            size = np.clip(box, 2.6, 5) * rng.uniform(0.7, 1.3) * rng.uniform(0.85, 1.15, 2)
        elif habit == "fill" and aimed and rng.random() < 0.6:
            size, at = np.clip(box, 2, 6) * rng.uniform(0.75, 1.35), (at + 2 * centre) / 3
        size = np.minimum(size, rng.choice([1, 1.15, 1.15, 1.35]) * pitch)
        if aimed and self.beside and habit == self.habit and pitch[0] > box[0] + 9:
            size = np.minimum(size, 4)
            at = np.array([centre[0] + self.beside * (box[0] / 2 + rng.uniform(0.8, 2.6)), at[1]])
        if habit == "ring" and rng.random() < 0.07:  # large enough to touch the next row's print
            size = np.minimum(np.array([1.5, 1.9]) * pitch - box, 15) * rng.uniform(0.8, 1, 2)
            size, at = np.maximum(size, box + 2), (at + centre) / 2 if aimed else at
        if habit == "tick":
            return self._draw(self._tick(at, size, pitch), strength)
        angle = {
            "typed_x": 0,
            "dash": rng.normal(-0.25, 0.3) + np.pi / 2 * (size[0] < pitch[1] and self.aim > 1),
        }
        if habit == "dash" and aimed:
            at = (at + centre) / 2
        strokes = placed(self._shape(habit), at, size, angle.get(habit, rng.normal(0, 0.15)))
        if habit in STROKE_HABITS and rng.random() < 0.06:  # gone over again
            strokes += [stroke + rng.normal(0, 0.2, 2) for stroke in strokes]
        return self._draw(strokes, strength)

    def _tick(self, at: Array, size: Array, pitch: Array) -> Strokes:
        """Return a tick whose point is aimed at the option, and whose tail goes wherever it reaches."""
        rng = self.rng
        if self.sweep_mm:
            size = self.sweep_mm * rng.uniform(0.8, 1.2, 2)
        elif rng.random() < 0.12:
            size = size * rng.uniform(1.2, 1.7)
        strokes = placed(self._shape("tick"), (0, 0), size, rng.normal(0, 0.12))
        points = np.vstack(strokes)
        point = points[points[:, 1].argmax()]
        if len(strokes) == 1 and not self.sweep_mm and rng.random() < self.long_tails:
            onward = np.minimum(pitch, (16, 10)) * (np.sign(points[-1, 0] - point[0]), -1)
            strokes = [np.vstack([points, point + onward * rng.uniform(0.75, 1.3, 2)])]
        low = min(rng.uniform(0.5, 1.2) if rng.random() < 0.7 else point[1], max(0.22 * pitch[1], 1))
        return placed(strokes, at + np.array([-0.3 * np.sign(-point[0]), low]) - point, 1)

    def _cancel(self, index: int, mark: Strokes) -> None:
        rng, filled = self.rng, self.habit in FILLS
        ways = (0.4, 0.45, 0.15) if self.habit == "ring" else (0.8, 0.05, 0.15) if filled else (0, 0.85, 0.15)
        way = str(rng.choice(["cross", "scribble", "strike"], p=ways))
        size = np.maximum(max(self.size, rng.uniform(5.8, 7.5)), np.minimum(self._box(index), 8) + 1.8)
        size = np.minimum(size * rng.uniform(0.9, 1.15, 2), 1.1 * self.form_patch.pitches[index])
        at = self.options.centres[index] + rng.normal(0, 0.35, 2)
        points = np.vstack(mark)
        if rng.random() < 0.4:  # over the mark, wherever that is, and hardly larger
            low, high = np.maximum(points.min(axis=0), at - 6), np.minimum(points.max(axis=0), at + 6)
            beyond = rng.uniform(-0.2, 1.2) if way == "scribble" and not filled else rng.uniform(1.5, 4)
            at, size = (low + high) / 2, np.maximum(high - low, 4.5) + beyond
        if filled:  # or it would not show
            size = np.maximum(size, np.ptp(points, axis=0) + 1.5)
        for _ in range(rng.integers(1, 3) if way == "strike" and self.habit != "ring" else 1):
            self._draw(placed(self._shape(way), at, size), self.pressure)

    def _shared(self, index: int, around_both: bool) -> None:
        rng, centres = self.rng, self.options.centres
        distances = np.linalg.norm(centres - centres[index], axis=1)
        distances[index] = np.inf
        if rng.random() < 0.85:
            distances[self.options.item != self.options.item[index]] = np.inf
        other = int((distances * rng.uniform(1, 1.1, len(distances))).argmin())
        if distances[other] > 30 or self.labels[other] != Mark.NONE:
            return
        step = centres[other] - centres[index]
        middle, gap = centres[index] + step / 2, (abs(step) - self._box(index)).max()
        if around_both:
            size = abs(step) + self._box(index) + rng.uniform(2, 5, 2)
            self._draw(placed(self._shape("ring"), middle, size), self.pressure)
        else:
            self._mark(
                index, self.pressure, middle + step * rng.uniform(-0.07, 0.07) + rng.normal(0, 0.15, 2)
            )
        self.labels[[index, other]] = Mark.SHARED if around_both or gap < 11 else UNLABELLED

    def _line_through_many(self) -> None:
        rng, centres = self.rng, self.options.centres
        through = centres[index := rng.integers(len(centres))] + rng.normal(0, 0.5, 2)
        across, down = np.ptp(centres[self.options.item == self.options.item[index]], axis=0)
        axis = int(across >= down)
        line = np.tile(through, (9, 1)) + rng.normal(0, 0.45, (9, 2))
        start, end = 0.0, float(SIZE_MM[axis])
        crossed = abs(centres[:, 1 - axis] - through[1 - axis]) < 2.5
        if rng.random() < 0.7 and crossed.sum() >= 3:  # it ends just beyond its first and last options
            run = np.flatnonzero(crossed)[np.argsort(centres[crossed, axis])]
            run = run[rng.integers(len(run) - 2) :][: rng.integers(3, 6)]
            start = self.options.boxes[run[0], axis] - rng.uniform(0, 2)
            end = self.options.boxes[run[-1], 2 + axis] + rng.uniform(0, 2)
            crossed = np.isin(np.arange(len(centres)), run)
        line[:, axis] = np.linspace(start, end, 9)
        self._draw([line], self.pressure)
        self.labels[crossed] = np.where(self.labels[crossed] == Mark.NONE, Mark.SHARED, UNLABELLED)

    def _write_nearby(self) -> None:
        """Write notes and characters on free paper. The search for stray ink deals with those."""
        rng, boxes = self.rng, self.options.boxes
        for at in rng.uniform(0, SIZE_MM, (8, 2)):
            name = "note" if rng.random() < 0.5 else f"char_{rng.choice(list(CHARACTERS))}"
            size = np.array([rng.uniform(8, 20) if name == "note" else 4, rng.uniform(3, 5)])
            gaps = np.maximum(boxes[:, :2] - at - size / 2, at - size / 2 - boxes[:, 2:]).max(axis=1)
            if gaps.min() > 2.5:
                self._draw(placed(shape(name, rng), at, size), self.pressure)
