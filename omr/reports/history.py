"""One patient's scores over visits, as a chart for the web app and as a PDF."""

from collections.abc import Iterable, Mapping, Sequence

from omr.errors import InputError
from omr.layout import SUBJECT
from omr.reports import answer_states, formatting, visit_order
from omr.reports.charts import history_chart, score_profile
from omr.reports.drawing.canvas import MUTED, WARNING, Font
from omr.reports.drawing.document import STRONG, Document
from omr.reports.drawing.pdf_page import LETTER
from omr.reports.drawing.svg import SvgCanvas
from omr.reports.drawing.tables import Text, draw_table
from omr.reports.instruments import by_instrument
from omr.results import Form, FormScore
from scoring.presentation import with_current_presentation
from scoring.template import Scale, Template

ORDER_UNKNOWN = "Dates and visits do not tell the order of all these forms, so no line joins those in doubt."
SOME_STAND_IN = "Sheets with omr's short topics in place of the published questions are among these."
_VISITS_PER_TABLE = 5  # further visits continue in another table below
_SCALE_COLUMN_WIDTH = 170.0
_ONE_COLUMN_SVG_WIDTH = 360.0  # points; it shares the screen with a table, and its labels must stay legible
_NARROW_SVG_WIDTH = 220.0  # points; across a phone, its smallest labels are then 10 pixels high


def visits(forms: Iterable[Form], subject: str) -> list[Form]:
    """Return the forms with this confirmed patient ID, oldest first."""
    return visit_order.in_visit_order(f for f in forms if answer_states.confirmed_subject(f) == subject)


def history_svg(forms: Iterable[Form], template: Template, *, narrow: bool = False) -> str:
    """Return a chart per scale for this template's forms, as SVG; empty if there is nothing to show."""
    selected = visit_order.in_visit_order(form for form in forms if form.template == template.name)
    rows = history_chart.panel_rows(template, narrow=narrow) if selected else []
    canvas, top = SvgCanvas(), 0.0
    one_column = _NARROW_SVG_WIDTH if narrow else _ONE_COLUMN_SVG_WIDTH
    width = score_profile.SVG_WIDTH if any(row.columns > 1 for row in rows) else one_column
    for row in rows:
        history_chart.draw_panels(canvas, row, selected, 0, width, top)
        top += row.height
    descriptions = (_describe_scale(scale, selected) for scale in answer_states.main_scales(template))
    return canvas.svg(width, top, f"Scores over visits. {'. '.join(descriptions)}") if rows else ""


def _label(form: Form) -> str:
    day = history_chart.visit_label(form)
    return f"{formatting.visit(form.visit)}, {day}" if form.visit else day


def _describe_scale(scale: Scale, forms: Sequence[Form]) -> str:
    """Describe a scale's scores over visits, for screen readers."""
    scores = ((_label(form), answer_states.score_of(form, scale)) for form in forms)
    return f"{scale.title}: " + "; ".join(f"{day} {score_profile.alt_text(scale, s)}" for day, s in scores)


def history_pdf(
    subject: str,
    forms: Sequence[Form],
    templates: Mapping[str, Template],
    paper: tuple[float, float] = LETTER,
) -> bytes:
    """Return a patient's history report. Other patients' forms are ignored; each instrument starts a page."""
    selected = visits(forms, subject)
    guessed = [
        f
        for f in forms
        if answer_states.is_flagged(f, SUBJECT) and answer_states.best_guess(f, SUBJECT) == subject
    ]
    if not selected:
        remedy = "Confirm it with `omr review` first." if guessed else "Check the ID, leading zeros included."
        raise InputError(f"no form has the confirmed patient ID {subject}. {remedy}")
    document = Document(paper)
    for index, (template, group) in enumerate(by_instrument(selected, templates)):
        if index:
            document.new_page()
        document.set_footer(f"Patient ID: {subject}  ·  Scores over visits  ·  {template.title}")
        _write_instrument(
            document,
            subject,
            with_current_presentation(template),
            visit_order.in_visit_order(group),
            len(guessed),
        )
    return document.pdf("Scores over visits")


def _write_instrument(
    document: Document, subject: str, template: Template, forms: list[Form], guessed: int
) -> None:
    document.title("Scores over visits", template.title)
    first, latest = history_chart.visit_label(forms[0]), history_chart.visit_label(forms[-1])
    in_order, name = visit_order.order_is_known(forms), forms[-1].name
    document.summary_fields(
        [
            ("Patient", f"{name}, {subject}", 0.4) if name else ("Patient ID", subject, 0.4),
            ("Visits", str(len(forms)), 0.16),
            ("First", first if in_order else "not known", 0.22),
            ("Latest", latest if in_order else "not known", 0.22),
        ]
    )
    if alerts := [f"{_label(form)}: {alert.text}." for form in reversed(forms) for alert in form.alerts]:
        document.alert(" ".join(alerts))
    warnings = []
    if waiting := sum(map(answer_states.needs_review, forms)):
        warnings.append(f"{formatting.counted(waiting, 'form')} still to review: scores marked ? may change.")
    if guessed:
        warnings.append(
            f"Left out: {formatting.counted(guessed, 'form')} on which this ID is not confirmed yet."
        )
    if warnings:
        document.banner("Not final: awaiting review", " ".join(warnings), warning=True)
    if not in_order:
        document.banner("Order not known", ORDER_UNKNOWN, warning=True)
    document.y += 4
    for row in history_chart.panel_rows(template):
        document.ensure_space(row.height)
        history_chart.draw_panels(document.page, row, forms, document.left, document.right, document.y)
        document.y += row.height
    _write_tables(document, template, forms)
    notes = [f"{score_profile.legend_text(template)} Lines join final scores. {formatting.NO_DIAGNOSIS}"]
    if any(
        score.answered and score.answered != score.asked for form in forms for score in form.scores.values()
    ):
        notes.append("(9/12): the score rests on 9 of the scale's 12 answers.")
    if not template.scales:
        notes = ["This form has no scores. Each visit's answers are in its own PDF."]
    if not all(map(answer_states.confirmed_date, forms)):
        notes.append("* The day of scanning: the form has no confirmed date.")
    if any(form.stand_in_wording for form in forms):
        notes.append(SOME_STAND_IN)
    document.footnotes([*notes, *template.notes, template.credit])


def _write_tables(document: Document, template: Template, forms: list[Form]) -> None:
    width = (document.width - _SCALE_COLUMN_WIDTH) / _VISITS_PER_TABLE
    for start in range(0, len(forms), _VISITS_PER_TABLE):
        table_forms = forms[start : start + _VISITS_PER_TABLE]
        rows = [
            [
                Text(formatting.scale_title(scale)),
                *(_score(scale, answer_states.score_of(form, scale)) for form in table_forms),
            ]
            for scale in answer_states.main_scales(template)
        ]
        if any(form.visit for form in forms):
            rows.insert(0, [Text("Visit"), *(Text(form.visit or "") for form in table_forms)])
        rows.append([Text("Form"), *(_status(form) for form in table_forms)])
        header = [
            ("", _SCALE_COLUMN_WIDTH),
            *((history_chart.visit_label(form), width) for form in table_forms),
        ]
        draw_table(document, "Visits, continued" if start else "Visits", header, rows)


def _score(scale: Scale, score: FormScore) -> Text:
    if score.value is None:
        return Text(formatting.no_score_text(score), Font(8, colour=MUTED))
    text = formatting.score_text(score.value, scale)
    text += "?" * (score.status != "final")
    if score.asked and score.answered is not None and score.answered < score.asked:
        text += f" ({score.answered}/{score.asked})"
    return Text(text, STRONG) if score.status == "final" else Text(text, Font(9, colour=WARNING))


def _status(form: Form) -> Text:
    return (
        Text("to review", Font(8, True, WARNING))
        if answer_states.needs_review(form)
        else Text(form.state.meaning, Font(8))
    )
