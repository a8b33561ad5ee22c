"""The parts of training that need no PyTorch, on a tiny data set made here."""

import gzip
import json

import cv2
import numpy as np
import pytest

from omr.vision.handwriting.classifier import (
    FAST_MODEL_PATH,
    MODEL_PATH,
    OTHER,
    SECOND_MODEL_PATH,
    SYMBOLS,
    symbol_logits,
)
from tests.handwriting.pages import OUTLINES, Page, rating
from training.handwriting import drawings
from training.handwriting.examples import as_arrays, labelled_strips, strip_examples, unboxed_examples
from training.handwriting.held_out import trace_strokes
from training.handwriting.real_scans import real_examples, real_trials
from training.handwriting.simulation.haste import hurried
from training.handwriting.simulation.writer import Writer


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handwriting")
    names = {f"char_{c}": c for c in "0123456789DKNAdkna"} | {"cross": "X", "tick": "X", "scribble": "#"}
    shapes = {
        name: [
            [[[int(x) + n, int(y)] for x, y in stroke.split()] for stroke in OUTLINES[character].split(",")]
            for n in range(20)
        ]
        for name, character in names.items()
    }
    (folder / "strokes.json.gz").write_bytes(gzip.compress(json.dumps(shapes).encode()))
    images = np.zeros((10, 28, 28), np.uint8)
    for digit, image in enumerate(images):
        cv2.polylines(image, [np.int32(s) * 2 + 5 for s in shapes[f"char_{digit}"][0]], False, 255, 2)
    (folder / "train-images-idx3-ubyte").write_bytes(bytes(16) + images.tobytes())
    (folder / "train-labels-idx1-ubyte").write_bytes(bytes(8) + bytes(range(10)))
    return folder


def test_every_drawing_is_in_exactly_one_part(data):
    parts = [drawings.pen_strokes(data / "strokes.json.gz", part) for part in ("train", "calibrate", "test")]
    found = [json.dumps(drawing) for part in parts for drawing in part["char_7"]]
    assert len(found) == len(set(found)) == 20
    assert all(part["char_7"] for part in parts)


def test_traced_strokes_cover_a_picture_without_jumping(data):
    for image in drawings.mnist_lines(data, "train")[0]:
        strokes = trace_strokes(image)
        assert {(y, x) for stroke in strokes for x, y in stroke} == set(map(tuple, np.argwhere(image)))
        assert all(abs(np.diff(stroke, axis=0)).max() <= 1 for stroke in strokes)


def test_the_shipped_models_agree_with_the_labels_of_new_examples(data):
    writer = Writer(np.random.default_rng(1), drawings.load(data / "strokes.json.gz", data, "train"), 0.5, 1)
    patches, labels = as_arrays(
        [*strip_examples(labelled_strips(writer, 12)), *unboxed_examples(writer, 100)]
    )
    assert (labels[:, 0] == SYMBOLS.index(OTHER)).any()
    for model in (FAST_MODEL_PATH, MODEL_PATH, SECOND_MODEL_PATH):
        assert (symbol_logits(patches, model).argmax(axis=2) == labels).all(axis=1).mean() > 0.85


def test_haste_leaves_some_loops_open_and_keeps_the_shape():
    turn = np.linspace(0, 2 * np.pi, 40)
    ring, rng = (
        drawings.point_cloud([np.column_stack([np.cos(turn), np.sin(turn)])]),
        np.random.default_rng(1),
    )
    written = [hurried(rng, ring) for _ in range(40)]
    gaps = [np.hypot(*(points[0] - points[-1])) for points in written]
    assert min(gaps) < 0.1 < 0.2 < max(gaps) < 0.5
    assert all(np.hypot(*points.T).min() > 0.2 for points in written)


def test_labelled_pages_give_examples_and_trials():
    items = [rating(name, top=8 + 12 * n) for n, name in enumerate(("plain", "overwritten", "empty"))]
    page = Page(*items).fill(items[0], "3").fill(items[1], "2").fill(items[1], "5")
    pages = [(page.aligned(), {"plain": "3", "overwritten": None, "empty": ""})]
    assert {text for text, _ in real_examples(pages)} == {"3", OTHER}
    assert [(meant, bool(read.flags)) for meant, read in real_trials(pages)] == [("3", False), (None, True)]
