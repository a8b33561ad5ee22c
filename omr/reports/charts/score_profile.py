"""A form's scores, each marked on its scale against the manual's norms or bands."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from omr.reports import answer_states, formatting
from omr.reports.charts import axes
from omr.reports.drawing.canvas import (
    ACCENT,
    LIGHT_FILL,
    MUTED,
    TEXT_COLOUR,
    WARNING,
    WHITE,
    Canvas,
    Font,
    Pen,
)
from omr.reports.drawing.svg import SvgCanvas
from omr.reports.drawing.text_metrics import drop_overlapping_labels, ellipsize, size_to_fit, wrap_text
from omr.results import Form, FormScore
from scoring.presentation import with_current_presentation
from scoring.scores import THIN_SHARE
from scoring.template import Scale, Template

SVG_WIDTH = 520.0  # points, like every length here
_TITLE_WIDTH = 148.0
_VALUE_RIGHT = 188.0
_STATUS_LEFT, _STATUS_WIDTH = 196.0, 68.0
_AXIS_LEFT = 276.0
_NAMES_HEIGHT = 10.0  # of the row of norm or band names above an axis
_NAME_GAP = 3.0  # wider than a space, or two names would read as one
_ROW_HEIGHT, _COMPACT_ROW_HEIGHT = 26.0, 22.0
_LINE_HEIGHT = 9.0
_TITLE, _MIN_TITLE_SIZE = Font(9.5), 8.0
_REMARK = Font(7, colour=MUTED)
_TICK = Font(6.5, colour=MUTED)


class Row(NamedTuple):
    scale: Scale
    score: FormScore
    show_names: bool  # False where the names of the norms or bands would only repeat those above
    compact: bool = False

    @property
    def height(self) -> float:
        least = _COMPACT_ROW_HEIGHT if self.compact else _ROW_HEIGHT
        lines = max(len(_title_lines(self.scale)), len(_remarks(self.score)))
        return max(least, _LINE_HEIGHT * lines + 1) + _NAMES_HEIGHT * self.show_names


Line = tuple[str, Font]


def _title_lines(scale: Scale) -> list[Line]:
    """The scale's title, made a little smaller if that saves a line, and its direction under it."""
    size = size_to_fit(scale.title, _TITLE_WIDTH - 1, _TITLE.size)
    font = Font(size) if size >= _MIN_TITLE_SIZE else _TITLE
    return [
        *((line, font) for line in wrap_text(scale.title, _TITLE_WIDTH, font.size)),
        *((line, _REMARK) for line in wrap_text(scale.direction, _TITLE_WIDTH, _REMARK.size) if line),
    ]


def _remarks(score: FormScore) -> list[Line]:
    """What stands beside a value: its band, whether it is final, and how many answers it rests on."""
    if score.value is None:
        return [(formatting.no_score_text(score), Font(8, colour=MUTED))]
    lines = [(score.band, Font(8))] if score.band else []
    if score.status == "provisional":
        lines.append(("provisional", Font(8, True, WARNING)))
    if score.answered is not None and score.asked:
        font = Font(7, True, WARNING) if score.answered <= THIN_SHARE * score.asked else _REMARK
        lines.append((f"{score.answered} of {score.asked} answers", font))
    return lines


def profile_svg(form: Form, template: Template) -> str:
    """Return the score profile as SVG; empty for a template without scales."""
    canvas, top, descriptions = SvgCanvas(), 0.0, []
    for row in rows(form, with_current_presentation(template)):
        draw_row(canvas, row, 0, SVG_WIDTH, top)
        top += row.height
        descriptions.append(f"{row.scale.title}: {alt_text(row.scale, row.score)}")
    return canvas.svg(SVG_WIDTH, top + 1, f"Score profile. {'; '.join(descriptions)}") if descriptions else ""


def legend_text(template: Template) -> str:
    dots = "A solid dot is a final score, and a hollow one is provisional."
    normed = any(axes.norm_summary(scale)[0] is not None for scale in template.scales)
    return dots + " The dark line is the manual's mean, and the shading one SD to each side of it." * normed


def alt_text(scale: Scale, score: FormScore) -> str:
    """Describe a score for screen readers."""
    value = (
        formatting.no_score_text(score) if score.value is None else formatting.score_text(score.value, scale)
    )
    return ", ".join(filter(None, (value, score.band, "provisional" * (score.status == "provisional"))))


def rows(form: Form, template: Template, *, compact: bool = False) -> Iterator[Row]:
    names_above: set[object] = set()
    for scale in answer_states.main_scales(template):
        # A band's name is repeated where its place differs. A norm's line says by itself which it is.
        names: set[object] = {each if scale.bands else each[1] for each in _name_positions(scale)}
        yield Row(scale, answer_states.score_of(form, scale), not names <= names_above, compact)
        names_above = names_above if names and names <= names_above else names


def draw_marker(canvas: Canvas, x: float, y: float, *, final: bool, radius: float = 4) -> None:
    if final:
        canvas.dot(x, y, radius + 0.4, ACCENT, Pen(WHITE, 0.8))
    else:
        canvas.dot(x, y, radius - 0.4, WHITE, Pen(WARNING, 1.4))


def draw_row(canvas: Canvas, row: Row, left: float, right: float, top: float) -> None:
    bottom = top + row.height
    middle = (top + _NAMES_HEIGHT * row.show_names + bottom) / 2
    axis_left, axis_right = left + _AXIS_LEFT, right - 8
    canvas.repeat(_draw_title, row.scale, left, middle)
    _draw_value(canvas, row, left, middle)
    canvas.repeat(_draw_axis, row.scale, row.show_names, axis_left, axis_right, middle - 3)
    if row.score.value is not None:
        x = axis_left + (axis_right - axis_left) * axes.profile_axis(row.scale).position(row.score.value)
        draw_marker(canvas, x, middle - 3, final=row.score.status == "final")
    canvas.hline(left, right, bottom, Pen(LIGHT_FILL, 0.8))


def _draw_title(canvas: Canvas, scale: Scale, left: float, middle: float) -> None:
    _draw_lines(canvas, _title_lines(scale), left, _TITLE_WIDTH, middle)


def _draw_value(canvas: Canvas, row: Row, left: float, middle: float) -> None:
    score = row.score
    provisional = score.status == "provisional"
    if score.value is None:
        canvas.text(left + _VALUE_RIGHT, middle + 4, "\N{EN DASH}", Font(12, colour=MUTED), "end")
    else:
        text = formatting.score_text(score.value, row.scale) + "?" * provisional
        size = size_to_fit(text, _VALUE_RIGHT - _TITLE_WIDTH, 12, True)
        font = Font(size, not provisional, WARNING if provisional else TEXT_COLOUR)
        canvas.text(left + _VALUE_RIGHT, middle + 4, text, font, "end")
    _draw_lines(canvas, _remarks(score), left + _STATUS_LEFT, _STATUS_WIDTH, middle)


def _draw_lines(canvas: Canvas, lines: list[Line], left: float, width: float, middle: float) -> None:
    for index, (text, font) in enumerate(lines):
        baseline = middle + 3 + _LINE_HEIGHT * (index - (len(lines) - 1) / 2)
        size = max(6, size_to_fit(text, width, font.size, font.bold))
        canvas.text(left, baseline, ellipsize(text, width + 6, size, font.bold), font._replace(size=size))


def _draw_axis(canvas: Canvas, scale: Scale, show_names: bool, left: float, right: float, y: float) -> None:
    axis, length = axes.profile_axis(scale), right - left

    def x_of(value: float) -> float:
        return left + length * axis.position(value)

    canvas.box(
        left + length * axis.positions[0], y - 3.5, left + length * axis.positions[-1], y + 3.5, LIGHT_FILL
    )
    for zone in axes.shaded_ranges(scale):
        canvas.box(x_of(zone.lowest), y - 3.5, x_of(zone.highest), y + 3.5, zone.fill)
    tick_labels = tuple((x_of(value), f"{value:g}") for value, _ in axes.ticks(scale) if axis.contains(value))
    for index, (x, _) in enumerate(tick_labels):
        central = index == 0 and len(scale.norms) % 2
        canvas.vline(x, y - 3.5, y + 3.5, Pen(TEXT_COLOUR, 1) if central else Pen(MUTED, 0.4))
    for x, text in drop_overlapping_labels(tick_labels, _TICK.size):
        canvas.text(x, y + 11.5, text, _TICK, "middle")
    names = (
        tuple((left + length * position, name) for position, name in _name_positions(scale))
        if show_names
        else ()
    )
    for x, text in drop_overlapping_labels(names, _TICK.size, _NAME_GAP):
        canvas.text(x, y - 7, text, _TICK, "middle")


@lru_cache(maxsize=256)
def _name_positions(scale: Scale) -> tuple[tuple[float, str], ...]:
    axis = axes.profile_axis(scale)
    norms = [
        (axis.position(value), name) for value, name in axes.ticks(scale) if name and axis.contains(value)
    ]
    bands = [
        ((axis.position(z.lowest) + axis.position(z.highest)) / 2, z.label) for z in axes.shaded_ranges(scale)
    ]
    return (*norms, *(band for band in bands if band[1]))
