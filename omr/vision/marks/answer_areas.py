"""Finds where an item's answer may be marked: its options, the gaps between them, and their labels."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import square_kernel
from omr.vision.option_crops import OWN_MM
from omr.vision.preprocessing.print_removal import FIRM_PRINT, LIGHTEST_PRINT
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices

RULE_PX = 25  # print that runs this far, level or upright, is no letter
PALEST_RULE = 10  # darkness
LABEL_GAP_MM = 4.5  # wider than the space before a label, or between its words
LABEL_MM = (15.0, 70.0)  # the longest label before an option, where the question is too, and after it
LINES_MM = 1.5  # a label of two lines reaches this far above and below its box
CLEAR_MM = 3.0  # kept from another item's options
# An option is solid if this share of it is print of this darkness, at least this wide both ways.
SOLID_SHARE, SOLID_DARKNESS, SOLID_PX = 0.3, 140, 5


def ruled_lines(printed: Array) -> Array:
    """Return a mask of the blank's rules and their edges."""
    lines = cv2.morphologyEx(printed, cv2.MORPH_TOPHAT, square_kernel(SOLID_PX))
    dark = cv2.threshold(lines, PALEST_RULE, 255, cv2.THRESH_BINARY)[1]
    thin = cv2.morphologyEx(dark, cv2.MORPH_TOPHAT, square_kernel(7))  # a line of text is no rule
    run = np.ones((1, RULE_PX), np.uint8)
    level, upright = (cv2.morphologyEx(thin, cv2.MORPH_OPEN, kernel) for kernel in (run, run.T))
    return cv2.dilate(cv2.bitwise_or(level, upright), square_kernel(5))


class AnswerArea(NamedTuple):
    box: Box
    hides_strokes: bool  # whether it has words or shading, which print removal takes a stroke away with
    solid_options: bool  # whether an option is printed so dark that a mark on it hardly shows


@lru_cache(CACHED_PAGES)
def answer_areas(reference: Reference) -> Callable[[int], AnswerArea]:
    """Return a function from an item's index to its answer area, which is found when it is first needed."""
    return cache(partial(_answer_area, reference))


def _answer_area(reference: Reference, index: int) -> AnswerArea:
    item, box = reference.layout.items[index], _with_labels(reference, index)
    window = pixel_slices(box.grown(RULE_PX / PX_PER_MM))
    corner = np.tile([window[1].start, window[0].start], 2) / PX_PER_MM
    printed = reference.printed[window]
    lettered = (printed > LIGHTEST_PRINT) & (ruled_lines(printed) == 0)
    solid = cv2.morphologyEx(printed, cv2.MORPH_OPEN, square_kernel(SOLID_PX)) > SOLID_DARKNESS
    options = [Box(*(option - corner)) for option in item.boxes]
    for option in options:
        if option.width < 2 * option.height:  # a wider one is a word to circle
            lettered[pixel_slices(option.grown(OWN_MM))] = False
    return AnswerArea(
        box,
        bool(lettered[pixel_slices(Box(*(box - corner)))].any()),
        any(
            np.count_nonzero(solid[pixel_slices(option)])
            > SOLID_SHARE * option.width * option.height * PX_PER_MM**2
            for option in options
        ),
    )


def _with_labels(reference: Reference, index: int) -> Box:
    options, bounds = reference.options, reference.layout.items[index].bounds
    others = options.boxes[options.item != index]
    level = others[(others[:, 1] < bounds.y1) & (others[:, 3] > bounds.y0)]
    start = level[level[:, 2] < bounds.x0, 2].max(initial=0) + CLEAR_MM
    end = level[level[:, 0] > bounds.x1, 0].min(initial=np.inf) - CLEAR_MM
    strip = Box(bounds.x0 - LABEL_MM[0], bounds.y0, bounds.x1 + LABEL_MM[1], bounds.y1).grown(LINES_MM)
    rows, columns = pixel_slices(strip)
    printed = reference.printed[rows, columns]
    lettered = ((printed > FIRM_PRINT) & (ruled_lines(printed) == 0)).any(axis=0)
    xs = (np.flatnonzero(lettered) + columns.start) / PX_PER_MM
    before = _reach(bounds.x0 - xs[(xs > start) & (xs < bounds.x0)])
    after = _reach(xs[(xs > bounds.x1) & (xs < end)] - bounds.x1)
    return bounds._replace(x0=bounds.x0 - before, x1=bounds.x1 + after)


def _reach(distances: Array) -> float:
    """Return how far print continues with no gap wider than LABEL_GAP_MM."""
    ordered = np.sort(np.r_[0, distances])
    return float(ordered[np.argmax(np.diff(ordered, append=np.inf) > LABEL_GAP_MM)])
