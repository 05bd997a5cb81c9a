"""What columns cost, and how their gain is shared among their members."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel, leaf_kernel
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.problem.columns import CLUSTER
from napari_cgseg.solver.problem.neighbours import Graph


class Appraisal(NamedTuple):
    """The costs of some columns."""

    costs: Floats
    """Γ = offset + Σθ + Σφ, or Ψ = Σθ of the duplicates + Σφ."""
    remainders: Floats
    """What rounding took off each cost, so that huge costs can cancel and leave the small ones."""
    shares: Floats
    """For each member, its fair part of the column's gain: by its θ and half its φ."""


@kernel
def appraise(
    phi: Graph, theta: Floats, offset: float, starts: Ints, members: Ints, kinds: Ints
) -> Appraisal:
    """Add up the costs of columns."""
    costs, remainders, shares = np.zeros(len(kinds)), np.zeros(len(kinds)), np.zeros(len(members))
    holder = np.full(len(theta), -1)
    for column in range(len(kinds)):
        first, end = starts[column], starts[column + 1]
        paying = first + (kinds[column] == CLUSTER)  # a local pose's head is paid for elsewhere
        cost, remainder, gains = 0.0 if paying > first else offset, 0.0, 0.0
        for entry in range(first, end):
            holder[members[entry]] = column
        for entry in range(first, end):
            member = members[entry]
            share = theta[member] if entry >= paying else 0.0
            cost, remainder = _add(cost, remainder, share)
            for at in range(phi.starts[member], phi.starts[member + 1] if end > first + 1 else 0):
                if holder[phi.neighbours[at]] == column:
                    share += 0.5 * phi.weights[at]
                    cost, remainder = _add(cost, remainder, 0.5 * phi.weights[at])
            shares[entry] = max(-share, 0.0) if entry >= paying else 0.0
            gains += shares[entry]
        costs[column], remainders[column] = _add(cost, 0.0, remainder)
        # Shares are scaled down to their column's gain, or topped up evenly.
        gain = max(-costs[column], 0.0)
        for entry in range(paying, end):
            if gains > gain:
                shares[entry] *= gain / gains
            else:
                shares[entry] += (gain - gains) / (end - paying)
    return Appraisal(costs, remainders, shares)


@leaf_kernel
def _add(total: float, remainder: float, term: float) -> tuple[float, float]:
    """Add a term to a total, and the exact rounding error of that to a remainder (two-sum)."""
    rounded = total + term
    added = rounded - total
    return rounded, remainder + ((total - (rounded - added)) + (term - added))
