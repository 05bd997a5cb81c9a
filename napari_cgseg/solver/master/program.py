"""The restricted master program, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.master.blocks import blocks_of

WHOLE = 1e-3
"""A weight this near to 0 or 1 counts as whole."""


@dataclass(frozen=True, eq=False)
class Program:
    """``min costsᵀγ`` subject to ``matrix·γ ≤ limits``, over the ``allowed`` columns."""

    matrix: csc_array
    costs: Floats
    allowed: Bools
    limits: Floats
    required: Bools
    """The rows that hold with equality."""
    caps: Floats
    """Ω: what it costs to exceed each row's limit."""
    scale: float
    """The size of a typical cost, which HiGHS's tolerances and ours are relative to."""
    penalty: float
    """What it costs to leave a required row unfilled: more than any solution can gain."""

    def reduced_costs(self, prices: Floats) -> Floats:
        """Return ``c + Aᵀλ``."""
        return self.costs + self._transposed @ prices

    @cached_property
    def blocks(self) -> tuple[Ints, Ints]:
        """The block of each row and of each column, as the allowed columns connect them."""
        return blocks_of(self.matrix, self.allowed)

    @cached_property
    def _transposed(self) -> csr_array:
        return self.matrix.T

    def slack(self, chosen: Ints) -> Floats:
        """Return how far each row is from its limit in an integer solution."""
        weights = np.zeros(len(self.costs))
        weights[chosen] = 1.0
        return self.limits - self.matrix @ weights

    def rows_of(self, columns: Bools) -> Bools:
        """Tell which rows any of these columns enters."""
        rows = np.zeros(len(self.limits), np.bool_)
        rows[self.matrix.indices[np.repeat(columns, np.diff(self.matrix.indptr))]] = True
        return rows


def is_fractional(weights: Floats) -> Bools:
    """Tell which weights are neither 0 nor 1."""
    return (weights > WHOLE) & (weights < 1 - WHOLE)
