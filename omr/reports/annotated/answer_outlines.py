"""Computes the outline and label to draw around each answer on a scanned page."""

from collections.abc import Iterator, Mapping
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from omr.layout import Box, ItemLayout, PageLayout
from omr.reports.answer_states import State, state_of
from omr.results import Answer

_PADDING_MM = 2.4  # a circle drawn around a printed digit usually stays within this
_CELL_PADDING_MM = 0.8  # around a row of handwriting cells
_MAX_GAP_FRACTION = 0.4  # of the gap to the next box, so that two outlines never touch
_MAX_LABEL_LENGTH = 32  # characters; fits any patient ID, and longer free text is on the score page


class OutlineKind(Enum):
    ACCEPTED = "accepted"
    GUESS = "best guess"
    FLAGGED = "awaiting review"
    DECIDED = "decided by a person"
    BLANK = "blank"


class Outline(NamedTuple):
    box: Box
    kind: OutlineKind
    label: str
    drawn: bool = True  # False for a label alone
    label_before: bool = False  # a box's own wording usually follows it, and must stay legible


def outlines(layout: PageLayout, answers: Mapping[str, Answer]) -> list[Outline]:
    return [
        outline
        for item, padding in zip(layout.items, _paddings(layout), strict=True)
        if item.id in answers
        for outline in _item_outlines(item, answers[item.id], padding)
    ]


def _item_outlines(item: ItemLayout, answer: Answer, padding: tuple[float, float]) -> Iterator[Outline]:
    state = state_of(answer)
    pad_x, pad_y = padding

    def padded(box: Box) -> Box:
        return Box(box.x0 - pad_x, box.y0 - pad_y, box.x1 + pad_x, box.y1 + pad_y)

    chosen = [(option.box, option.code) for option in item.options if option.code in answer.codes]
    # Between crowded options a code would fall on the next box, so it goes to the end of the row.
    beside = bool(chosen) and (pad_x >= _PADDING_MM or item.options[0].box.y1 < item.options[-1].box.y0)
    row_label = "" if beside else ",".join(answer.codes)[:_MAX_LABEL_LENGTH]
    if state is State.AWAITING_REVIEW:
        yield Outline(padded(item.bounds), OutlineKind.FLAGGED, "" if beside else f"{row_label}?")
        yield from (
            Outline(padded(box), OutlineKind.GUESS, f"{code}?" * beside, label_before=True)
            for box, code in chosen
        )
    elif state is State.ANSWERED:
        kind = OutlineKind.DECIDED if answer.review else OutlineKind.ACCEPTED
        yield from (Outline(padded(box), kind, code * beside, label_before=True) for box, code in chosen)
        if row_label:
            last = max(option.box for option in item.options) if chosen else item.bounds
            yield Outline(padded(last), kind, row_label, drawn=not chosen)
    elif answer.review:
        yield Outline(padded(item.bounds), OutlineKind.DECIDED, "")
    else:
        yield Outline(padded(item.bounds), OutlineKind.BLANK, "blank")


@lru_cache(maxsize=32)
def _paddings(layout: PageLayout) -> list[tuple[float, float]]:
    """Return each item's horizontal and vertical outline padding in mm, limited by the nearest boxes."""
    boxes = np.array([box for item in layout.items for box in item.boxes]).reshape(-1, 4)
    paddings = []
    for item in layout.items:
        item_boxes = np.array([item.bounds] if item.cells else item.boxes)[:, None]
        gaps = np.maximum(boxes[:, :2] - item_boxes[..., 2:], item_boxes[..., :2] - boxes[:, 2:]).reshape(
            -1, 2
        )
        limit = _CELL_PADDING_MM if item.cells else _PADDING_MM
        beside = gaps[(gaps[:, 0] > 0) & (gaps[:, 0] >= gaps[:, 1]), 0]
        above = gaps[(gaps[:, 1] > 0) & (gaps[:, 1] > gaps[:, 0]), 1]
        pad_x, pad_y = (
            min(limit, float(gap.min(initial=np.inf)) * _MAX_GAP_FRACTION) for gap in (beside, above)
        )
        paddings.append((pad_x, pad_y))
    return paddings
