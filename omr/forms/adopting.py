"""Makes a template folder from a form that the clinic already uses."""

import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import cv2

from omr.errors import InputError
from omr.forms.blanks import BlankPage, read_blanks
from omr.forms.form_type import (
    LAYOUT_FILE,
    MANIFEST_FILE,
    TEMPLATE_FILE,
    FormType,
    check_agreement,
    load_form_type,
    manifest_text,
    picture_name,
)
from omr.forms.layout_json import layout_text, parse_layout
from omr.layout import DATE, SUBJECT, ItemLayout, PageLayout
from omr.reports.files import write_bytes
from scoring import builtin_names, load_template
from scoring.errors import ScoringError
from scoring.loading import parse_template
from scoring.tables import read_text
from scoring.template import Item, Option
from scoring.writing import template_toml

_MISSING_CODES = ("DK", "NA")


def adopt(blanks: Sequence[Path], folder: Path, layout: Path) -> FormType:
    pages = read_blanks(blanks)
    layouts = parse_layout(read_text(layout), [(page.width, page.height) for page in pages], str(layout))
    template = unscored_template(folder, layouts)
    parse_template(template, str(layout))  # ids and codes that a template cannot have are the layout's fault
    return save_adopted(
        folder, pages, layouts, _kept_template(folder, layouts) or template, [*blanks, layout]
    )


def unscored_template(folder: Path, layouts: Sequence[PageLayout]) -> str:
    title = folder.resolve().name
    name = re.sub(r"[^\w-]+", "-", title).strip("-_")[:40] or "form"
    if name.lower() in builtin_names():  # its results must not pass for the built-in instrument's
        name += "-adopted"
    items = [_item(item) for layout in layouts for item in layout.items if item.id not in (SUBJECT, DATE)]
    return template_toml(name, title or name, items)


def _item(item: ItemLayout) -> Item:
    codes = item.codes or [option.code for option in item.options]
    options = tuple(Option(code, missing=code in _MISSING_CODES) for code in codes)
    return Item(item.id, "", item.id, options, item.multiple)


def _kept_template(folder: Path, layouts: Sequence[PageLayout]) -> str | None:
    """The template of an earlier adoption if it still suits: scales may have been added to it."""
    if not (folder / MANIFEST_FILE).is_file():
        return None
    try:
        template = load_template(folder)
        check_agreement(template, layouts, folder)
    except (InputError, ScoringError):
        return None
    placed = {item.id for layout in layouts for item in layout.items} - {SUBJECT, DATE}
    return read_text(folder / TEMPLATE_FILE) if placed == template.items.keys() else None


def save_adopted(
    folder: Path,
    pages: Sequence[BlankPage],
    layouts: Sequence[PageLayout],
    template: str,
    inputs: Sequence[Path],
) -> FormType:
    """Writes the folder. None of `inputs` is changed, and a template that is replaced is kept beside it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give -o the name of a folder.")
    files = {
        picture_name(n): cv2.imencode(".png", page.picture)[1].tobytes() for n, page in enumerate(pages, 1)
    }
    files[LAYOUT_FILE] = layout_text(layouts).encode()
    files[TEMPLATE_FILE] = template.encode()
    files[MANIFEST_FILE] = manifest_text([(page.width, page.height) for page in pages]).encode()
    for name in [name for name in files if (folder / name).exists()]:
        is_input = any((folder / name).samefile(path) for path in inputs)
        if is_input and name == LAYOUT_FILE:
            del files[name]
        elif is_input or not _is_adopted(folder):
            raise InputError(f"{folder / name} would be overwritten. Give -o a new folder.")
    _keep_old_template(folder, template)
    for name, content in files.items():
        write_bytes(folder / name, content)
    return load_form_type(folder)


def _is_adopted(folder: Path) -> bool:
    return (folder / MANIFEST_FILE).is_file() and b'"width_mm"' in (folder / MANIFEST_FILE).read_bytes()


def _keep_old_template(folder: Path, template: str) -> None:
    old = folder / TEMPLATE_FILE
    if old.is_file() and read_text(old) != template:
        spare = next(path for n in count(1) if not (path := folder / f"template-before-{n}.toml").exists())
        write_bytes(spare, old.read_bytes())
