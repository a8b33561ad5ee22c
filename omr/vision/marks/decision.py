"""Turns the class probabilities of an item's options into an answer, a confidence and flags."""

from omr.flags import Caution, Flag
from omr.layout import ItemLayout
from omr.vision.marks.page_marks import CANCELLED, CHOSEN, NONE, SHARED, SPECK, TRACE, PageMarks
from omr.vision.reading import ItemReading

# A reading with less confidence is flagged.
MIN_CONFIDENCE = {Caution.LOW: 0.75, Caution.NORMAL: 0.95, Caution.HIGH: 0.997}
MAX_CONFIDENCE = 0.9999  # the measured accuracy supports no higher claim
# The model judges each option alone, but most items have exactly one answer. These weigh the odds that a
# second option is marked too, and that an item's only mark is not its own.
SECOND_MARK_PRIOR, FOREIGN_MARK_PRIOR = 0.35, 0.25
FAINT_SECOND_MARK_PRIOR = 0.03  # beside a firm mark, far paler ink is mostly show-through or dirt
SHOW_THROUGH_SECOND_MARK_PRIOR = 0.002  # the same, on a page where the back is known to show
REPLACED_MARK_FACTOR = 3.0  # a crossing-out is likelier beside another mark than alone
# Upper bounds on confidence, for flags whose cause the model's probabilities do not reflect.
MAX_FLAGGED_CONFIDENCE = {
    Flag.SEVERAL_MARKS: 0.3,
    Flag.BETWEEN_OPTIONS: 0.2,
    Flag.CORRECTED: 0.94,
    Flag.FAINT: 0.9,
    Flag.UNEXPLAINED_INK: 0.7,
    Flag.POOR_ALIGNMENT: 0.4,
    Flag.OBSCURED: 0.5,
}
UNCERTAIN_BLANK_CONFIDENCE = 0.8  # that an item which looks blank is blank, on a page of weak marks
CLEAN_BLANK = ItemReading((), MAX_CONFIDENCE)


def with_flags(reading: ItemReading, *flags: Flag) -> ItemReading:
    """Add flags to a reading, and cap its confidence accordingly."""
    confidence = min([reading.confidence, *(MAX_FLAGGED_CONFIDENCE.get(flag, 1) for flag in flags)])
    return ItemReading(reading.codes, confidence, tuple(dict.fromkeys(reading.flags + flags)))


def decide(item: ItemLayout, option_range: slice, page_marks: PageMarks, caution: Caution) -> ItemReading:
    """Decide an item's answer. `option_range` selects its options among the page's."""
    probs = page_marks.probs[option_range].tolist()
    inked = [index for index, row in enumerate(probs) if row[NONE] < 1]
    if not inked:
        return uncertain_blank(CLEAN_BLANK) if page_marks.weak_marks else CLEAN_BLANK
    probs = [probs[index] for index in inked]
    firm = [row[CHOSEN] + row[CANCELLED] > 0.5 for row in probs]
    if item.multiple or sum(firm) == 1:
        prior = page_marks.cancellation_prior * (REPLACED_MARK_FACTOR if sum(firm) > 1 else 1)
        probs = [_apply_cancellation_prior(row, prior) for row in probs]
    faint = page_marks.faint[option_range][inked].tolist()
    strong = [index for index, is_firm in enumerate(firm) if is_firm and not faint[index]]
    if not item.multiple and len(strong) == 1:
        prior = SHOW_THROUGH_SECOND_MARK_PRIOR if page_marks.show_through else FAINT_SECOND_MARK_PRIOR
        probs = [_apply_one_answer_prior(row, i in strong, faint[i], prior) for i, row in enumerate(probs)]
    classes = [row.index(max(row)) for row in probs]
    picked = _pick_options(item, probs, classes, faint)
    reading = ItemReading(
        tuple(item.options[inked[index]].code for index in picked),
        round(min(_confidence(item, probs, picked), MAX_CONFIDENCE), 4),
    )
    flags = _flags(item, classes, faint)
    if not flags and page_marks.blacked_out[option_range].any():
        flags = [Flag.UNCLEAR]
    if not flags and not picked and page_marks.weak_marks:
        return uncertain_blank(reading)
    if not flags and reading.confidence < MIN_CONFIDENCE[caution]:
        flags = [Flag.UNCLEAR]
    return with_flags(reading, *flags) if flags else reading


def uncertain_blank(reading: ItemReading) -> ItemReading:
    return ItemReading((), min(reading.confidence, UNCERTAIN_BLANK_CONFIDENCE), (Flag.UNCLEAR,))


def _apply_cancellation_prior(row: list[float], weight: float) -> list[float]:
    """Shift probability from CANCELLED to CHOSEN, keeping their sum."""
    chosen, cancelled = row[CHOSEN], row[CANCELLED]
    changed = list(row)
    changed[CANCELLED] = (chosen + cancelled) * weight * cancelled / (chosen + weight * cancelled + 1e-12)
    changed[CHOSEN] = chosen + cancelled - changed[CANCELLED]
    return changed


def _apply_one_answer_prior(
    row: list[float], is_the_mark: bool, faint: bool, faint_prior: float
) -> list[float]:
    changed = list(row)
    if is_the_mark:
        changed[NONE] *= FOREIGN_MARK_PRIOR
    elif faint:
        changed[NONE] /= faint_prior
    elif row[NONE] + row[TRACE] > 0.5:
        changed[NONE] /= SECOND_MARK_PRIOR
    total = sum(changed)
    return [probability / total for probability in changed]


def _pick_options(
    item: ItemLayout, probs: list[list[float]], classes: list[int], faint: list[bool]
) -> list[int]:
    """Return the indices of the options that are the best guess at the answer."""

    def having(*wanted: int) -> list[int]:
        return [index for index, mark_class in enumerate(classes) if mark_class in wanted]

    chosen, cancelled = having(CHOSEN), having(CANCELLED)
    if item.multiple and chosen:
        return [index for index in chosen if not faint[index]] or chosen
    # If two marks both look crossed out, one is probably just a heavily drawn answer.
    candidates = chosen or (cancelled if len(cancelled) > 1 else []) or having(SHARED)
    candidates = candidates or ([] if cancelled else having(TRACE))
    if not candidates:
        return []
    return [max(candidates, key=lambda index: (not faint[index], probs[index][CHOSEN]))]


def _confidence(item: ItemLayout, probs: list[list[float]], picked: list[int]) -> float:
    """Return the probability that exactly the picked options were meant."""
    confidence = 1.0
    for index, row in enumerate(probs):
        if index in picked:
            confidence *= row[CHOSEN] + row[TRACE] * (0.5 if item.multiple else 0.8)
            continue
        # Beside a proper mark, a dot or a trace is harmless. Alone, it may be the answer.
        harmless = row[NONE] + row[CANCELLED] * (max(row) == row[CANCELLED])
        if picked:
            harmless += row[SPECK] + row[TRACE] * (0.8 if item.multiple else 1)
        else:
            harmless += 0.85 * row[SPECK] + 0.7 * row[TRACE]
        confidence *= harmless
    return confidence


def _flags(item: ItemLayout, classes: list[int], faint: list[bool]) -> list[Flag]:
    if classes.count(NONE) == len(classes) - 1 and CHOSEN in classes and not any(faint):
        return []  # the usual item
    chosen = [index for index, mark_class in enumerate(classes) if mark_class == CHOSEN]
    firm = [index for index in chosen if not faint[index]]
    traces = TRACE in classes or len(firm) < len(chosen)
    reasons = {
        Flag.SEVERAL_MARKS: not item.multiple and len(firm or chosen) > 1,
        Flag.CORRECTED: CANCELLED in classes or (traces and bool(firm) and not item.multiple),
        Flag.BETWEEN_OPTIONS: SHARED in classes,
        Flag.FAINT: traces and (item.multiple or not firm),
        Flag.UNCLEAR: SPECK in classes and not chosen,
    }
    return [flag for flag, applies in reasons.items() if applies]
