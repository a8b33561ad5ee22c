"""To and from layout.json, whose boxes are fractions of the page."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from omr.errors import InputError
from omr.layout import DATE, SUBJECT, Box, ItemLayout, OptionLayout, PageLayout

VERSION = 1  # a file without one is of the first
_DECIMALS = 6
_ITEM_FIELDS = frozenset(("id", "options", "multiple", "cells", "codes", "order"))
_BOX_HELP = "A box is [x0, y0, x1, y1], in fractions of the page from its top left"


class _Fault(Exception):
    """What is wrong and where, without the file's name."""


def layout_text(layouts: Sequence[PageLayout], serials: Sequence[str] | None = None) -> str:
    """The file's text, an item a line. `serials` has one for each printed page."""
    bodies = {id(layout): layout for layout in layouts}  # copies of a form share their pages
    items = {key: _items_text(layout) for key, layout in bodies.items()}
    pages = []
    for index, layout in enumerate(layouts):
        fields: dict[str, object] = {"page": layout.page} | ({"serial": serials[index]} if serials else {})
        if layout.variable and not serials:
            fields["variable"] = [_fractions(box, layout) for box in layout.variable]
        pages.append(f'{json.dumps(fields)[:-1]}, "items": [\n{items[id(layout)]}]}}')
    return f'{{"version": {VERSION}, "pages": [\n' + ",\n".join(pages) + "]}\n"


def _items_text(layout: PageLayout) -> str:
    return ",\n".join("  " + json.dumps(item_json(item, layout), ensure_ascii=False) for item in layout.items)


def item_json(item: ItemLayout, page: PageLayout) -> dict[str, Any]:
    if item.cells:
        # A date's order is no code to write, so it has a field of its own.
        codes = {"order": item.codes[0]} if item.id == DATE and item.codes else {"codes": list(item.codes)}
        cells = [_fractions(cell, page) for cell in item.cells]
        return {"id": item.id, "cells": cells} | (codes if item.codes else {})
    options = [{"code": option.code, "box": _fractions(option.box, page)} for option in item.options]
    return {"id": item.id, "multiple": item.multiple, "options": options}


def _fractions(box: Box, page: PageLayout) -> list[float]:
    return [
        round(edge / side, _DECIMALS) for edge, side in zip(box, (page.width, page.height) * 2, strict=True)
    ]


def parse_layout(text: str, sizes: Sequence[tuple[float, float]], source: str) -> tuple[PageLayout, ...]:
    """The pages of one form, given the width and height of each in mm. `source` names the file in errors."""
    if not text.strip():
        raise InputError(f"{source} is empty. Choose the form's layout.json.")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source} is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Look there for a missing or extra comma, bracket or straight quotation mark."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is not a layout. Choose the form's layout.json.") from None
    try:
        return _pages(document, sizes)
    except _Fault as fault:
        raise InputError(f"{source}: {fault}.") from None


def _pages(document: Any, sizes: Sequence[tuple[float, float]]) -> tuple[PageLayout, ...]:
    entries = _list(document, "pages", "the layout")
    if not _is_number(document.get("version", VERSION), VERSION):
        raise _Fault(f"it is of version {document['version']}, from a newer omr. Upgrade omr to use it")
    if len(entries) != len(sizes):
        raise _Fault(
            f"it describes {len(entries)} page(s), and the blank has {len(sizes)}. "
            'Give each page of one blank form, in order; a page with no answers has "items": []'
        )
    pages = tuple(
        _page(entry, n, size) for n, (entry, size) in enumerate(zip(entries, sizes, strict=True), 1)
    )
    ids = [item.id for page in pages for item in page.items if item.id not in (SUBJECT, DATE)]
    if not ids:
        raise _Fault("it has no items to read. List at least one")
    for group in (ids, *([item.id for item in page.items] for page in pages)):
        if repeated := _repeated(group):
            raise _Fault(f"two items have the id {repeated!r}. Give each its own")
    return pages


def _page(entry: Any, number: int, size: tuple[float, float]) -> PageLayout:
    place = f"page {number}"
    items = tuple(_item(item, place, n, size) for n, item in enumerate(_list(entry, "items", place), 1))
    if not _is_number(entry.get("page", number), number):
        raise _Fault(f'entry {number} says "page": {entry["page"]}. List the pages in order, counting from 1')
    variable = _list(entry, "variable", place) if "variable" in entry else []
    return PageLayout(number, *size, items, tuple(_box(box, f"{place}, variable", size) for box in variable))


def _item(entry: Any, page: str, number: int, size: tuple[float, float]) -> ItemLayout:
    name = _word(entry.get("id") if isinstance(entry, dict) else None, f'{page}, item {number} needs an "id"')
    place = f"{page}, item {name}"
    _check_spelling(entry, place)
    if ("options" in entry) == ("cells" in entry):
        raise _Fault(f'{place} needs either "options" to mark or "cells" to write in')
    item = _written(entry, name, place, size) if "cells" in entry else _marked(entry, name, place, size)
    if not item.boxes:
        raise _Fault(f"{place} has no boxes. Give it at least one, or remove it")
    if repeated := _repeated([*item.codes, *(option.code for option in item.options)]):
        raise _Fault(f"{place} has the code {repeated!r} twice. Give each option its own")
    if len(set(item.boxes)) < len(item.boxes):
        raise _Fault(f"{place} has the same box twice. Give each its own place")
    return item


def _check_spelling(entry: dict[str, Any], place: str) -> None:
    """Other programs may add fields, but a misspelt one would be ignored without a word."""
    for key in entry.keys() - _ITEM_FIELDS:
        for meant in get_close_matches(key.lower(), _ITEM_FIELDS - entry.keys(), 1, cutoff=0.85):
            raise _Fault(f'{place} has "{key}". Did you mean "{meant}"? Correct it')


def _marked(entry: dict[str, Any], name: str, place: str, size: tuple[float, float]) -> ItemLayout:
    if name in (SUBJECT, DATE):
        raise _Fault(f'{place}: that id is kept for boxes to write in. Give it "cells", or another id')
    if not isinstance(multiple := entry.get("multiple", False), bool):
        raise _Fault(f'{place}: "multiple" must be true or false, without quotation marks')
    options = []
    for number, option in enumerate(_list(entry, "options", place), 1):
        given = option.get("code") if isinstance(option, dict) else None
        code = _word(given, f'{place}, option {number} needs a "code"')
        options.append(OptionLayout(code, _box(option.get("box"), f"{place}, option {code}", size)))
    return ItemLayout(name, tuple(options), multiple)


def _written(entry: dict[str, Any], name: str, place: str, size: tuple[float, float]) -> ItemLayout:
    cells = tuple(_box(cell, place, size) for cell in _list(entry, "cells", place))
    given = _list(entry, "codes", place) if "codes" in entry else []
    if name == DATE and "order" in entry:
        given = [entry["order"]]
    codes = tuple(_word(code, f"{place} has a code that is not text") for code in given)
    if (
        name == DATE
        and codes
        and (len(codes) > 1 or len(codes[0]) != len(cells) or set(codes[0]) != set("DMY"))
    ):
        raise _Fault(f'{place}: "order" needs a letter for each cell, such as "DDMMYYYY" for eight')
    return ItemLayout(name, cells=cells, codes=codes)


def _box(edges: Any, place: str, size: tuple[float, float]) -> Box:
    if (
        not isinstance(edges, list)
        or len(edges) != 4
        or any(type(edge) not in (int, float) for edge in edges)
    ):
        raise _Fault(f"{place} needs a box of four numbers. {_BOX_HELP}")
    if not all(0 <= edge <= 1 for edge in edges):
        raise _Fault(f"{place}: the box {edges} is off the page. {_BOX_HELP}, each from 0 to 1")
    box = Box(*(edge * side for edge, side in zip(edges, size * 2, strict=True)))
    if box.width <= 0 or box.height <= 0:
        raise _Fault(f"{place}: the box {edges} is empty or inside out. {_BOX_HELP}")
    return box


def _is_number(value: Any, number: int) -> bool:
    """Other programs write 1 as 1.0 or "1"."""
    return str(value).strip().removesuffix(".0") == str(number)


def _list(entry: Any, key: str, place: str) -> list[Any]:
    found = entry.get(key) if isinstance(entry, dict) else None
    if not isinstance(found, list):
        raise _Fault(f'{place} needs a list called "{key}"')
    return found


def _word(value: Any, fault: str) -> str:
    if type(value) not in (str, int) or not str(value).strip():
        raise _Fault(fault)
    return str(value).strip()


def _repeated(words: Iterable[str]) -> str | None:
    return next((word for word, count in Counter(words).items() if count > 1), None)
