"""Decides whether the squares that differ from the blank mean another edition of the form.

They do not if they are rules, the same words in another font, or print that a crease has moved.
"""

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import crop_padded, square_kernel
from omr.vision.preprocessing.print_removal import FIRM_PRINT
from omr.vision.reading import Array
from omr.vision.reference import pixel_slices
from omr.vision.registration.verification.print_verification import (
    MIN_PRINT_PX,
    MISSING_DARKNESS_SHARE,
    SQUARE_MM,
    SQUARE_PX,
    PrintComparison,
)
from omr.vision.registration.verification.wording import (
    SAME_WORDS,
    SAME_WORDS_IN_OTHER_FONT,
    Wording,
    rule_mask,
    text_lines,
)

SLACK_MM = 1.0  # a crease may move a word this far
RIM_MM = 6.0  # printers leave about this much of each side bare
PALE_BOX = 1.3 * FIRM_PRINT  # the darkest pixel of a box whose outline is not firm print
HEADINGS_MM = 14.0  # column headings lie within this distance above an item
# Changed squares beside the answers that indicate another edition: adjacent, or scattered.
PHRASE_SQUARES, SCATTERED_SQUARES, SCATTERED_SHARE = 3, 8, 0.04
TITLE_SQUARES = 4  # adjacent squares: longer than a serial number or a date, which may differ between copies
HEADING_SHARE = 0.7  # of the text above the first item: a stuck-on label replaces less
DENSEST_TEXT = 0.22  # the largest share of a square that text covers
OTHER_WORDS = 0.5  # correlation under which words differ, even if the rest of their square is unchanged
MIN_MATCHED_LINE_PX = 25  # a shorter line is too easily matched by chance
OTHER_FONT_SHARE = 0.15  # of the squares with text: with this many changed but matched, the font is another
TRIAL_LINES, TRIAL_SHARE = 6, 0.3  # if less than this share of the first lines matches, the rest is not tried


def is_reworded(wording: Wording, comparison: PrintComparison) -> bool:
    """Whether the wording differs in the title, or beside the answers."""
    reference, aligned = wording.reference, wording.aligned
    clearly_changed, extra_ink = comparison.changed, comparison.extra_ink
    partly = comparison.partly_changed.view(np.uint8)
    phrase = np.ones((1, PHRASE_SQUARES), np.uint8)
    changed = clearly_changed | (cv2.morphologyEx(partly, cv2.MORPH_OPEN, phrase) > 0)
    beside_answers = np.zeros_like(changed)
    for bounds in (item.bounds for item in reference.layout.items if item.options):
        beside_answers[int(max(bounds.y0 - HEADINGS_MM, 0) / SQUARE_MM) : int(bounds.y1 / SQUARE_MM) + 1] = (
            True
        )
    # A blank that was scanned shows the paper's edge, a binding or the lid there, and each copy its own.
    beside_answers[:, 0] = beside_answers[:, int((reference.layout.width - RIM_MM) / SQUARE_MM) :] = False
    scattered = max(SCATTERED_SQUARES, SCATTERED_SHARE * (comparison.used & beside_answers).sum())
    heading = np.s_[: beside_answers.any(axis=1).argmax()]

    def indicated() -> bool:
        beside = changed & beside_answers
        return bool(
            beside.sum() >= scattered
            or _has_replaced_line(beside, extra_ink, PHRASE_SQUARES)
            or _has_replaced_line(changed[heading], extra_ink[heading], TITLE_SQUARES)
        )

    if changed.sum() < SCATTERED_SQUARES and not indicated():
        return False
    scores, line_scores, has_text = _word_scores(wording, changed)
    other_font = (changed & (scores >= SAME_WORDS)).sum() > OTHER_FONT_SHARE * has_text.sum()
    if other_font:
        same_words = scores >= SAME_WORDS_IN_OTHER_FONT
        extra_ink = np.where(same_words, 0, extra_ink)
        scattered *= 2
    else:  # words that have moved beside one that differs are part of the rewording
        same_words = line_scores >= SAME_WORDS
    other_words = changed & (scores < OTHER_WORDS) & (not other_font)
    changed = clearly_changed & ~same_words
    letters = np.where(rule_mask(aligned.printed), 0, aligned.printed)
    for option in (option for item in reference.layout.items for option in item.options):
        box = letters[pixel_slices(option.box.grown(SLACK_MM / 2))]
        box[:] *= box.max(initial=0) > PALE_BOX  # a 1-bit scan drops pale boxes, and keeps their marks
    seen = cv2.dilate(aligned.scan, square_kernel(3)) if other_font else aligned.scan
    for row, column in np.argwhere(changed).tolist():
        # Thickened letters would cover other words too, so text is compared as it is.
        image = aligned.scan if has_text[row, column] else seen
        changed[row, column] = _min_loss_over_shifts(letters, image, row, column) > comparison.tolerated_loss
    changed |= other_words
    title = (has_text & comparison.used)[heading]
    lost = title & (changed | comparison.gone & ~same_words)[heading]
    other_heading = (
        title & changed[heading]
    ).sum() >= 2 * TITLE_SQUARES and lost.sum() > HEADING_SHARE * title.sum()
    return bool(other_heading) or indicated()


def _word_scores(wording: Wording, changed: Array) -> tuple[Array, Array, Array]:
    """Return three values for each square: the score of its worst word, that of the worst word in its lines,
    and whether it has text. A score is NaN if no line through the square was matched.
    """
    scores, line_scores = np.full((2, *changed.shape), np.nan)
    has_text = np.zeros_like(changed)
    doubtful = []
    for line in text_lines(wording.reference):
        if line.x1 - line.x0 < max(MIN_MATCHED_LINE_PX, 2 * line.body):
            continue
        rows = slice(max(line.y0, 0) // SQUARE_PX, line.y1 // SQUARE_PX + 1)
        columns = np.arange(line.x0 // SQUARE_PX, line.x1 // SQUARE_PX + 1)
        has_text[rows, columns] = True
        if count := changed[rows, columns].sum():
            doubtful.append((count, line, rows, columns))
    doubtful.sort(key=lambda entry: -entry[0])
    for number, (_, line, rows, columns) in enumerate(doubtful, 1):
        match = wording.match(line)
        words = np.interp((columns + 0.5) * SQUARE_PX, match.middles, match.scores)
        scores[rows, columns] = np.fmin(scores[rows, columns], words)
        line_scores[rows, columns] = np.fmin(line_scores[rows, columns], words.min())
        if (
            number == TRIAL_LINES
            and (scores >= SAME_WORDS_IN_OTHER_FONT).sum() < TRIAL_SHARE * (scores > -1).sum()
        ):
            break
    return scores, line_scores, has_text


def _min_loss_over_shifts(letters: Array, scan: Array, row: int, column: int) -> float:
    """Return the share of a square's letters that is missing, at the best shift within SLACK_MM."""
    x, y, slack = column * SQUARE_PX, row * SQUARE_PX, round(SLACK_MM * PX_PER_MM)
    printed = crop_padded(letters, x, y, x + SQUARE_PX, y + SQUARE_PX)
    firm = (printed > max(0.6 * printed.max(), FIRM_PRINT / 2)).astype(np.float32)
    if firm.sum() < MIN_PRINT_PX / 2:
        return 0.0
    seen = crop_padded(scan, x - slack, y - slack, x + SQUARE_PX + slack, y + SQUARE_PX + slack)
    dark = (seen > 0.7 * MISSING_DARKNESS_SHARE * min(printed.max(), seen.max())).astype(np.float32)
    return float(1 - cv2.matchTemplate(dark, firm, cv2.TM_CCORR).max() / firm.sum())


def _has_replaced_line(changed: Array, extra_ink: Array, length: int) -> bool:
    """Whether a single line of text was replaced. A label has several lines, and a barcode is denser."""
    if not changed.any():
        return False
    for x, y, width, height, _ in cv2.connectedComponentsWithStats(changed.astype(np.uint8))[2][1:].tolist():
        line = extra_ink[y : y + height, x : x + width]
        around = extra_ink[max(y - 1, 0) : y + height + 1, x : x + width]
        alone = around.sum() < 1.5 * line.sum() and line.max() < DENSEST_TEXT * SQUARE_PX**2
        if width >= length and height <= 2 and alone:
            return True
    return False
