"""A canvas that records a PDF page as one content stream.

An annotated PDF is drawn for every scanned form, and PyMuPDF's drawing calls are too slow for that:
docs/reports.md has the measurements.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from omr.reports.drawing.canvas import Anchor, Canvas, Font, Pen, Point
from omr.reports.drawing.pdf_images import PdfImage
from omr.reports.drawing.text_metrics import ENCODING, sanitise_text, text_width

LETTER = (612.0, 792.0)
A4 = (595.28, 841.89)
_FRACTION_LEFT_OF_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}


class ShapedText(NamedTuple):
    """Text that Helvetica cannot show. It is overlaid when the file is assembled."""

    left: float
    baseline: float
    width: float
    text: str
    font: Font
    anchor: Anchor


class PdfPage(Canvas):
    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.images: list[PdfImage] = []
        self.shaped_text: list[ShapedText] = []
        self._operators = [f"q 1 0 0 -1 0 {height} cm 1 j"]

    def content(self) -> bytes:
        return "\n".join([*self._operators, "Q"]).encode("ascii")

    def text(self, x: float, baseline: float, text: str, font: Font, anchor: Anchor = "start") -> None:
        if not text:
            return
        text = sanitise_text(text)
        if anchor != "start":
            x -= text_width(text, font.size, font.bold) * _FRACTION_LEFT_OF_ANCHOR[anchor]
        try:
            encoded = text.encode("ascii" if text.isascii() else ENCODING)
        except UnicodeEncodeError:
            width = text_width(text, font.size, font.bold)
            self.shaped_text.append(ShapedText(x, baseline, width, text, font, anchor))
            return
        self._operators.append(f"{_text_start(font)} {x:.1f} {baseline:.1f} Tm<{encoded.hex()}>Tj ET")

    def line(self, points: Sequence[Point], pen: Pen) -> None:
        self._operators.append(f"{_stroke(pen)} {_path(points)} S")

    def polygon(self, points: Sequence[Point], fill: str | None = None, pen: Pen | None = None) -> None:
        filling = f"{_colour(fill)} rg " if fill else ""
        paint = "b" if fill and pen else "s" if pen else "f"
        self._operators.append(f"{filling}{_stroke(pen) if pen else ''} {_path(points)} {paint}")

    def dot(self, x: float, y: float, radius: float, fill: str, pen: Pen) -> None:
        # A zero-length line with round caps renders as a disc.
        disc = f"{x:.1f} {y:.1f} m {x:.1f} {y:.1f} l S"
        self._operators.append(
            f"1 J[]0 d {_colour(pen.colour)} RG {2 * radius + pen.width:g} w {disc}"
            f" {_colour(fill)} RG {2 * radius - pen.width:g} w {disc} 0 J"
        )

    def repeat(self, draw: Callable[..., None], *arguments: Hashable) -> None:
        recorded = _recorded(draw, arguments)
        self._operators += recorded._operators[1:]
        self.shaped_text += recorded.shaped_text

    def image(self, image: PdfImage, top_left: Point, top_right: Point, bottom_left: Point) -> None:
        """Draw an image with three of its corners at the given points, which may rotate it."""
        x_axis = (top_right[0] - top_left[0], top_right[1] - top_left[1])
        y_axis = (top_left[0] - bottom_left[0], top_left[1] - bottom_left[1])
        matrix = " ".join(f"{number:.2f}" for number in (*x_axis, *y_axis, *bottom_left))
        self._operators.append(f"q {matrix} cm/I{len(self.images)} Do Q")
        self.images.append(image)

    def use_multiply_blend(self) -> None:
        """Switch to the Multiply blend mode, so that later drawing can only darken what is under it."""
        self._operators.append("/Multiply gs")


@lru_cache(maxsize=256)
def _recorded(draw: Callable[..., None], arguments: tuple[Hashable, ...]) -> PdfPage:
    page = PdfPage(0, 0)
    draw(page, *arguments)
    return page


@cache
def _colour(colour: str) -> str:
    return " ".join(f"{channel / 255:.3f}" for channel in bytes.fromhex(colour[1:]))


@lru_cache(maxsize=128)
def _text_start(font: Font) -> str:
    return f"BT/F{font.bold:d} {font.size:.2f} Tf {_colour(font.colour)} rg 1 0 0 -1"


@cache
def _stroke(pen: Pen) -> str:
    dashes = f"{pen.dash:g} {pen.dash * 0.6:g}" if pen.dash else ""
    return f"{_colour(pen.colour)} RG {pen.width:g} w[{dashes}]0 d"


def _path(points: Sequence[Point]) -> str:
    return " ".join([f"{x:.1f} {y:.1f} l" for x, y in points]).replace("l", "m", 1)
