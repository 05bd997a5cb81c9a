"""Which superpixels can be in a cell with a given centroid, and which sets are cells."""

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints, starts_of
from napari_cgseg.solver.problem.neighbours import Graph, graph_of

RADIUS_SLACK = 5e-10
"""A distance of exactly m_R is allowed, however it was rounded."""
NEAREST = 40
"""How many superpixels the quick search around a centroid looks at."""
WIDEST = 400
"""The most that the exact search looks at."""
MOST_IN_REACH = 20_000_000
"""The most entries in all centroids' lists together."""


def reaches_of(positions: Floats, max_radius: float) -> tuple[Graph | None, Graph | None]:
    """List the nearest superpixels within m_R of each, and all of them.

    The first is None where all are few enough, and the second where they are far too many.
    """
    size, radius = len(positions), max_radius + RADIUS_SLACK
    tree = KDTree(positions, balanced_tree=False, compact_nodes=False)
    # A sample tells whether listing all pairs could exhaust the memory.
    sample = positions[:: max(size // 64, 1)]
    typical = tree.query_ball_point(sample, radius, return_length=True).sum() / max(len(sample), 1)
    whole = None
    if typical <= WIDEST and typical * size <= max(MOST_IN_REACH, NEAREST * size):
        whole = graph_of(size, tree.query_pairs(radius, output_type="ndarray"))
        if np.diff(whole.starts).max(initial=0) > 2 * WIDEST:
            whole = None
        elif typical <= 1.5 * NEAREST:
            return None, whole
    _, nearest = tree.query(positions, NEAREST, distance_upper_bound=radius)
    kept = (nearest < size) & (nearest != np.arange(size)[:, None])
    return Graph(starts_of(kept.sum(axis=1)), nearest[kept].astype(np.int64), np.zeros(0)), whole


@kernel
def has_centroid(positions: Floats, max_radius: float, starts: Ints, members: Ints) -> Bools:
    """Tell which columns have a member within m_R of all the others."""
    limit = (max_radius + 1.5 * RADIUS_SLACK) ** 2 * (1 + 1e-15)
    valid = np.zeros(len(starts) - 1, np.bool_)
    for column in range(len(valid)):
        cell = members[starts[column] : starts[column + 1]]
        for centroid in cell:
            farthest = 0.0
            for member in cell:
                squared = 0.0
                for axis in range(positions.shape[1]):
                    squared += (positions[member, axis] - positions[centroid, axis]) ** 2
                farthest = max(farthest, squared)
            if farthest <= limit:
                valid[column] = True
                break
    return valid
