"""Tracks which annotated PDFs and CSVs of a workspace are out of date, and puts new ones in their place.

A file stays listed as stale until it has been replaced or deleted. The methods that change files return the
problem, as a sentence for the user, if they could not.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from omr.results import Form
from omr.store.database.connection import Database
from omr.store.database.encoding import decode_form
from omr.store.disk import PRIVATE_FILE, REPORTS, temp_file_beside, undeletable
from omr.store.errors import NotFound
from omr.store.form_queries import FormQueries, Selection
from omr.store.records import ReportRequest

_LINES_PER_STEP = 1000  # of a CSV, held in memory
_ORPHANED_REPORTS = """SELECT name, since FROM stale_outputs
    WHERE kind = 'report' AND NOT EXISTS (SELECT 1 FROM forms WHERE id = name AND state != 'void')"""


class OutputFiles:
    def __init__(self, db: Database, forms: FormQueries) -> None:
        self._db, self._forms = db, forms

    def report_path(self, form: str) -> Path:
        return self._db.folder / REPORTS / f"{_file_name(form)}.pdf"

    def csv_path(self, template: str) -> Path:
        return self._db.folder / f"{_file_name(template)}.csv"

    def mark_stale(self, kind: str, name: str) -> None:
        with self._db.writing():
            self._db.run("INSERT OR REPLACE INTO stale_outputs VALUES (?, ?, ?)", kind, name, self._db.clock)

    def stale_reports(self) -> list[str]:
        return self._db.column("SELECT name FROM stale_outputs WHERE kind = 'report'")

    def stale_csvs(self) -> list[str]:
        return self._db.column("SELECT name FROM stale_outputs WHERE kind = 'csv'")

    def report_request(self, form: str) -> ReportRequest | None:
        """None if the PDF is up to date, or the form is gone or void."""
        with self._db.snapshot():
            since = self._stale_since("report", form)
            if since is None:
                return None
            try:
                value, sheets = self._forms.get(form), tuple(self._forms.sheets(form))
                key, wording = self._forms.edition(form).form_type, self._forms.wording(form)
                return None if value.void else ReportRequest(value, key, sheets, since, wording)
            except NotFound:
                return None

    def save_report(self, request: ReportRequest, pdf: bytes | Path) -> str | None:
        path = self.report_path(request.form.id)
        with self._db.translating_errors(), temp_file_beside(path, pdf) as temp_file:
            return self._publish("report", request.form.id, request.since, temp_file, path)

    def orphaned_reports(self) -> list[Path]:
        """The PDFs that still await deletion although their forms are gone."""
        return [self.report_path(form) for form in self._db.column(_ORPHANED_REPORTS)]

    def delete_orphaned_reports(self) -> list[str]:
        """Deletes the PDFs of forms that were merged into others, voided or forgotten."""
        orphans = self._db.rows(_ORPHANED_REPORTS)
        problems = (
            self._publish("report", form, since, None, self.report_path(form)) for form, since in orphans
        )
        return [problem for problem in problems if problem]

    def save_csv(self, template: str, write: Callable[[str, Path], None]) -> str | None:
        """Calls `write(template, path)` for a stale CSV, or deletes it if the instrument has no form left."""
        path, since = self.csv_path(template), self._stale_since("csv", template)
        if since is None:
            return None
        if not self._forms.count(Selection(template=template)):
            return self._publish("csv", template, since, None, path)
        with self._db.translating_errors(), temp_file_beside(path) as temp_file:
            write(template, temp_file)
            temp_file.chmod(PRIVATE_FILE)
            return self._publish("csv", template, since, temp_file, path)

    def csv_lines(self, template: str, header: str, line_of: Callable[[Form], bytes]) -> Iterator[bytes]:
        """Yields the lines of an instrument's CSV, many at a time, in the order scanned.

        Only the forms that have changed are formatted again. `header` names the columns that a line is for.
        """
        db, after = self._db, -1
        while rows := db.rows(
            """SELECT f.id, f.position, c.line,
                CASE WHEN c.line IS NULL THEN (SELECT value FROM form_values WHERE form = f.id) END AS value
            FROM forms f LEFT JOIN csv_lines c ON c.form = f.id AND c.header = ?
            WHERE template = ? AND position > ? AND state != 'void' ORDER BY position LIMIT ?""",
            *(header, template, after, _LINES_PER_STEP),
        ):
            new = {
                row["id"]: (line_of(decode_form(row["value"])), row["value"]) for row in rows if row["value"]
            }
            if new:
                with db.writing():
                    for form, (line, value) in new.items():  # unless the form has changed meanwhile
                        db.run(
                            """INSERT OR REPLACE INTO csv_lines
                            SELECT form, ?, ? FROM form_values WHERE form = ? AND value = ?""",
                            *(header, line, form, value),
                        )
            yield b"".join(row["line"] or new[row["id"]][0] for row in rows)
            after = rows[-1]["position"]

    def _stale_since(self, kind: str, name: str) -> int | None:
        since: int | None = self._db.value(
            "SELECT since FROM stale_outputs WHERE kind = ? AND name = ?", kind, name
        )
        return since

    def _publish(self, kind: str, name: str, since: int, temp_file: Path | None, path: Path) -> str | None:
        """Replaces `path` with `temp_file`, or deletes it if there is none.

        Runs under the database's write lock, so that a slower writer cannot put an older file over a newer.
        """
        with self._db.writing():
            if self._stale_since(kind, name) != since:
                return None
            try:
                if temp_file:
                    temp_file.replace(path)
                else:
                    path.unlink(missing_ok=True)
            except PermissionError:  # Windows, while a PDF viewer or Excel has the file open
                if temp_file is None:
                    return undeletable(path)
                return f"{path} is out of date, because another program has it open. Close it and try again."
            self._db.run("DELETE FROM stale_outputs WHERE kind = ? AND name = ?", kind, name)
        return None


def _file_name(name: str) -> str:
    return re.sub(r"[^\w-]", "-", name)
