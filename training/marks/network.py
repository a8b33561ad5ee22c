"""The network, and how it is fitted and saved."""

import sys
from pathlib import Path

import numpy as np
import torch
from torch import nn

from omr.vision.marks import BATCH, Mark, model_input
from omr.vision.options import CHANNELS, CROP_PX
from samples.shapes import Array

STEP_EXAMPLES = 256
PEAK_RATE = 4e-3
# Output channels, kernel and stride. About 2.5 million multiplications: a tenth of a millisecond a crop.
LAYERS = ((16, 4, 2), (32, 3, 2), (32, 3, 1), (48, 3, 2), (48, 3, 1))


def make_network() -> nn.Module:
    layers, channels, side = [], CHANNELS, CROP_PX
    for width, kernel, stride in LAYERS:
        layers += [
            nn.Conv2d(channels, width, kernel, stride, 1, bias=False),
            nn.BatchNorm2d(width),
            nn.ReLU(),
        ]
        channels, side = width, side // stride
    head = [nn.Flatten(), nn.Linear(channels * side**2, 96), nn.ReLU(), nn.Linear(96, len(Mark))]
    return nn.Sequential(*layers, *head).to(memory_format=torch.channels_last)


def _tensor(crops: Array) -> torch.Tensor:
    return torch.from_numpy(model_input(crops)).contiguous(memory_format=torch.channels_last)


def fit(crops: Array, labels: Array, epochs: int) -> nn.Module:
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), make_network()
    steps = len(crops) // STEP_EXAMPLES
    optimiser = torch.optim.AdamW(network.parameters(), PEAK_RATE, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_RATE, epochs * steps, pct_start=0.15)
    for epoch in range(epochs):
        total = 0.0
        for batch in rng.permutation(len(crops))[: steps * STEP_EXAMPLES].reshape(steps, -1):
            shown = crops[batch]
            mirrored = slice(STEP_EXAMPLES // 3)  # left-handed, and twice the variety
            shown[mirrored] = shown[mirrored, :, :, ::-1]
            with torch.autocast("cpu", torch.bfloat16):
                logits = network(_tensor(shown))
            loss = nn.functional.cross_entropy(logits.float(), torch.from_numpy(labels[batch]))
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch + 1}: loss {total / steps:.4f}", file=sys.stderr, flush=True)
    return nn.Sequential(network, nn.Softmax(dim=1)).eval()


def confusion(network: nn.Module, crops: Array, labels: Array) -> Array:
    """Counts by what was meant (rows) and what was read (columns)."""
    with torch.no_grad():
        read = np.concatenate(
            [network(_tensor(part)).argmax(1).numpy() for part in np.array_split(crops, 40)]
        )
    return np.bincount(labels * len(Mark) + read, minlength=len(Mark) ** 2).reshape(len(Mark), -1)


def save(network: nn.Module, path: Path) -> None:
    example = torch.zeros(BATCH, CHANNELS, CROP_PX, CROP_PX)
    plain = network.to(memory_format=torch.contiguous_format)
    torch.onnx.export(plain, (example,), path, opset_version=13, dynamo=False)
