"""Flow layout: places titles, paragraphs and banners down the page, and breaks pages."""

from collections.abc import Sequence

from omr.reports.drawing.canvas import (
    ACCENT,
    LIGHT_FILL,
    MUTED,
    TEXT_COLOUR,
    WARNING,
    WARNING_FILL,
    WHITE,
    Font,
    Pen,
)
from omr.reports.drawing.pdf_page import PdfPage
from omr.reports.drawing.text_metrics import ellipsize, size_to_fit, wrap_text

MARGIN = 46.0  # points; leaves room for punch holes when filed in a patient's chart
FOOTER_OFFSET = 26.0  # points from the page's bottom to the footer's baseline; printers clip up to 18
LEADING = 1.32  # line height, as a multiple of the font size
BODY = Font(9)
STRONG = Font(9, True)
SMALL = Font(7.5, colour=MUTED)
CAPTION = Font(7, True, MUTED)
_ALERT_FILL = "#a31515"  # dark, so that its white text stands out in black and white too
_ALERT = Font(11, True, WHITE)
_ALERT_PADDING = 8.0  # points


class Document:
    """A PDF report under construction.

    `y` is the top of the next element. `footer` is printed on every page, so that a loose page can be
    identified.
    """

    def __init__(self, paper: tuple[float, float], footer: str = "") -> None:
        self.paper, self._footers = paper, {1: footer}
        self.left, self.right = MARGIN, paper[0] - MARGIN
        self.width = self.right - self.left
        self.pages: list[PdfPage] = []
        self.new_page()

    def set_footer(self, text: str) -> None:
        """Change the footer from this page on."""
        self._footers[len(self.pages)] = text

    def new_page(self) -> None:
        self.page = PdfPage(*self.paper)
        self.pages.append(self.page)
        self.y = MARGIN

    def fits(self, height: float) -> bool:
        return self.y + height <= self.paper[1] - MARGIN

    def ensure_space(self, height: float) -> bool:
        """Start a new page unless `height` fits on this one. Return whether a page was started."""
        full = not self.fits(height) and self.y > MARGIN
        if full:
            self.new_page()
        return full

    def title(self, kind: str, title: str) -> None:
        self.page.text(self.left, self.y + 4, kind.upper(), Font(8, True, ACCENT))
        self.y += 8
        self.paragraph(title, Font(18, True))
        self.page.hline(self.left, self.right, self.y + 2, Pen(TEXT_COLOUR, 1.2))
        self.y += 8

    def summary_fields(self, summary_fields: Sequence[tuple[str, str, float]]) -> None:
        """Draw a row of (caption, value, fraction of the width). The first value is emphasised."""
        x = self.left
        for caption, value, fraction in summary_fields:
            first, width = x == self.left, self.width * fraction
            size = size_to_fit(value, width - 10, 14 if first else 10.5, first)
            self.page.text(x, self.y + 9, caption.upper(), CAPTION)
            self.page.text(x, self.y + 24, value, Font(size, first))
            x += width
        self.y += 34

    def banner(self, headline: str, detail: str, *, warning: bool) -> None:
        lines = wrap_text(detail, self.width - 22, BODY.size)
        height = 24 + len(lines) * BODY.size * LEADING
        self.ensure_space(height)
        fill, pen = (WARNING_FILL, Pen(WARNING, 1.4, 4)) if warning else (LIGHT_FILL, None)
        self.page.box(self.left, self.y, self.right, self.y + height, fill, pen)
        self.page.text(
            self.left + 11, self.y + 15, headline, Font(10, True, WARNING if warning else TEXT_COLOUR)
        )
        for index, line in enumerate(lines):
            self.page.text(self.left + 11, self.y + 27.5 + index * BODY.size * LEADING, line, BODY)
        self.y += height

    def alert(self, text: str) -> None:
        lines = wrap_text(f"ALERT: {text}", self.width - 2 * _ALERT_PADDING - 6, _ALERT.size, True)
        height = 2 * _ALERT_PADDING + len(lines) * _ALERT.size * LEADING
        self.ensure_space(height)
        self.page.box(self.left, self.y, self.right, self.y + height, _ALERT_FILL)
        for index, line in enumerate(lines):
            baseline = self.y + _ALERT_PADDING + _ALERT.size * (1 + index * LEADING)
            self.page.text(self.left + _ALERT_PADDING + 3, baseline, line, _ALERT)
        self.y += height + 4

    def heading(self, text: str, keep_with: float = 26) -> None:
        """Draw a section heading, on a new page unless `keep_with` points of content fit below it."""
        self.ensure_space(30 + keep_with)
        self.y += 22 if self.y > MARGIN else 10
        self.page.text(self.left, self.y, ellipsize(text, self.width, 11, True), Font(11, True, ACCENT))
        self.page.hline(self.left, self.right, self.y + 5, Pen(ACCENT, 0.7))
        self.y += 8

    def paragraph(self, text: str, font: Font = BODY) -> None:
        for line in wrap_text(text, self.width, font.size, font.bold):
            self.ensure_space(font.size * LEADING)
            self.page.text(self.left, self.y + font.size, line, font)
            self.y += font.size * LEADING

    def definition(self, term: str, text: str, indent: float = 170) -> None:
        """Draw a term in bold with its text beside it, as in a definition list."""
        terms = wrap_text(term, indent - 10, STRONG.size, True)
        lines = wrap_text(text, self.width - indent, BODY.size)
        self.y += 2
        for index in range(max(len(terms), len(lines))):
            self.ensure_space(BODY.size * LEADING)
            for x, column, font in ((self.left, terms, STRONG), (self.left + indent, lines, BODY)):
                if index < len(column):
                    self.page.text(x, self.y + BODY.size, column[index], font)
            self.y += BODY.size * LEADING

    def footnotes(self, notes: Sequence[str]) -> None:
        self.y += 10
        for note in filter(None, notes):
            self.paragraph(note, SMALL)
            self.y += 2

    def pdf(self, title: str) -> bytes:
        """Add the footers and page numbers, and return the PDF file."""
        # Imported here so that a process which writes no PDF does not load PyMuPDF.
        from omr.reports.drawing.pdf_file import pdf_bytes

        text = ""
        for number, page in enumerate(self.pages, 1):
            text = self._footers.get(number, text)
            baseline, right = page.height - FOOTER_OFFSET, page.width - MARGIN
            footer = ellipsize(text, right - MARGIN - 60, SMALL.size)
            page.text(MARGIN, baseline, footer, SMALL)
            page.text(right, baseline, f"Page {number} of {len(self.pages)}", SMALL, "end")
        return pdf_bytes(self.pages, title)
