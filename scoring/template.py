"""An instrument, as the rest of the product sees it once its TOML file has been checked."""

import re
from dataclasses import dataclass
from functools import cached_property

_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]+)?")


@dataclass(frozen=True)
class Option:
    code: str
    label: str = ""
    missing: bool = False  # a code such as DK, which counts as missing in every score
    value: float | None = None  # what it counts for, where that is not the code read as a number


@dataclass(frozen=True)
class Item:
    id: str
    number: str  # as printed before the topic: "7", "PD-1"
    topic: str
    options: tuple[Option, ...]  # in printed order; empty for free text
    multiple: bool = False
    note: str = ""  # printed with the item: "If no, go to MT-1."

    @cached_property
    def values(self) -> dict[str, float]:
        """What each code counts for in a score. Missing-type codes, and words with no value, are absent."""
        return {
            option.code: float(option.code) if option.value is None else option.value
            for option in self.options
            if not option.missing and (option.value is not None or _NUMBER.fullmatch(option.code))
        }


@dataclass(frozen=True)
class Block:
    """Items printed together under one heading."""

    id: str
    title: str
    prompt: str
    items: tuple[Item, ...]


@dataclass(frozen=True)
class Band:
    label: str
    lowest: float | None  # None for the bottom band
    includes_lowest: bool = True


@dataclass(frozen=True)
class Norm:
    label: str  # "-2SD", "Mean", "+1SD"
    value: float


@dataclass(frozen=True)
class Part:
    """An item, or another scale, as one scale uses it."""

    id: str
    lowest: float
    highest: float
    reversed: bool = False
    subtract: float = 0.0  # after reversal


@dataclass(frozen=True)
class Scale:
    id: str
    title: str
    lowest: float
    highest: float
    bands: tuple[Band, ...] = ()  # highest first
    norms: tuple[Norm, ...] = ()  # ascending
    detail: bool = False  # a single item's score: shown in the report, but no column of its own
    higher_is_better: bool = True
    method: str = "sum"  # a key of scoring.methods.METHODS
    parts: tuple[Part, ...] = ()
    max_missing: int = 0
    multiply: float = 1.0
    items: frozenset[str] = frozenset()  # all it depends on: through other scales too, and screening items


@dataclass(frozen=True)
class Skip:
    """When the item `when` is answered with one of `codes`, `items` do not apply."""

    when: str
    codes: tuple[str, ...]
    items: tuple[str, ...]


@dataclass(frozen=True)
class Imputation:
    method: (
        str  # "item_mean": over the forms scored together; "group_mean": over the item's group on one form
    )
    groups: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Template:
    name: str
    title: str
    instructions: str
    credit: str
    style: str  # printed unless another is asked for: "circle" or "box"
    blocks: tuple[Block, ...]
    scales: tuple[Scale, ...]
    notes: tuple[str, ...] = ()  # footnotes for the report: sources of norms, what is inferred
    skips: tuple[Skip, ...] = ()  # in the printed order of their screening items
    imputation: Imputation | None = None  # applied on request only

    @cached_property
    def items(self) -> dict[str, Item]:
        return {item.id: item for block in self.blocks for item in block.items}
