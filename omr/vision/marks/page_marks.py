"""Weighs each option's class probabilities against the page, which shows how this person marks."""

from dataclasses import dataclass
from statistics import median

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.marks.blemishes import punched
from omr.vision.marks.classifier import Mark
from omr.vision.marks.comparison import Comparison
from omr.vision.option_crops import INK_DARKNESS, NEAR_MM
from omr.vision.reading import Array

NONE, CHOSEN, CANCELLED, SHARED, TRACE, SPECK = map(int, Mark)
USUAL_PEN = 130.0  # darkness, for a page with too few marks to tell
MIN_PEN_MARKS, MIN_HABIT_MARKS = 3, 4  # fewer marks do not show a respondent's pen, or style
SURELY_EMPTY = 0.95  # probability of NONE: the ink of an option with less is measured
MARK_REACH_MM = 2.5  # a mark's darkness is measured this close to its option, clear of the next row's marks
MIN_MARK_PX = 10  # within that reach: less is only the edge of a stroke
# A mark is faint below this share of the darkness of the respondent's other marks. Where several answers are
# allowed the share is higher, since no second mark then betrays one that was rubbed out.
FAINT_SHARE, FAINT_AMONG_SEVERAL_SHARE = 0.42, 0.6
FILLED_SHARE = 0.12  # of a box and its margin: a respondent whose marks add this much black fills boxes in
THIN_FILL_SHARE = 0.4  # of that respondent's usual black: a 1-bit scan shows a rubbed-out fill as sparse dots
USUAL_SHARE = 0.65  # of the size and darkness of the typical mark: a resting pen or a rubber leaves less
SLIGHT_SHARE = 0.35  # of the size of the typical mark: less counts as faint, unless the model is sure of it
HEAVY_FACTOR, HEAVY_SHARE = 3.0, 0.36  # a box blacked out among strokes: times their black, and share of box
TINY_MARK_MM2 = 2.0  # of ink; or half as much black, where the print hides the ink
WEAK_SHARE = 0.25  # if this share of the marks barely shows, others may not show at all
# The model is trained on a correction in every tenth item. A crossing-out with no other answer is far rarer.
LONE_CANCELLATION_PRIOR = 0.05
# Most of a page's lone marks are plain answers. A class that the model suspects in a third of them is this
# person's style, and is discounted until those marks have only these odds of it.
HABIT_QUANTILE, PLAIN_ODDS = 0.67, 0.002
MIN_CANCELLED_WEIGHT, MIN_SHARED_WEIGHT = 1e-4, 0.05
# Someone marks with dots if these shares of the marks are dots, and of the items have a mark.
DOT_SHARE, ANSWERED_SHARE = 0.25, 0.5
MIN_DOT_MM2 = 0.3  # of black, in that person's typical dot: dust and a resting pen leave less
MIN_GHOSTS = 4  # pale ink that is no mark, at this many options, shows through from the back
PARTNER_MM = 30.0  # options that share a mark are closer than this
UNPARTNERED_PRIOR = 0.15  # of a shared mark that no other option seems to share


@dataclass(frozen=True, eq=False)
class PageMarks:
    """The classified marks of a page. Arrays have an entry for each option."""

    probs: Array  # (options, len(Mark))
    faint: Array  # much lighter than the respondent's other marks
    blacked_out: Array  # filled in, by someone who does not fill boxes in, to cancel it; or punched out
    pen: float  # darkness of the respondent's typical mark
    cancellation_prior: float
    weak_marks: bool  # whether the marks show so little that a blank cannot be trusted
    show_through: float  # its darkness, or 0 on a page without any

    @staticmethod
    def of(probs: Array, comparison: Comparison) -> "PageMarks":
        options = comparison.options
        single = options.single[options.item]

        def count_in_item(which: Array) -> Array:
            return np.asarray(np.bincount(options.item, which, 1)[options.item])

        inked = probs[:, NONE] < 0.8
        alone = inked & (count_in_item(inked) == 1)
        probs = probs.copy()
        probs[alone, SHARED] *= max(_habit_weight(probs[alone], SHARED), MIN_SHARED_WEIGHT)
        probs = _with_partners(probs / probs.sum(axis=1, keepdims=True), options.centres)
        classes, measured = probs.argmax(axis=1), probs[:, NONE] < SURELY_EMPTY
        strengths, areas = _measure(comparison, np.flatnonzero(measured))
        _count_as_chosen(probs, _habitual_dots(classes, comparison), [SPECK])
        classes = probs.argmax(axis=1)
        firm = (classes == CHOSEN) | (classes == CANCELLED)
        pen = median(strengths[firm].tolist()) if firm.sum() >= MIN_PEN_MARKS else USUAL_PEN
        faint = measured & (strengths < np.where(single, FAINT_SHARE, FAINT_AMONG_SEVERAL_SHARE) * pen)
        blacked_out = punched(comparison, firm)
        if firm.sum() >= MIN_HABIT_MARKS:
            usual_area = median(areas[firm].tolist())
            usual = (areas >= USUAL_SHARE * usual_area) & (strengths >= USUAL_SHARE * pen)
            faint |= measured & (areas < SLIGHT_SHARE * usual_area) & (probs[:, CHOSEN] < 0.8)
            # A small fill resembles a dot, and soft pencil a rubbed-out mark.
            _count_as_chosen(probs, (firm | (alone & (classes == SPECK))) & usual, [SPECK, TRACE])
            cover = comparison.excess_mm2 / comparison.blank.inner_mm2
            usual_cover = median(cover[firm].tolist())
            faint |= (usual_cover > FILLED_SHARE) & (cover < THIN_FILL_SHARE * usual_cover) & firm & ~single
            blacked_out |= firm & (cover > max(HEAVY_FACTOR * usual_cover, HEAVY_SHARE))
        # A trace beside a proper mark was rubbed out, and says nothing about the scanner.
        traces = (classes == TRACE) & (count_in_item(firm) == 0)
        weak = np.count_nonzero(traces | (firm & (areas < TINY_MARK_MM2)))
        cancellation = _habit_weight(probs[firm & (count_in_item(firm) == 1)], CANCELLED)
        ghosts = strengths[(classes == NONE) & (strengths > INK_DARKNESS) & (strengths < FAINT_SHARE * pen)]
        return PageMarks(
            probs,
            faint,
            blacked_out,
            pen,
            min(max(cancellation, MIN_CANCELLED_WEIGHT), LONE_CANCELLATION_PRIOR),
            bool(weak >= max(WEAK_SHARE * np.count_nonzero(traces | firm), 2)),
            median(ghosts.tolist()) if len(ghosts) >= MIN_GHOSTS else 0.0,
        )


def _habit_weight(lone_marks: Array, mark_class: int) -> float:
    """Return the factor, at most 1, that takes this person's style out of the odds of a class."""
    if len(lone_marks) < MIN_HABIT_MARKS:
        return 1.0
    odds = np.sort(lone_marks[:, mark_class] / (lone_marks[:, CHOSEN] + 1e-9))
    return float(PLAIN_ODDS / max(odds[int(HABIT_QUANTILE * len(odds))], PLAIN_ODDS))


def _habitual_dots(classes: Array, comparison: Comparison) -> Array:
    """For each option, whether it has a mark of a person who answers with dots."""
    dots, options = classes == SPECK, comparison.options
    marks = dots | (classes == CHOSEN)
    if dots.sum() < max(MIN_HABIT_MARKS, DOT_SHARE * marks.sum()):
        return np.zeros(len(dots), bool)
    usual = median(comparison.excess_mm2[dots].tolist())
    answered = np.count_nonzero(np.bincount(options.item, marks)) / np.count_nonzero(
        np.bincount(options.item)
    )
    is_habit = usual >= MIN_DOT_MM2 and answered >= ANSWERED_SHARE
    return np.asarray(marks & is_habit & (comparison.excess_mm2 >= SLIGHT_SHARE * usual))


def _measure(comparison: Comparison, marked: Array) -> tuple[Array, Array]:
    """Return the darkness of each option's mark, and its area in mm². Both are 0 where there is none."""
    options, ink = comparison.options, comparison.aligned.ink
    strengths, areas = np.zeros((2, len(options.boxes)))
    if not len(marked):
        return strengths, areas
    windows = np.hstack([options.pixels(MARK_REACH_MM)[marked], options.pixels(NEAR_MM)[marked]]).tolist()
    for index, (x0, y0, x1, y1, left, top, right, bottom) in zip(marked.tolist(), windows, strict=True):
        around = ink[top:bottom, left:right]
        inked, close = around > INK_DARKNESS, np.s_[y0 - top : y1 - top, x0 - left : x1 - left]
        passes_outside = np.count_nonzero(inked[close]) < MIN_MARK_PX  # as a large ring does
        strengths[index] = cv2.minMaxLoc(around if passes_outside else around[close])[1]
        areas[index] = np.count_nonzero(inked) / PX_PER_MM**2
    # The ink lacks whatever lies on print, which in a lettered bubble is the whole mark.
    strengths[marked] = np.maximum(strengths[marked], comparison.added_darkness(marked))
    areas[marked] = np.maximum(areas[marked], 2 * comparison.excess_mm2[marked])
    return strengths, areas


def _with_partners(probs: Array, centres: Array) -> Array:
    """Discount SHARED where no option nearby seems to share the mark. The model judges each on its own."""
    changed, suspects = probs.copy(), np.flatnonzero(probs[:, SHARED] > 0.001)
    near = np.linalg.norm(centres[suspects, None] - centres[suspects], axis=2) < PARTNER_MM
    np.fill_diagonal(near, False)
    partner = (near * probs[suspects, SHARED]).max(axis=1, initial=0)
    changed[suspects, SHARED] *= np.minimum(UNPARTNERED_PRIOR + 2 * partner**2, 1)
    return np.asarray(changed / changed.sum(axis=1, keepdims=True))


def _count_as_chosen(probs: Array, marks: Array, classes: list[int]) -> None:
    for mark_class in classes:
        probs[marks, CHOSEN] += probs[marks, mark_class]
        probs[marks, mark_class] = 0
