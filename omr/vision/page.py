"""The reader's entry point: locate the page, align it, remove the print, and read the ink."""

from dataclasses import replace

from omr.flags import Caution, Flag
from omr.vision.answers import read_answers
from omr.vision.barcodes import read_labels
from omr.vision.image_ops import Pyramid
from omr.vision.ink_signature import ink_signature
from omr.vision.reading import Array, Catalogue, EmptySide, PageReading, Unread
from omr.vision.registration.located_page import LocatedPage
from omr.vision.registration.scan_repairs import find_pages
from omr.vision.registration.second_sheet.search import shows_another_sheet

SMALLEST_SIDE_PX = 200  # a page at 25 dpi


def read_scan(
    pixels: Array, catalogue: Catalogue, caution: Caution = Caution.NORMAL
) -> tuple[PageReading, ...] | EmptySide | Unread:
    """Return one reading per sheet in the scan: nearly always one, but two may lie side by side.

    `pixels` is grey, or has three colours in any order, which a fourth channel of padding may follow.
    """
    if min(pixels.shape[:2]) < SMALLEST_SIDE_PX:
        return Unread("the picture is too small to be a page. Scan it at 200 dpi or more")
    found = find_pages(pixels, catalogue)
    if isinstance(found, EmptySide | Unread):
        return found
    readings = [_read(found.scan, page, caution) for page in found.pages]
    flags = (Flag.ANOTHER_SHEET,) if shows_another_sheet(found.scan, found.pages, catalogue.adopted) else ()
    return tuple(
        replace(each, placement=found.repair.in_original(each.placement), flags=flags) for each in readings
    )


def _read(scan: Pyramid, page: LocatedPage, caution: Caution) -> PageReading:
    blank, layout = page.reference.blank, page.reference.layout
    items, pen = read_answers(page, caution)
    placement = page.alignment.placement(layout.width, layout.height, scan.level(0).shape)
    labels = read_labels(scan, page.aligned, page.reference, placement, printed=page.code is not None)
    # A serial tells sheets apart without their writing, and misaligned print would pass for writing.
    with_writing = page.code is None and not (page.doubtful or page.alignment.fine)
    ink = ink_signature(page.aligned.ink, page.reference, pen, with_writing)
    return PageReading(blank.form_type, blank.page_count, layout, page.code, items, placement, ink, labels)
