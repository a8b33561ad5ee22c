"""What a workspace holds, as values. Reports, exports and the public API all read these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from omr.flags import Flag


@dataclass(frozen=True)
class Review:
    """The decision of a person that stands on an answer."""

    by: str
    at: str  # ISO 8601, with its offset from UTC
    machine_codes: tuple[str, ...]  # what the reader had made of it
    undetermined: bool = False  # the person could not tell either; the answer has no codes


@dataclass(frozen=True)
class Answer:
    codes: tuple[str, ...]  # as printed; empty for a blank; the best guess while flagged
    confidence: float
    flags: tuple[Flag, ...] = ()  # open reasons for a person to look
    review: Review | None = None


@dataclass(frozen=True)
class FormScore:
    value: float | None
    status: Literal["final", "provisional", "not_computed"]
    reason: str | None = None  # why it is provisional or not computed
    band: str | None = None


@dataclass(frozen=True)
class FormPage:
    page: int  # within the form; 0 for a page that a person attached to it
    file: str
    file_page: int


@dataclass(frozen=True)
class Form:
    id: str  # stable, and safe in a file name
    template: str
    serial: str | None
    subject: str | None  # None until it is settled; the guess is in `items`
    flags: tuple[Flag, ...]
    pages: tuple[FormPage, ...]
    items: Mapping[str, Answer]
    scores: Mapping[str, FormScore]
    date: str | None = None  # when it was answered, as YYYY-MM-DD, once that is known for sure
    scanned: str = ""  # when its first page was read, ISO 8601


@dataclass(frozen=True)
class UnreadPage:
    file: str
    file_page: int | None  # None for a file that would not open
    reason: str
    dismissed: bool = False  # a person has seen it, and it needs nothing more


@dataclass(frozen=True)
class BlankPage:
    file: str
    file_page: int


@dataclass(frozen=True)
class DuplicatePage:
    file: str
    file_page: int
    of: str  # the id of the form that holds the same sheet


@dataclass(frozen=True)
class Results:
    """Every page of every input is in exactly one of these."""

    forms: tuple[Form, ...]
    unread: tuple[UnreadPage, ...]
    blank: tuple[BlankPage, ...]
    duplicates: tuple[DuplicatePage, ...]
