"""Judges whether a PDF's text layer says what its page shows. If not, the page is read as a picture."""

import re
from collections.abc import Sequence
from statistics import median

from omr.adoption.page_elements import Word

FIGURE = re.compile(r"\(?\d+(?:\W\d+)*\W?")  # as in a table of norms, which says nothing of the font
MIN_WORDS = 8  # a text layer with fewer is a stamp on a scan
MIN_LONG_WORD = 4  # characters: shorter words may be codes and numbers
MIN_TEXT_HEIGHT_MM = 0.8  # capitals in 3-point type; bitmap fonts state a size of nearly nothing
MIN_SPELLED_SHARE = 0.5  # of a word's characters, and of the long words


def is_usable(words: Sequence[Word], *, has_boxes: bool) -> bool:
    """Not if the words are few, sideways, of no size, or in a font whose codes are not its letters."""
    if words and median(word.box.height for word in words) < MIN_TEXT_HEIGHT_MM:
        return False
    long = [word for word in words if len(word.text) >= MIN_LONG_WORD and not FIGURE.fullmatch(word.text)]
    sound = [
        word
        for word in long
        if word.box.height < word.box.width
        and sum(not c.isascii() or c.isalpha() for c in word.text) > MIN_SPELLED_SHARE * len(word.text)
    ]
    if len(long) >= MIN_WORDS:
        return len(sound) > MIN_SPELLED_SHARE * len(long)
    return has_boxes or len(words) >= MIN_WORDS
