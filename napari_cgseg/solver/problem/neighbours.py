"""Symmetric neighbour lists: φ by element, and what each anchor can reach."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints


class Graph(NamedTuple):
    """Element ``d`` has the neighbours and weights from ``starts[d]`` to ``starts[d + 1]``."""

    starts: Ints
    neighbours: Ints
    weights: Floats


def graph_of(
    size: int, pairs: Ints, weights: Floats | None = None, kept: Ints | None = None
) -> Graph:
    """List each unordered pair, or those with the indices ``kept``, under both of its elements."""
    weights = np.zeros(0) if weights is None else weights
    kept = np.arange(len(pairs)) if kept is None else kept
    return Graph(*_both_ways(size, _frozen(pairs, np.int64), _frozen(weights, np.float64), kept))


def no_neighbours(size: int) -> Graph:
    """Return the graph without pairs."""
    return Graph(np.zeros(size + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))


@kernel
def near_any(graph: Graph, marked: Bools) -> Bools:
    """Tell which elements are marked or have a marked neighbour."""
    near = marked.copy()
    for element in range(len(near)):
        for at in range(graph.starts[element], graph.starts[element + 1]):
            near[element] |= marked[graph.neighbours[at]]
    return near


def _frozen(array: np.ndarray, dtype: type) -> np.ndarray:
    """Give one compiled signature, whether or not the caller's array is read-only."""
    view: np.ndarray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


@kernel
def _both_ways(size: int, pairs: Ints, weights: Floats, kept: Ints) -> tuple[Ints, Ints, Floats]:
    starts = np.zeros(size + 2, np.int64)
    for pair in kept:
        starts[pairs[pair, 0] + 2] += 1
        starts[pairs[pair, 1] + 2] += 1
    for element in range(size):
        starts[element + 2] += starts[element + 1]
    neighbours = np.empty(2 * len(kept), np.int64)
    listed = np.empty(2 * len(kept) if len(weights) else 0)
    for pair in kept:
        for side in range(2):
            at = starts[pairs[pair, side] + 1]
            starts[pairs[pair, side] + 1] += 1
            neighbours[at] = pairs[pair, 1 - side]
            if len(weights):
                listed[at] = weights[pair]
    return starts[: size + 1], neighbours, listed
