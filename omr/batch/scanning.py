"""One scan from start to end: open the new files, read their pages, store them, write the reports."""

import logging
import platform
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from omr.batch.options import Options, subject_in_name
from omr.batch.outputs import refresh_csvs
from omr.batch.summary import ScanAlert, ScanSummary
from omr.batch.tasks import DrawReport, OpenedFile, OpenFile, PageResult, ReadPage, stat_file
from omr.batch.worker_start import start_reader
from omr.forms.form_type import FormType, builtin_form_types
from omr.intake.folders import InputFile, find_files
from omr.store import Busy, Selection, Workspace
from omr.store.database.encoding import short_hash
from omr.store.disk import PICTURES, REPORTS, Staging
from omr.store.log_file import workspace_log
from omr.store.records import FileRecord, PageRecord
from omr.version import __version__
from omr.workers.failure import Failure
from omr.workers.pool import Pool, Workers

log = logging.getLogger(__name__)

# A transaction takes several pages, since each waits for the disk. A kill costs only those, to read again.
PAGES_PER_TRANSACTION = 200
REPORTS_PER_TRANSACTION = 100
TASKS_PER_CHUNK = 8  # so many pages take half a second, which is also the time to start another worker
STORING_SHARE = 0.05  # most of the time to spend storing: collating costs as much for one page as for many
SECONDS_PER_TRANSACTION = 1.0
TRY_AGAIN = ""  # stored in place of the hash of the templates tried, so that the next run tries again

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # the stage ("files", "pages" or "reports"), done, total


def open_workspace(folder: Path) -> Workspace:
    workspace = Workspace(folder, create=True)
    with suppress(Busy), workspace.scan_lock():
        workspace.clean_up()
    return workspace


def form_types_to_read(workspace: Workspace) -> list[FormType]:
    own = [workspace.form_types.load(key) for key in reversed(workspace.form_types.given())]
    # Of two that print the same sheet, the catalogue takes the last.
    known = {each.key: each for each in (*builtin_form_types(), *own, *workspace.form_types.superseded())}
    return list(known.values())


def scan_once(paths: Sequence[Path], folder: Path, options: Options, progress: Progress) -> ScanSummary:
    files = find_files(paths, folder)  # first, so that a mistyped path leaves no workspace behind
    with open_workspace(folder) as workspace, workspace.scan_lock():
        return Scan(workspace, options, progress).run(files)


@dataclass
class Scan:
    """One run over a list of files. Use it once, while holding the workspace's scan lock."""

    workspace: Workspace
    options: Options
    progress: Progress = lambda stage, done, total: None
    may_be_incomplete: Callable[[bytes], bool] = lambda path: False  # such a file is postponed, not damaged
    start_reader: Callable[..., Any] = start_reader
    # The web app lends warm workers for these form types, and writes the PDFs and CSVs in its own time.
    borrow_workers: Callable[[Sequence[FormType], Options], AbstractContextManager[Workers]] | None = None
    write_outputs: bool = True
    retry_unread: bool = True  # try the unread pages of other files with any new template

    def __post_init__(self) -> None:
        self.postponed: list[bytes] = []  # paths of incomplete files, to try again later
        self._recorder = self.workspace.recorder
        self._files: set[int] = set()
        self._pages: list[tuple[int, int]] = []
        self._notes: list[str] = []
        self._unnamed: list[str] = []
        self._form_types: dict[str, FormType] = {}
        self._tried_with = ""

    @property
    def file_ids(self) -> list[int]:
        return sorted(self._files)

    @property
    def read_file_ids(self) -> list[int]:
        """Those of which this run read a page."""
        return sorted({file for file, _ in self._pages})

    def run(self, files: Iterable[InputFile]) -> ScanSummary:
        with workspace_log(self.workspace.folder):
            started, system = time.monotonic(), f"Python {platform.python_version()} on {platform.system()}"
            log.info("Scan started: omr %s, %s, %d jobs", __version__, system, self.options.jobs)
            summary = self._run(files)
            log.info("Scan finished in %.1f s: %s", time.monotonic() - started, _counts(summary))
            return summary

    def _run(self, files: Iterable[InputFile]) -> ScanSummary:
        self._prepare()
        options = self.options
        fresh = [replace(each, files=dict(each.files)) for each in self._form_types.values()]
        start = partial(self.start_reader, fresh, options.passwords, options.caution)
        lent = self.borrow_workers(fresh, options) if self.borrow_workers else None
        pictures, reports = (Staging(self.workspace.folder / name) for name in (PICTURES, REPORTS))
        try:
            with lent or Pool(options.jobs, start, options.task_seconds, TASKS_PER_CHUNK) as pool:
                pages = self._open_files(pool, list(files))
                pages += self._stored_pictures() if self.retry_unread else []
                self._read_pages(pool, [replace(page, staging=pictures) for page in pages])
                if self.write_outputs:
                    self._draw_reports(pool, reports)
        except BaseException:
            pictures.discard()
            raise
        finally:
            if self.write_outputs:
                reports.discard()
        if self.write_outputs:
            self._notes += refresh_csvs(self.workspace)
        return self._summary()

    def _prepare(self) -> None:
        workspace, options = self.workspace, self.options
        for form_type in options.form_types:
            workspace.form_types.add(form_type, given=True)
        self._form_types = {form_type.key: form_type for form_type in form_types_to_read(workspace)}
        current = (key for key, form_type in self._form_types.items() if not form_type.superseded)
        self._tried_with = short_hash(__version__, sorted(current))
        if options.impute is not None:
            workspace.set_impute(options.impute)
        if options.roster is not None:
            self._notes += workspace.roster.conflicts(options.roster)
            workspace.roster.add(options.roster)

    def _open_files(self, pool: Workers, files: Sequence[InputFile]) -> list[ReadPage]:
        pages: list[ReadPage] = []
        to_open = []
        for found in files:
            file = stat_file(found.name, found.path)
            known = self._recorder.unchanged_file(file)
            if known is None or known[1].page_count is None:
                to_open.append(OpenFile(file, self._recorder.damaged_files(file.path)))
            else:
                pages += self._pages_of(*known)
        for done, (task, opened) in enumerate(pool.map(to_open), 1):
            if isinstance(opened, Failure):
                opened = OpenedFile(task.file, opened.reason("file"))
            if opened.reason and self.may_be_incomplete(task.file.path):
                self.postponed.append(task.file.path)
            elif not self._recorder.is_forgotten(opened.file.digest):
                with self.workspace.db.writing():
                    file_id = self._recorder.add_file(opened.file, opened.reason, completes=opened.completes)
                    pages += self._pages_of(file_id, opened.file)
            self.progress("files", done, len(to_open))
        return pages

    def _pages_of(self, file_id: int, file: FileRecord) -> list[ReadPage]:
        self._files.add(file_id)
        pattern = self.options.id_pattern
        subject = subject_in_name(pattern, file.name) if pattern else None
        if pattern and not subject:
            self._unnamed.append(file.name)
        self._recorder.set_file_subject(file_id, subject, on_roster=self.options.roster is not None)
        return [ReadPage(file, file_id, n) for n in self._recorder.pages_to_read(file_id, self._tried_with)]

    def _stored_pictures(self) -> list[ReadPage]:
        """A new template is tried on earlier unread pages even when their files are not in this scan."""
        return [
            ReadPage(stat_file(picture, self.workspace.folder / PICTURES / picture), file, number, digest)
            for file, number, digest, picture in self._recorder.pictures_to_read(self._tried_with)
            if file not in self._files
        ]

    def _read_pages(self, pool: Workers, tasks: Sequence[ReadPage]) -> None:
        def arriving() -> Iterator[tuple[int, int, PageRecord]]:
            for task, read in pool.map(tasks):
                _log_page(task, read)
                yield task.file_id, task.number, self._recorder.save_picture(self._page(read))
                self._pages.append((task.file_id, task.number))
                self.progress("pages", len(self._pages), len(tasks))

        for batch in _in_batches(arriving(), PAGES_PER_TRANSACTION):
            self._recorder.add_pages(batch)

    def _page(self, read: PageResult | Failure) -> PageRecord:
        if isinstance(read, Failure):
            return PageRecord(reason=read.reason("page"), tried_with=TRY_AGAIN)
        for (key, fingerprint), layouts in read.layouts.items():
            self.workspace.form_types.add(self._form_types[key])
            self.workspace.form_types.add_edition(key, fingerprint, layouts)
        return replace(read.page, tried_with=TRY_AGAIN if read.transient else self._tried_with)

    def _draw_reports(self, pool: Workers, staging: Staging) -> None:
        outputs = self.workspace.outputs
        self._notes += outputs.delete_orphaned_reports()
        stale, done = outputs.stale_reports(), 0
        for batch in _in_batches(pool.map(self._report_tasks(stale, staging)), REPORTS_PER_TRANSACTION):
            with self.workspace.db.writing():
                for task, pdf in batch:
                    if isinstance(pdf, Failure):
                        self._notes.append(
                            f"The PDF of form {task.request.form.id} is not made: {pdf.cause}."
                        )
                    elif problem := outputs.save_report(task.request, pdf):
                        self._notes.append(problem)
            done += len(batch)
            self.progress("reports", done, len(stale))

    def _report_tasks(self, forms: Iterable[str], staging: Staging) -> Iterator[DrawReport]:
        for request in filter(None, map(self.workspace.outputs.report_request, forms)):
            known = request.form_type in self._form_types
            files = None if known else self.workspace.form_types.files(request.form_type)
            yield DrawReport(request, files, staging)

    def _summary(self) -> ScanSummary:
        workspace, tally = self.workspace, self._recorder.count_pages(self._pages)
        waiting = workspace.roster.not_returned() if self.options.roster is not None else []
        scanned = Selection(ids=tally.form_ids)
        alerted = workspace.forms.find(replace(scanned, state="alert"))
        return ScanSummary(
            workspace=workspace.folder,
            files=len(self._files),
            pages=len(self._pages),
            forms=tally.forms,
            blank=tally.blank,
            duplicates=tally.duplicates,
            unread=tuple(workspace.queue.unread_in(self._files)),
            doubts=workspace.queue.count(),
            not_returned=tuple(row.subject for row in waiting),
            notes=(*self._notes, *self._advice(tally.forms)),
            alerts=tuple(
                ScanAlert(form.id, form.subject, alert.text) for form in alerted for alert in form.alerts
            ),
            states=workspace.forms.count_states(scanned),
            completed=tally.completed,
        )

    def _advice(self, scanned: Iterable[str]) -> Iterator[str]:
        if self._unnamed:
            yield f"The ID pattern found no ID in {len(self._unnamed)} names, such as {self._unnamed[0]}."
        templates = self.workspace.form_types.templates() if self.options.impute else {}
        for name in scanned:
            if name in templates and (rule := templates[name].imputation) and rule.method == "item_mean":
                yield (
                    f"{name} imputes from other patients' answers, which a form's own score never uses. "
                    f"For a cohort, export the CSV and run: omr score {name} FILE --impute"
                )


def _log_page(task: ReadPage, result: PageResult | Failure) -> None:
    """A file is named by its row number in the database, since its name may hold a patient's."""
    place = task.file_id, task.number
    if isinstance(result, Failure):
        log.error("File %d, page %d: the worker failed", *place)
    elif result.error_details:
        log.error("File %d, page %d: the reader raised %s", *place, result.error_details)
    elif result.page.reason:
        log.info("File %d, page %d: unread", *place)
    else:
        log.debug("File %d, page %d: %d sheets", *place, len(result.page.sheets))


def _counts(summary: ScanSummary) -> str:
    return (
        f"{summary.files} files, {summary.pages} new pages, {sum(summary.forms.values())} forms, "
        f"{summary.blank} empty, {summary.duplicates} duplicates, {len(summary.unread)} unread, "
        f"{summary.doubts} to review"
    )


def _in_batches(results: Iterator[Result], most: int) -> Iterator[list[Result]]:
    """Groups results by time. If the caller was slow with one batch, the next spans longer."""
    seconds = SECONDS_PER_TRANSACTION
    while True:
        batch, deadline = [], time.monotonic() + seconds
        for result in islice(results, most):
            batch.append(result)
            if time.monotonic() > deadline:
                break
        if not batch:
            return
        started = time.thread_time()
        yield batch
        seconds = max(SECONDS_PER_TRANSACTION, (time.thread_time() - started) / STORING_SHARE)
