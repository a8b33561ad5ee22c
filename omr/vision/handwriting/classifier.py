"""The network that classifies the one or two characters in a cell. `training.handwriting` trains it."""

from pathlib import Path

import numpy as np

from omr.vision.handwriting.network import run_network
from omr.vision.reading import Array

MODEL_PATH = Path(__file__).with_name("characters.onnx")
DIGITS = "0123456789"
CHARACTERS = DIGITS + "DKNA"  # the letters in either case
OTHER = "?"  # any other sign, or a character that is overwritten or crossed out
SYMBOLS = (*CHARACTERS, OTHER, "")  # the output classes, for each of the two character positions


def folded(patches: Array) -> Array:
    """Fold each 2x2 pixels into channels. OpenCV takes five times as long over a layer with two channels."""
    count, channels, side, _ = patches.shape
    blocks = patches.reshape(count, channels, side // 2, 2, side // 2, 2).transpose(0, 1, 3, 5, 2, 4)
    return blocks.reshape(count, 4 * channels, side // 2, side // 2)


def symbol_probabilities(patches: Array, path: Path = MODEL_PATH) -> Array:
    """Return (n, 2, len(SYMBOLS)) probabilities for n glyph patches: each symbol in each position."""
    logits = run_network(path, folded(patches)).reshape(len(patches), 2, len(SYMBOLS)).astype(float)
    exponentials = np.exp(logits - logits.max(axis=2, keepdims=True))
    return np.asarray(exponentials / exponentials.sum(axis=2, keepdims=True))
