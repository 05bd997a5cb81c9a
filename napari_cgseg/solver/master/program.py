"""The restricted master program, as plain arrays."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints, entries_of

WHOLE = 1e-3
"""A weight this near to 0 or 1 counts as whole."""


class Matrix(NamedTuple):
    """Column ``q`` has the rows and values from ``starts[q]`` to ``starts[q + 1]``.

    Building one of scipy's sparse matrices takes longer than solving a small problem.
    """

    starts: Ints
    rows: Ints
    values: Floats

    def take(self, columns: Ints) -> "Matrix":
        """Return the columns with these indices."""
        starts, entries = entries_of(self.starts, columns)
        return Matrix(starts, self.rows[entries], self.values[entries])

    def beside(self, other: "Matrix") -> "Matrix":
        """Return these columns followed by the other's."""
        return Matrix(
            np.concatenate([self.starts, other.starts[1:] + self.starts[-1]]),
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.values, other.values]),
        )


class Program(NamedTuple):
    """``min costsᵀγ`` subject to ``matrix·γ ≤ limits``, over the ``allowed`` columns."""

    matrix: Matrix
    costs: Floats
    allowed: Bools
    limits: Floats
    required: Bools
    """The rows that hold with equality."""
    caps: Floats
    """Ω: what it costs to exceed each row's limit."""
    penalty: float
    """What it costs to leave a required row unfilled: more than any solution can gain."""

    def reduced_costs(self, prices: Floats) -> Floats:
        """Return ``c + Aᵀλ``."""
        return _reduced_costs(*self.matrix, self.costs, prices)

    def load(self, weights: Floats) -> Floats:
        """Return ``A·γ``."""
        return _load(*self.matrix, weights, len(self.limits))

    def slack(self, chosen: Ints) -> Floats:
        """Return how far each row is from its limit in an integer solution."""
        weights = np.zeros(len(self.costs))
        weights[chosen] = 1.0
        return self.limits - self.load(weights)

    def rows_of(self, columns: Bools) -> Bools:
        """Tell which rows any of these columns enters."""
        rows = np.zeros(len(self.limits), np.bool_)
        rows[self.matrix.take(columns.nonzero()[0]).rows] = True
        return rows


def is_fractional(weights: Floats) -> Bools:
    """Tell which weights are neither 0 nor 1."""
    return (weights > WHOLE) & (weights < 1 - WHOLE)


@kernel
def _reduced_costs(
    starts: Ints, rows: Ints, values: Floats, costs: Floats, prices: Floats
) -> Floats:
    reduced = costs.copy()
    for column in range(len(costs)):
        for at in range(starts[column], starts[column + 1]):
            reduced[column] += values[at] * prices[rows[at]]
    return reduced


@kernel
def _load(starts: Ints, rows: Ints, values: Floats, weights: Floats, size: int) -> Floats:
    load = np.zeros(size)
    for column in range(len(weights)):
        for at in range(starts[column], starts[column + 1] if weights[column] else 0):
            load[rows[at]] += values[at] * weights[column]
    return load
