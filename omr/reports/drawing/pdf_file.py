"""Assembles drawn pages into a PDF file with PyMuPDF.

Each page is one ready-made content stream and images are stored as already encoded. PyMuPDF's own drawing
calls are too slow for a report on every scanned form: docs/reports.md has the measurements.
"""

from collections.abc import Sequence

import pymupdf
from pymupdf import mupdf

from omr.reports.drawing.mupdf_lock import MUPDF_LOCK
from omr.reports.drawing.pdf_images import PdfImage
from omr.reports.drawing.pdf_page import PdfPage
from omr.reports.drawing.text_metrics import sanitise_text

_BUFFER_BYTES = 1 << 20  # holds most reports, and grows for the others
_FONT = "<</Type/Font/Subtype/Type1/BaseFont/{}/Encoding/WinAnsiEncoding>>"


def pdf_bytes(pages: Sequence[PdfPage], title: str) -> bytes:
    """Return the pages as a PDF. The same pages always give the same bytes."""
    with MUPDF_LOCK, pymupdf.open() as document:
        regular, bold = (
            _add_object(document, _FONT.format(name)) for name in ("Helvetica", "Helvetica-Bold")
        )
        fonts, catalogue = f"/Font<</F0 {regular} 0 R/F1 {bold} 0 R>>", document.pdf_catalog()
        tree = document.xref_get_key(catalogue, "Pages")[1]
        kids = "".join(f"{_add_page(document, page, tree, fonts)} 0 R " for page in pages)
        document.update_object(int(tree.split()[0]), f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>")
        _set_title(document, title)
        if any(page.shaped_text for page in pages):
            from omr.reports.drawing.non_latin_text import overlay_shaped_text

            overlay_shaped_text(document, pages)
            return bytes(document.tobytes(garbage=1, deflate=True, no_new_id=True))
        return _written(document)


def _written(document: pymupdf.Document) -> bytes:
    """The same as `tobytes(no_new_id=True)`, which calls back into Python for every few bytes."""
    options, buffer = mupdf.PdfWriteOptions(), mupdf.FzBuffer(_BUFFER_BYTES)
    options.dont_regenerate_id = 1
    output = mupdf.FzOutput(buffer)
    mupdf.pdf_write_document(mupdf.pdf_specifics(document.this), output, options)
    output.fz_close_output()
    return bytes(buffer.fz_buffer_extract_copy())


def _set_title(document: pymupdf.Document, title: str) -> None:
    """Faster than `set_metadata`, which reads every entry back."""
    text = ("\ufeff" + sanitise_text(title)).encode("utf-16-be").hex()
    document.xref_set_key(-1, "Info", f"{_add_object(document, f'<</Producer(omr)/Title<{text}>>>')} 0 R")


def _add_page(document: pymupdf.Document, page: PdfPage, tree: str, fonts: str) -> int:
    resources = fonts
    if page.images:
        images = "".join(f"/I{n} {_add_image(document, image)} 0 R" for n, image in enumerate(page.images))
        resources += f"/XObject<<{images}>>/ExtGState<</Multiply<</BM/Multiply>>>>"
    return _add_object(
        document,
        f"<</Type/Page/Parent {tree}/MediaBox[0 0 {page.width:g} {page.height:g}]"
        f"/Resources<<{resources}>>/Contents {_add_stream(document, page.content())} 0 R>>",
    )


def _add_image(document: pymupdf.Document, image: PdfImage) -> int:
    xref = _add_stream(document, image.data)
    # The dictionary is set after the data, because `update_stream` removes any /Filter.
    size = f"/Width {image.width}/Height {image.height}/Length {len(image.data)}"
    document.update_object(xref, f"<</Type/XObject/Subtype/Image{size}{image.dictionary}>>")
    return xref


def _add_stream(document: pymupdf.Document, data: bytes) -> int:
    xref = _add_object(document, "<<>>")
    document.update_stream(xref, data, compress=False)
    return xref


def _add_object(document: pymupdf.Document, source: str) -> int:
    xref: int = document.get_new_xref()
    document.update_object(xref, source)
    return xref
