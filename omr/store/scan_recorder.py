"""Stores what a scan finds: files, their pages, and the sheets on them."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from omr.store.collation import collate, duplicate_detection
from omr.store.collation.derived_tables import DerivedTables, queue_position
from omr.store.collation.sheets import DuplicateMatch
from omr.store.database.connection import Database, Row, now
from omr.store.database.encoding import encode_answers, short_hash, to_json
from omr.store.disk import PICTURES, write_atomically
from omr.store.form_types import FormTypes, edition_id
from omr.store.records import FileRecord, PageRecord, Role, SheetRecord, picture_suffix

_UNDECIDED = "NOT p.dismissed AND NOT EXISTS (SELECT 1 FROM sheets WHERE page = p.id)"


@dataclass(frozen=True)
class PageCounts:
    forms: dict[str, int]  # by template
    blank: int
    duplicates: int
    form_ids: tuple[str, ...]
    completed: int  # forms in which one of the pages superseded an earlier scan


class ScanRecorder:
    def __init__(self, db: Database, form_types: FormTypes, derived: DerivedTables) -> None:
        self._db, self._form_types, self._derived = db, form_types, derived

    def unchanged_file(self, file: FileRecord) -> tuple[int, FileRecord] | None:
        """Looks a file up by path, size and modification time. Returns its id and stored record."""
        row = self._db.row(
            "SELECT * FROM files WHERE path = ? AND size = ? AND modified = ? ORDER BY id DESC",
            *(file.path, file.size, file.modified),
        )
        if row is None:
            return None
        return row["id"], replace(file, digest=row["digest"], page_count=row["page_count"])

    def damaged_files(self, path: bytes) -> tuple[tuple[int, int, str], ...]:
        """The id, size and digest of earlier files at this path with unread pages.

        They may have been read while still being written.
        """
        rows = self._db.run(
            f"""SELECT id, size, digest FROM files f WHERE path = ? AND EXISTS (
                SELECT 1 FROM pages p WHERE file = f.id AND kind = 'unread' AND {_UNDECIDED})""",
            path,
        )
        return tuple(map(tuple, rows))

    def is_forgotten(self, digest: str | None) -> bool:
        return self._db.row("SELECT 1 FROM forgotten WHERE digest = ?", digest) is not None

    def add_file(self, file: FileRecord, reason: str | None = None, completes: Iterable[int] = ()) -> int:
        """Stores a file and returns its id.

        `reason` is why it would not open. `completes` are earlier files that were incomplete copies of it.
        """
        with self._db.writing():
            file_id, opened_before = self._file_id(file)
            for earlier in set(completes) - {file_id}:
                self._delete_unread_pages(earlier, _UNDECIDED)
            if reason is None:
                self._delete_unread_pages(
                    file_id, "number IS NULL AND NOT EXISTS (SELECT 1 FROM sheets WHERE page = p.id)"
                )
                # Each upload has a name of its own, so a file dropped again with its password is a new one.
                unopened = "SELECT id FROM files WHERE digest = ? AND digest != '' AND page_count IS NULL"
                for same in self._db.column(unopened, file.digest):
                    self._delete_unread_pages(same, _UNDECIDED)
            elif not opened_before:
                self.add_pages([(file_id, None, PageRecord(reason=reason))])
        return file_id

    def _file_id(self, file: FileRecord) -> tuple[int, bool]:
        """Finds or inserts a file's row.

        Returns its id, and whether it had been opened before. A file is identified by its content with its
        name or path, because copiers reuse names.
        """
        db, folder = self._db, PurePosixPath(file.name).parent.as_posix()
        source = short_hash(file.name, file.digest) if (file.page_count or 1) > 1 else f"folder/{folder}"
        known = db.row(
            "SELECT * FROM files WHERE digest = ? AND (name = ? OR path = ?)",
            file.digest,
            file.name,
            file.path,
        )
        if known is None:
            return db.insert("files", source=source, on_roster=db.setting("check_ids"), **vars(file)), False
        db.run("UPDATE files SET path = ?, modified = ? WHERE id = ?", file.path, file.modified, known["id"])
        if known["page_count"] is None:
            db.run(
                "UPDATE files SET page_count = ?, source = ? WHERE id = ?",
                file.page_count,
                source,
                known["id"],
            )
        return known["id"], known["page_count"] is not None

    def _delete_unread_pages(self, file: int, condition: str) -> None:
        """Deletes the unread pages of a file that can now be read."""
        db = self._db
        for page in db.column(
            f"SELECT id FROM pages p WHERE file = ? AND kind = 'unread' AND {condition}", file
        ):
            db.run("DELETE FROM doubts WHERE position = ?", queue_position(page))
            db.run("DELETE FROM pages WHERE id = ?", page)

    def set_file_subject(self, file: int, subject: str | None, *, on_roster: bool) -> None:
        """Stores the patient ID from a file's name, and whether its written IDs are checked against the
        roster.
        """
        db = self._db
        [(named, checked)] = db.rows("SELECT subject, on_roster FROM files WHERE id = ?", file)
        wanted = subject or named, on_roster or checked
        if wanted != (named, checked):
            with db.writing():
                db.run("UPDATE files SET subject = ?, on_roster = ? WHERE id = ?", *wanted, file)
                forms = "SELECT DISTINCT form FROM sheets s JOIN pages p ON p.id = s.page WHERE p.file = ?"
                self._derived.rebuild(db.column(forms, file))

    def count_pages(self, pages: Iterable[tuple[int, int]]) -> PageCounts:
        """Counts the forms, blanks and duplicates among these pages, each given by its file and number."""
        rows = self._db.rows(
            """SELECT p.id, kind, role, f.id AS form, template,
                EXISTS (SELECT 1 FROM sheets WHERE host = s.key AND role = 'superseded') AS supersedes
            FROM json_each(?) j
            CROSS JOIN pages p ON p.file = json_extract(value, '$[0]')
                AND p.number = json_extract(value, '$[1]')
            LEFT JOIN sheets s ON s.page = p.id LEFT JOIN forms f ON f.id = s.form""",
            to_json(list(pages)),
        )
        forms = {row["form"]: row["template"] for row in rows if row["role"] == Role.PAGE}
        duplicates = {row["id"] for row in rows if row["role"] in (Role.DUPLICATE, Role.SUPERSEDED)}
        completed = {row["form"] for row in rows if row["role"] == Role.PAGE and row["supersedes"]}
        blank = sum(row["kind"] == "blank" for row in rows)
        return PageCounts(dict(Counter(forms.values())), blank, len(duplicates), tuple(forms), len(completed))

    def pages_to_read(self, file: int, tried_with: str) -> list[int]:
        """The numbers of a file's pages that are not stored yet, or unread and not tried with these
        templates.
        """
        done = self._db.column(
            f"""SELECT number FROM pages p
            WHERE file = ? AND NOT (kind = 'unread' AND tried_with != ? AND {_UNDECIDED})""",
            file,
            tried_with,
        )
        page_count = self._db.value("SELECT page_count FROM files WHERE id = ?", file) or 0
        return sorted(set(range(1, page_count + 1)).difference(done))

    def pictures_to_read(self, tried_with: str) -> list[Row]:
        """The unread pages to retry from their stored images, since their files are not in this scan."""
        return self._db.rows(
            f"""SELECT file, number, digest, picture FROM pages p
            WHERE kind = 'unread' AND tried_with != ? AND picture IS NOT NULL AND {_UNDECIDED} ORDER BY id""",
            tried_with,
        )

    def add_pages(self, pages: Sequence[tuple[int, int | None, PageRecord]]) -> None:
        """Stores pages, each given with its file and page number, and collates their sheets into forms."""
        with self._db.writing():
            # New pages affect how certain the join of the pages before them is, so collate that pile again.
            piles = [
                pile for file in dict.fromkeys(page[0] for page in pages) for pile in self._last_piles(file)
            ]
            for file, number, page in pages:
                piles += self._add_page(file, number, self.save_picture(page))
            self._derived.regroup(piles)
            for file in {file for file, _, _ in pages}:
                self._db.run(
                    """UPDATE files SET finished = 1
                    WHERE id = ? AND page_count <= (SELECT count(*) FROM pages WHERE file = files.id)""",
                    file,
                )

    def _last_piles(self, file: int) -> list[str]:
        """The piles of the last page stored from this file's source, whatever other scans stored since."""
        return self._db.column(
            """SELECT pile FROM sheets WHERE pile NOT LIKE 'sheet/%' AND page = (
                SELECT p.id FROM files f CROSS JOIN pages p ON p.file = f.id
                WHERE f.source = (SELECT source FROM files WHERE id = ?) AND p.kind != 'blank'
                ORDER BY f.id DESC, p.number DESC LIMIT 1)""",
            file,
        )

    def save_picture(self, page: PageRecord) -> PageRecord:
        """Writes a page's image to the workspace, and returns the record with its name in place of its bytes.

        Calling this before `add_pages` frees the memory, and keeps the disk write out of the transaction that
        reviewers wait for.
        """
        if not page.picture:
            return page
        content, suffix = (
            (page.picture, picture_suffix(page.picture)) if isinstance(page.picture, bytes) else page.picture
        )
        name = f"{hashlib.sha256(str(page.digest).encode()).hexdigest()[:32]}.{suffix}"
        path, wanted = self._db.folder / PICTURES / name, not self.is_forgotten(page.digest)
        with self._db.translating_errors():
            if wanted and not path.exists():
                write_atomically(path, content, durable=True)
            elif isinstance(content, Path):
                content.unlink()
        return replace(page, picture=None, picture_name=name if wanted else None)

    def _add_page(self, file: int, number: int | None, page: PageRecord) -> list[str]:
        db = self._db
        [(name, source)] = db.rows("SELECT name, source FROM files WHERE id = ?", file)
        kind = "read" if page.sheets else "unread" if page.reason else "blank"
        if self.is_forgotten(page.digest):
            kind, page = "forgotten", PageRecord(stack=page.stack)
        known = db.row(
            """SELECT p.id, p.kind FROM pages p JOIN files f ON f.id = p.file
            WHERE f.name = ? AND p.number IS ? AND (p.file = ? OR p.digest = ?) ORDER BY p.file = ? DESC""",
            *(name, number, file, page.digest, file),
        )
        if known is None:
            page_id = db.insert("pages", file=file, number=number, kind=kind, scanned=now())
        else:
            # Read again, or the same page of a file that has been saved again with more pages.
            page_id = known["id"]
            db.run("UPDATE pages SET file = ? WHERE id = ?", file, page_id)
            if not db.row(
                f"SELECT 1 FROM pages p WHERE id = ? AND kind = 'unread' AND {_UNDECIDED}", page_id
            ):
                return []
        db.run(
            """UPDATE pages SET kind = ?, reason = ?, digest = coalesce(?, digest),
                picture = coalesce(?, picture), tried_with = ?, member = coalesce(nullif(?, ''), member),
                stack = coalesce(nullif(?, ''), stack) WHERE id = ?""",
            *(kind, page.reason, page.digest, page.picture_name, page.tried_with),
            *(page.member, page.stack, page_id),
        )
        if page.dismissed:
            db.run("UPDATE pages SET dismissed = 1 WHERE id = ?", page_id)
        if known or kind == "unread":
            self._derived.queue_page(page_id)
        return [
            self._add_sheet(sheet, short_hash(name, number, page.digest, slot), page_id, slot, source)
            for slot, sheet in enumerate(page.sheets)
        ]

    def _add_sheet(self, sheet: SheetRecord, key: str, page: int, slot: int, source: str) -> str:
        db = self._db
        edition = self._form_types.edition(edition_id(sheet.form_type, sheet.fingerprint))
        pile = collate.pile_of(edition, key, sheet.serial, source)
        hints = duplicate_detection.hints_of(sheet, edition.family)
        same_image = db.value(
            """SELECT s.key FROM pages new JOIN pages p USING (digest) JOIN sheets s ON s.page = p.id
            WHERE new.id = ? AND p.id != new.id AND s.slot = ? AND s.number > 0 ORDER BY s.id LIMIT 1""",
            page,
            slot,
        )
        match = (
            (same_image, DuplicateMatch.COPY)
            if same_image
            else duplicate_detection.find_duplicate(db, sheet, hints)
        )
        db.insert(
            "readings",
            sheet=key,
            items=encode_answers(sheet.items),
            labels=to_json(sheet.labels),
            subject=sheet.subject,
            placement=sheet.placement,
            ink=sheet.ink,
            visit=sheet.visit or None,
            date=sheet.date or None,
            stand_in=sheet.stand_in_wording,
            flags=to_json(sheet.flags),
        )
        found = {"key": key, "page": page, "slot": slot, "number": sheet.number, "serial": sheet.serial}
        resembles = {"twin": match[0], "likeness": match[1]} if match else {}
        if match and match[1] == DuplicateMatch.REVISED and len(edition.pages) > 1:
            pile = db.value("SELECT pile FROM sheets WHERE key = ?", match[0])  # a person may have moved it
        sheet_id = db.insert(
            "sheets", layouts=edition.id, home=pile, pile=pile, added=db.clock, **found, **resembles
        )
        if not (match and match[1] == DuplicateMatch.COPY):
            for hint in hints:
                db.run("INSERT OR IGNORE INTO sheet_hints VALUES (?, ?)", hint, sheet_id)
        return pile
