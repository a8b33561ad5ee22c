"""Rejects letters (o, O, 0, D) that were detected as outlines.

In a blurred scan an o has the shape of a bubble, so only its neighbours tell the two apart.
"""

from collections.abc import Sequence

from omr.adoption.page_elements import (
    Target,
    TargetKind,
    Word,
    contains,
    right_of,
    same_column,
    same_row,
    same_size,
)
from omr.adoption.segmentation.binarization import Array, pixel_slices
from omr.layout import Box

MAX_LETTER_HEIGHT_MM = 3.3  # a capital in 13-point type
LETTER_GAP = 0.48  # of an o's height: letters of a word stand closer
LOOSE_LETTER_MM = 0.3  # extra gap, as after a typewriter's narrow t
WORD_GAP_MM = 3.8  # a typewriter's space, with the margins of its letters
STROKE_DARKNESS = 80  # of 255: darker than the blur around a stroke

LEADER_HEIGHT = 0.25  # of the box's height: the band where dot leaders run
OWN_BLUR_MM = 0.2  # skips the blur of the outline's own stroke
X_HEIGHT = 0.7  # of a capital: only lower-case letters blur into squares
PEER_SIZE_TOLERANCE = 0.2  # of the larger side; loose, since small outlines vary more
COLUMN_TOLERANCE_MM = 0.4  # tight, so that letters seldom align by chance
MAX_LETTER_GAP_MM = 1.0  # a bubble's label may be this close
PACKED_GAP_MM = 1  # between the bubbles of a tightly packed row
WORD_CLEARANCE_MM = 0.3  # the search for a preceding word stops short of the outline
MIN_WORD_INK_PX = 10  # fewer dark pixels are a speck
HEADING_REACH = 3  # in letter heights, down to the column's first bubble
MIN_BUBBLE_TO_HEADING = 1.3  # height ratio: clearly more than the size tolerance
STRAY_COLUMN_TOLERANCE_MM = 1  # loose, since any alignment is enough to keep an outline


def without_letters(dark: Array, found: Sequence[Target]) -> list[Target]:
    outside_words = [target for target in found if not _in_a_word(dark, target, found)]
    return [t for t in outside_words if not _is_stray(t, outside_words) and not _is_heading(t, found)]


def _is_crowded(dark: Array, box: Box, reach: float) -> bool:
    """Whether print stands close to its left or right."""
    upper = box._replace(y1=box.y1 - LEADER_HEIGHT * box.height)  # above any dot leader
    sides = (
        upper._replace(x0=box.x0 - reach, x1=box.x0 - OWN_BLUR_MM),
        upper._replace(x0=box.x1 + OWN_BLUR_MM, x1=box.x1 + reach),
    )
    return any((dark[pixel_slices(side)] > STROKE_DARKNESS).any(axis=1).sum() > 1 for side in sides)


def _is_small(target: Target) -> bool:
    tallest = MAX_LETTER_HEIGHT_MM if target.kind is TargetKind.ROUND else X_HEIGHT * MAX_LETTER_HEIGHT_MM
    return target.kind is not TargetKind.CELL and target.box.height < tallest


def _peers(target: Target, found: Sequence[Target]) -> list[Box]:
    """The other outlines of about the same size."""
    return [t.box for t in found if t is not target and same_size(t.box, target.box, PEER_SIZE_TOLERANCE)]


def _in_a_word(dark: Array, target: Target, found: Sequence[Target]) -> bool:
    if not _is_small(target):
        return False
    own, peers = target.box, _peers(target, found)
    column = sum(abs(box.x0 - own.x0) < COLUMN_TOLERANCE_MM for box in peers)
    # An outline that is not in a column needs more clearance.
    reach = min(LETTER_GAP * own.height, MAX_LETTER_GAP_MM) + (LOOSE_LETTER_MM if column < 2 else 0.0)
    if not _is_crowded(dark, own, reach):
        return False
    packed = (
        sum(same_row(box, own) and abs(box.x0 - own.x0) < 2 * (box.width + PACKED_GAP_MM) for box in peers)
        >= 2
    )
    before = (
        dark[pixel_slices(own._replace(x0=own.x0 - WORD_GAP_MM, x1=own.x0 - WORD_CLEARANCE_MM))]
        > STROKE_DARKNESS
    )
    # A bubble may touch its label or the next bubble, but then it is in a column of bubbles.
    return column < 2 or (not packed and before.sum() > MIN_WORD_INK_PX)


def _is_heading(target: Target, found: Sequence[Target]) -> bool:
    """Whether this is a D or an O that heads a column of larger bubbles."""
    box = target.box
    if not _is_small(target) or any(same_column(box, other) for other in _peers(target, found)):
        return False
    under = (
        t.box
        for t in found
        if t.kind is not TargetKind.CELL and 0 < t.box.y0 - box.y1 < HEADING_REACH * box.height
    )
    return any(
        same_column(box, other) and other.height > MIN_BUBBLE_TO_HEADING * box.height for other in under
    )


def _is_stray(target: Target, found: Sequence[Target]) -> bool:
    """Whether this is a lone zero, O or smudged n. Real outlines this small come in rows or columns."""
    box = target.box
    in_line = any(
        same_row(box, other) or abs(other.x0 - box.x0) < STRAY_COLUMN_TOLERANCE_MM
        for other in _peers(target, found)
    )
    return _is_small(target) and not in_line


def zeros_among(outlines: Sequence[Target], words: Sequence[Word]) -> dict[Target, Word]:
    """The small rings that are alone on their line and start a row of codes: in some type, 0 is round."""
    zeros = {}
    for ring in filter(_is_small, outlines):
        after = sorted((w for w in words if contains(right_of(ring.box), w.box)), key=lambda w: w.box.x0)
        counts = [word.text for word in after[1:3]] == ["2", "3"] and not after[1].from_pdf
        if counts and not any(same_row(ring.box, box) for box in _peers(ring, outlines)):
            zeros[ring] = Word(ring.box, "0", from_pdf=False)
    return zeros
