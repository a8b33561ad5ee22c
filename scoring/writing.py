"""Write a template's TOML: the items of an adopted form, ready for scales to be added."""

import json
from collections.abc import Sequence

from scoring.loading import FORMAT
from scoring.template import Item, Option, Template

_SCALE_EXAMPLE = """\
# To score this form, add scales like the one below. docs/template-format.md describes the keys.
# [[scales]]
# id = "total"
# method = "sum"
# of = ["q1..q10"]
"""


def template_toml(name: str, title: str, items: Sequence[Item]) -> str:
    distinct = dict.fromkeys(item.options for item in items if item.options)
    sets = {options: f"set{n}" for n, options in enumerate(distinct, 1)}
    lines = [f"format = {FORMAT}", f"name = {_toml(name)}", f"title = {_toml(title)}", "", "[answers]"]
    for options, set_name in sets.items():
        lines += [f"{set_name} = [", *map(_option_line, options), "]"]
    lines += ["", "[[blocks]]", 'id = "items"', "items = ["]
    lines += [_item_line(item, sets.get(item.options)) for item in items]
    return "\n".join([*lines, "]", "", _SCALE_EXAMPLE])


def extra_items_toml(items: Sequence[Item], template: Template) -> str:
    """To append to `template`'s own text: items that a sheet has besides the instrument's."""
    if not items:
        return ""
    block = f"unscored{len(template.blocks) + 1}"
    distinct = dict.fromkeys(item.options for item in items if item.options)
    sets = {options: f"{block}_{n}" for n, options in enumerate(distinct, 1)}
    lines = ["", "", "# Other questions on this sheet. They are read, and are in no scale."]
    for options, set_name in sets.items():
        for option in options:
            lines += [f"[[answers.{set_name}]]", f"code = {_toml(option.code)}"]
            lines += [f"label = {_toml(option.label)}", f"missing = {_toml(option.missing)}"]
    lines += ["", "[[blocks]]", f'id = "{block}"', 'title = "Other questions"', "items = ["]
    return "\n".join([*lines, *(_item_line(item, sets.get(item.options)) for item in items), "]", ""])


def _option_line(option: Option) -> str:
    return _line(
        code=option.code, label=option.label or None, missing=option.missing or None, value=option.value
    )


def _item_line(item: Item, set_name: str | None) -> str:
    return _line(
        id=item.id,
        number=item.number,
        topic=item.topic,
        answers=set_name or [],
        multiple=item.multiple or None,
        note=item.note or None,
    )


def _line(**keys: object) -> str:
    pairs = ", ".join(f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None)
    return f"  {{ {pairs} }},"


def _toml(value: object) -> str:
    # JSON's strings, numbers and booleans are TOML's too, except that TOML wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
