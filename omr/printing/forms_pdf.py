"""Render numbered copies of a form. Each page is drawn once; a copy adds its serial, QR codes and patient."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import pymupdf

from omr.errors import InputError
from omr.forms.form_type import FormType
from omr.forms.roster import RosterRow, read_roster, subject_error
from omr.layout import PageLayout
from omr.page_identity import PageCode, code_name
from omr.printing.master import Master, render_master, usual_paper
from omr.printing.page_layout.frame import Frame
from omr.printing.rendering.header_footer import SERIAL_WIDTH_MM, draw_patient
from omr.printing.rendering.qr_codes import check_visit_fits, code_operators
from omr.printing.rendering.static_page import add_object, add_stream, in_millimetres
from omr.printing.rendering.text_shaping import PT_PER_MM, TextPages
from omr.printing.wording.files import read_wording

SERIAL_CHARACTERS = "23456789ABCDEFGHJKMNPQRSTVWXYZ"  # omits the easily confused 0, O, 1, I, L and U
SERIAL_LENGTH = 8
SERIAL_PT = 12
MAX_PAGES = 20_000  # forty reams; more is a typing error
_SERIAL_FONT = "<</Type/Font/Subtype/Type1/BaseFont/Courier-Bold/Encoding/WinAnsiEncoding>>"


@dataclass(frozen=True)
class PrintedPage:
    serial: str
    layout: PageLayout


@dataclass(frozen=True)
class PrintedForms:
    pdf: bytes
    pages: tuple[PrintedPage, ...]
    paper: str
    stand_in: bool  # omr's topics stand in for the published questions
    notes: tuple[str, ...] = ()  # what the user should know before handing it out


def print_forms(
    form_type: FormType,
    *,
    copies: int = 1,
    paper: str | None = None,
    style: str | None = None,
    wording: Mapping[str, str] | Path | None = None,
    roster: Sequence[RosterRow] | Path | None = None,
    seed: int | None = None,
) -> PrintedForms:
    """Render copies of a form as one PDF, and return it with each page's serial and layout.

    `paper` defaults to `usual_paper`. With a roster, `copies` is the number for each of its rows. `seed`
    makes the serials repeatable.
    """
    given = read_wording(wording, form_type) if isinstance(wording, Path) else wording or {}
    master = render_master(form_type, paper or usual_paper(form_type), style, given)
    plan, name = master.plan, code_name(form_type.name)
    with master.document, pymupdf.open() as document:
        patients = _patient_per_copy(
            read_roster(roster) if isinstance(roster, Path) else roster, copies, len(master.pages)
        )
        serials = _generate_serials(max(len(patients), copies), seed)
        first_pages = [
            PageCode(
                name, plan.fingerprint, 1, serial, row.subject or None, row.visit, row.date, master.stand_in
            )
            for serial, row in zip(serials, patients or [RosterRow("")] * copies, strict=True)
        ]
        for code in first_pages:
            check_visit_fits(code)
        codes = [replace(code, page=page.number) for code in first_pages for page in master.pages]
        master_xrefs = _import_as_xobjects(document, master.document)
        names = _add_patient_lines(document, master, patients) if patients else []
        _add_copies(document, [page.frame for page in master.pages], codes, master_xrefs, names)
        document.set_metadata({"title": master.wording["form.title"], "creator": "omr"})
        document.xref_set_key(document.pdf_catalog(), "ViewerPreferences", "<</PrintScaling/None>>")
        # garbage=2 also renumbers the objects: qpdf warns of the gaps that 1 leaves in the xref stream.
        pdf = document.tobytes(garbage=2, deflate=True, use_objstms=True, no_new_id=True)
    pages = tuple(PrintedPage(serial, page.layout) for serial in serials for page in master.pages)
    return PrintedForms(pdf, pages, plan.paper, master.stand_in, master.notes)


def check_page_count(pages: int) -> None:
    if pages > MAX_PAGES:
        raise InputError(f"That is {pages:,} pages, and one file takes {MAX_PAGES:,}. Print them in parts.")


def _patient_per_copy(roster: Sequence[RosterRow] | None, copies: int, page_count: int) -> list[RosterRow]:
    """Validate the print job, and return the roster row of each copy. Empty without a roster."""
    if copies < 1:
        raise InputError(f"{copies} copies cannot be printed. Ask for one or more.")
    if roster is not None and not roster:
        raise InputError("The roster lists no patients. Add a row for each.")
    check_page_count(copies * page_count * (len(roster) if roster else 1))
    for number, row in enumerate(roster or (), 1):
        if problem := subject_error(row.subject):
            raise InputError(f"The roster's patient {number}: {problem}")
    return [row for row in roster or () for _ in range(copies)]


def _generate_serials(count: int, seed: int | None) -> list[str]:
    source = random.SystemRandom() if seed is None else random.Random(seed)
    serials: dict[str, None] = {}
    while len(serials) < count:
        serial = "".join(source.choices(SERIAL_CHARACTERS, k=SERIAL_LENGTH))
        if not serial.replace("E", "").isdigit():  # a spreadsheet would take 2345E678 for a number
            serials[serial] = None
    return list(serials)


def _import_as_xobjects(document: pymupdf.Document, source: pymupdf.Document) -> list[int]:
    """Add each page of `source` to the still empty document as a form XObject, and return the xrefs.

    `show_pdf_page` does the same, but searches every font of the page at each call.
    """
    document.insert_pdf(source)
    drawings = []
    for page in document.pages():
        drawing = add_stream(document, page.read_contents().decode("latin-1"))
        resources = document.xref_get_key(page.xref, "Resources")[1]
        document.xref_set_key(drawing, "Subtype", "/Form")
        document.xref_set_key(drawing, "BBox", f"[0 0 {page.rect.width:.3f} {page.rect.height:.3f}]")
        document.xref_set_key(drawing, "Resources", resources)
        drawings.append(drawing)
    document.delete_pages(0, len(drawings) - 1)
    return drawings


def _add_copies(
    document: pymupdf.Document,
    frames: Sequence[Frame],
    codes: list[PageCode],
    master_xrefs: list[int],
    names: list[int],
) -> None:
    """Add one page for each of `codes`.

    `master_xrefs` has an XObject for each page of the form. `names` is empty, or has one for each printed
    page.
    """
    font = add_object(document, _SERIAL_FONT)
    # Write the page tree in one step: `new_page` gets slower as the document grows.
    tree = document.xref_get_key(document.pdf_catalog(), "Pages")[1]
    page_xrefs = []
    for index, code in enumerate(codes):
        frame = frames[index % len(frames)]
        size = f"{frame.width * PT_PER_MM:.4f} {frame.height * PT_PER_MM:.4f}"
        common = f"/Type/Page/Parent {tree}/MediaBox[0 0 {size}]"
        drawings = [master_xrefs[index % len(frames)], *names[index : index + 1]]
        objects = "".join(f"/D{xref} {xref} 0 R" for xref in drawings)
        calls = "".join(f"/D{xref} Do\n" for xref in drawings)
        content = add_stream(document, calls + _identity_operators(frame, code))
        resources = f"<</XObject<<{objects}>>/Font<</Serial {font} 0 R>>>>"
        page_xrefs.append(add_object(document, f"<<{common}/Resources{resources}/Contents {content} 0 R>>"))
    kids = " ".join(f"{pdf_page} 0 R" for pdf_page in page_xrefs)
    document.update_object(int(tree.split()[0]), f"<</Type/Pages/Count {len(page_xrefs)}/Kids[{kids}]>>")


def _identity_operators(frame: Frame, code: PageCode) -> str:
    """Return the PDF operators that draw a page's QR codes and serial."""
    line = frame.areas["page"]
    left, base = line.x1 - SERIAL_WIDTH_MM + 2, line.y1 - 1.1
    serial = (
        f"BT /Serial {SERIAL_PT / PT_PER_MM:.3f} Tf 1 0 0 -1 {left:.2f} {base:.2f} Tm ({code.serial}) Tj ET"
    )
    return in_millimetres([code_operators(code, frame.width, frame.height), serial], frame.height)


def _add_patient_lines(document: pymupdf.Document, master: Master, patients: list[RosterRow]) -> list[int]:
    """Add XObjects with the patients' details, and return the xref for each printed page."""
    text, frames = TextPages(), [page.frame for page in master.pages]
    lines = list(product(dict.fromkeys(patients), dict.fromkeys(frames)))  # most pages have the same frame
    for row, frame in lines:
        text.new_page(frame.width, frame.height)
        draw_patient(text, frame, row, master.wording, master.credit)
    with text.finish() as names:
        names.subset_fonts()
        drawings = dict(zip(lines, _import_as_xobjects(document, names), strict=True))
    return [drawings[line] for line in product(patients, frames)]
