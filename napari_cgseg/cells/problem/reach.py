"""Which superpixels can be in a cell with a given centroid."""

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.solver.arrays import Floats, starts_of
from napari_cgseg.solver.problem.neighbours import Graph, graph_of

RADIUS_SLACK = 5e-10
"""A distance of exactly m_R is allowed, however it was rounded."""
NEAREST = 40
"""How many superpixels are searched around a centroid that reaches too many."""
WIDEST = 400
"""The most that the exact search looks at."""
MOST_IN_REACH = 20_000_000
"""The most entries in all centroids' lists together."""


def reach_of(positions: Floats, max_radius: float) -> tuple[Graph, bool]:
    """List the superpixels within m_R of each, and tell whether these are all of them.

    Where they are far too many, only the nearest are listed.
    """
    size, radius = len(positions), max_radius + RADIUS_SLACK
    tree = KDTree(positions, balanced_tree=False, compact_nodes=False)
    pairs = 0.0
    if size**2 > MOST_IN_REACH // 4:  # a sample tells whether all pairs could exhaust the memory
        sample = positions[:: size // 64]
        pairs = size * tree.query_ball_point(sample, radius, return_length=True).mean()
    if pairs <= min(WIDEST * size, max(MOST_IN_REACH, NEAREST * size)):
        whole = graph_of(size, tree.query_pairs(radius, output_type="ndarray"))
        widest = (whole.starts[1:] - whole.starts[:-1]).max(initial=0)
        if len(whole.neighbours) <= WIDEST * size and widest <= 2 * WIDEST:
            return whole, True
    _, nearest = tree.query(positions, NEAREST, distance_upper_bound=radius)
    kept = (nearest < size) & (nearest != np.arange(size)[:, None])
    return Graph(starts_of(kept.sum(axis=1)), nearest[kept].astype(np.int64), np.zeros(0)), False
