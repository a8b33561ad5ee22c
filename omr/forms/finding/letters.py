"""Letters that pass for outlines. In a blurred scan an o is a bubble in all but the company it keeps."""

from collections.abc import Sequence

from omr.forms.finding.ink import Array, window
from omr.forms.finding.page import Kind, Target, level, same_size
from omr.layout import Box

TALLEST_LETTER_MM = 3.3  # a capital in 13-point type
LETTER_GAP_MM = 0.7  # letters of a word stand closer than this, and a box and its label seldom do
STROKE_DARKNESS = 80


def without_letters(dark: Array, found: Sequence[Target]) -> list[Target]:
    outside_words = [target for target in found if not _in_a_word(dark, target, found)]
    return [target for target in outside_words if not _is_lone_ring(target, outside_words)]


def crowded_sides(dark: Array, box: Box) -> tuple[bool, bool]:
    """Whether print stands close to its left and to its right."""
    middle = box._replace(y0=box.y0 + 0.15 * box.height, y1=box.y1 - 0.15 * box.height)
    sides = (
        middle._replace(x0=box.x0 - LETTER_GAP_MM, x1=box.x0 - 0.2),
        middle._replace(x0=box.x1 + 0.2, x1=box.x1 + LETTER_GAP_MM),
    )
    left, right = ((dark[window(side)] > STROKE_DARKNESS).any(axis=1).sum() > 3 for side in sides)
    return bool(left), bool(right)


def _is_small(target: Target) -> bool:
    tallest = TALLEST_LETTER_MM if target.kind is Kind.ROUND else 0.7 * TALLEST_LETTER_MM
    return target.kind is not Kind.CELL and target.box.height < tallest


def _kin(target: Target, found: Sequence[Target]) -> list[Box]:
    return [t.box for t in found if t is not target and same_size(t.box, target.box, 0.2)]


def _in_a_word(dark: Array, target: Target, found: Sequence[Target]) -> bool:
    if not _is_small(target):
        return False
    left, right = crowded_sides(dark, target.box)
    if not left and not right:
        return False
    kin = _kin(target, found)
    column = sum(abs(box.x0 - target.box.x0) < 0.4 for box in kin)
    packed = any(level(box, target.box) and 0 < abs(box.x0 - target.box.x0) < box.width + 1 for box in kin)
    # A bubble may abut its label, or the next bubble, but then it has others straight under it.
    return column < 2 or (left and not packed)


def _is_lone_ring(target: Target, found: Sequence[Target]) -> bool:
    """A nought or an O. Bubbles come in rows or columns."""
    box = target.box
    in_line = any(level(box, other) or abs(other.x0 - box.x0) < 1 for other in _kin(target, found))
    return target.kind is Kind.ROUND and _is_small(target) and not in_line
