"""What the checks look at. Coordinates are mm on the deskewed page."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from omr.adoption.detection.exclusions.non_items import Role
from omr.adoption.detection.item_text import ItemText
from omr.adoption.keywords import STAFF_ONLY, is_scoring_heading
from omr.adoption.page_elements import UNBOUNDED_MM, BoxGroup, PageElements, contains, phrases
from omr.layout import Box

MIN_WRITING_LINE_MM = 6  # a shorter line is a dash
MIN_WRITING_SPACE_MM = 15  # more than any gap between two questions
RULE_SHARE = 0.7  # of the text's width: a longer line may be the table's, and not one to write on
ALIGNMENT_MM = 1  # left ends of the rules of one table
RULE_REACH = 2  # in text heights, from a question up to the rule of its row
QUOTED_CHARACTERS = 48  # enough to find the text on the page


@dataclass(frozen=True)
class NamedItem:
    id: str
    group: BoxGroup
    text: ItemText
    printed_number: str  # as it was read, before the neighbours corrected it


@dataclass(frozen=True)
class Column:
    """A column of a page, or a whole page, with what was found in it."""

    page: int  # counts from 1
    elements: PageElements
    items: tuple[NamedItem, ...]
    left_out: Mapping[BoxGroup, Role]

    @property
    def marked(self) -> list[NamedItem]:
        return [item for item in self.items if not item.group.written]

    @property
    def answers(self) -> list[Box]:
        return [box for item in self.items for box in item.group.boxes]

    @cached_property
    def end(self) -> float:
        """Where the questions end: at a heading after the last of them, such as "Scoring" or "References"."""
        last = max((item.group.bounds.y0 for item in self.marked), default=0.0)
        parts = [part for line in self.elements.text_lines for part in phrases(line) if part.box.y0 > last]
        ends = [p.box.y0 for p in parts if is_scoring_heading(p.text) or STAFF_ONLY.search(p.text)]
        return min(ends, default=UNBOUNDED_MM)

    def has_room_to_write(self, area: Box) -> bool:
        """Whether there is a line or an empty box in `area`, as an open question has."""
        page = self.elements
        width = max(w.box.x1 for w in page.words) - min(w.box.x0 for w in page.words)
        rules = [rule for rule in page.rules if contains(area, rule) and rule.width > MIN_WRITING_LINE_MM]
        bare = [r for r in rules if not page.words_in(r._replace(y0=r.y0 - page.text_height))]
        # A table's rule has its like above the question; a line to write on starts after words, or lower.
        lines = [
            rule
            for rule in bare
            if rule.width < RULE_SHARE * width
            or not any(
                abs(r.x0 - rule.x0) < ALIGNMENT_MM and abs(r.y0 - area.y0) < RULE_REACH * page.text_height
                for r in page.rules
                if r != rule
            )
        ]
        dotted = [
            line
            for line in page.dotted_lines
            if not page.words_in(Box(line.x1, line.y0 - page.text_height, UNBOUNDED_MM, line.y1))
        ]
        stacked = any(
            not page.words_in(a._replace(y1=b.y0))
            for a in bare
            for b in bare
            if b.y0 - a.y0 > page.text_height
        )
        return (
            bool(lines)
            or (stacked and not any(contains(area, t.box) for t in page.outlines))
            or any(contains(area, line) for line in dotted)
            or self._ends_in_space(area)
        )

    def _ends_in_space(self, area: Box) -> bool:
        """Whether a question has bare paper or a drawing under it, with more print further down."""
        page, space = self.elements, area._replace(y0=area.y1 - MIN_WRITING_SPACE_MM)
        return (
            area.height > MIN_WRITING_SPACE_MM
            and not page.words_in(space)
            and not any(contains(area, target.box) for target in page.outlines)
            and any(box.y0 > area.y1 for box in self.answers)
        )


def quoted(text: str) -> str:
    text = " ".join(text.replace("\ufffd", "").split())
    return f'"{text if len(text) <= QUOTED_CHARACTERS else text[: QUOTED_CHARACTERS - 3].rstrip() + "..."}"'
