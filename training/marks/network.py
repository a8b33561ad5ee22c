"""Defines, loads and exports the two mark networks."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx
import torch
from torch import nn

from omr.vision.marks.classifier import FAST_MODEL, FULL_MODEL, Mark, Model, model_input
from omr.vision.marks.comparison import CHANNELS, CROP_PX, SMALL_CROP_PX
from samples.marking.shapes import Array

NEW_WEIGHT_SHARE = 0.15  # of their usual size, so that added channels hardly disturb a loaded network


class Architecture(NamedTuple):
    side_px: int
    first_channels: int
    layers: tuple[tuple[int, int], ...]  # output channels and stride, after the first layer
    features: int


ARCHITECTURES = {
    FULL_MODEL: Architecture(CROP_PX, 32, ((48, 2), (48, 1), (64, 2), (64, 1)), 128),
    FAST_MODEL: Architecture(SMALL_CROP_PX, 32, ((48, 2),), 96),  # an eighth of the multiplications
}


def make_network(architecture: Architecture) -> nn.Sequential:
    torch.manual_seed(0)
    channels, side = architecture.first_channels, architecture.side_px // 2
    # `model_input` has folded and padded the image, so this 2x2 kernel covers 4x4 of its pixels.
    layers = [nn.Conv2d(4 * CHANNELS, channels, 2, bias=False), nn.BatchNorm2d(channels), nn.ReLU(True)]
    for width, stride in architecture.layers:
        layers += [nn.Conv2d(channels, width, 3, stride, 1, bias=False), nn.BatchNorm2d(width), nn.ReLU(True)]
        channels, side = width, side // stride
    layers += [nn.Flatten(), nn.Linear(channels * side**2, architecture.features), nn.ReLU()]
    return nn.Sequential(*layers, nn.Linear(architecture.features, len(Mark))).to(
        memory_format=torch.channels_last
    )


def as_tensor(crops: Array) -> torch.Tensor:
    return torch.from_numpy(model_input(crops)).contiguous(memory_format=torch.channels_last)


def load_weights(network: nn.Sequential, path: Path, sample_crops: Array) -> None:
    """Start from an exported model, which may have fewer channels in any layer.

    Exporting folds batch normalisation into the convolutions. It is set up again from `sample_crops`.
    """
    graph = onnx.load(path).graph
    stored = {tensor.name: torch.tensor(onnx.numpy_helper.to_array(tensor)) for tensor in graph.initializer}
    nodes = (node for node in graph.node if node.op_type in ("Conv", "Gemm"))
    activations = as_tensor(sample_crops)
    with torch.no_grad():
        for layer in network.train():
            if isinstance(layer, nn.Conv2d | nn.Linear):
                weight, bias = (stored[name] for name in next(nodes).input[1:])
                layer.weight[: len(weight)] *= NEW_WEIGHT_SHARE
                layer.weight[: len(weight), : weight.shape[1]] = weight
                if layer.bias is not None:
                    layer.bias[: len(bias)] = bias
            elif isinstance(layer, nn.BatchNorm2d):
                layer.weight[: len(bias)] = activations.std((0, 2, 3))[: len(bias)]
                layer.bias[: len(bias)] = activations.mean((0, 2, 3))[: len(bias)] + bias
            activations = layer(activations)


def save(network: nn.Module, model: Model, folder: Path) -> None:
    side, path = ARCHITECTURES[model].side_px, folder / model.file
    example = torch.from_numpy(model_input(np.zeros((model.batch, CHANNELS, side, side), np.uint8)))
    plain = nn.Sequential(network, nn.Softmax(dim=1)).eval().to(memory_format=torch.contiguous_format)
    folder.mkdir(parents=True, exist_ok=True)
    torch.onnx.export(
        plain,
        (example,),
        path,
        input_names=["crops"],
        dynamic_axes={"crops": {0: "options"}},
        opset_version=13,
        dynamo=False,
    )
