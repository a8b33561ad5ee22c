"""The editor for a clinic's own sheet. The browser holds the boxes, and sends them all with each request."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, Field
from starlette.responses import Response

from omr.errors import InputError
from omr.forms.form_type import TEMPLATE_FILE, FormType
from omr.store import NotFound
from omr.store.server.roles import Role
from omr.web.drafts import Offer, OpenDraft
from omr.web.request_context import RequestContext, Routes, link
from omr.web.screens.form_types.instruments import (
    AS_BEFORE,
    instrument_of,
    instruments,
    own_scales,
    scored_as,
)
from omr.web.screens.form_types.own_forms import form_type_of, own_form_types, sheet_name

if TYPE_CHECKING:
    from omr.web.jobs.editor_jobs import Edit, OpenedBlank

MAX_NAME_LENGTH = 40  # characters, as in a template
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]", re.IGNORECASE)

routes = Routes()


class NewDraftRequest(BaseModel):
    files: list[str]  # uploads
    pages: str = ""


class ReopenRequest(BaseModel):
    key: str


class BandRequest(BaseModel):
    label: str
    start: float | None = Field(None, alias="from")


class ScaleRequest(BaseModel):
    """A [[scales]] table, which the template's loader checks."""

    id: str
    title: str
    method: str
    of: list[str]
    reverse: list[str] = []
    max_missing: int = 0
    multiply: float = 1
    bands: list[BandRequest] = []
    higher_is_better: bool | None = None


class EditRequest(BaseModel):
    name: str
    layout: dict[str, Any]
    instrument: str = ""
    statements: list[str] = []
    by_id: bool = False
    scan: str | None = None  # an upload
    scales: list[ScaleRequest] = []  # the form's own, used if it is scored as no instrument
    topics: dict[str, str] = {}  # those that a person typed, by item id


def _proposed_name(stem: str, offers: tuple[Offer, ...]) -> str:
    """A file is often called `form` or `scan0001`, so a recognised instrument is named too."""
    if len(offers) == 1 and offers[0].by_wording and not offers[0].obstacle:
        instrument = offers[0].name
        if instrument not in re.sub(r"[_-]", "", stem).casefold():
            stem = f"{instrument}-{stem}"
    return stem[:MAX_NAME_LENGTH].strip("-_")


def _open_draft(
    context: RequestContext, opening: "Callable[[Path], OpenedBlank]", name: str, earlier: FormType | None
) -> dict[str, Any]:
    folder = context.app_state.temp_files.new_folder()
    try:
        opened = opening(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if not earlier:
        name = _proposed_name(name, opened.offers)
    context.app_state.drafts[folder.name] = OpenDraft(
        folder, name, opened.layout, opened.sizes, earlier, opened.topics, opened.offers
    )
    return {"go": f"/editor/{folder.name}"}


@routes.post("/api/editor", Role.ADMIN)
def new_draft(context: RequestContext) -> dict[str, Any]:
    from omr.web.jobs.editor_jobs import open_blank

    sent = context.parse_body(NewDraftRequest)
    with context.uploads(*sent.files) as uploads:
        if not uploads:
            raise InputError("Choose the blank form's file first.")
        paths, pages = [upload.path for upload in uploads], sent.pages.strip() or None
        name = re.sub(r"[^\w-]+", "-", Path(uploads[0].name).stem).strip("-_")
        return _open_draft(
            context, lambda folder: context.app_state.jobs.run(open_blank, folder, paths, pages), name, None
        )


@routes.post("/api/editor/reopen", Role.ADMIN)
def reopen(context: RequestContext) -> dict[str, Any]:
    from omr.web.jobs.editor_jobs import open_adopted

    earlier = form_type_of(context.workspace, context.parse_body(ReopenRequest).key)
    if not earlier.adopted:
        raise InputError(f"omr prints {earlier.name} itself. Change its template file, and add that again.")
    files = dict(earlier.files)
    return _open_draft(
        context,
        lambda folder: context.app_state.jobs.run(open_adopted, folder, files),
        sheet_name(earlier),
        earlier,
    )


def _draft(context: RequestContext) -> OpenDraft:
    if draft := context.app_state.drafts.get(context.text("draft")):
        return draft
    raise NotFound("This draft has been saved or closed. Open the form again under Own forms.")


@routes.get("/editor/{draft}", Role.ADMIN)
def editor(context: RequestContext) -> Response:
    draft, known = _draft(context), instruments(context.workspace)
    chosen = scored_as(draft.earlier, known)
    choices = [(each.key, f"{each.name}: {each.template.title}") for each in known]
    choices += [(AS_BEFORE, "The scales that it has now")] * (chosen == AS_BEFORE)
    keys = {each.builtin_name: each.key for each in known}
    return context.page(
        "editor",
        draft=draft,
        instruments=choices,
        chosen=chosen,
        offers=[(offer, keys[offer.name]) for offer in draft.offers if offer.name in keys],
        scoring={"scales": own_scales(draft.earlier) or [], "topics": draft.topics},
    )


@routes.get("/pictures/drafts/{draft}/{page}", Role.ADMIN)
def picture(context: RequestContext) -> Response:
    from omr.web.jobs.editor_jobs import picture_path

    path = picture_path(_draft(context).folder, context.number("page"), trial=bool(context.text("trial")))
    if not path.is_file():
        raise NotFound("The form has no such page.")
    return Response(path.read_bytes(), media_type="image/jpeg")


def _edit(context: RequestContext, draft: OpenDraft, sent: EditRequest) -> "Edit":
    from omr.web.jobs.editor_jobs import Edit

    name = "-".join(sent.name.split())
    if not re.fullmatch(rf"[^\W_][\w-]{{0,{MAX_NAME_LENGTH - 1}}}", name) or _WINDOWS_DEVICE.fullmatch(name):
        raise InputError(
            f"Give the form a name of up to {MAX_NAME_LENGTH} letters, digits and hyphens, "
            "such as intake-2025."
        )
    instrument = draft.earlier if sent.instrument == AS_BEFORE else None
    if sent.instrument and not instrument:
        instrument = instrument_of(context.workspace, sent.instrument)
    text = instrument.files[TEMPLATE_FILE] if instrument else None
    keeps_template = not instrument and own_scales(draft.earlier) is not None
    topics = (draft.topics if keeps_template else {}) | {
        k: " ".join(v.split()) for k, v in sent.topics.items()
    }
    scales = [scale.model_dump(by_alias=True, exclude_defaults=True) for scale in sent.scales]
    return Edit(name, sent.layout, text, sent.statements, sent.by_id, scales, topics, keeps_template)


@routes.post("/api/editor/{draft}/match", Role.ADMIN)
def match(context: RequestContext) -> dict[str, Any]:
    from omr.web.jobs import editor_jobs

    draft = _draft(context)
    with draft.in_use:
        return context.app_state.jobs.run(
            editor_jobs.match, draft.folder, _edit(context, draft, context.parse_body(EditRequest))
        )


@routes.post("/api/editor/{draft}/try", Role.ADMIN)
def try_scan(context: RequestContext) -> dict[str, Any]:
    from omr.web.jobs import editor_jobs

    sent = context.parse_body(EditRequest)
    with context.uploads(sent.scan) as uploads, (draft := _draft(context)).in_use:
        if not uploads:
            raise InputError("Choose the scan of a filled copy first.")
        return context.app_state.jobs.run(
            editor_jobs.try_scan, draft.folder, _edit(context, draft, sent), uploads[0].path
        )


@routes.post("/api/editor/{draft}/save", Role.ADMIN)
def save(context: RequestContext) -> dict[str, Any]:
    """Saves the draft as a new version. Forms already read keep the version that read them."""
    from omr.web.jobs import editor_jobs

    draft, workspace = _draft(context), context.workspace
    edit = _edit(context, draft, context.parse_body(EditRequest))
    others = (
        each for each in own_form_types(workspace) if not draft.earlier or each.sheet != draft.earlier.sheet
    )
    if edit.name.casefold() in {sheet_name(each).casefold() for each in others}:
        raise InputError(f"There is a form called {edit.name} already. Give this one another name.")
    with draft.in_use:
        report, files = context.app_state.jobs.run(editor_jobs.build, draft.folder, edit)
    if files is None:
        return report
    with workspace.db.writing():
        if draft.earlier:
            workspace.form_types.retire(draft.earlier.key)
        workspace.form_types.add(FormType.from_files(files), given=True)
    close(context)
    return {"go": link("/own", saved=edit.name)}


@routes.post("/api/editor/{draft}/close", Role.ADMIN)
def close(context: RequestContext) -> dict[str, Any]:
    if draft := context.app_state.drafts.pop(context.text("draft"), None):
        shutil.rmtree(draft.folder, ignore_errors=True)
    return {"go": "/own"}
