"""Symmetric neighbour lists: φ by element, and what each anchor can reach."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.problem.columns import Columns


class Graph(NamedTuple):
    """Element ``d`` has the neighbours and weights from ``starts[d]`` to ``starts[d + 1]``."""

    starts: Ints
    neighbours: Ints
    weights: Floats


def graph_of(size: int, pairs: Ints, weights: Floats | None = None) -> Graph:
    """List each unordered pair under both of its elements."""
    weights = np.zeros(len(pairs)) if weights is None else weights
    # Copies give one compiled signature, whether or not the caller's arrays are read-only.
    return Graph(*_both_ways(size, np.array(pairs, np.int64, order="C"), np.array(weights)))


def part_of(graph: Graph, keep: Bools) -> Graph:
    """Keep some of the neighbours."""
    kept = np.flatnonzero(keep)
    return Graph(np.searchsorted(kept, graph.starts), graph.neighbours[kept], graph.weights[kept])


def pair_shares(phi: Graph, columns: Columns) -> Floats:
    """Return, for each entry of a column, half of its φ to the other members."""
    return _pair_shares(phi, columns.starts, columns.members)


@kernel
def _both_ways(size: int, pairs: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    starts = np.zeros(size + 2, np.int64)
    for pair in range(len(pairs)):
        starts[pairs[pair, 0] + 2] += 1
        starts[pairs[pair, 1] + 2] += 1
    for element in range(size):
        starts[element + 2] += starts[element + 1]
    neighbours = np.empty(2 * len(pairs), np.int64)
    listed = np.empty(2 * len(pairs))
    for pair in range(len(pairs)):
        for side in range(2):
            at = starts[pairs[pair, side] + 1]
            starts[pairs[pair, side] + 1] += 1
            neighbours[at] = pairs[pair, 1 - side]
            listed[at] = weights[pair]
    return starts[: size + 1], neighbours, listed


@kernel
def _pair_shares(phi: Graph, starts: Ints, members: Ints) -> Floats:
    inside = np.zeros(len(phi.starts))
    shares = np.zeros(len(members))
    for column in range(len(starts) - 1):
        for entry in range(starts[column], starts[column + 1]):
            inside[members[entry]] = 0.5
        for entry in range(starts[column], starts[column + 1]):
            share = 0.0
            for at in range(phi.starts[members[entry]], phi.starts[members[entry] + 1]):
                share += inside[phi.neighbours[at]] * phi.weights[at]
            shares[entry] = share
        for entry in range(starts[column], starts[column + 1]):
            inside[members[entry]] = 0.0
    return shares
