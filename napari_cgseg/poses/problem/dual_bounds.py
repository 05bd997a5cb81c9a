"""Ω¹, Ω⁴ and Ω⁵: caps on the prices that leave the optimum where it is (the paper's appendix D).

A row may be exceeded at Ω a unit. That never pays if dropping key-points from the columns at
fault costs less, so each Ω is a bound on what such a drop can cost.
"""

import numpy as np

from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.problem.columns import GROUP


def price_caps(
    as_global: Floats, as_duplicate: Floats, leads: Bools, triples: Ints, margin: float
) -> tuple[Floats, Floats]:
    """Return Ω¹ for each key-point, and Ω⁴ or Ω⁵ for each triple.

    Parameters
    ----------
    as_global
        α₁ + α₃: the most lost by dropping a key-point from any global pose, with the local pose
        that it heads. It takes the best partner in *every* other part, so unlike the paper's α₁
        for Ω⁴ it also holds for poses with only two members of a triple.
    as_duplicate
        α₂: the most lost by dropping it from any local pose.
    leads
        Which key-points are of a global part; a pose may not survive losing one.
    triples
        Rows (kind, a, b, c).
    margin
        ε, which makes exceeding a row strictly worse.
    """
    as_global = np.where(leads, np.inf, as_global)
    members = triples[:, 1:]
    keeping_the_dearest = np.sort(as_global[members], axis=1)[:, :2].sum(axis=1)
    of_triples = np.where(
        triples[:, 0] == GROUP, keeping_the_dearest, as_duplicate[members].sum(axis=1)
    )
    return np.maximum(as_global, as_duplicate) + margin, of_triples + margin
