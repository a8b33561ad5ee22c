"""Tells lines of any text from the grain of a desk, a patterned cloth or a keyboard."""

from collections.abc import Iterator

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import square_kernel
from omr.vision.reading import Array
from omr.vision.reference import COARSE_PX_PER_MM

MIN_LINES = 3  # a fax's header, an imprint or a scanning app's name has fewer
MAX_LETTER_MM = 9.0
WORD_GAP_MM = 2.6
BODY_PX = (4, 7)  # rules, and the tails of letters that touch the next line, are thinner than this
MIN_LINE_MM, MIN_LINE_HEIGHT_MM = 10.0, 1.3
MIN_ELONGATION = 3.5
MIN_FILL = 0.5  # share of a line's bounding rectangle that its joined letters cover
MIN_STROKES_PER_HEIGHT = 1.0  # crossed by a row of pixels, in a length equal to the line's height
MAX_STROKE_SHARE = 0.4  # a stroke's width, as a share of the line's height
SAME_LINE_MM = 2.5
MANY_WORDS, MUCH_PRINT_DEPTH_MM = 50, 30.0
MIN_WORDS_SHARE = 0.015  # of a strip: stray flecks of grain cover less
MIN_ROW_PX = 6  # inked pixels in a row that counts towards the depth of print
ROWS_LEAD = 1.4  # blurred text is this much smoother along its lines than across them


def has_text(dark: Array) -> bool:
    """Whether an image at PX_PER_MM has several lines of sharp text, running either way."""
    strokes = (dark > cv2.dilate(dark, square_kernel(7)) // 2).view(np.uint8)
    for inked in (strokes, cv2.transpose(strokes)):
        rows = np.sort(list(_line_positions_mm(inked)))
        if np.count_nonzero(np.diff(rows) > SAME_LINE_MM) + 1 >= MIN_LINES:
            return True
    return False


def _line_positions_mm(inked: Array) -> Iterator[float]:
    """Yield the height on the image of each line of text that runs more or less across it."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(inked)
    letters: Array = inked & (stats[:, 3] < MAX_LETTER_MM * PX_PER_MM)[np.asarray(labels)]
    gap = np.ones((1, round(WORD_GAP_MM * PX_PER_MM)), np.uint8)
    joined = cv2.morphologyEx(letters, cv2.MORPH_CLOSE, gap)
    joined = cv2.morphologyEx(joined, cv2.MORPH_OPEN, np.ones(BODY_PX, np.uint8))
    for contour in cv2.findContours(joined, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        if width < MIN_LINE_MM * PX_PER_MM:
            continue
        thickness, length = sorted(cv2.minAreaRect(contour)[1])
        area = cv2.contourArea(contour)
        if not MIN_LINE_HEIGHT_MM * PX_PER_MM <= thickness <= length / MIN_ELONGATION:
            continue
        own: Array = cv2.fillPoly(np.zeros((height, width), np.uint8), [contour - (x, y)], (1,))
        own = own & letters[y : y + height, x : x + width]
        crossings = np.count_nonzero(own[:, 1:] > own[:, :-1])
        if (
            area > MIN_FILL * thickness * length
            and crossings > MIN_STROKES_PER_HEIGHT * area / thickness
            and np.count_nonzero(own) < MAX_STROKE_SHARE * thickness * crossings
        ):
            yield (y + height / 2) / PX_PER_MM


def depth_mm(words: Array, axis: int) -> float:
    """Return how much of a strip's extent along `axis` has print. `words` is a mask at COARSE_PX_PER_MM."""
    return float(np.count_nonzero(words.sum(axis=axis) > MIN_ROW_PX) / COARSE_PX_PER_MM)


def has_blurred_text(words: Array, count: int, axis: int) -> bool:
    """Whether a strip at COARSE_PX_PER_MM has many words that form lines, although they cannot be made out.

    `words` is a mask of the `count` patches of print that have the size of a word.
    """
    fewer, more = sorted(np.count_nonzero(np.diff(words, axis=along)) for along in (0, 1))
    return bool(
        count >= MANY_WORDS
        and words.mean() > MIN_WORDS_SHARE
        and depth_mm(words, axis) > MUCH_PRINT_DEPTH_MM
        and more > ROWS_LEAD * fewer
    )
