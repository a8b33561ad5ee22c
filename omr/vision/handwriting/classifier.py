"""The networks that classify the one or two characters in a cell. `training.handwriting` trains them.

The fast one sees every glyph. The first full network costs four times as much and the second seven times, and
each sees only the glyphs that are still in doubt.
"""

from pathlib import Path

import numpy as np

from omr.vision.handwriting.network import run_network
from omr.vision.reading import Array

FAST_MODEL_PATH = Path(__file__).with_name("glance.onnx")
MODEL_PATH = Path(__file__).with_name("characters.onnx")
SECOND_MODEL_PATH = Path(__file__).with_name("second_opinion.onnx")
DIGITS = "0123456789"
CHARACTERS = DIGITS + "DKNA"  # the letters in either case
OTHER = "?"  # any other sign, or a character that is overwritten or crossed out
SYMBOLS = (*CHARACTERS, OTHER, "")  # the output classes, for each of the two character positions


def folded(patches: Array) -> Array:
    """Fold each 2x2 pixels into channels. OpenCV takes five times as long over a layer with two channels."""
    count, channels, side, _ = patches.shape
    blocks = patches.reshape(count, channels, side // 2, 2, side // 2, 2).transpose(0, 1, 3, 5, 2, 4)
    return blocks.reshape(count, 4 * channels, side // 2, side // 2)


def symbol_logits(patches: Array, path: Path = MODEL_PATH) -> Array:
    """Return (n, 2, len(SYMBOLS)) logits for n glyph patches: each symbol in each position."""
    return run_network(path, folded(patches)).reshape(len(patches), 2, len(SYMBOLS)).astype(float)


def softmax(logits: Array) -> Array:
    exponentials = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(exponentials / exponentials.sum(axis=-1, keepdims=True))
