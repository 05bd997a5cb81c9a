"""A trained pixel classifier: small perceptrons, each refining the maps of the one before."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from scipy.special import expit

from napari_cgseg.cells.maps.network import Network
from napari_cgseg.cells.pixels.filters import context_features, image_features
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.progress import Progress, checkpoint

OUTPUTS = ("foreground", "boundary", "core")
"""The maps that it predicts. The core is the inner half of a cell."""

_STAGE = "Finding cell outlines"
_MARGIN = {2: 64, 3: 20}
_VOXELS_AT_ONCE = 16_384


@dataclass(frozen=True, eq=False)
class Perceptron:
    """Layers of (weights, biases) with rectifiers between them, and probabilities at the end."""

    layers: tuple[tuple[np.ndarray, np.ndarray], ...]

    def __call__(self, features: Sequence[np.ndarray]) -> np.ndarray:
        """Return the maps, stacked on a first axis, from one array for each feature."""
        flat = [feature.ravel() for feature in features]
        maps = np.empty((len(self.layers[-1][1]), len(flat[0])), np.float32)
        for start in range(0, maps.shape[1], _VOXELS_AT_ONCE):
            batch = slice(start, start + _VOXELS_AT_ONCE)
            values = np.array([feature[batch] for feature in flat], np.float32)
            for depth, (weights, biases) in enumerate(self.layers):
                values = weights.T @ (np.maximum(values, 0) if depth else values) + biases[:, None]
            maps[:, batch] = expit(values)
        return maps.reshape(-1, *features[0].shape)


@dataclass(frozen=True, eq=False)
class PixelClassifier:
    """Predicts `OUTPUTS` from filters and, in 2D, from the network's features."""

    stages: tuple[Perceptron, ...]

    @classmethod
    def from_lists(cls, stages: list[Any]) -> "PixelClassifier":
        """Rebuild a classifier from `to_lists`."""
        return cls(
            tuple(
                Perceptron(
                    tuple(
                        (np.array(weights, np.float32), np.array(biases, np.float32))
                        for weights, biases in layers
                    )
                )
                for layers in stages
            )
        )

    def to_lists(self) -> list[Any]:
        """Return the weights as nested lists."""
        return [
            [[weights.tolist(), biases.tolist()] for weights, biases in stage.layers]
            for stage in self.stages
        ]

    def predict(
        self,
        image: np.ndarray,
        network: Network | None,
        progress: Progress | None = None,
        stop: Event | None = None,
    ) -> list[np.ndarray]:
        """Return the maps of a standardised image on the working grid."""
        maps = [np.empty(image.shape, np.float32) for _ in OUTPUTS]
        for tile in tiles(image.shape, _MARGIN[image.ndim], _STAGE, progress, stop):
            features = base_features(image[tile.padded], network)
            guess = self.stages[0](features)
            for stage in self.stages[1:]:
                checkpoint(None, stop, _STAGE, 0)
                guess = stage(features + context_features(list(guess)))
            for whole, part in zip(maps, guess, strict=True):
                whole[tile.core] = part[tile.crop]
        return maps


def base_features(image: np.ndarray, network: Network | None) -> list[np.ndarray]:
    """Return the features that every stage sees."""
    learned = None if network is None else network.predict(image, features=True).features
    return image_features(image) + ([] if learned is None else list(learned))
