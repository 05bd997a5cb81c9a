"""An element's *pull*: the most that it can gain from the others that still fit beside it."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel, leaf_kernel
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.problem.neighbours import Graph


class Pulls(NamedTuple):
    """Each element's negative φ, with the most gain for the other's area first."""

    starts: Ints
    others: Ints
    phi: Floats
    areas: Floats


@kernel
def pulls_of(phi: Graph, areas: Floats) -> Pulls:
    """Pick out the negative φ, and sort each element's by insertion."""
    count = 0
    for at in range(len(phi.weights)):
        count += phi.weights[at] < 0
    starts, others = np.zeros(len(phi.starts), np.int64), np.zeros(count, np.int64)
    gains, sizes = np.zeros(count), np.zeros(count)
    for element in range(len(areas)):
        end = starts[element]
        for at in range(phi.starts[element], phi.starts[element + 1]):
            other, gain = phi.neighbours[at], phi.weights[at]
            if gain < 0:
                to, end = end, end + 1
                while to > starts[element] and gain * sizes[to - 1] < gains[to - 1] * areas[other]:
                    others[to], gains[to], sizes[to] = others[to - 1], gains[to - 1], sizes[to - 1]
                    to -= 1
                others[to], gains[to], sizes[to] = other, gain, areas[other]
        starts[element + 1] = end
    return Pulls(starts, others, gains, sizes)


@leaf_kernel
def pull_on(pulls: Pulls, element: int, is_free: Floats, room: float) -> float:
    """Fill ``room`` with the elements whose ``is_free`` is 1, the last in part, and sum their φ."""
    starts, others, phi, areas = pulls
    total = 0.0
    for at in range(starts[element], starts[element + 1]):
        area = areas[at] * is_free[others[at]]
        if area > room:
            return total + phi[at] * (room / area)
        total, room = total + phi[at] * is_free[others[at]], room - area
    return total
