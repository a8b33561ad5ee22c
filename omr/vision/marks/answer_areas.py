"""Finds where an item's answer may be marked: its options, the gaps between them, and their labels."""

from functools import lru_cache

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import square_kernel
from omr.vision.preprocessing.print_removal import FIRM_PRINT, LIGHTEST_PRINT
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices

RULE_PX = 25  # print that runs this far, level or upright, is no letter
LABEL_GAP_MM = 4.5  # wider than the space before a label, or between its words
LABEL_MM = (15.0, 70.0)  # the longest label before an option, where the question is too, and after it
LINES_MM = 1.5  # a label of two lines reaches this far above and below its box
CLEAR_MM = 3.0  # kept from another item's options


def ruled_lines(printed: Array) -> Array:
    """Return a mask of the blank's rules and their edges."""
    dark = cv2.threshold(printed, LIGHTEST_PRINT / 2, 255, cv2.THRESH_BINARY)[1]
    thin = cv2.morphologyEx(dark, cv2.MORPH_TOPHAT, square_kernel(7))
    run = np.ones((1, RULE_PX), np.uint8)
    level, upright = (cv2.morphologyEx(thin, cv2.MORPH_OPEN, kernel) for kernel in (run, run.T))
    return cv2.dilate(level | upright, square_kernel(5))


class AnswerAreas:
    """The answer areas of a page's items, each found when it is first needed."""

    def __init__(self, reference: Reference) -> None:
        self._options, self._printed = reference.options, reference.printed
        self._found: dict[int, Box] = {}

    def __getitem__(self, index: int) -> Box:
        if index not in self._found:
            self._found[index] = self._find(index)
        return self._found[index]

    def _find(self, index: int) -> Box:
        item, others = self._options.layout.items[index], self._options.boxes[self._options.item != index]
        bounds = item.bounds
        level = others[(others[:, 1] < bounds.y1) & (others[:, 3] > bounds.y0)]
        start = level[level[:, 2] < bounds.x0, 2].max(initial=0) + CLEAR_MM
        end = level[level[:, 0] > bounds.x1, 0].min(initial=np.inf) - CLEAR_MM
        strip = Box(bounds.x0 - LABEL_MM[0], bounds.y0, bounds.x1 + LABEL_MM[1], bounds.y1).grown(LINES_MM)
        rows, columns = pixel_slices(strip)
        printed = self._printed[rows, columns]
        lettered = ((printed > FIRM_PRINT) & (ruled_lines(printed) == 0)).any(axis=0)
        xs = (np.flatnonzero(lettered) + columns.start) / PX_PER_MM
        before = _reach(bounds.x0 - xs[(xs > start) & (xs < bounds.x0)])
        after = _reach(xs[(xs > bounds.x1) & (xs < end)] - bounds.x1)
        return bounds._replace(x0=bounds.x0 - before, x1=bounds.x1 + after)


answer_areas = lru_cache(CACHED_PAGES)(AnswerAreas)


def _reach(distances: Array) -> float:
    """Return how far print continues with no gap wider than LABEL_GAP_MM."""
    ordered = np.sort(np.r_[0, distances])
    return float(ordered[np.argmax(np.diff(ordered, append=np.inf) > LABEL_GAP_MM)])
