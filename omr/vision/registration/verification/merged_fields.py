"""Finds the fields in a blank's heading that a mail merge fills anew for each copy, such as "Name: Ann Lee".

A field is a short label, a colon and a short value, in ordinary type. A title or a sentence is none.
"""

from functools import lru_cache

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.preprocessing.illumination import darkness
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, resized_blank
from omr.vision.registration.verification.editions import HEADINGS_MM
from omr.vision.registration.verification.wording import TextLine, text_lines

ZOOM = 2  # at PX_PER_MM, the dots of a colon run into the letter before it
INK_SHARE = 0.45  # of the darkest print in a line
MAX_DOT_BODIES = 0.42  # the side of a dot, in heights of the line's small letters
DOTS_APART_BODIES = (0.45, 1.1)
MAX_LABEL_MM, MAX_VALUE_MM = 45.0, 70.0
TITLE_SIZE = 1.15  # a title's letters are this many times as tall as the page's usual ones
TALLEST_SHARE = 0.85  # and have this share of the height of the heading's tallest
MARGIN_MM = 0.8  # above and below a line, for the tails of its letters


@lru_cache(CACHED_PAGES)
def merged_fields(reference: Reference) -> list[Box]:
    """Return the areas of the fields' values."""
    lines = text_lines(reference)
    first_answer = min((item.bounds.y0 for item in reference.layout.items if item.options), default=0)
    heading = [line for line in lines if line.y1 / PX_PER_MM < first_answer - HEADINGS_MM]
    if not heading:
        return []
    usual = np.median([line.body for line in lines])
    title = max(TITLE_SIZE * usual, TALLEST_SHARE * max(line.body for line in heading))
    dark = darkness(resized_blank(reference.blank, ZOOM * PX_PER_MM), ZOOM * PX_PER_MM)
    fields = []
    for line in (line for line in heading if line.body < title):
        colons = _colons_mm(dark, line)
        lengths = np.diff([line.x0 / PX_PER_MM, *colons, line.x1 / PX_PER_MM])
        if colons and lengths[0] < MAX_LABEL_MM and lengths.max() < MAX_VALUE_MM:
            top, bottom = line.y0 / PX_PER_MM - MARGIN_MM, line.y1 / PX_PER_MM + MARGIN_MM
            fields.append(Box(colons[0], top, colons[-1] + MAX_VALUE_MM, bottom))
    return fields


def _colons_mm(dark: Array, line: TextLine) -> list[float]:
    """Return the x of each colon in a line, or just after its end."""
    body, left = ZOOM * line.body, ZOOM * line.x0
    strip = dark[ZOOM * max(line.y0, 0) : ZOOM * line.y1, left : ZOOM * line.x1 + body]
    _, _, stats, centres = cv2.connectedComponentsWithStats((strip > INK_SHARE * strip.max()).view(np.uint8))
    dots = centres[1:][stats[1:, 2:4].max(axis=1) <= MAX_DOT_BODIES * body]
    across, down = (dots[:, None] - dots).T / body
    paired = (
        (abs(across) < MAX_DOT_BODIES / 2) & (down > DOTS_APART_BODIES[0]) & (down < DOTS_APART_BODIES[1])
    )
    return sorted(((dots[paired.any(axis=0), 0] + left) / (ZOOM * PX_PER_MM)).tolist())
