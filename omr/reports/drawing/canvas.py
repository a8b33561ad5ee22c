"""What reports draw on. Lengths are in points, from the top left."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]

# Colour only ever repeats what a shape or a word already says: most clinics print in black and white.
INK = "#1b2430"
MUTED = "#56616f"
RULE = "#c5ccd4"
WASH = "#eef1f4"
SHADE = "#d3dfe8"
PAPER = "#ffffff"
ACCENT = "#0b5c8a"
ACCEPTED = "#0a7040"
DOUBT = "#b33a00"
DOUBT_WASH = "#fdf1e7"
CHANGED = "#6b2fa0"


class Font(NamedTuple):
    size: float
    bold: bool = False
    colour: str = INK


class Pen(NamedTuple):
    colour: str
    width: float = 0.5
    dash: float = 0  # the length of a dash; 0 for a solid line


HAIRLINE = Pen(RULE)


class Canvas(ABC):
    @abstractmethod
    def text(self, x: float, baseline: float, text: str, font: Font, anchor: Anchor = "start") -> None: ...

    @abstractmethod
    def line(self, points: Sequence[Point], pen: Pen) -> None: ...

    @abstractmethod
    def polygon(self, points: Sequence[Point], fill: str | None = None, pen: Pen | None = None) -> None: ...

    @abstractmethod
    def dot(self, x: float, y: float, radius: float, fill: str, pen: Pen) -> None: ...

    def box(
        self, x0: float, y0: float, x1: float, y1: float, fill: str | None = None, pen: Pen | None = None
    ) -> None:
        self.polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)), fill, pen)

    def rule(self, x0: float, x1: float, y: float, pen: Pen = HAIRLINE) -> None:
        self.line(((x0, y), (x1, y)), pen)

    def upright(self, x: float, y0: float, y1: float, pen: Pen = HAIRLINE) -> None:
        self.line(((x, y0), (x, y1)), pen)
