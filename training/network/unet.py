"""The networks in PyTorch, and their export to ONNX."""

import io
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import nn
from torch.nn import functional


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.body = nn.Sequential(layer(width, width), layer(width, width))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x + self.body(x)


class UNet(nn.Module):
    """Works at a half, a quarter and an eighth of the resolution; the head restores the rest.

    The five maps are the logits of foreground and boundary, the vector to the cell's centre,
    and the logarithm of its diameter.
    """

    outputs = ("maps", "features")

    def __init__(self) -> None:
        super().__init__()
        self.down2 = nn.Sequential(layer(1, 32, 6, 2), layer(32, 32))
        self.down4 = nn.Sequential(layer(32, 64, 3, 2), layer(64, 64))
        self.down8 = nn.Sequential(layer(64, 96, 3, 2), Residual(96), Residual(96))
        self.from8, self.up4 = layer(96, 64, 1), Residual(64)
        self.from4, self.up2 = layer(64, 32, 1), layer(32, 32)
        self.head = nn.Conv2d(32, 5 * 4, 1)

    def forward(self, image: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        half = self.down2(image)
        quarter = self.down4(half)
        eighth = self.down8(quarter)
        quarter = self.up4(quarter + functional.interpolate(self.from8(eighth), scale_factor=2))
        features = self.up2(half + functional.interpolate(self.from4(quarter), scale_factor=2))
        return functional.pixel_shuffle(self.head(features), 2), features


class Scout(nn.Module):
    """A fifth of the U-Net's work, for one answer in each block of 8 by 8 pixels.

    The maps are the logits of background, of each kind of cell and of unfamiliar things, and
    the logarithm of the typical diameter.
    """

    outputs = ("maps",)

    def __init__(self) -> None:
        super().__init__()
        self.down8 = nn.Sequential(
            layer(1, 16, 6, 2),
            layer(16, 32, 3, 2),
            layer(32, 32),
            layer(32, 48, 3, 2),
            Residual(48),
        )
        self.down16 = nn.Sequential(layer(48, 80, 3, 2), Residual(80), Residual(80))
        self.from16, self.up8 = layer(80, 48, 1), layer(48, 48)
        self.head = nn.Conv2d(48, 6, 1)

    def forward(self, image: torch.Tensor) -> tuple[torch.Tensor]:
        eighth = self.down8(image)
        context = functional.interpolate(self.from16(self.down16(eighth)), scale_factor=2)
        return (self.head(self.up8(eighth + context)),)


def export(network: UNet | Scout, path: Path) -> None:
    """Write ONNX for images of any size. Weights are stored as float16 to halve the file."""
    buffer = io.BytesIO()
    torch.onnx.export(
        network.eval(),
        (torch.zeros(1, 1, 64, 64),),
        buffer,
        input_names=["image"],
        output_names=list(network.outputs),
        dynamic_axes={
            name: {2: f"{name}_y", 3: f"{name}_x"} for name in ("image", *network.outputs)
        },
        opset_version=17,
        dynamo=False,
    )
    model = onnx.load_from_string(buffer.getvalue())
    for weights in model.graph.initializer:
        if len(weights.dims) == 4:
            name, values = weights.name, numpy_helper.to_array(weights).astype(np.float16)
            weights.CopyFrom(numpy_helper.from_array(values, f"{name}_half"))
            cast = helper.make_node("Cast", [weights.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    onnx.save(model, path)
