"""The page of a form's report that goes into the patient's chart."""

from collections.abc import Sequence
from typing import NamedTuple

from omr.flags import Flag
from omr.layout import DATE, SUBJECT
from omr.reports import profile, states, words
from omr.reports.drawing.canvas import CHANGED, DOUBT, MUTED, WASH, Font, Pen
from omr.reports.drawing.document import Document
from omr.reports.drawing.type import shortened, width_of, wrapped
from omr.reports.states import State
from omr.results import Form
from scoring.template import Item, Scale, Template

_GRID_ROW = 13.0
_GRID_GAP = 16.0
_GRID_LABEL, _GRID_VALUE = Font(8), Font(8.5, True)


class _Cell(NamedTuple):
    label: str
    value: str
    font: Font = _GRID_VALUE


def patient(form: Form) -> str:
    return _identity(form, SUBJECT, states.best_guess(form, SUBJECT))


def write_score_pages(document: Document, form: Form, template: Template) -> None:
    names = words.item_names(template)
    document.title("Score report" if template.scales else "Answers", template.title)
    document.facts(
        [
            ("Patient ID", patient(form), 0.36),
            ("Date answered", _identity(form, DATE, words.day(states.best_guess(form, DATE))), 0.28),
            ("Scanned", words.day(form.scanned) or "not recorded", 0.18),
            ("Serial" if form.serial else "Form", form.serial or form.id, 0.18),
        ]
    )
    _banner(document, form)
    _profile(document, form, template)
    _unsettled_scores(document, form, template)
    _doubts(document, form, names)
    _decisions(document, form, names)
    if details := [scale for scale in template.scales if scale.detail]:
        _grid(document, "Item scores", [_score_cell(form, scale) for scale in details])
    if not template.scales:
        _grid(document, "Answers", [_answer_cell(form, item) for item in states.questions(template)])
    key = [f"{profile.KEY} {words.NO_DIAGNOSIS}"] if template.scales else []
    document.footnotes([*key, *template.notes, template.credit])


def _identity(form: Form, item_id: str, guess: str) -> str:
    if states.in_doubt(form, item_id):
        return f"{guess} (unconfirmed)" if guess else "not confirmed yet"
    undetermined = states.state_of(form.items.get(item_id)) is State.UNDETERMINED
    return guess or ("not legible" if undetermined else "not given")


def _banner(document: Document, form: Form) -> None:
    if not states.needs_review(form) and all(s.status != "provisional" for s in form.scores.values()):
        decided = sum(answer.review is not None for answer in form.items.values())
        detail = f" A person decided {words.counted(decided, 'answer')}." if decided else ""
        document.banner("Final", f"Nothing on this form awaits review.{detail}", warning=False)
        return
    reasons = [f"{words.sentence(flag.meaning)}." for flag in form.flags]
    flagged = [id for id, answer in form.items.items() if answer.flags]
    if count := sum(id not in (SUBJECT, DATE) for id in flagged):
        reasons.append(f"{words.counted(count, 'answer')} to check.")
    if written := [name for id, name in ((SUBJECT, "patient ID"), (DATE, "date")) if id in flagged]:
        reasons.append(f"The {' and '.join(written)} must be confirmed.")
    if any(score.status == "provisional" for score in form.scores.values()):
        reasons.append("Scores marked ? may change.")
    document.banner("Not final: awaiting review", " ".join(reasons), warning=True)


def _profile(document: Document, form: Form, template: Template) -> None:
    for index, row in enumerate(profile.rows(form, template)):
        if index == 0:
            document.heading("Scores")
        if document.make_room(row.height):
            document.heading("Scores, continued")
            row = row._replace(named=bool(row.scale.norms or row.scale.bands))
        profile.draw_row(document.page, row, document.left, document.right, document.y)
        document.y += row.height


def _unsettled_scores(document: Document, form: Form, template: Template) -> None:
    titles: dict[str, list[str]] = {}
    for scale in states.main_scales(template):
        score = states.score_of(form, scale)
        if score.reason or score.status != "final":
            status = words.sentence(score.status.replace("_", " "))
            remark = f"{status}: {score.reason}" if score.reason else status
            titles.setdefault(remark, []).append(scale.title)
    if titles:
        document.heading("Why a score is provisional or missing")
    for remark, scales in titles.items():
        document.entry(", ".join(scales), remark, indent=196)


def _doubts(document: Document, form: Form, names: dict[str, str]) -> None:
    flagged = {id: answer for id, answer in form.items.items() if answer.flags}
    if not flagged:
        return
    document.heading("Awaiting review")
    if absent := [id for id, answer in flagged.items() if Flag.MISSING_PAGE in answer.flags]:
        document.entry("Page missing", f"Not read: {words.runs(absent, form.items, names)}", indent=196)
    by_reason: dict[str, list[str]] = {}
    for id, answer in flagged.items():
        if Flag.MISSING_PAGE not in answer.flags:
            guess = f" (best guess {words.codes(answer.codes)})" if answer.codes else ""
            by_reason.setdefault(words.doubt(answer), []).append(words.item_title(names.get(id, id)) + guess)
    for reason, items in by_reason.items():
        document.entry(words.sentence(reason), "; ".join(items), indent=196)


def _decisions(document: Document, form: Form, names: dict[str, str]) -> None:
    by_person: dict[str, list[str]] = {}
    for id, answer in form.items.items():
        if answer.review:
            who = f"{answer.review.by}, {words.day(answer.review.at)}"
            item = words.item_title(names.get(id, id))
            by_person.setdefault(who, []).append(f"{item} {words.decision(answer)}")
    if by_person:
        document.heading("Decided by a person")
    for who, decisions in by_person.items():
        document.entry(who, "; ".join(decisions), indent=196)


def _score_cell(form: Form, scale: Scale) -> _Cell:
    score = states.score_of(form, scale)
    value = "" if score.value is None else words.score_text(score.value, scale)
    if score.status == "provisional":
        return _Cell(scale.title, f"{value}?", Font(8.5, colour=DOUBT))
    return _Cell(scale.title, value) if value else _Cell(scale.title, "missing", Font(8, colour=MUTED))


def _answer_cell(form: Form, item: Item) -> _Cell:
    answer = form.items.get(item.id)
    state, label = states.state_of(answer), words.item_label(item)
    if answer is None or state in (State.BLANK, State.UNDETERMINED):
        return _Cell(label, state.replace("_", " "), Font(8, colour=MUTED))
    labels = {option.code: option.label for option in item.options if option.label != option.code}
    text = ", ".join(f"{code} ({labels[code]})" if labels.get(code) else code for code in answer.codes)
    if state is State.AWAITING_REVIEW:
        return _Cell(label, f"{text}?", Font(8.5, colour=DOUBT))
    return _Cell(label, text, Font(8.5, True, CHANGED)) if answer.review else _Cell(label, text)


def _grid(document: Document, heading: str, cells: Sequence[_Cell]) -> None:
    """Labels and values in as many columns as fit, read downwards."""
    if not cells:
        return
    label_width = max(width_of(cell.label, _GRID_LABEL.size) for cell in cells)
    value_width = min(max(width_of(cell.value, 8.5, True) for cell in cells) + 1, document.width / 2)
    columns = max(1, min(5, int((document.width + _GRID_GAP) // (label_width + value_width + 4 + _GRID_GAP))))
    width = (document.width + _GRID_GAP) / columns - _GRID_GAP
    depth = -(-len(cells) // columns)
    document.heading(heading, keep_with=min(depth, 20) * _GRID_ROW)
    for row in range(depth):
        across = [(cell, wrapped(cell.value, value_width, 8.5, True)) for cell in cells[row::depth]]
        for line in range(max(len(values) for _, values in across)):
            document.make_room(_GRID_ROW)
            document.y += _GRID_ROW
            for column, (cell, values) in enumerate(across):
                left, baseline = document.left + column * (width + _GRID_GAP), document.y - 3.7
                if line == 0:
                    label = shortened(cell.label, width - value_width - 3, _GRID_LABEL.size)
                    document.page.text(left, baseline, label, _GRID_LABEL)
                if line < len(values):
                    document.page.text(left + width, baseline, values[line], cell.font, "end")
        document.page.rule(document.left, document.right, document.y, Pen(WASH, 0.8))
