"""The elements printed on a blank page, and geometry helpers. Coordinates are mm on the deskewed page."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from omr.layout import Box

T = TypeVar("T")

UNBOUNDED_MM = 10_000.0  # beyond any edge of the page
WALL_MM = 0.6  # cells closer than this share a wall
PHRASE_GAP = 1.1  # in text heights: wider than any space between words, narrower than a tab

LINE_MARGIN_MM = 0.5  # added above and below a box to catch the words on its line
MIN_ALIGNED_OVERLAP = 0.45  # of the smaller box: just under half, to allow for sub- and superscripts
MAX_ANSWER_LINE_MM = 30  # a longer line is no place to tick or to write a rating
MAX_STAGGER_MM = 4.5  # one line of text
SIZE_TOLERANCE = 0.15  # of the larger side: scanned copies of one box differ by less


class TargetKind(StrEnum):
    SQUARE = "square"
    ROUND = "round"
    CELL = "cell"  # a rectangle that shares its walls, as in a table
    TEXT = "text"  # a number or word to circle
    LINE = "line"  # the space above a line to tick on


@dataclass(frozen=True)
class Word:
    box: Box
    text: str  # empty where the print could not be read
    from_pdf: bool = True  # from the PDF's text layer; otherwise from OCR
    bold: bool = field(default=False, compare=False)  # known only for a PDF's text


@dataclass(frozen=True)
class Target:
    """Something that a respondent could mark or write in."""

    box: Box
    kind: TargetKind
    filled: bool = False  # printed as already marked, as in a worked example
    faint: bool = False  # too broken to be found by shape, and inferred from the boxes in line with it


@dataclass(frozen=True)
class BoxGroup:
    """The boxes of one item, in reading order."""

    boxes: tuple[Box, ...]
    written: bool = False  # a write-in field rather than boxes to mark
    kind: TargetKind = TargetKind.SQUARE

    @cached_property
    def bounds(self) -> Box:
        return union(self.boxes)

    @cached_property
    def is_row(self) -> bool:
        """Whether there are several boxes, side by side. Those of a long row may be a line out of level."""
        slack = MAX_STAGGER_MM if len(self.boxes) > 2 else 0.0
        return len(self.boxes) > 1 and all(
            (same_row(a, b) and a.x0 < b.x0) or (a.x1 < b.x0 and abs(a.centre[1] - b.centre[1]) < slack)
            for a, b in pairwise(self.boxes)
        )


@dataclass(frozen=True)
class PageElements:
    """The result of segmenting one page."""

    words: tuple[Word, ...]
    outlines: tuple[Target, ...]
    rules: tuple[Box, ...]  # horizontal lines
    text_height: float  # mm; of a capital in the body text
    dotted_lines: tuple[Box, ...] = ()  # typed as full stops: leaders, or lines to answer on

    @cached_property
    def from_pdf(self) -> bool:
        """Whether most of the text is a PDF's own, and so is exact."""
        return sum(word.from_pdf for word in self.words) > len(self.words) / 2

    @cached_property
    def text_lines(self) -> list[list[Word]]:
        return lines(self.words)

    def where(self, keep: Callable[[Box], bool]) -> "PageElements":
        """The part of the page that passes `keep`. Long rules may span parts, and all stay."""
        return replace(
            self,
            words=tuple(word for word in self.words if keep(word.box)),
            outlines=tuple(target for target in self.outlines if keep(target.box)),
            rules=tuple(rule for rule in self.rules if rule.width > MAX_ANSWER_LINE_MM or keep(rule)),
            dotted_lines=tuple(filter(keep, self.dotted_lines)),
        )

    @cached_property
    def cells(self) -> list[Box]:
        """The table cells that have no box or bubble in them."""
        return [target.box for target in self.outlines if target.kind is TargetKind.CELL]

    def text_in(self, area: Box) -> str:
        passage = join_in_reading_order(self.words_in(area))
        return passage.text if passage else ""

    def words_outside(self, boxes: Sequence[Box]) -> list[Word]:
        taken = {word for box in boxes for word in self.words_in(box)}
        return [word for word in self.words if word not in taken]

    def ruled_row(self, box: Box, left: float) -> Box | None:
        """The table row around `box`: between the nearest rules that run from `left` to the box."""
        x, y = box.centre
        rules = [rule for rule in self.rules if rule.width > MAX_ANSWER_LINE_MM]
        levels = [rule.centre[1] for rule in rules if rule.x0 <= left and x <= rule.x1]
        above, below = [level for level in levels if level < y], [level for level in levels if level > y]
        return Box(0, max(above), UNBOUNDED_MM, min(below)) if above and below else None

    def words_in(self, area: Box) -> list[Word]:
        """The words whose centres are in `area`."""
        levels, entries = self._words_by_level
        level = entries[bisect_left(levels, area.y0) : bisect_right(levels, area.y1)]
        return [self.words[n] for n in sorted(n for x, n in level if area.x0 <= x <= area.x1)]

    @cached_property
    def _words_by_level(self) -> tuple[list[float], list[tuple[float, int]]]:
        """An index for `words_in`: the y of each word's centre in order, and its x and place."""
        centres = sorted((word.box.centre[::-1], place) for place, word in enumerate(self.words))
        return [y for (y, _), _ in centres], [(x, place) for (_, x), place in centres]

    def phrases_in(self, area: Box) -> list[Word]:
        return [phrase for line in lines(self.words_in(area)) for phrase in phrases(line)]


def left_of(box: Box, reach: float = UNBOUNDED_MM) -> Box:
    return Box(box.x0 - reach, box.y0 - LINE_MARGIN_MM, box.x0, box.y1 + LINE_MARGIN_MM)


def right_of(box: Box, reach: float = UNBOUNDED_MM) -> Box:
    return Box(box.x1, box.y0 - LINE_MARGIN_MM, box.x1 + reach, box.y1 + LINE_MARGIN_MM)


def between(a: Box, b: Box) -> Box:
    return Box(a.x1, min(a.y0, b.y0) - LINE_MARGIN_MM, b.x0, max(a.y1, b.y1) + LINE_MARGIN_MM)


def contains(area: Box, box: Box) -> bool:
    """Whether the centre of `box` is in `area`."""
    return area.x0 <= (box.x0 + box.x1) / 2 <= area.x1 and area.y0 <= (box.y0 + box.y1) / 2 <= area.y1


def union(boxes: Iterable[Box]) -> Box:
    x0, y0, x1, y1 = zip(*boxes, strict=True)
    return Box(min(x0), min(y0), max(x1), max(y1))


def same_row(a: Box, b: Box) -> bool:
    """Whether two boxes are on one line."""
    if a.y1 <= b.y0 or b.y1 <= a.y0:  # most pairs, and much quicker to test
        return False
    return min(a.y1, b.y1) - max(a.y0, b.y0) > MIN_ALIGNED_OVERLAP * min(a.height, b.height)


def same_column(a: Box, b: Box) -> bool:
    """Whether two boxes are in one column."""
    return min(a.x1, b.x1) - max(a.x0, b.x0) > MIN_ALIGNED_OVERLAP * min(a.width, b.width)


def touching(a: Box, b: Box) -> bool:
    gap = max(a.x0 - b.x1, b.x0 - a.x1, a.y0 - b.y1, b.y0 - a.y1)
    return gap < WALL_MM and (same_row(a, b) or same_column(a, b))


def same_size(a: Box, b: Box, tolerance: float = SIZE_TOLERANCE) -> bool:
    return all(abs(p - q) <= tolerance * max(p, q) for p, q in ((a.width, b.width), (a.height, b.height)))


def horizontal_gap(a: Box, b: Box) -> float:
    """Negative where one box reaches over or under the other."""
    return max(a.x0 - b.x1, b.x0 - a.x1)


def split_runs(elements: Iterable[T], linked: Callable[[T, T], bool]) -> list[list[T]]:
    """Split a sequence wherever two neighbours are not `linked`."""
    runs: list[list[T]] = []
    for element in elements:
        if runs and linked(runs[-1][-1], element):
            runs[-1].append(element)
        else:
            runs.append([element])
    return runs


def group_into_rows(elements: Iterable[T], box: Callable[[T], Box]) -> list[list[T]]:
    """Group into rows, top to bottom and left to right.

    Each element is compared with the last of a row, so a row may bend a little.
    """
    rows: list[list[T]] = []
    ends: list[Box] = []
    for here, element in sorted(
        ((box(element), element) for element in elements), key=lambda pair: pair[0].x0
    ):
        near = [
            n for n, end in enumerate(ends) if end.y0 < here.y1 and here.y0 < end.y1 and same_row(end, here)
        ]
        if near:
            nearest = min(near, key=lambda n: abs(ends[n].centre[1] - here.centre[1]))
            rows[nearest].append(element)
            ends[nearest] = here
        else:
            rows.append([element])
            ends.append(here)
    return sorted(rows, key=lambda row: box(row[0]).centre[1])


def lines(words: Iterable[Word]) -> list[list[Word]]:
    return group_into_rows(words, lambda word: word.box)


def join_words(words: Sequence[Word]) -> Word:
    text = " ".join(word.text for word in words)
    return Word(union(word.box for word in words), text, all(word.from_pdf for word in words))


def phrases(line: Sequence[Word], gap: float = PHRASE_GAP) -> list[Word]:
    """Join a line's words wherever only a space separates them."""
    height = max((word.box.height for word in line), default=0.0)
    return [join_words(chain) for chain in split_runs(line, lambda a, b: b.box.x0 - a.box.x1 < gap * height)]


def join_in_reading_order(words: Iterable[Word]) -> Word | None:
    """Join words into one, in reading order. None if there are none."""
    ordered = [word for line in lines(words) for word in line]
    return join_words(ordered) if ordered else None
