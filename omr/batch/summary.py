"""What one scan did."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from omr.results import UnreadPage


@dataclass(frozen=True)
class ScanSummary:
    workspace: Path
    files: int  # in the input, new or not
    pages: int  # read in this run; the next three count among these
    forms: Mapping[str, int]  # that gained a page, by template
    blank: int
    duplicates: int
    unread: tuple[UnreadPage, ...]  # of the whole input, except what a person has dealt with
    doubts: int  # waiting for review, in the whole workspace
    not_returned: tuple[str, ...] = ()  # IDs on the roster that have no form
    notes: tuple[str, ...] = ()
