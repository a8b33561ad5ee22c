"""Reads what people write into cells: ratings, patient IDs and dates."""

from collections.abc import Sequence
from statistics import median

from omr.flags import Caution, Flag
from omr.layout import DATE, SUBJECT, ItemLayout
from omr.vision.aligned_page import AlignedPage
from omr.vision.handwriting.blank_cells import BlankCells
from omr.vision.handwriting.cells import read_cells
from omr.vision.handwriting.fields import guess_field, is_readable
from omr.vision.handwriting.glyphs import Glyph
from omr.vision.handwriting.outside_cell import written_in_margin
from omr.vision.reading import Array, ItemReading

# A reading with less confidence is flagged. Chosen on the calibration split: see docs/handwriting.md.
MIN_CODE_CONFIDENCE = {Caution.LOW: 0.9, Caution.NORMAL: 0.97, Caution.HIGH: 0.995}
# The same for a whole ID or date.
MIN_DIGITS_CONFIDENCE = {Caution.LOW: 0.85, Caution.NORMAL: 0.96, Caution.HIGH: 0.985}
MAX_CONFIDENCE = 0.9999  # the measured accuracy supports no higher claim
# The cap when the ink itself is suspect, which the model's probabilities do not reflect.
MAX_FLAGGED_CONFIDENCE = 0.7
SHORT_ID = 3  # digits: a flagged ID with fewer is probably a label or a stain, and gets no guess
FAINT_DARKNESS = 30  # show-through, or what an eraser leaves, can be as dark as this
# Writing below this share of the darkness of the respondent's other writing may have been erased.
FAINT_SHARE = 0.42
WEAK_DARKNESS = 40  # the same pen, pressed a little less, may not show at all
MIN_WEAK_CELLS = 2  # one may be a smudge
MIN_ILLEGIBLE_RATINGS = 4  # fewer may be chance


def read_handwriting(
    aligned: AlignedPage, items: Sequence[ItemLayout], caution: Caution, blank: BlankCells | None = None
) -> dict[str, ItemReading]:
    """Return a reading for each of `items`, which must all have cells. Scans can share a `blank`."""
    if not items:
        return {}
    blank = blank or BlankCells(aligned.layout, aligned.printed)
    glyphs, probs = read_cells(aligned, items, blank)
    faint_below = max(FAINT_DARKNESS, FAINT_SHARE * median([glyph.darkness for glyph in probs] or [0]))
    readings = {item.id: _manual_entry_reading(glyphs[item.id]) for item in items}
    ratings = [item for item in items if is_readable(item) and item.id not in (SUBJECT, DATE)]
    washed_out = _is_washed_out([glyph for item in ratings for glyph in glyphs[item.id]])
    for item in filter(is_readable, items):
        cells = [probs.get(glyph) for glyph in glyphs[item.id]]
        # Names and labels are expected beside the ID and the date.
        is_rating = item.id not in (SUBJECT, DATE)
        in_margin = is_rating and written_in_margin(aligned, item.bounds, blank.answer_boxes)
        flags = _ink_flags(glyphs[item.id], faint_below, in_margin)
        if is_rating and washed_out and not flags and all(cell is None for cell in cells):
            flags = [Flag.FAINT]
        readings[item.id] = _reading(item, cells, flags, caution)
    written = [item for item in ratings if any(glyph in probs for glyph in glyphs[item.id])]
    if _is_mostly_illegible([readings[item.id] for item in written]):
        readings |= {item.id: _doubted(readings[item.id]) for item in ratings}
    return readings


def _is_mostly_illegible(written: Sequence[ItemReading]) -> bool:
    """Whether most ratings are hard to make out, as when a 1-bit scan breaks every stroke into pieces."""
    unsure = sum(Flag.UNCLEAR in reading.flags or Flag.HANDWRITING in reading.flags for reading in written)
    return unsure >= max(MIN_ILLEGIBLE_RATINGS, len(written) / 2)


def _doubted(reading: ItemReading) -> ItemReading:
    """On such a page an empty cell may have lost its writing, and half a 0 may pass for a 1."""
    if reading.flags or (reading.codes and reading.confidence >= MIN_CODE_CONFIDENCE[Caution.HIGH]):
        return reading
    flag = Flag.UNCLEAR if reading.codes else Flag.FAINT
    return ItemReading(reading.codes, min(reading.confidence, MAX_FLAGGED_CONFIDENCE), (flag,))


def _is_washed_out(glyphs: Sequence[Glyph]) -> bool:
    """Whether the scan barely shows most of the writing, so that an empty cell may have lost its own."""
    seen = [glyph for glyph in glyphs if glyph.patch is not None or glyph.trace]
    weak = sum(glyph.darkness < WEAK_DARKNESS or glyph.fragment for glyph in seen)
    return weak >= max(MIN_WEAK_CELLS, len(seen) / 2)


def _manual_entry_reading(glyphs: Sequence[Glyph]) -> ItemReading:
    """Flag a field that the model cannot read for typing in, unless it is empty."""
    written = any(g.patch is not None or g.trace or g.ink_beside or g.too_dark for g in glyphs)
    return ItemReading((), 0.0, (Flag.HANDWRITING,)) if written else ItemReading((), MAX_CONFIDENCE)


def _ink_flags(glyphs: Sequence[Glyph], faint_below: float, in_margin: bool) -> list[Flag]:
    """Return the flags that the ink's quality and position raise, whatever characters it shows."""
    # A dot among other characters may be the remains of one, and the rest would read as a shorter ID.
    lost = any(glyph.dot for glyph in glyphs) and any(glyph.patch is not None for glyph in glyphs)
    found = {
        Flag.FAINT: any(g.trace if g.patch is None else g.darkness < faint_below for g in glyphs),
        Flag.UNCLEAR: lost or any(g.fragment or g.extends_outside or g.too_dark for g in glyphs),
        Flag.UNEXPLAINED_INK: in_margin or any(glyph.ink_beside for glyph in glyphs),
    }
    return [flag for flag, holds in found.items() if holds]


def _reading(
    item: ItemLayout, cells: Sequence[Array | None], ink_flags: list[Flag], caution: Caution
) -> ItemReading:
    ceiling = MAX_FLAGGED_CONFIDENCE if ink_flags else MAX_CONFIDENCE
    if all(cell is None for cell in cells):
        return ItemReading((), ceiling, tuple(ink_flags))
    guess = guess_field(item, cells)
    thresholds = MIN_DIGITS_CONFIDENCE if item.id in (SUBJECT, DATE) else MIN_CODE_CONFIDENCE
    flag = guess.flag or (Flag.UNCLEAR if guess.probability < thresholds[caution] else None)
    flags = tuple(dict.fromkeys([flag, *ink_flags] if flag else ink_flags))
    if flags and item.id == SUBJECT and len(guess.text or "") < SHORT_ID:
        return ItemReading((), 0.0, (Flag.HANDWRITING,))
    return ItemReading(() if guess.text is None else (guess.text,), min(guess.probability, ceiling), flags)
