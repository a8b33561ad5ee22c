"""Trains a mark network, spending most of the time on the examples that it finds hard."""

import sys

import numpy as np
import torch
from torch import nn

from omr.vision.marks.classifier import Mark
from omr.vision.marks.comparison import CROP_PX
from samples.marking.shapes import Array
from training.marks.network import as_tensor

BATCH = 128
WEIGHT_DECAY = 0.05
STREAK_SHARE = 0.08
WARM_UP = 0.06  # share of the training
# An example whose last loss was less than this is shown less often, and weighted up to make up for it.
EASY_LOSS, MIN_SHOWN = 0.1, 0.2
HALF_PRECISION = torch.cpu._is_avx512_bf16_supported()  # half as fast again there, and slower elsewhere


def fit(network: nn.Module, crops: Array, labels: Array, epochs: int, learning_rate: float) -> None:
    rng, losses = np.random.default_rng(0), np.full(len(crops), EASY_LOSS, np.float32)
    optimiser = torch.optim.AdamW(network.parameters(), learning_rate, weight_decay=WEIGHT_DECAY, fused=True)
    torch.set_flush_denormal(True)
    network.train()
    for epoch in range(epochs):
        shares = np.clip(np.sqrt(losses / EASY_LOSS), MIN_SHOWN, 1)
        shown = rng.permutation(np.flatnonzero(rng.random(len(crops)) < shares))
        steps = len(shown) // BATCH
        for step, batch in enumerate(shown[: steps * BATCH].reshape(steps, -1)):
            done = (epoch + (step + 1) / steps) / epochs
            optimiser.param_groups[0]["lr"] = learning_rate * min(done / WARM_UP, 1.005 - done)
            with torch.autocast("cpu", enabled=HALF_PRECISION):
                logits = network(as_tensor(_augmented(crops[batch], rng))).float()
            loss = nn.functional.cross_entropy(logits, torch.from_numpy(labels[batch]), reduction="none")
            optimiser.zero_grad()
            (loss * torch.from_numpy(shares.mean() / shares[batch])).mean().backward()
            optimiser.step()
            losses[batch] = loss.detach().numpy()
        print(f"epoch {epoch + 1}: {len(shown)} shown, loss {losses.mean():.4f}", file=sys.stderr, flush=True)
    network.eval()


def _augmented(crops: Array, rng: np.random.Generator) -> Array:
    """Mirror some crops, which also simulates left-handed marks, and vary contrast, position and streaks."""
    side = crops.shape[-1]
    if side == CROP_PX:
        rows, columns = (np.clip(np.arange(side) + rng.integers(-1, 2), 0, side - 1) for _ in range(2))
        crops = np.ascontiguousarray(crops.take(rows, 2).take(columns, 3))
    for index in np.flatnonzero(rng.random(len(crops)) < STREAK_SHARE):
        _add_streak(crops[index] if rng.random() < 0.7 else crops[index].swapaxes(1, 2), rng)
    mirrored = slice(2 * len(crops) // 5)
    crops[mirrored] = crops[mirrored, :, :, ::-1]
    for channel in (0, 1, 3):  # the ink, the scan and the expected print
        gain = rng.uniform(0.8, 1.2) if channel == 0 else rng.uniform(0.92, 1.08)
        crops[::2, channel] = np.minimum(crops[::2, channel] * np.float32(gain), 255)
    return crops


def _add_streak(crop: Array, rng: np.random.Generator) -> None:
    """Add the line that dirty glass leaves. The reader clears it from the ink better than from the scan."""
    side = crop.shape[-1]
    offsets = np.arange(side) - side * rng.normal(0.5, 0.15) - rng.normal(0, 0.015) * np.arange(side)[:, None]
    cover = np.clip(1 - abs(offsets) / rng.uniform(0.7, 1.3), 0, 1) * rng.uniform(0.3, 1) * side / CROP_PX
    residue = rng.uniform(40, 130) * (rng.random() < 0.4)
    crop[0] = crop[0] * (1 - cover) + residue * cover
    crop[1] += ((255 - crop[1]) * cover).astype(np.uint8)


def probabilities(network: nn.Module, crops: Array) -> Array:
    with torch.no_grad():
        parts = np.array_split(crops, len(crops) // BATCH + 1)
        return np.concatenate([network(as_tensor(part)).softmax(1).numpy() for part in parts])


def confusion(network: nn.Module, crops: Array, labels: Array) -> Array:
    """Return the confusion matrix: true classes in rows, predicted classes in columns."""
    read = probabilities(network, crops).argmax(axis=1)
    return np.bincount(labels * len(Mark) + read, minlength=len(Mark) ** 2).reshape(len(Mark), -1)
