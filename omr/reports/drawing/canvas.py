"""The drawing interface shared by PDF and SVG output. Lengths are in points, from the top left."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Literal, NamedTuple

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]

# Colour is never the only carrier of meaning, because most clinics print in black and white.
TEXT_COLOUR = "#1b2430"
MUTED = "#56616f"
GRID_COLOUR = "#c5ccd4"
LIGHT_FILL = "#eef1f4"
DARK_FILL = "#d3dfe8"
WHITE = "#ffffff"
ACCENT = "#0b5c8a"
ACCEPTED = "#0a7040"
WARNING = "#b33a00"
WARNING_FILL = "#fdf1e7"
CHANGED = "#6b2fa0"


class Font(NamedTuple):
    size: float
    bold: bool = False
    colour: str = TEXT_COLOUR


class Pen(NamedTuple):
    colour: str
    width: float = 0.5
    dash: float = 0  # the length of a dash; 0 for a solid line


HAIRLINE = Pen(GRID_COLOUR)


class Canvas(ABC):
    """A surface for text, lines and shapes."""

    @abstractmethod
    def text(self, x: float, baseline: float, text: str, font: Font, anchor: Anchor = "start") -> None: ...

    @abstractmethod
    def line(self, points: Sequence[Point], pen: Pen) -> None: ...

    @abstractmethod
    def polygon(self, points: Sequence[Point], fill: str | None = None, pen: Pen | None = None) -> None: ...

    @abstractmethod
    def dot(self, x: float, y: float, radius: float, fill: str, pen: Pen) -> None: ...

    def repeat(self, draw: Callable[..., None], *arguments: Hashable) -> None:
        """Call `draw(self, *arguments)` for shapes and text that many reports share, and may be cached."""
        draw(self, *arguments)

    def box(
        self, x0: float, y0: float, x1: float, y1: float, fill: str | None = None, pen: Pen | None = None
    ) -> None:
        self.polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)), fill, pen)

    def hline(self, x0: float, x1: float, y: float, pen: Pen = HAIRLINE) -> None:
        self.line(((x0, y), (x1, y)), pen)

    def vline(self, x: float, y0: float, y1: float, pen: Pen = HAIRLINE) -> None:
        self.line(((x, y0), (x, y1)), pen)
