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
    with MUPDF_LOCK:
        plain = _written(_assembled(pages, title))
        if not any(page.shaped_text for page in pages):
            return plain
        from omr.reports.drawing.non_latin_text import overlay_shaped_text

        with pymupdf.open("pdf", plain) as document:
            overlay_shaped_text(document, pages)
            return bytes(document.tobytes(garbage=1, deflate=True, no_new_id=True))


def _assembled(pages: Sequence[PdfPage], title: str) -> mupdf.PdfDocument:
    """Uses MuPDF's own objects: `pymupdf.Document` takes twice as long over the same calls."""
    document = mupdf.PdfDocument()
    regular, bold = (_add_object(document, _FONT.format(name)) for name in ("Helvetica", "Helvetica-Bold"))
    fonts, trailer = f"/Font<</F0 {regular} 0 R/F1 {bold} 0 R>>", document.pdf_trailer()
    tree = trailer.pdf_dict_getp("Root/Pages").pdf_to_num()
    kids = "".join(f"{_add_page(document, page, tree, fonts)} 0 R " for page in pages)
    document.pdf_update_object(tree, _parsed(document, f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>"))
    text = ("\ufeff" + sanitise_text(title)).encode("utf-16-be").hex()
    info = _parsed(document, f"<</Producer(omr)/Title<{text}>>>")
    trailer.pdf_dict_puts("Info", document.pdf_add_object(info))
    return document


def _written(document: mupdf.PdfDocument) -> bytes:
    """The same as `tobytes(no_new_id=True)`, which calls back into Python for every few bytes."""
    options, buffer = mupdf.PdfWriteOptions(), mupdf.FzBuffer(_BUFFER_BYTES)
    options.dont_regenerate_id = 1
    output = mupdf.FzOutput(buffer)
    mupdf.pdf_write_document(document, output, options)
    output.fz_close_output()
    return bytes(buffer.fz_buffer_extract_copy())


def _add_page(document: mupdf.PdfDocument, page: PdfPage, tree: int, fonts: str) -> int:
    resources = fonts
    if page.images:
        images = "".join(f"/I{n} {_add_image(document, image)} 0 R" for n, image in enumerate(page.images))
        resources += f"/XObject<<{images}>>/ExtGState<</Multiply<</BM/Multiply>>>>"
    return _add_object(
        document,
        f"<</Type/Page/Parent {tree} 0 R/MediaBox[0 0 {page.width:g} {page.height:g}]"
        f"/Resources<<{resources}>>/Contents {_add_stream(document, '', page.content())} 0 R>>",
    )


def _add_image(document: mupdf.PdfDocument, image: PdfImage) -> int:
    entries = f"/Type/XObject/Subtype/Image/Width {image.width}/Height {image.height}{image.dictionary}"
    return _add_stream(document, entries, image.data)


def _add_stream(document: mupdf.PdfDocument, entries: str, data: bytes) -> int:
    """`data` is stored as it is, so `entries` must name its filter."""
    buffer, already_encoded = mupdf.fz_new_buffer_from_copied_data(data), 1
    return int(
        document.pdf_add_stream(buffer, _parsed(document, f"<<{entries}>>"), already_encoded).pdf_to_num()
    )


def _add_object(document: mupdf.PdfDocument, source: str) -> int:
    return int(document.pdf_add_object(_parsed(document, source)).pdf_to_num())


def _parsed(document: mupdf.PdfDocument, source: str) -> mupdf.PdfObj:
    buffer = mupdf.fz_new_buffer_from_copied_data(source.encode())
    return document.pdf_parse_stm_obj(buffer.fz_open_buffer(), mupdf.PdfLexbuf(mupdf.PDF_LEXBUF_SMALL))
