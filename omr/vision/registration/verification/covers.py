"""Finds sticky notes and labels. Their edges and their writing would pass for another edition's words.

Other words overlap about half of the print that they replace. A cover takes nearly all of it.
"""

import cv2
import numpy as np

from omr.layout import Box, PageLayout
from omr.vision.image_ops import square_kernel
from omr.vision.registration.verification.editions import HEADINGS_MM
from omr.vision.registration.verification.print_verification import SQUARE_MM, SQUARE_PX, PrintComparison

EMPTIED_SHARE = 0.75  # of the print in a square, and in all the squares well inside a cover
BLACKENED_SHARE = 0.3  # of a square, more than text covers: a 1-bit scan may turn a coloured note black
MIN_SIDE_SQUARES = 3  # less is a line or two of text
MAX_SIDES_SQUARES = (12, 18)  # a note of 76 by 127 mm, askew
GAP_SQUARES = 3  # of bare paper, between two pieces of print under one cover


def find_covers(comparison: PrintComparison) -> list[Box]:
    """Return the areas that have lost nearly all their print, and have the size of a note."""
    emptied = comparison.used & (comparison.lost > EMPTIED_SHARE * comparison.printed)
    blackened = comparison.extra_ink > BLACKENED_SHARE * SQUARE_PX**2
    emptied |= blackened
    printed, lost = comparison.printed * ~blackened, comparison.lost * ~blackened
    labels = cv2.connectedComponents(cv2.dilate(emptied.view(np.uint8), square_kernel(GAP_SQUARES)))[1]
    covers = []
    for label in np.unique(labels[emptied]):
        x, y, width, height = cv2.boundingRect((emptied & (labels == label)).view(np.uint8))
        sides, inside = sorted((width, height)), np.s_[y + 1 : y + height - 1, x + 1 : x + width - 1]
        if (
            sides[0] >= MIN_SIDE_SQUARES
            and np.less_equal(sides, MAX_SIDES_SQUARES).all()
            and lost[inside].sum() >= EMPTIED_SHARE * printed[inside].sum()
        ):
            squares = Box(x, y, x + width, y + height).grown(1)  # its edges lie in the next squares
            covers.append(Box(*(edge * SQUARE_MM for edge in squares)))
    return covers


def items_beside(covers: list[Box], layout: PageLayout) -> list[int]:
    """Return the indices of the items whose wording may be under a cover, or may after all be another."""
    return [
        index
        for cover in covers
        for index, item in enumerate(layout.items)
        if item.bounds.y0 - HEADINGS_MM < cover.y1 - SQUARE_MM and item.bounds.y1 > cover.y0 + SQUARE_MM
    ]
