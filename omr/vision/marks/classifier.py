"""Classifies the ink at each option with two small networks, which `training.marks` trains.

The fast model decides the clear cases. The rest go to the full model, which costs ten times as much.
"""

from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import cv2
import numpy as np

from omr.vision.marks.comparison import Comparison
from omr.vision.option_crops import OptionGeometry
from omr.vision.reading import Array

MIN_SOLID = 0.995  # probability of a solid mark at which the fast model's word is taken
# Lower, since a filled box always somewhat resembles a scribbled-out one or a broad pen's dot.
MIN_CHOSEN = 0.96
MIN_UNCHECKED = 0.99  # probability: below it, the full model looks a second time
MIN_EMPTY = 0.99  # probability of NONE at which an option is taken as empty
# Beside its item's one sure mark, less will do, as long as the rest is for a dot or a trace. Neither would
# change the answer.
MIN_EMPTY_BESIDE_MARK = 0.95
MIN_UNNOTICED_MARKS = 2  # one may be a speck of dust


class Model(NamedTuple):
    file: str
    batch: int  # the most crops at a time, which keeps the activations in the processor's cache


FAST_MODEL, FULL_MODEL = Model("glance.onnx", 64), Model("marks.onnx", 8)


class Mark(IntEnum):
    """The classes of ink at an option."""

    NONE = 0  # nothing, or ink that belongs to another option
    CHOSEN = 1
    CANCELLED = 2  # crossed or scribbled out
    SHARED = 3  # between this option and the next, around both, or a line through several
    TRACE = 4  # very light: erased, or from a pen that barely wrote
    SPECK = 5  # a dot: where the pen rested, or a respondent's way of marking


_LEVELS = np.sqrt(np.arange(256, dtype=np.float32) / 255)  # the square root boosts light strokes


def model_input(crops: Array) -> Array:
    """Pad the crops and fold each 2x2 pixels into channels, since OpenCV is slow with few channels."""
    count, channels, side, _ = crops.shape
    padded, half = np.zeros((count, channels, side + 2, side + 2), np.uint8), side // 2 + 1
    padded[..., 1:-1, 1:-1] = crops
    folded = padded.reshape(count, channels, half, 2, half, 2).transpose(0, 1, 3, 5, 2, 4)
    return np.asarray(cv2.LUT(folded.reshape(count, -1), _LEVELS).reshape(count, 4 * channels, half, half))


@cache
def _network(model: Model) -> cv2.dnn.Net:
    # From bytes, since OpenCV cannot open a path with accents on Windows.
    content = files("omr.vision.marks").joinpath(model.file).read_bytes()
    return cv2.dnn.readNetFromONNX(np.frombuffer(content, np.uint8))


def predict(model: Model, crops: Array) -> Array:
    """Return the class probabilities, (len(crops), len(Mark))."""
    if not len(crops):
        return np.empty((0, len(Mark)))
    network, inputs, probs = _network(model), model_input(crops), []
    for start in range(0, len(crops), model.batch):
        network.setInput(inputs[start : start + model.batch])
        probs.append(network.forward().copy())
    return np.concatenate(probs)


def is_confident(fast: Array) -> Array:
    """For each option, whether the fast model's probabilities can be accepted as they are."""
    solid = fast[:, [Mark.CHOSEN, Mark.CANCELLED, Mark.SPECK]].sum(axis=1)
    chosen = (solid > MIN_SOLID) & (fast[:, Mark.CHOSEN] > MIN_CHOSEN)
    return np.asarray(chosen | (fast[:, Mark.NONE] > MIN_EMPTY))


def classify(comparison: Comparison) -> Array:
    """Return the class probabilities of every option on the page, (options, len(Mark))."""
    options = comparison.options
    probs = np.zeros((len(options.boxes), len(Mark)))
    probs[:, Mark.NONE] = 1
    differs = comparison.darker
    differs[options.inked(comparison.aligned.ink)] = True
    # A blank needs evidence too, so the models see every option of an item that seems to have no mark.
    untouched = (np.bincount(options.item, differs) == 0)[options.item]
    _classify(comparison, differs | untouched, probs)
    unseen = ~(differs | untouched) & (_marks_by_item(probs, options) == 0)[options.item]
    # If this person's marks can go unnoticed until a model sees them, so can a second one in any item.
    if np.count_nonzero(~differs & (probs[:, Mark.NONE] < 0.5)) >= MIN_UNNOTICED_MARKS:
        unseen = ~(differs | untouched)
    _classify(comparison, unseen, probs)
    probs[~differs & (probs[:, Mark.NONE] > MIN_EMPTY)] = np.eye(len(Mark))[Mark.NONE]
    return probs


def _classify(comparison: Comparison, wanted: Array, probs: Array) -> None:
    """Fill in the rows of `probs` for the wanted options."""
    if not wanted.any():
        return
    options, fits = comparison.options, comparison.blank.fits_small_crop
    fast = np.flatnonzero(wanted & fits)
    probs[fast] = predict(FAST_MODEL, comparison.small_crops(fast))
    confident = fits & is_confident(probs)
    marks = _marks_by_item(probs, options)
    sure_marks = np.bincount(options.item, confident & (probs[:, Mark.NONE] < 0.5), len(marks))
    confident |= fits & _is_harmless(probs) & (options.single & (sure_marks == 1))[options.item]
    # A single-answer item with several marks needs the full model, to tell which is crossed out.
    confident &= ~(options.single & (marks > 1))[options.item]
    uncertain = np.flatnonzero(wanted & ~confident)
    if not len(uncertain):
        return
    crops = comparison.crops(uncertain)
    full = predict(FULL_MODEL, crops)
    # The mirror image is a second opinion, which evens out the model's whims on unfamiliar marks.
    hard = full.max(axis=1) < MIN_UNCHECKED
    if hard.any():
        full[hard] = (full[hard] + predict(FULL_MODEL, crops[hard, :, :, ::-1])) / 2
    probs[uncertain] = full


def _is_harmless(fast: Array) -> Array:
    no_stroke = fast[:, [Mark.NONE, Mark.TRACE, Mark.SPECK]].sum(axis=1)
    return np.asarray((fast[:, Mark.NONE] > MIN_EMPTY_BESIDE_MARK) & (no_stroke > MIN_EMPTY))


def _marks_by_item(probs: Array, options: OptionGeometry) -> Array:
    return np.bincount(options.item, probs[:, Mark.NONE] < 0.5, len(options.single))
