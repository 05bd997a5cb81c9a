"""The usual ways from maps or costs to cells, to measure the solver against."""

import numpy as np
from scipy.spatial.distance import cdist

from napari_cgseg.cells.maps.basins import find_basins
from napari_cgseg.cells.pixels.resampling import resize_labels
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.cells.scene import CellScene


def watershed_labels(scene: CellScene) -> np.ndarray:
    """Flood the boundary map from the deepest points of the foreground."""
    return resize_labels(find_basins(scene.foreground, scene.boundary), scene.shape)


def greedy_groups(problem: CellProblem) -> tuple[list[list[int]], float]:
    """Merge the two most attracted groups while m_R and m_V allow, then keep those that pay.

    Returns the cells and their total cost.
    """
    count = len(problem.theta)
    members = [[element] for element in range(count)]
    costs = np.array(problem.theta)
    between = np.zeros((count, count))
    between[tuple(problem.pairs.T)] = problem.phi
    between += between.T
    # A merge also saves one offset. Only groups that some pair joins are candidates.
    changes = np.where(between != 0, between - problem.offset, np.inf)
    while count and changes.min() < 0:
        kept, gone = np.unravel_index(changes.argmin(), changes.shape)
        merged = members[kept] + members[gone]
        radius = cdist(problem.positions[merged], problem.positions[merged]).max(axis=1).min()
        gain = min(costs[kept] + costs[gone] + between[kept, gone] + problem.offset, 0)
        apart = sum(min(costs[group] + problem.offset, 0) for group in (kept, gone))
        too_large = radius > problem.max_radius or problem.areas[merged].sum() > problem.max_area
        if too_large or gain > apart:
            changes[kept, gone] = changes[gone, kept] = np.inf
            continue
        members[kept], members[gone] = merged, []
        costs[kept] += costs[gone] + between[kept, gone]
        row = between[kept] + between[gone]
        row[[kept, gone]] = 0
        between[kept] = between[:, kept] = row
        between[gone] = between[:, gone] = 0
        changes[kept] = changes[:, kept] = np.where(row != 0, row - problem.offset, np.inf)
        changes[gone] = changes[:, gone] = np.inf
    paying = [g for g in range(count) if members[g] and costs[g] + problem.offset < 0]
    return [members[g] for g in paying], float(np.sum(costs[paying] + problem.offset))
