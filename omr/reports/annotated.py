"""A form's report: its scores, then each scan with what was read from it."""

from collections.abc import Iterator, Sequence

from omr.flags import Flag
from omr.reports import states, words
from omr.reports.drawing.document import Document
from omr.reports.drawing.pdf_page import A4, LETTER, PdfPage
from omr.reports.scan_page import ScannedPage, notice_page, scan_page
from omr.reports.score_page import patient, write_score_pages
from omr.results import Form
from scoring.template import Template

__all__ = ["ScannedPage", "annotated_pdf"]

_A_SERIES_RATIO = 1.35  # between Letter's 1.29 and A4's 1.41


def annotated_pdf(form: Form, template: Template, pages: Sequence[ScannedPage]) -> bytes:
    """`pages` are in the order of `form.pages`. The same arguments always give the same bytes."""
    status = "Not final" if states.needs_review(form) else ""
    footer = filter(None, (f"Patient ID: {patient(form)}", status, f"Form {form.id}", template.title))
    document = Document(_paper(pages), "  ·  ".join(footer))
    write_score_pages(document, form, template)
    document.pages.extend(_scan_pages(form, template, pages, document.paper))
    return document.pdf(f"{template.title}: form {form.id}")


def _paper(pages: Sequence[ScannedPage]) -> tuple[float, float]:
    """The paper that the form was printed on is the paper in the clinic's printer."""
    for page in pages:
        if page.layout:
            short, long = sorted((page.layout.width, page.layout.height))
            return A4 if long / short > _A_SERIES_RATIO else LETTER
    return LETTER


def _scan_pages(
    form: Form, template: Template, scans: Sequence[ScannedPage], paper: tuple[float, float]
) -> Iterator[PdfPage]:
    names = words.item_names(template)
    sources = {page.page: f"{page.file}, page {page.file_page}" for page in form.pages}
    incomplete, previous = Flag.MISSING_PAGE in form.flags, 0
    for index, scan in enumerate(scans):
        listed = form.pages[index].page if index < len(form.pages) else previous + 1
        number = scan.layout.page if scan.layout else listed
        for absent in range(previous + 1, number):
            if incomplete and absent not in sources:
                yield notice_page(paper, (f"Form page {absent}", ""), "This page has not been scanned.")
        yield scan_page(scan, form.items, names, paper, (f"Form page {number}", sources.get(number, "")))
        previous = number
