"""An instrument, as the rest of the product sees it once its TOML file has been checked."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Option:
    code: str
    label: str = ""
    missing: bool = False  # a code such as DK, which counts as missing in every score


@dataclass(frozen=True)
class Item:
    id: str
    number: str  # as printed before the topic: "7", "PD-1"
    topic: str
    options: tuple[Option, ...]  # in printed order; empty for free text
    multiple: bool = False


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
class Scale:
    id: str
    title: str
    lowest: float
    highest: float
    bands: tuple[Band, ...] = ()  # best first
    norms: tuple[Norm, ...] = ()  # ascending
    detail: bool = False  # a single item's score: shown in the report, but no column of its own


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

    @cached_property
    def items(self) -> dict[str, Item]:
        return {item.id: item for block in self.blocks for item in block.items}
