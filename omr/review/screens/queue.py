"""The queue: one doubt at a time."""

from typing import Any

from starlette.responses import Response

from omr.review import cards
from omr.review.web import Routes, Visit

LOADED_AHEAD = 3  # doubts whose pictures the browser fetches before they are due

routes = Routes()


@routes.get("/")
def queue(visit: Visit) -> Response:
    workspace, form = visit.workspace, visit.text("form")
    is_new = not workspace.forms.count() and not workspace.queue.unread_pages()
    return visit.page("queue", form=form, is_new=is_new)


@routes.get("/api/queue")
def next_doubt(visit: Visit) -> dict[str, Any]:
    workspace, form = visit.workspace, visit.text("form") or None
    with workspace.snapshot():
        doubts = workspace.queue.next(after=visit.number("after"), limit=1 + LOADED_AHEAD, form=form)
        due = [cards.card_of(workspace, doubt) for doubt in doubts]
        waiting = workspace.queue.count()
        return {
            "html": due[0].html(workspace.version) if due else None,
            "position": doubts[0].position if doubts else None,
            "pictures": [figure.url for card in due for figure in card.figures],
            "left": len(workspace.queue.next(limit=waiting, form=form)) if form else waiting,
            "waiting": waiting,
        }


@routes.get("/api/card")
def any_card(visit: Visit) -> dict[str, Any]:
    """An answer, flagged or not, or an unread page."""
    workspace = visit.workspace
    with workspace.snapshot():
        if visit.text("page"):
            card = cards.page_card(workspace, visit.number("page"))
        else:
            card = cards.answer_card(workspace, visit.text("form"), visit.text("item"))
        return {"html": card.html(workspace.version)}
