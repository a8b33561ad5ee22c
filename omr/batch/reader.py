"""What a worker does: open a file, take a page through the reader, draw a report."""

import gc
import hashlib
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import cv2

from omr.batch.report_drawing import draw_report
from omr.batch.tasks import (
    DrawReport,
    OpenedFile,
    OpenFile,
    PageResult,
    ReadPage,
    ScanSettings,
    stat_file,
)
from omr.catalogue import FormCatalogue
from omr.flags import Caution
from omr.forms.form_type import FormType
from omr.intake.documents import Document, PageImage, open_document
from omr.intake.errors import Inaccessible, PasswordNeeded, Unreadable
from omr.intake.limits import MAX_FILE_BYTES
from omr.results import Answer
from omr.store.database.encoding import encode_placement
from omr.store.records import FileRecord, PageRecord, SheetRecord, StagedPicture, picture_suffix
from omr.vision.page import read_scan
from omr.vision.reading import EmptySide, PageReading, Unread
from omr.vision.registration.printed_pages import ONLY_INSTRUCTIONS
from omr.workers.failure import Failure

BLOCK_BYTES = 1 << 20
CLOSE_AFTER_SECONDS = 0.3  # an idle worker lets go of its file, which Windows could not delete otherwise
CHANGED = "The file changed while it was being read. Scan again once it is completely written."

Outcome = OpenedFile | PageResult | Path | bytes


class Reader:
    def __init__(self, form_types: Sequence[FormType], passwords: Sequence[str], caution: Caution) -> None:
        cv2.setNumThreads(1)
        self._catalogue = FormCatalogue(form_types)
        self._passwords, self._caution = passwords, caution
        self._closing = ExitStack()
        self._open: tuple[FileRecord, Document] | None = None
        self._layouts_sent: set[tuple[str, str | None]] = set()
        gc.freeze()  # the libraries' objects stay for good, so collections need not walk them

    def __call__(self, task: OpenFile | ReadPage | DrawReport) -> Outcome:
        if isinstance(task, OpenFile):
            return self.open_file(task)
        if isinstance(task, ReadPage):
            return self.read_page(task)
        key = task.request.form_type
        form_type = FormType.from_files(task.files) if task.files else self._catalogue.form_type(key)
        return task.staging.put(draw_report(task.request, form_type.template))

    def begin_scan(self, passwords: Sequence[str], caution: Caution) -> None:
        self.close_file()
        self._passwords, self._caution = passwords, caution
        self._layouts_sent.clear()  # the scan that got them may not have stored them yet

    def close_file(self) -> None:
        self._open = None
        self._closing.close()

    def _document(self, file: FileRecord) -> Document:
        """The latest file stays open, since its next page usually follows."""
        if self._open is None or self._open[0] != file:
            self.close_file()
            self._open = file, self._closing.enter_context(open_document(file.location, self._passwords))
        return self._open[1]

    def open_file(self, task: OpenFile) -> OpenedFile:
        file = replace(task.file, digest=_digest(task.file.location, task.file.size))
        completes = tuple(
            earlier for earlier, size, digest in task.earlier if digest in ("", _digest(file.location, size))
        )
        try:
            return OpenedFile(replace(file, page_count=len(self._document(file))), None, completes)
        except Unreadable as error:
            return OpenedFile(file, str(error), completes)

    def read_page(self, task: ReadPage) -> PageResult:
        result = self._read_page(task)
        if task.staging and isinstance(picture := result.page.picture, bytes):
            staged = task.staging.put(picture, durable=True)
            if isinstance(staged, Path):
                page = replace(result.page, picture=StagedPicture(staged, picture_suffix(picture)))
                result = replace(result, page=page)
        if task.digest or self._open is None or self._open[0] != task.file:
            return result
        origin = self._open[1].origin(task.number - 1)
        return replace(result, page=replace(result.page, member=origin.member, stack=origin.stack))

    def _read_page(self, task: ReadPage) -> PageResult:
        try:
            image = self._image(task)
        except Unreadable as error:
            return PageResult(
                PageRecord(reason=str(error)), transient=isinstance(error, Inaccessible | PasswordNeeded)
            )
        digest = task.digest or image.digest
        try:
            found = read_scan(image.channels, self._catalogue, self._caution)
        except Exception as error:  # with its image, the page can still be keyed by hand
            failure = Failure.of(error)
            page = PageRecord(reason=failure.reason("page"), digest=digest, picture=image.picture)
            return PageResult(page, transient=True, error_details=failure.details)
        if isinstance(found, EmptySide):
            return PageResult(PageRecord(digest=digest))
        if isinstance(found, Unread):
            page = PageRecord(reason=found.reason, digest=digest, picture=image.picture)
            return PageResult(replace(page, dismissed=found == ONLY_INSTRUCTIONS))
        sheets = tuple(map(_record, found))
        new = {(sheet.form_type, sheet.fingerprint) for sheet in sheets} - self._layouts_sent
        layouts = {edition: self._catalogue.layouts(*edition) for edition in new}
        self._layouts_sent |= new
        return PageResult(PageRecord(sheets, digest=digest, picture=image.picture), layouts=layouts)

    def _image(self, task: ReadPage) -> PageImage:
        file = task.file
        now = stat_file(file.name, file.location)
        if now.size >= 0 and (now.size, now.modified) != (file.size, file.modified):
            raise Inaccessible(CHANGED)
        return self._document(file).page(0 if task.digest else task.number - 1)


class SharedReader:
    """A worker of the web app, which reads for one scan and the next by turns."""

    def __init__(self, form_types: Sequence[FormType]) -> None:
        self._reader = Reader(form_types, (), Caution.NORMAL)
        self._settings: ScanSettings | None = None
        self._lock = threading.Lock()
        self._closer = threading.Timer(CLOSE_AFTER_SECONDS, self._close_file)

    def __call__(self, job: tuple[ScanSettings, OpenFile | ReadPage]) -> Outcome:
        settings, task = job
        self._closer.cancel()
        with self._lock:
            try:
                if settings != self._settings:
                    self._settings = settings
                    self._reader.begin_scan(settings.passwords, settings.caution)
                return self._reader(task)
            finally:
                self._closer = threading.Timer(CLOSE_AFTER_SECONDS, self._close_file)
                self._closer.daemon = True
                self._closer.start()

    def _close_file(self) -> None:
        with self._lock:
            self._reader.close_file()


def _record(reading: PageReading) -> SheetRecord:
    code = reading.code
    return SheetRecord(
        form_type=reading.form_type,
        fingerprint=code.fingerprint if code else None,
        number=reading.layout.page,
        serial=code.serial if code else None,
        subject=code.subject if code else None,
        labels=reading.labels,
        items={item: Answer(r.codes, float(r.confidence), r.flags) for item, r in reading.items.items()},
        placement=encode_placement(reading.placement),
        ink=reading.ink,
        flags=reading.flags,
        visit=code.visit if code else None,
        date=code.date if code else None,
        stand_in_wording=code.stand_in if code else None,
    )


def _digest(path: Path, size: int) -> str:
    """Of the first `size` bytes. Empty if they cannot be had, or are more than any file may hold."""
    digest = hashlib.sha256()
    try:
        if not 0 <= size <= MAX_FILE_BYTES or not path.is_file():
            return ""
        with path.open("rb") as file:
            while size and (block := file.read(min(size, BLOCK_BYTES))):
                digest.update(block)
                size -= len(block)
    except OSError:
        return ""
    return digest.hexdigest()
