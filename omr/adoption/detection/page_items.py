"""Finds the items of one page: column by column, less what is no question, each with its text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from omr.adoption.detection.exclusions.non_items import Role, find_non_items
from omr.adoption.detection.item_detection import find_groups
from omr.adoption.detection.item_text import CarriedHeadings, ItemText, read_item_texts
from omr.adoption.detection.page_columns import PageColumn, page_columns
from omr.adoption.page_elements import BoxGroup, PageElements
from omr.adoption.segmentation.binarization import Array
from omr.layout import Box


@dataclass(frozen=True)
class FoundItem:
    group: BoxGroup
    text: ItemText


@dataclass(frozen=True)
class PageItems:
    columns: tuple[PageColumn, ...]
    items: tuple[FoundItem, ...]  # in reading order
    left_out: Mapping[BoxGroup, Role]


def find_page_items(
    page: PageElements, dark: Array, carried: CarriedHeadings, *, follows_questions: bool = False
) -> PageItems:
    """`dark` is the deskewed page's darkness. `carried` is updated for the next page."""
    columns = page_columns(page)
    whole = find_groups(page, dark) if len(columns) == 1 else []
    if whole:
        columns = page_columns(page, whole)
    items: list[FoundItem] = []
    left_out: dict[BoxGroup, Role] = {}
    for column in columns:
        groups = whole if len(columns) == 1 else find_groups(column.elements, dark)
        left_out |= find_non_items(column.elements, dark, groups, follows_questions=follows_questions)
        groups = [group for group in groups if group not in left_out]
        found = list(map(FoundItem, groups, read_item_texts(page, column.elements, groups, carried)))
        place = _place_of_column(items, column.area, found) if column.area else 0
        items[place:place] = found
    return PageItems(tuple(columns), tuple(_in_number_order(items)), left_out)


def describe_groups(
    page: PageElements, groups: Sequence[BoxGroup], carried: CarriedHeadings
) -> list[ItemText]:
    """The text of each of the given groups."""
    columns = page_columns(page, groups)
    texts: dict[BoxGroup, ItemText] = {}
    for column in columns:
        own = [group for group in groups if column.holds(group.boxes[0], columns)]
        texts |= zip(own, read_item_texts(page, column.elements, own, carried), strict=True)
    return [texts[group] for group in groups]


def _place_of_column(items: Sequence[FoundItem], area: Box, found: Sequence[FoundItem]) -> int:
    """After the items to the column's left, and before those that go on below it."""
    first = next((int(item.text.number) for item in found if item.text.number.isdecimal()), 0)
    before = [
        place
        for place, item in enumerate(items, 1)
        if item.group.bounds.y0 < area.y1
        or (not first and not item.group.is_row and not item.group.written and item.group.bounds.x1 < area.x0)
        or (item.text.number.isdecimal() and int(item.text.number) < first)
    ]
    return max(before, default=0)


def _in_number_order(items: Sequence[FoundItem]) -> list[FoundItem]:
    """Follow the printed numbers if each occurs once, since they may run across the columns or down them."""
    numbered = [item for item in items if item.text.number.isdecimal() and item.text.from_pdf]
    numbers = sorted(int(item.text.number) for item in numbered)
    if not numbers or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return list(items)
    ordered = iter(sorted(numbered, key=lambda item: int(item.text.number)))
    return [next(ordered) if item in numbered else item for item in items]
