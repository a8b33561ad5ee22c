"""Gathers the checks of a detected layout."""

from collections.abc import Iterator, Sequence

from omr.adoption.checking.agreement import check_agreement
from omr.adoption.checking.coverage import check_coverage
from omr.adoption.checking.leftovers import check_leftovers
from omr.adoption.checking.numbering import check_numbering
from omr.adoption.checking.regularity import check_regularity
from omr.adoption.checking.subjects import Column, NamedItem
from omr.adoption.page_elements import contains
from omr.forms.layout_checks import Check


def check_layout(columns: Sequence[Column], items: Sequence[NamedItem]) -> list[Check]:
    """What a person should look at. `items` are all those of the form, in reading order."""
    marked = [item for item in items if not item.group.written]
    return _one_for_each_place(
        [
            *check_numbering(columns, items),
            *check_regularity(marked, columns),
            *(check for column in columns for check in check_leftovers(column)),
            *(check for column in columns for check in check_coverage(column)),
            *check_agreement(columns, marked),
            *_check_source(columns, marked),
        ]
    )


def _check_source(columns: Sequence[Column], marked: Sequence[NamedItem]) -> Iterator[Check]:
    if not marked:
        yield Check(None, "Only boxes to write in were found. Add any answers to tick or circle.")
    for column in columns:
        faint = [target.box for target in column.elements.outlines if target.faint]
        for item in column.marked:
            if any(box in faint for box in item.group.boxes):
                yield Check(item.id, "Some boxes are too faint to see well. Check that each is in its place.")
    scanned = next((column for column in columns if column.marked and not column.elements.from_pdf), None)
    if scanned:
        reason = (
            "The blank is a picture, whose print may be misread. Compare the ids and codes with the page."
        )
        yield Check(None, reason, scanned.page)


def _one_for_each_place(checks: Sequence[Check]) -> list[Check]:
    kept: list[Check] = []
    for check in dict.fromkeys(checks):
        if not any(
            other.page == check.page and other.box and check.box and contains(other.box, check.box)
            for other in kept
        ):
            kept.append(check)
    return kept
