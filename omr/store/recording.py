"""Storing what a scan finds: files, their pages, and the sheets on them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from omr.store import collating, twins
from omr.store.database import Database, Row, now
from omr.store.disk import write_whole
from omr.store.encoding import encode_answers, short_hash, to_json
from omr.store.form_types import FormTypes, edition_id
from omr.store.settling import Settler, queue_position
from omr.store.sheets import Twin
from omr.store.twins import SheetRecord

PICTURES = "pages"
_UNDECIDED = "NOT p.dismissed AND NOT EXISTS (SELECT 1 FROM sheets WHERE page = p.id)"


@dataclass(frozen=True)
class FileRecord:
    name: str
    path: str
    size: int
    modified: int  # nanoseconds
    digest: str = ""
    page_count: int | None = None  # None if it would not open


@dataclass(frozen=True)
class PageRecord:
    """Sheets, or the reason why it is unread, or neither for an empty side."""

    sheets: tuple[SheetRecord, ...] = ()
    reason: str | None = None
    digest: str | None = None
    picture: bytes | None = None


class Recorder:
    def __init__(self, db: Database, form_types: FormTypes, settler: Settler) -> None:
        self._db, self._form_types, self._settler = db, form_types, settler

    def unchanged_file(self, file: FileRecord) -> Row | None:
        return self._db.row(
            "SELECT * FROM files WHERE path = ? AND size = ? AND modified = ? ORDER BY id DESC",
            *(file.path, file.size, file.modified),
        )

    def earlier_files(self, path: str) -> list[Row]:
        """Those at this path of which something could not be decoded: they may have been half written."""
        return self._db.rows(
            f"""SELECT * FROM files f WHERE path = ? AND EXISTS (
                SELECT 1 FROM pages p WHERE file = f.id AND kind = 'unread' AND {_UNDECIDED})""",
            path,
        )

    def is_forgotten(self, digest: str | None) -> bool:
        return self._db.row("SELECT 1 FROM forgotten WHERE digest = ?", digest) is not None

    def add_file(self, file: FileRecord) -> int:
        """A file is known by its content with its name or place: copiers reuse names."""
        db = self._db
        folder = PurePosixPath(file.name).parent.as_posix()
        source = short_hash(file.name, file.digest) if (file.page_count or 1) > 1 else f"folder/{folder}"
        with db.writing():
            known = db.row(
                "SELECT * FROM files WHERE digest = ? AND (name = ? OR path = ?)",
                file.digest,
                file.name,
                file.path,
            )
            if known is None:
                return db.insert("files", source=source, **vars(file))
            db.run(
                "UPDATE files SET path = ?, modified = ? WHERE id = ?", file.path, file.modified, known["id"]
            )
            if known["page_count"] is None and file.page_count is not None:
                db.run(
                    "UPDATE files SET page_count = ?, source = ? WHERE id = ?",
                    file.page_count,
                    source,
                    known["id"],
                )
                self.drop_unread(known["id"])
            return int(known["id"])

    def drop_unread(self, file: int) -> None:
        """Withdraws the complaints about a file that can now be read in full."""
        db = self._db
        with db.writing():
            unread = f"SELECT id FROM pages p WHERE file = ? AND kind = 'unread' AND {_UNDECIDED}"
            for page in db.column(unread, file):
                db.run("DELETE FROM doubts WHERE position = ?", queue_position(page))
                db.run("DELETE FROM pages WHERE id = ?", page)

    def identify(self, file: int, subject: str | None, *, on_roster: bool) -> None:
        """Notes the patient ID in a file's name, and that its written IDs are to be checked."""
        db = self._db
        change = "subject = coalesce(?, subject), on_roster = max(?, on_roster)"
        with db.writing():
            db.run(f"UPDATE files SET {change} WHERE id = ?", subject, on_roster, file)
            forms = "SELECT DISTINCT form FROM sheets s JOIN pages p ON p.id = s.page WHERE p.file = ?"
            self._settler.rebuild(db.column(forms, file))

    def pages_to_read(self, file: int, catalogue: str) -> list[int]:
        """Those not stored yet, and unread ones that these templates have not been tried on."""
        done = self._db.column(
            f"""SELECT number FROM pages p
            WHERE file = ? AND NOT (kind = 'unread' AND tried_with != ? AND {_UNDECIDED})""",
            file,
            catalogue,
        )
        page_count = self._db.value("SELECT page_count FROM files WHERE id = ?", file) or 0
        return sorted(set(range(1, page_count + 1)).difference(done))

    def pictures_to_read(self, catalogue: str) -> list[Row]:
        """Unread pages that deserve another try although their files are not in this scan."""
        return self._db.rows(
            f"""SELECT file, number, digest, picture FROM pages p
            WHERE kind = 'unread' AND tried_with != ? AND picture IS NOT NULL AND {_UNDECIDED} ORDER BY id""",
            catalogue,
        )

    def add_pages(self, pages: Iterable[tuple[int, int | None, PageRecord]], catalogue: str = "") -> None:
        """Takes each page with its file and its number there, and sorts the sheets into forms."""
        pages = list(pages)
        with self._db.explaining_faults():
            # Before the transaction, so that a reviewer does not wait for the disk.
            pictures = [self._keep_picture(page) for _, _, page in pages]
        with self._db.writing():
            piles: list[str] = []
            for (file, number, page), picture in zip(pages, pictures, strict=True):
                piles += self._add_page(file, number, page, picture, catalogue)
            self._settler.regroup(piles)
            for file in {file for file, _, _ in pages}:
                self._db.run(
                    """UPDATE files SET finished = 1
                    WHERE id = ? AND page_count <= (SELECT count(*) FROM pages WHERE file = files.id)""",
                    file,
                )

    def _keep_picture(self, page: PageRecord) -> str | None:
        if not page.picture or self.is_forgotten(page.digest):
            return None
        suffix = "png" if page.picture.startswith(b"\x89PNG") else "jpg"
        name = f"{hashlib.sha256(str(page.digest).encode()).hexdigest()[:32]}.{suffix}"
        path = self._db.folder / PICTURES / name
        if not path.exists():
            write_whole(path, page.picture, durable=True)
        return name

    def _add_page(
        self, file: int, number: int | None, page: PageRecord, picture: str | None, catalogue: str
    ) -> list[str]:
        db = self._db
        [(name, source)] = db.rows("SELECT name, source FROM files WHERE id = ?", file)
        kind = "read" if page.sheets else "unread" if page.reason else "blank"
        if self.is_forgotten(page.digest):
            kind, page, picture = "forgotten", PageRecord(), None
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
                picture = coalesce(?, picture), tried_with = ? WHERE id = ?""",
            *(kind, page.reason, page.digest, picture, catalogue, page_id),
        )
        if known or kind == "unread":
            self._settler.queue_page(page_id)
        return [
            self._add_sheet(sheet, short_hash(name, number, page.digest, slot), page_id, slot, source)
            for slot, sheet in enumerate(page.sheets)
        ]

    def _add_sheet(self, sheet: SheetRecord, key: str, page: int, slot: int, source: str) -> str:
        db = self._db
        edition = self._form_types.edition(edition_id(sheet.form_type, sheet.fingerprint))
        pile = collating.pile_of(edition, key, sheet.serial, source)
        hints = twins.hints_of(sheet, edition.family)
        same_image = db.value(
            """SELECT s.key FROM pages new JOIN pages p USING (digest) JOIN sheets s ON s.page = p.id
            WHERE new.id = ? AND p.id != new.id AND s.slot = ? AND s.number > 0 ORDER BY s.id LIMIT 1""",
            page,
            slot,
        )
        twin = (same_image, Twin.COPY) if same_image else twins.find_twin(db, sheet, hints)
        db.insert(
            "readings",
            sheet=key,
            items=encode_answers(sheet.items),
            labels=to_json(sheet.labels),
            subject=sheet.subject,
            placement=sheet.placement,
            ink=sheet.ink,
        )
        found = {"key": key, "page": page, "slot": slot, "number": sheet.number, "serial": sheet.serial}
        resembles = {"twin": twin[0], "likeness": twin[1]} if twin else {}
        sheet_id = db.insert("sheets", layouts=edition.id, home=pile, pile=pile, **found, **resembles)
        if not (twin and twin[1] == Twin.COPY):
            for hint in hints:
                db.run("INSERT OR IGNORE INTO sheet_hints VALUES (?, ?)", hint, sheet_id)
        return pile
