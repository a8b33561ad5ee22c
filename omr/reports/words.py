"""Numbers, dates and decisions as reports put them."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from omr.layout import DATE, SUBJECT
from omr.results import Answer
from scoring.template import Item, Scale, Template

NO_DIAGNOSIS = "Scores summarise what was answered. They are not a diagnosis."
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_NARROW_RANGE = 25  # a scale shorter than this is shown with two decimals


def number(value: float, decimals: int = 2) -> str:
    """Halves round up, as they do on paper and in Excel."""
    if value == int(value):
        return str(int(value))
    return f"{Decimal(repr(round(value, 9))).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP) + 0:f}"


def score_text(value: float, scale: Scale) -> str:
    """With more decimals where rounding would seem to put the score in another band."""
    text = number(value, 2 if scale.highest - scale.lowest < _NARROW_RANGE else 1)
    on_an_edge = any(float(text) == band.lowest and abs(value - float(text)) > 1e-9 for band in scale.bands)
    return number(value, 4) if on_an_edge else text


def day(iso: str) -> str:
    """As "3 Feb 2026", which no country reads as 2 March."""
    try:
        parsed = date.fromisoformat(iso[:10])
    except ValueError:
        return iso
    return f"{parsed.day} {_MONTHS[parsed.month - 1]} {parsed.year}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def codes(codes: Sequence[str]) -> str:
    return ", ".join(codes) or "blank"


def item_names(template: Template) -> dict[str, str]:
    """What to call each item: its printed number, or its id where two sections use the same numbers."""
    numbers = {item.id: item.number or item.id for item in template.items.values()}
    distinct = len(set(numbers.values())) == len(numbers)
    return {**(numbers if distinct else {id: id for id in numbers}), SUBJECT: "Patient ID", DATE: "Date"}


def item_label(item: Item) -> str:
    return f"{item.number}. {item.topic}" if item.topic and item.topic != item.number else item.number


def item_title(name: str) -> str:
    return f"Item {name}" if name.isdecimal() else name


def doubt(answer: Answer) -> str:
    return ", ".join(flag.meaning for flag in answer.flags)


def decision(answer: Answer) -> str:
    """What a person made of an answer; empty if nobody has looked."""
    if not answer.review:
        return ""
    if answer.review.undetermined:
        return f"cannot be determined (read as {codes(answer.review.machine_codes)})"
    if set(answer.review.machine_codes) == set(answer.codes):
        return f"confirmed as {codes(answer.codes)}"
    return f"changed from {codes(answer.review.machine_codes)} to {codes(answer.codes)}"


def runs(chosen: Iterable[str], order: Iterable[str], names: dict[str, str]) -> str:
    """Items in the form's order, with three or more in a row put as "4 to 9"."""
    wanted = set(chosen)
    groups: list[list[str]] = [[]]
    for id in order:
        if id in wanted:
            groups[-1].append(names.get(id, id))
        elif groups[-1]:
            groups.append([])
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in groups if run)
