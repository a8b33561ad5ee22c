"""Forms grouped by instrument."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from omr.errors import InputError
from omr.layout import DATE, SUBJECT
from omr.results import Form
from scoring.template import Block, Item, Option, Template


def by_instrument(
    forms: Iterable[Form], templates: Mapping[str, Template]
) -> list[tuple[Template, list[Form]]]:
    groups: dict[str, list[Form]] = {}
    for form in forms:
        groups.setdefault(form.template, []).append(form)
    if not groups:
        raise InputError("there are no forms to write. Scan some first, or widen the selection.")
    return [(_widened(templates[name], group), group) for name, group in sorted(groups.items())]


def _widened(template: Template, forms: list[Form]) -> Template:
    """The template, with any item or code that only the forms have, so that no answer is dropped."""
    given: dict[str, set[tuple[str, ...]]] = {}
    for form in forms:
        for item_id, answer in form.items.items():
            given.setdefault(item_id, set()).add(answer.codes)
    blocks = [
        replace(block, items=tuple(_with_codes(item, given.get(item.id, set())) for item in block.items))
        for block in template.blocks
    ]
    if others := [id for id in given if id not in template.items and id not in (SUBJECT, DATE)]:
        blocks.append(Block("other", "Other items", "", tuple(Item(id, id, "", ()) for id in others)))
    return replace(template, blocks=tuple(blocks))


def _with_codes(item: Item, given: set[tuple[str, ...]]) -> Item:
    if not item.options:
        return item
    others = {code for codes in given for code in codes} - {option.code for option in item.options}
    return replace(item, options=(*item.options, *map(Option, sorted(others))))
