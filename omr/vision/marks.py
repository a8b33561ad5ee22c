"""What the ink at an option means, as judged by a small network. `training/marks` makes the model."""

from enum import IntEnum
from functools import cache
from importlib.resources import files

import cv2
import numpy as np

from omr.vision.options import Options
from omr.vision.reading import Array
from omr.vision.sheet import Sheet

BATCH = 4  # always the same, since OpenCV sets a network up again for each new shape


class Mark(IntEnum):
    NONE = 0  # nothing, or ink that belongs to another option
    CHOSEN = 1
    CANCELLED = 2  # crossed or scribbled out
    SHARED = 3  # between this option and the next, around both, or a line through several
    GHOST = 4  # very light: rubbed out, or a pen that hardly wrote
    SPECK = 5  # a dot: where the pen rested, or someone's way to answer


_LEVELS = np.sqrt(np.arange(256, dtype=np.float32) / 255)  # the root gives light strokes their due


def model_input(crops: Array) -> Array:
    return np.asarray(cv2.LUT(crops.reshape(len(crops), -1), _LEVELS).reshape(crops.shape))


@cache
def _network() -> cv2.dnn.Net:
    # From bytes, since OpenCV cannot open a path with accents on Windows.
    model = files("omr.vision").joinpath("marks.onnx").read_bytes()
    return cv2.dnn.readNetFromONNX(np.frombuffer(model, np.uint8))


def classify(sheet: Sheet, options: Options) -> Array:
    """(options, len(Mark)): the chance of each meaning."""
    chances = np.zeros((len(options.boxes), len(Mark)))
    chances[:, Mark.NONE] = 1
    inked, network = options.inked(sheet.ink), _network()
    if inked.size:
        crops = options.crops(sheet, np.resize(inked, -(-len(inked) // BATCH) * BATCH))
        answers = []
        for start in range(0, len(crops), BATCH):
            network.setInput(model_input(crops[start : start + BATCH]))
            answers.append(network.forward().copy())
        chances[inked] = np.concatenate(answers)[: len(inked)]
    return chances
