"""Turn a trained network's weights and activations into 8-bit integers, which run faster."""

import argparse
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import onnx
import recipes
import scenes
import scouting
from onnx import numpy_helper
from onnxruntime import quantization

CALIBRATION_SCENES = 200


class _Images(quantization.CalibrationDataReader):
    def __init__(self, images: Iterable[np.ndarray]) -> None:
        self._images = iter(images)

    def get_next(self) -> dict[str, np.ndarray] | None:
        image = next(self._images, None)
        return None if image is None else {"image": image[None, None].astype(np.float32)}


def quantise(source: Path, target: Path, images: Iterable[np.ndarray]) -> None:
    """Write the network with ranges that suit these normalised images.

    The first and last layers stay in floating point. Weights use 7 bits, since processors
    without VNNI instructions overflow with 8.
    """
    model = onnx.load(source)
    weights = {each.name: each for each in model.graph.initializer}
    for cast in [
        node for node in model.graph.node if node.input and node.input[0].endswith("_half")
    ]:
        values = numpy_helper.to_array(weights[cast.input[0]]).astype(np.float32)
        weights[cast.input[0]].CopyFrom(numpy_helper.from_array(values, cast.output[0]))
        model.graph.node.remove(cast)
    convolutions = [node.name for node in model.graph.node if node.op_type == "Conv"]
    with tempfile.TemporaryDirectory() as folder:
        onnx.save(model, plain := Path(folder, "plain.onnx"))
        quantization.quantize_static(
            plain,
            target,
            _Images(images),
            quantization.QuantFormat.QOperator,
            op_types_to_quantize=["Conv", "Relu", "Add", "Resize"],
            per_channel=True,
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            nodes_to_exclude=[convolutions[0], convolutions[-1]],
            extra_options={"CalibMovingAverage": True, "ForceQuantizeNoInputCheck": True},
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["yeast", "rods", "nuclei", "scout"])
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    parser.add_argument("source", type=Path, help="what train.py wrote")
    parser.add_argument("target", type=Path, help="the .onnx file to write")
    arguments = parser.parse_args()
    kind, cells, rng = arguments.kind, arguments.data / "cells", np.random.default_rng(1)
    if kind == "scout":
        each = {name: getattr(recipes, name)(cells) for name in scouting.SHARES}
        draw = partial(scouting.draw_example, rng, each)
    else:
        draw = partial(scenes.draw_example, rng, recipes.FOR_PIXELS[kind](cells), kind)
    quantise(arguments.source, arguments.target, (draw()[0] for _ in range(CALIBRATION_SCENES)))


if __name__ == "__main__":
    main()
