"""Opening a PDF. MuPDF repairs and skips what it can; here, whatever that would lose is an error."""

import mmap
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pymupdf

from omr.intake import limits
from omr.intake.errors import CUT_OFF, DAMAGED_FILE, DAMAGED_PAGE, PasswordNeeded, Unreadable
from omr.intake.page_image import PageImage
from omr.intake.pdf_pages import pdf_page

_TAIL_BYTES = 65_536  # devices pad the end of a file, to a block at most
_OBJECT = re.compile(rb"\d\s+\d+\s+obj\b")
# MuPDF's complaints that mean a part of the page is missing, unless they are only about its text or colour.
_LOSS = re.compile(
    r"premature|truncated|cannot (find|load|decode|read|draw|parse)|read error|zlib|jbig2|fax|jpx|openjpeg"
    r"|jpeg error|out of range|not a stream|may not be correct|ignoring",
    re.I,
)
_HARMLESS = re.compile(r"font|glyph|cmap|freetype|icc|lcms|structure|output ?intent", re.I)


class PdfPages:
    def __init__(self, document: pymupdf.Document, passwords: Sequence[str]) -> None:
        _unlock(document, passwords)
        self._document = document
        self.count: int = document.page_count
        limits.check_pages(self.count)

    def page(self, index: int) -> PageImage:
        try:
            with _complaints() as complaints:
                image = pdf_page(self._document.load_page(index))
        finally:
            pymupdf.TOOLS.store_shrink(100)  # no page is wanted twice, and a cached image complains only once
        if any(_LOSS.search(line) and not _HARMLESS.search(line) for line in complaints):
            raise Unreadable(DAMAGED_PAGE)
        return image


@contextmanager
def open_pdf(path: Path, file: BinaryIO, size: int, passwords: Sequence[str]) -> Iterator[PdfPages]:
    _check_end(file, size)
    with _complaints():
        document = _load(path, file)
    with document:
        with _complaints():
            pages = PdfPages(document, passwords)
        yield pages


def _load(path: Path, file: BinaryIO) -> pymupdf.Document:
    try:
        str(path).encode()
    except UnicodeEncodeError:  # MuPDF takes only names that are valid Unicode
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return pymupdf.open(stream=memoryview(mapped), filetype="pdf")
    return pymupdf.open(path, filetype="pdf")


def _check_end(file: BinaryIO, size: int) -> None:
    """Nothing tells how many pages or annotations went with a missing end, so the whole file is refused."""
    file.seek(max(0, size - _TAIL_BYTES))
    tail = file.read()
    end = max(tail.rfind(b"%%EOF"), tail.rfind(b"startxref"))
    if end < 0 or _OBJECT.search(tail, end):
        raise Unreadable(CUT_OFF)


def _unlock(document: pymupdf.Document, passwords: Sequence[str]) -> None:
    if not document.needs_pass or any(document.authenticate(password) for password in passwords):
        return
    if passwords:
        raise PasswordNeeded("The PDF is protected by a password other than the one given. Check --password.")
    raise PasswordNeeded("The PDF is protected by a password. Give it with --password.")


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collects MuPDF's errors and warnings, which it would otherwise print among the results."""
    tools, lines = pymupdf.TOOLS, list[str]()
    shown = tools.mupdf_display_errors()
    tools.mupdf_display_errors(False)
    tools.mupdf_warnings(reset=True)
    try:
        yield lines
    finally:
        lines += tools.mupdf_warnings(reset=True).splitlines()
        tools.mupdf_display_errors(shown)
