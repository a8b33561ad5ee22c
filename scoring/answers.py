"""A table of answers: one row for each respondent, and a column for each item."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from scoring.codes import typed_codes
from scoring.errors import ScoringError
from scoring.reasons import listed
from scoring.tables import Table, read_table
from scoring.tables.grid import loose
from scoring.tables.text import warn
from scoring.template import Template

MOST_FAULTS_SHOWN = 10  # enough to see a pattern, and few enough to read


@dataclass(frozen=True)
class Respondent:
    row: int
    details: dict[str, str]  # the cells that are not items, such as an ID
    answers: dict[str, tuple[str, ...]]


@dataclass(frozen=True)
class AnswerTable:
    detail_columns: tuple[str, ...]
    respondents: tuple[Respondent, ...]


def read_answers(template: Template, path: str | os.PathLike[str]) -> AnswerTable:
    """Every row's answers as the template's codes. One cell that is no code refuses the whole table."""
    table = read_table(path, template.items)
    item_ids = [column for column in table.columns if column in template.items]
    details = tuple(column for column in table.columns if column not in template.items)
    _check_columns(template, table.columns, str(path))
    _warn_of_strangers(template, details, str(path))
    meanings = {
        item_id: {
            text: typed_codes(template.items[item_id], text)
            for text in {r.cells[item_id] for r in table.rows}
        }
        for item_id in item_ids
    }
    _check_codes(template, table, meanings, str(path))
    respondents = (
        Respondent(
            row.number,
            {column: row.cells[column] for column in details},
            {item_id: meanings[item_id][row.cells[item_id]] or () for item_id in item_ids},
        )
        for row in table.rows
    )
    return AnswerTable(details, tuple(respondents))


def _check_columns(template: Template, columns: Sequence[str], source: str) -> None:
    """A scale may be left out whole. Part of one is refused: a mistyped header would pass for blanks."""
    absent = [item_id for item_id in template.items if item_id not in columns]
    if len(absent) == len(template.items):
        raise ScoringError(
            f"{source}: no row names the items of {template.name} ({listed(absent)}). "
            f"The fullest row holds {listed(columns)}. Add a header row, or choose another template."
        )
    screening = {skip.when for skip in template.skips}
    gaps: set[str] = set()
    for scale in template.scales:
        needed = (scale.items - screening) | {part.id for part in scale.parts if part.id in screening}
        if needed.intersection(columns):
            gaps |= needed.intersection(absent)
    if gaps:
        raise ScoringError(
            f"{source}: there is no column for {listed([each for each in absent if each in gaps])}. "
            "Correct the header; for a question that was not asked, add an empty column."
        )
    if absent:
        warn(f"{source} has no column for {listed(absent)}: read as blank.")


def _warn_of_strangers(template: Template, details: Sequence[str], source: str) -> None:
    """q17 in a QOLS table suggests that the answers are to another instrument."""

    def pattern(name: str) -> str:
        return re.sub(r"\d+", "#", loose(name))

    patterns = set(map(pattern, template.items))
    if strangers := [column for column in details if pattern(column) in patterns]:
        warn(f"{source} has {listed(strangers)}, which {template.name} does not. Is that the right template?")


def _check_codes(
    template: Template, table: Table, meanings: dict[str, dict[str, tuple[str, ...] | None]], source: str
) -> None:
    faults = [
        f'row {row.number}, column {item_id}: "{row.cells[item_id]}" is not one of its codes '
        f"({', '.join(option.code for option in template.items[item_id].options)})"
        for row in table.rows
        for item_id, meaning in meanings.items()
        if meaning[row.cells[item_id]] is None
    ]
    if faults:
        more = [f"and {len(faults) - MOST_FAULTS_SHOWN} more"] if len(faults) > MOST_FAULTS_SHOWN else []
        if any(': "?' in fault for fault in faults):
            more.append('In an export, "?" marks an answer that awaits review: review it, and export again.')
        lines = "".join(f"\n  {line}" for line in faults[:MOST_FAULTS_SHOWN] + more)
        raise ScoringError(f"{source}: nothing was scored. Correct these cells, or empty them:{lines}")
    if words := {
        text for meaning in meanings.values() for text, codes in meaning.items() if text and not codes
    }:
        warn(
            f"{source}: cells that hold {listed([repr(word) for word in sorted(words)])} were read as blank."
        )
