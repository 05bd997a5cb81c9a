"""θ and φ: the log-odds against a superpixel being in a cell, and against two sharing one."""

from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.cells.costs.element_features import Elements
from napari_cgseg.cells.costs.pair_features import PairFeatures
from napari_cgseg.progress import Progress, checkpoint

THETA_RANGE = (-6.0, 6.0)
PHI_RANGE = (-4.0, 12.0)
"""One sure wall outweighs several sure bonds, and any θ, so a high offset merges nothing."""

_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Logistic:
    """Log-odds that are linear in the features."""

    weights: tuple[float, ...]
    bias: float

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """Return the log-odds of each row."""
        # Not BLAS, whose rounding may depend on the number of threads.
        return np.einsum("ij,j->i", features, np.array(self.weights)) + self.bias


@dataclass(frozen=True)
class Costs:
    """The learned parts of a cell's cost, Γ = offset + Σθ + Σφ, and of its confidence.

    Attributes
    ----------
    in_cell
        Log-odds that a superpixel lies in a cell; θ is its negative.
    same_cell
        Log-odds that two superpixels lie in one cell; φ is its negative.
    right
        Log-odds that a cell of a solution is right.
    offset
        The default Γ offset.
    """

    in_cell: Logistic
    same_cell: Logistic
    right: Logistic
    offset: float

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Costs":
        """Rebuild costs from what `dataclasses.asdict` made of them."""
        in_cell, same_cell, right = (
            Logistic(tuple(map(float, content[name]["weights"])), float(content[name]["bias"]))
            for name in ("in_cell", "same_cell", "right")
        )
        return cls(in_cell, same_cell, right, float(content["offset"]))

    def theta(self, elements: Elements) -> np.ndarray:
        """Return θ of each superpixel, before its offset."""
        return np.clip(-self.in_cell(elements.features()), *THETA_RANGE)

    def phi(
        self,
        features: PairFeatures,
        pairs: np.ndarray,
        progress: Progress | None = None,
        stop: Event | None = None,
    ) -> np.ndarray:
        """Return φ of each pair, before its offset."""
        phi = np.empty(len(pairs))
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            checkpoint(progress, stop, "Computing costs", start / len(pairs))
            batch = slice(start, start + _PAIRS_AT_ONCE)
            phi[batch] = np.clip(-self.same_cell(features(pairs[batch])), *PHI_RANGE)
        return phi
