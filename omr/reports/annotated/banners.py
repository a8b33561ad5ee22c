"""The banners at the top of a score page: alerts first, then how far the form is from a usable result."""

from collections.abc import Sequence

from omr.flags import Flag
from omr.layout import DATE, SUBJECT
from omr.reports import answer_states, formatting
from omr.reports.answer_states import State
from omr.reports.drawing.document import Document
from omr.results import Form, FormState
from scoring.template import Template

_UNSETTLED = {
    State.BLANK: "was left blank",
    State.UNDETERMINED: "could not be read",
    State.AWAITING_REVIEW: "awaits review",
}
_UNUSABLE = {
    FormState.NO_PATIENT: ("No patient", "This form has no patient ID, so it is in nobody's record."),
    FormState.NO_SCORE: ("No score", "No score could be computed. The notes below say why."),
    FormState.INCOMPLETE: ("Some scores missing", "The notes below say which, and why."),
}


def write_alerts(document: Document, form: Form, template: Template) -> None:
    """Draw each alert, and a warning where the answer that could raise one is not known."""
    for alert in form.alerts:
        document.alert(alert.text)
    raised = {item_id for alert in form.alerts for item_id in alert.items}
    for rule in template.alerts:
        state = answer_states.state_of(form.items.get(rule.when))
        if rule.when not in raised and state in _UNSETTLED:
            number = template.items[rule.when].number or rule.when
            document.banner(
                f"Not known: {rule.text}", f"Question {number} {_UNSETTLED[state]}.", warning=True
            )
            document.y += 4


def write_status(document: Document, form: Form, missing_items: Sequence[str]) -> None:
    if form.void:
        voided = f"Voided by {form.void.by} on {formatting.day(form.void.at)}: {form.void.reason}"
        document.banner("Void: this form does not count", voided, warning=True)
    elif answer_states.needs_review(form) or any(s.status == "provisional" for s in form.scores.values()):
        document.banner("Not final: awaiting review", " ".join(_reasons_to_review(form)), warning=True)
    else:
        decided = sum(answer.review is not None for answer in form.items.values())
        detail = "Nothing on this form awaits review."
        detail += f" A person decided {formatting.counted(decided, 'answer')}." if decided else ""
        headline, problem = _UNUSABLE.get(form.state, ("Final", ""))
        headline += ", with a page missing" if missing_items else ""
        document.banner(headline, f"{problem} {detail}".strip(), warning=bool(problem))


def _reasons_to_review(form: Form) -> list[str]:
    reasons = [f"{formatting.sentence(flag.meaning)}." for flag in form.flags]
    flagged = [id for id, answer in form.items.items() if set(answer.flags) - {Flag.MISSING_PAGE}]
    if count := sum(id not in (SUBJECT, DATE) for id in flagged):
        reasons.append(f"{formatting.counted(count, 'answer')} to check.")
    if written := [name for id, name in ((SUBJECT, "patient ID"), (DATE, "date")) if id in flagged]:
        reasons.append(f"The {' and '.join(written)} must be confirmed.")
    if any(score.status == "provisional" for score in form.scores.values()):
        reasons.append("Scores marked ? may change.")
    return reasons
