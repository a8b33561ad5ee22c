"""Train the handwriting networks and write them into the package."""

import argparse
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch

from omr.vision.handwriting.classifier import FAST_MODEL_PATH, MODEL_PATH, SECOND_MODEL_PATH
from omr.vision.handwriting.network import load_network
from omr.vision.handwriting.stroke_extraction import STROKES_MODEL_PATH
from training.handwriting import character_network, drawings, stroke_network
from training.handwriting.character_network import FAST, FIRST, SECOND, Examples
from training.handwriting.examples import as_arrays, labelled_strips, strip_examples, unboxed_examples
from training.handwriting.measure import summary
from training.handwriting.real_scans import WrittenPage, real_examples, real_trials, written_pages
from training.handwriting.simulation.writer import Writer

MNIST_SHARE = 0.5
MORE_SHARE = 0.65  # the second and the fast classifier have this many more examples
CALIBRATION_STRIPS, CALIBRATION_UNBOXED = 400, 6000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.handwriting", description=__doc__)
    parser.add_argument("strokes", type=Path, help="strokes.json.gz")
    parser.add_argument("mnist", type=Path, help="the folder of MNIST's four unpacked files")
    parser.add_argument("real", type=Path, nargs="*", help="folders of labelled scans, to fine-tune on")
    parser.add_argument("--strips", type=int, default=11_000, help="of eight cells each")
    parser.add_argument("--unboxed", type=int, default=400_000, help="more examples, on bare paper")
    parser.add_argument("--stroke-steps", type=int, default=8000, help="0 keeps the stroke network")
    parser.add_argument("--character-steps", type=int, default=5000)
    parser.add_argument("--second-steps", type=int, default=4000, help="for the second classifier")
    parser.add_argument("--fast-steps", type=int, default=8000, help="for the fast classifier")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    real = {folder.name: list(written_pages(folder)) for folder in args.real}
    rng = np.random.default_rng(args.seed)
    writer = Writer(rng, drawings.load(args.strokes, args.mnist, "train"), MNIST_SHARE, distortion=1)
    strips = list(labelled_strips(writer, args.strips))
    if args.stroke_steps:  # first, because the classifier learns from its output
        stroke_network.train([strip for _, strip in strips], args.stroke_steps, args.seed, STROKES_MODEL_PATH)
        load_network.cache_clear()
    examples = as_arrays(chain(strip_examples(strips), unboxed_examples(writer, args.unboxed)))
    other = Writer(rng, drawings.load(args.strokes, args.mnist, "calibrate"), MNIST_SHARE, distortion=0)
    boxed = strip_examples(labelled_strips(other, CALIBRATION_STRIPS))
    held_out = as_arrays(chain(boxed, unboxed_examples(other, CALIBRATION_UNBOXED)))
    first = character_network.train(FIRST, examples, args.character_steps, args.seed)
    # Examples of its own make the second network's mistakes differ from the first's.
    boxed = strip_examples(labelled_strips(writer, round(MORE_SHARE * args.strips)))
    more = as_arrays(chain(boxed, unboxed_examples(writer, round(MORE_SHARE * args.unboxed))))
    examples = np.concatenate([examples[0], more[0]]), np.concatenate([examples[1], more[1]])
    second = character_network.train(SECOND, examples, args.second_steps, args.seed + 1)
    fast = character_network.train(FAST, examples, args.fast_steps, args.seed + 2)
    networks = {FAST_MODEL_PATH: fast, MODEL_PATH: first, SECOND_MODEL_PATH: second}
    cross_validate_and_export(networks, examples, held_out, real, args.seed)


def cross_validate_and_export(
    networks: Mapping[Path, Any],
    examples: Examples,
    held_out: Examples,
    real: Mapping[str, Sequence[WrittenPage]],
    seed: int,
) -> None:
    """Measure each real set after fine-tuning on the others. The models that stay have met them all."""
    for left_out in (*real, None):
        found = [e for name, pages in real.items() if name != left_out for e in real_examples(pages)]
        for path, network in networks.items():
            tuned = (
                character_network.fine_tuned(network, examples, as_arrays(found), seed) if found else network
            )
            character_network.export(tuned, held_out, path)
        load_network.cache_clear()
        for name in [left_out] if left_out else real:
            trials = list(real_trials(real[name]))
            print(f"{name}, {'left out' if left_out else 'trained on'}: {summary(trials)}", flush=True)


if __name__ == "__main__":
    main()
