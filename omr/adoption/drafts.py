"""Builds the draft of an adopted form: its layout, and the text printed for each item."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from omr.adoption.checking.checks import check_layout
from omr.adoption.checking.subjects import Column, NamedItem
from omr.adoption.detection.corrections import corrected, leading_number, printed_codes
from omr.adoption.detection.item_text import CarriedHeadings, ItemText
from omr.adoption.detection.page_items import PageItems, describe_groups, find_page_items
from omr.adoption.keywords import DATE_LABEL, SUBJECT_LABEL, is_date_label, is_patient_label, normalize_text
from omr.adoption.page_elements import BoxGroup
from omr.adoption.sources import Source
from omr.forms.layout_checks import Check
from omr.layout import DATE, SUBJECT, Box, ItemLayout, OptionLayout, PageLayout
from scoring.template import Item, Option

MISSING_CODES = ("DK", "NA")
MAX_TOPIC_LENGTH = 160  # characters
MIN_ID_CELLS = 3  # fewer boxes are for an age or a score
MAX_ID_CELLS = 12  # under a bare "Patient", more are for the name
DATE_CELLS = (6, 8)  # with a year of two digits or of four

MAX_RATING_BOX_MM = 30  # a wider box is for free text


@dataclass(frozen=True)
class Draft:
    layouts: tuple[PageLayout, ...]
    item_text: Mapping[str, ItemText]  # by item id; empty for an item about which nothing is known
    counted: frozenset[str] = frozenset()  # items numbered 1, 2, 3 because no codes are printed
    given: bool = False  # a person made the layout, so its ids and codes are trusted
    checks: tuple[Check, ...] = ()  # what a person should look at

    @property
    def items(self) -> list[ItemLayout]:
        """The questions: not the patient's ID or the date."""
        return [item for page in self.layouts for item in page.items if item.id not in (SUBJECT, DATE)]

    def template_item(self, item: ItemLayout) -> Item:
        """The template's item. Topic and labels are kept only if they come from PDF text, as OCR is
        unreliable.
        """
        item_text = self.item_text.get(item.id, ItemText())
        if not item_text.from_pdf:
            item_text = ItemText(item_text.number)
        labels = dict(item_text.legend)
        labels |= {o.code: c.label for o, c in zip(item.options, item_text.captions, strict=False) if c.label}
        codes = item.codes or [option.code for option in item.options]
        options = tuple(Option(code, _tidy(labels.get(code, "")), code in MISSING_CODES) for code in codes)
        return Item(item.id, item_text.number, _tidy(item_text.topic) or item.id, options, item.multiple)


def _tidy(text: str) -> str:
    text = " ".join("".join(c for c in text if c.isprintable() and c != "\ufffd").split())
    return text if len(text) <= MAX_TOPIC_LENGTH else text[: MAX_TOPIC_LENGTH - 1] + "…"


def find_layout(sources: Sequence[Source]) -> Draft:
    """Detect the items of a blank form. There may be none."""
    carried = CarriedHeadings()
    found: list[PageItems] = []
    for scan in (source.segmentation for source in sources):
        asked = any(not item.group.written for page in found for item in page.items)
        found.append(find_page_items(scan.elements, scan.dark, carried, follows_questions=asked))
    groups = [(index, item.group) for index, page in enumerate(found) for item in page.items]
    item_texts = corrected([item.text for page in found for item in page.items])
    ids = _ids(groups, item_texts)
    pages: list[list[ItemLayout]] = [[] for _ in sources]
    for (index, group), item_text, name in zip(groups, item_texts, ids, strict=True):
        boxes = [_on_page(sources[index], box) for box in group.boxes]
        pages[index].append(_item(name, boxes, item_text, written=group.written))
    layouts = [
        PageLayout(number, source.page.width, source.page.height, tuple(items))
        for number, (source, items) in enumerate(zip(sources, pages, strict=True), 1)
    ]
    texts = dict(zip(ids, item_texts, strict=True))
    counted = [name for name, text in texts.items() if text.captions and not printed_codes(text)]
    return Draft(tuple(layouts), texts, frozenset(counted), checks=_checks(sources, found, texts))


def _checks(
    sources: Sequence[Source], found: Sequence[PageItems], texts: Mapping[str, ItemText]
) -> tuple[Check, ...]:
    """Check what was found. `texts` has the corrected text of each item by id, in the order of `found`."""
    names = iter(texts.items())
    items: list[NamedItem] = []
    columns = []
    for number, page in enumerate(found, 1):
        own = [
            NamedItem(name, i.group, text, i.text.number or leading_number(i.text))
            for i, (name, text) in zip(page.items, names, strict=False)
        ]
        items += own
        for column in page.columns:
            held = tuple(item for item in own if column.holds(item.group.boxes[0], page.columns))
            left_out = {
                g: role for g, role in page.left_out.items() if column.holds(g.boxes[0], page.columns)
            }
            columns.append(Column(number, column.elements, held, left_out))
    return tuple(
        replace(check, box=_on_page(sources[check.page - 1], check.box))
        if check.page and check.box
        else check
        for check in check_layout(columns, items)
    )


def describe_layout(sources: Sequence[Source], layouts: Sequence[PageLayout]) -> Draft:
    """Make a draft of a layout that a person made or corrected, reading each item's text from the blank."""
    item_texts = []
    carried = CarriedHeadings()
    for source, layout in zip(sources, layouts, strict=True):
        groups = [
            BoxGroup(tuple(map(source.segmentation.to_deskewed, i.boxes)), bool(i.cells))
            for i in layout.items
        ]
        item_texts += describe_groups(source.segmentation.elements, groups, carried)
    ids = [item.id for layout in layouts for item in layout.items]
    return Draft(tuple(layouts), dict(zip(ids, corrected(item_texts), strict=True)), given=True)


def _on_page(source: Source, box: Box) -> Box:
    limits = (source.page.width, source.page.height) * 2
    return Box(
        *(
            min(max(edge, 0.0), limit)
            for edge, limit in zip(source.segmentation.to_original(box), limits, strict=True)
        )
    )


def _item(name: str, boxes: Sequence[Box], item_text: ItemText, *, written: bool) -> ItemLayout:
    if not written:
        codes = printed_codes(item_text) or [str(place + 1) for place in range(len(boxes))]
        return ItemLayout(name, tuple(map(OptionLayout, codes, boxes)), item_text.multiple)
    if name == DATE:
        order = _date_order(item_text, len(boxes))
        return ItemLayout(name, cells=tuple(boxes), codes=(order,) if order else ())
    rated = len(boxes) == 1 and boxes[0].width < MAX_RATING_BOX_MM and len(item_text.legend) > 1
    return ItemLayout(name, cells=tuple(boxes), codes=tuple(item_text.legend) if rated else ())


def _date_order(item_text: ItemText, cells: int) -> str:
    """The date format, only where the form spells it out, since 03/04 may be March or April."""
    match = re.search(r"\b(?:[DMY]\W{0,3}){6,8}\b", item_text.topic.upper())
    order = re.sub(r"\W", "", match[0]) if match else ""
    return order if len(order) == cells and set(order) == set("DMY") else ""


def _ids(groups: Sequence[tuple[int, BoxGroup]], item_texts: Sequence[ItemText]) -> list[str]:
    special = _special_ids(groups, item_texts)
    stems = [name or _stem(item_text) for name, item_text in zip(special, item_texts, strict=True)]
    numbered = any(stem for stem, name in zip(stems, special, strict=True) if not name)
    spare = {False: _counter("item" if numbered else "q", stems), True: _counter("text", stems)}
    seen: Counter[str] = Counter()
    ids = []
    for (_, group), stem, name in zip(groups, stems, special, strict=True):
        seen[stem] += 1
        if name or (stem and stems.count(stem) == 1):
            ids.append(stem)
        elif not stem:
            ids.append(next(spare[group.written]))
        elif sum(s == stem and not g.written for s, (_, g) in zip(stems, groups, strict=True)) == 1:
            ids.append(next(_counter(f"{stem}_text", ids)) if group.written else stem)
        else:
            ids.append(f"{stem}_{seen[stem]}")
    return ids


def _stem(item_text: ItemText) -> str:
    number = "_".join(map(normalize_text, item_text.number.split(".")))
    return f"q{number}" if number[:1].isdigit() else number if any(map(str.isdigit, number)) else ""


def _counter(prefix: str, taken: Sequence[str]) -> Iterator[str]:
    return (name for n in count(1) if (name := f"{prefix}{n}") not in taken)


def _special_ids(groups: Sequence[tuple[int, BoxGroup]], item_texts: Sequence[ItemText]) -> list[str]:
    """Pick the patient ID and date fields, each at most once a page. A full label wins over a bare one."""
    places: dict[tuple[int, str], int] = {}
    for id_from_label in (_id_from_full_label, _id_from_bare_label):
        for place, ((page, group), item_text) in enumerate(zip(groups, item_texts, strict=True)):
            if group.written and len(group.boxes) >= MIN_ID_CELLS:
                places.setdefault((page, id_from_label(item_text, len(group.boxes))), place)
    names = {place: name for (_, name), place in places.items() if name}
    return [names.get(place, "") for place in range(len(groups))]


def _id_from_full_label(item_text: ItemText, cells: int) -> str:
    if SUBJECT_LABEL.search(item_text.topic):
        return SUBJECT
    return DATE if DATE_LABEL.search(item_text.topic) and _date_order(item_text, cells) else ""


def _id_from_bare_label(item_text: ItemText, cells: int) -> str:
    if is_patient_label(item_text.topic) and cells <= MAX_ID_CELLS:
        return SUBJECT
    return DATE if is_date_label(item_text.topic) and cells in DATE_CELLS else ""
