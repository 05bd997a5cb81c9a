"""Run the pixel network: which pixels are cell, which are outline, and where their centre is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import resources
from itertools import product
from threading import Event
from typing import Any

import numpy as np
from scipy.special import expit

from napari_cgseg.cells.pixels.binning import enlarge
from napari_cgseg.cells.pixels.contrast import normalise
from napari_cgseg.cores import thread_count
from napari_cgseg.errors import InputError
from napari_cgseg.progress import Progress, checkpoint

WORKING_DIAMETER = 24.0
"""The cell diameter, in pixels, at which the network is most accurate."""
VECTOR_UNIT = 8.0
"""Pixels in one unit of the network's raw vectors."""
FEATURES = 32
STRIDE = 8
TILE = 768
MARGIN = 64
"""Context around a tile. It exceeds the network's reach, so tiles meet without seams."""


@dataclass(frozen=True)
class NetworkOutput:
    """The maps of one image, all float32 and of its size.

    Attributes
    ----------
    foreground : (Y, X) array
        Probability that a pixel lies in a cell.
    boundary : (Y, X) array
        Probability that it lies next to a cell's outline, on either side.
    to_centre : (2, Y, X) array
        Rows and columns from a pixel to the centroid of its cell; meaningless in background.
    log_diameter : (Y, X) array
        Natural logarithm of that cell's equivalent diameter in pixels; likewise.
    features : (32, Y, X) array, optional
        Activations of the last layer, if they were asked for.
    """

    foreground: np.ndarray
    boundary: np.ndarray
    to_centre: np.ndarray
    log_diameter: np.ndarray
    features: np.ndarray | None = None


class Network:
    """An ONNX network with the input ``image`` and the outputs ``maps`` and ``features``.

    It takes a finite 2D image of any size and intensity range, already rescaled so
    that its cells are about `WORKING_DIAMETER` pixels wide.
    """

    def __init__(self, onnx_bytes: bytes) -> None:
        self.onnx_bytes = onnx_bytes
        self._session = open_session(onnx_bytes)
        if {output.name for output in self._session.get_outputs()} != {"maps", "features"}:
            raise InputError("the model's network does not have the outputs maps and features")

    def predict(
        self,
        image: np.ndarray,
        progress: Progress | None = None,
        stop: Event | None = None,
        features: bool = False,
    ) -> NetworkOutput:
        """Compute the maps tile by tile, and on request the features that they are read from."""
        if image.ndim != 2 or not image.size:
            raise InputError(f"the network needs a 2D image, not one of shape {image.shape}")
        padded = np.pad(normalise(image), [(0, -size % STRIDE) for size in image.shape])
        maps = np.empty((5, *image.shape), np.float32)
        layer = np.empty((FEATURES, *image.shape), np.float32) if features else None
        tiles = list(product(*(_spans(size) for size in image.shape)))
        for done, spans in enumerate(tiles):
            checkpoint(progress, stop, "Finding cell outlines", done / len(tiles))
            box, inner, context = zip(*spans, strict=True)
            tile = np.ascontiguousarray(padded[None, None, *context])
            outputs = self._session.run(["maps", "features"][: 1 + features], {"image": tile})
            maps[:, *box] = outputs[0][0, :, *inner]
            if layer is not None:
                origin = (inner[0].start, inner[1].start)
                layer[:, *box] = enlarge(outputs[1][0], 2, image[box].shape, origin)
        expit(maps[:2], out=maps[:2])
        if min(image.shape) < STRIDE:
            maps[0] = 0  # so thin a strip shows no outline, and the network can only guess
        maps[2:4] *= VECTOR_UNIT
        maps[4] += np.log(WORKING_DIAMETER)
        return NetworkOutput(maps[0], maps[1], maps[2:4], maps[4], layer)


def _spans(size: int) -> Iterator[tuple[slice, slice, slice]]:
    """Split an axis evenly into (tile, tile within its context, context), aligned to the stride."""
    count = -(-size // TILE)
    length = -(-size // (count * STRIDE)) * STRIDE
    for start in range(0, size, length):
        end, context = min(start + length, size), max(0, start - MARGIN)
        yield (
            slice(start, end),
            slice(start - context, end - context),
            slice(context, start + length + MARGIN),
        )


def open_session(onnx_bytes: bytes) -> Any:
    """Return onnxruntime's session for a network, on the CPU."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = thread_count()
    options.log_severity_level = 4
    # Idle threads that spin would take the cores from the solver, which runs next.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        return onnxruntime.InferenceSession(onnx_bytes, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no other base class
        raise InputError("the model's network is damaged or is not ONNX") from error


def shipped_weights(name: str) -> bytes:
    """Read one of the networks that ship with the package."""
    return resources.files(__package__).joinpath(f"weights/{name}.onnx").read_bytes()


@cache
def builtin_network(kind: str) -> Network:
    """Load the network for one kind of cell."""
    return Network(shipped_weights(kind))
