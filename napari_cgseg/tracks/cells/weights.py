"""The learned part of linking: small perceptrons from features to log odds.

`training/tracks/fit.py` fits them to simulated movies.
"""

import json
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

WEIGHTS_FILE = "weights.json"


class Perceptron:
    """Layers of (weights, biases) with rectifiers between them."""

    def __init__(self, layers: list[Any]) -> None:
        self._layers = [(np.array(weights), np.array(biases)) for weights, biases in layers]

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """Return each row's log odds, rounded so that no machine's arithmetic decides a tie."""
        if not features.size:
            return np.zeros(len(features))
        values = features
        for depth, (weights, biases) in enumerate(self._layers):
            values = (np.maximum(values, 0) if depth else values) @ weights + biases
        return values[:, 0].clip(-20, 20).round(3)


@cache
def learned(name: str) -> Perceptron:
    """Return the shipped judge of a candidate, link, division, appear, vanish or mother."""
    text = resources.files(__package__).joinpath(WEIGHTS_FILE).read_text(encoding="utf-8")
    return Perceptron(json.loads(text)[name])
