"""The values that pass between the store and workers. Importing this does not load the database code."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from omr.flags import Flag
from omr.layout import PageLayout
from omr.results import Answer, Form
from omr.store.database.encoding import decode_placement

if TYPE_CHECKING:
    from omr.vision.reading import Placement


@dataclass(frozen=True)
class FileRecord:
    """An input file."""

    name: str
    path: bytes  # from os.fsencode, since a path need not be valid text
    size: int
    modified: int  # nanoseconds
    digest: str = ""
    page_count: int | None = None  # None if it would not open

    @property
    def location(self) -> Path:
        return Path(os.fsdecode(self.path))


@dataclass(frozen=True)
class SheetRecord:
    """A reading in plain values, as it travels from a worker to the database."""

    form_type: str
    fingerprint: str | None
    number: int
    serial: str | None
    subject: str | None  # from the 2D code
    labels: tuple[str, ...]
    items: Mapping[str, Answer]
    placement: bytes
    ink: bytes
    visit: str | None = None  # these three are from the 2D code too
    date: str | None = None  # YYYY-MM-DD
    stand_in_wording: bool | None = None
    flags: tuple[Flag, ...] = ()  # on the whole sheet


class StagedPicture(NamedTuple):
    """A page's image that a worker has left in the workspace, under a temporary name."""

    file: Path
    suffix: str


def picture_suffix(picture: bytes) -> str:
    return "png" if picture.startswith(b"\x89PNG") else "jpg"


@dataclass(frozen=True)
class PageRecord:
    """One scanned page: its sheets, or the reason why it is unread, or neither if it is blank."""

    sheets: tuple[SheetRecord, ...] = ()
    reason: str | None = None
    digest: str | None = None
    picture: bytes | StagedPicture | None = None
    picture_name: str | None = None  # once the picture is in the workspace
    tried_with: str = ""  # the reader and templates; an unread page is retried when they change
    member: str = ""  # the name of its own file, inside a ZIP, an e-mail or a PDF
    stack: str = ""  # shared by the pages in there that were fed together
    dismissed: bool = False  # unread, and known to hold nothing for a person to look at


class Role(StrEnum):
    PAGE = "page"
    DUPLICATE = "duplicate"  # of its host
    SUPERSEDED = "superseded"  # a scan of the same paper as its host, with other answers
    ATTACHMENT = "attachment"  # a note or a letter, kept with its host's form


@dataclass(frozen=True)
class SheetView:
    """A page of a form, with what is needed to display it."""

    key: str  # what `Reviewer.move_sheet` takes
    role: Role
    page: int  # within the form; 0 for an attachment
    page_id: int  # of the scanned page
    file: str
    file_page: int
    layout: PageLayout | None  # None for an attachment
    placement_bytes: bytes | None
    picture: Path | None
    member: str = ""
    flags: tuple[Flag, ...] = ()  # that the reader put on the whole sheet

    @property
    def placement(self) -> "Placement | None":
        """None for a page that the reader did not locate: an attachment, or one keyed by hand."""
        return decode_placement(self.placement_bytes) if self.placement_bytes else None


@dataclass(frozen=True)
class ReportRequest:
    """Everything needed to draw one form's PDF, in any process."""

    form: Form
    form_type: str
    sheets: tuple[SheetView, ...]
    since: int  # the workspace's version when the PDF became stale
    wording: Mapping[str, str] = field(default_factory=dict)  # the clinic's, to show in place of the topics
