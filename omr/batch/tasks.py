"""What the parent asks of a worker, and what comes back. Plain values, so the parent loads no OpenCV."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from omr.flags import Caution
from omr.layout import PageLayout
from omr.store.disk import Staging
from omr.store.records import FileRecord, PageRecord, ReportRequest


def stat_file(name: str, path: Path) -> FileRecord:
    """A file with its size and time, which tell whether it has changed without reading it."""
    try:
        status = path.stat()
    except OSError:  # opening it will give the reason
        return FileRecord(name, os.fsencode(path), -1, 0)
    return FileRecord(name, os.fsencode(path), status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class OpenFile:
    file: FileRecord
    earlier: tuple[tuple[int, int, str], ...] = ()  # id, size and digest of damaged files once at its path


@dataclass(frozen=True)
class OpenedFile:
    file: FileRecord  # with its digest and page count
    reason: str | None = None  # why it would not open
    completes: tuple[int, ...] = ()  # ids of earlier files that were a truncated copy of this one


@dataclass(frozen=True)
class ReadPage:
    file: FileRecord
    file_id: int
    number: int
    digest: str | None = None  # of the original, when `file` is the workspace's picture of it
    staging: Staging | None = None  # for the page's picture


@dataclass(frozen=True)
class PageResult:
    page: PageRecord
    transient: bool = False  # unread for a cause that may be gone by the next run
    error_details: str = ""  # for the log, if the reader raised
    # The layouts of its forms, by form type and fingerprint, the first time that this worker meets each.
    layouts: Mapping[tuple[str, str | None], tuple[PageLayout, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class DrawReport:
    request: ReportRequest
    files: Mapping[str, bytes] | None  # of a form type that the workers were not started with
    staging: Staging


@dataclass(frozen=True)
class ScanSettings:
    """Sent with each task to a worker that several scans share."""

    scan: int
    passwords: tuple[str, ...]
    caution: Caution
