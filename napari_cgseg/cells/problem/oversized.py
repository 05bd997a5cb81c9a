"""Find the cells of a solution that are only pieces of one too large for m_R or m_V."""

import numpy as np

from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.problem.limits import Limits, within_limits

_SURE = 3.0
"""Log-odds for two superpixels being in one cell."""


def count_pieces(problem: CellProblem, assignment: np.ndarray) -> int:
    """Count the cells with a sure bond to another, which the limits keep them from joining.

    ``assignment`` has the index of each superpixel's cell, or -1.
    """
    bonds = np.sort(assignment[problem.pairs[problem.phi < -_SURE]], axis=1)
    pairs = np.unique(bonds[(bonds[:, 0] >= 0) & (bonds[:, 0] != bonds[:, 1])], axis=0)
    joined = Columns.of(np.flatnonzero(np.isin(assignment, pair)).tolist() for pair in pairs)
    limits = Limits(problem.positions, problem.max_radius, problem.areas, problem.max_area)
    return len(np.unique(pairs[~within_limits(limits, joined.starts, joined.members)]))
