"""The usual ways from maps or costs to cells, to measure the solver against."""

import numpy as np

from napari_cgseg.cells.maps.basins import find_basins
from napari_cgseg.cells.pixels.resampling import resize_labels
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.cells.scene import CellScene


def watershed_labels(scene: CellScene) -> np.ndarray:
    """Flood the boundary map from the deepest points of the foreground."""
    return resize_labels(find_basins(scene.foreground, scene.boundary), scene.shape)


def greedy_groups(problem: CellProblem) -> tuple[list[list[int]], float]:
    """Merge the two most attracted groups while m_R and m_V allow, then keep those that pay.

    Returns the cells and their total cost. This is the answer that the solver starts from.
    """
    formulation = problem._formulate(None)
    cells = formulation.merged_greedily()
    return list(map(list, formulation.groups(cells))), formulation.appraise(cells).costs.sum()
