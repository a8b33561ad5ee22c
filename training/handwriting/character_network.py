"""The networks that classify a cell's characters, and their training."""

from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from omr.vision.handwriting.classifier import SYMBOLS, folded
from omr.vision.handwriting.normalisation import PATCH_PX
from omr.vision.reading import Array
from training.handwriting.optimisation import convolution, export_onnx, optimise

BATCH = 256
PEAK_LEARNING_RATE, WEIGHT_DECAY = 4e-3, 0.1
FOLDED = (8, PATCH_PX // 2, PATCH_PX // 2)  # the shape of a patch as the network takes it
WARP = 0.035  # the standard deviation of each term of the augmentation
EASY_WEIGHT = 0.12  # an example with no loss is drawn this much as often as a hard one
# Fine-tuning is short and gentle, because the real examples are few.
TUNING_STEPS, TUNING_RATE, REAL_PER_BATCH = 200, 3e-4, 16

Examples = tuple[Array, Array]  # patches and labels


class Architecture(NamedTuple):
    convolutions: tuple[tuple[int, int], ...]  # the channels and stride of each
    features: int


# 2, 10 and 19 million multiplications a cell, and 0.9, 2.8 and 3.5 MB.
FAST = Architecture(((32, 2), (48, 1), (64, 2), (64, 1)), 128)
FIRST = Architecture(((32, 1), (32, 1), (64, 2), (64, 1), (128, 2), (128, 1)), 192)
SECOND = Architecture(((48, 1), (96, 2), (96, 1), (96, 1), (128, 2), (128, 1)), 192)


def train(architecture: Architecture, examples: Examples, steps: int, seed: int) -> Any:
    torch.manual_seed(seed)
    rng, network, (patches, labels) = np.random.default_rng(seed), _build(architecture), examples
    # Importance sampling: after one pass, most examples have nothing left to teach.
    hardness, queue = np.ones(len(patches)), list[tuple[Array, Array]]()

    def loss() -> Any:
        if not queue:
            chances = np.minimum(EASY_WEIGHT + np.sqrt(hardness), 1)
            drawn = rng.permutation(np.flatnonzero(rng.random(len(chances)) < chances))
            batches = np.array_split(drawn, max(len(drawn) // BATCH, 1))
            queue.extend((rows, chances.mean() / chances[rows]) for rows in batches)
        rows, weights = queue.pop()
        losses = _losses(network(_augment(torch.from_numpy(patches[rows]) / 255)), labels[rows])
        hardness[rows] = np.maximum(losses.detach().numpy(), hardness[rows] / 4 * (hardness[rows] != 1))
        return (losses * torch.from_numpy(weights)).mean()

    optimise(network, loss, steps, PEAK_LEARNING_RATE, WEIGHT_DECAY)
    return network


def fine_tuned(network: Any, examples: Examples, real: Examples, seed: int) -> Any:
    """Return a copy that is trained further, with a few `real` examples in each batch."""
    torch.manual_seed(seed)
    rng, network = np.random.default_rng(seed), deepcopy(network)

    def loss() -> Any:
        simulated = rng.integers(len(examples[0]), size=BATCH - REAL_PER_BATCH)
        scanned = rng.integers(len(real[0]), size=REAL_PER_BATCH)
        patches, labels = (
            np.concatenate([a[simulated], b[scanned]]) for a, b in zip(examples, real, strict=True)
        )
        return _losses(network(_augment(torch.from_numpy(patches) / 255)), labels).mean()

    optimise(network, loss, TUNING_STEPS, TUNING_RATE, WEIGHT_DECAY)
    return network


def export(network: Any, held_out: Examples, output: Path) -> None:
    """Write the network, with its confidence calibrated on `held_out`."""
    network = deepcopy(network)
    _calibrate(network, *held_out)
    export_onnx(network, FOLDED, {0: "cells"}, output)


def _build(architecture: Architecture) -> Any:
    convolutions, features = architecture
    layers, (before, side, _) = [], FOLDED
    for channels, stride in convolutions:
        layers += convolution(before, channels, 3, stride)
        before, side = channels, side // stride
    layers += [nn.Flatten(), nn.Linear(before * side**2, features, bias=False), nn.BatchNorm1d(features)]
    layers += [nn.ReLU(), nn.Linear(features, 2 * len(SYMBOLS))]
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)


def _calibrate(network: Any, patches: Array, labels: Array) -> None:
    """Scale the last layer by the temperature that best fits held-out examples."""
    with torch.no_grad():
        logits = torch.cat([network(part / 255) for part in torch.from_numpy(folded(patches)).split(BATCH)])
        losses = {t: _losses(logits / t, labels).mean().item() for t in np.arange(0.6, 2, 0.02).tolist()}
        temperature = min(losses, key=losses.__getitem__)
        network[-1].weight /= temperature
        network[-1].bias /= temperature
    print(f"temperature {temperature:.2f}, held-out loss {losses[temperature]:.4f}")


def _losses(logits: Any, labels: Array) -> Any:
    each = functional.cross_entropy(
        logits.view(-1, len(SYMBOLS)), torch.from_numpy(labels).view(-1), reduction="none"
    )
    return each.view(-1, 2).sum(dim=1)


@torch.autocast("cpu", enabled=False)
def _augment(images: Any) -> Any:
    """Apply a small random warp and gain, so that no patch is seen twice, and fold the patches."""
    terms = _warp_terms()
    weights = torch.randn(len(images), terms.shape[1], 2) * WARP
    weights[:, :2] += torch.eye(2)
    grid = (terms @ weights).view(len(images), PATCH_PX, PATCH_PX, 2)
    moved = functional.grid_sample(images, grid, align_corners=False)
    moved *= 1 + 0.1 * torch.randn(len(images), 2, 1, 1)
    return functional.pixel_unshuffle(moved, 2).contiguous(memory_format=torch.channels_last)


@cache
def _warp_terms() -> Any:
    """For each pixel: x and y from -1 to 1, then a constant, and terms that bend."""
    along = (2 * torch.arange(PATCH_PX) + 1) / PATCH_PX - 1
    y, x = (axis.flatten() for axis in torch.meshgrid(along, along, indexing="ij"))
    waves = [wave(torch.pi * axis) for wave in (torch.sin, torch.cos) for axis in (x, y)]
    return torch.stack([x, y, torch.full_like(x, 0.6), 1.5 * x * y, *(0.7 * wave for wave in waves)], dim=1)
