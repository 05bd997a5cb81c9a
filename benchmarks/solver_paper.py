"""The paper's own way, as a baseline: Algorithm 2 with one HiGHS MIP for each centroid."""

import highspy
import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from napari_cgseg import CellProblem


def paper_lp_bound(problem: CellProblem) -> tuple[float, int]:
    """Return the converged LP value and the number of rounds.

    The master stays warm, and each centroid's MIP is built once and only given new costs.
    """
    size = problem.size
    phi = coo_array((problem.phi, problem.pairs.T), (size, size))
    phi = csr_array(phi + phi.T)
    reach = KDTree(problem.positions).query_ball_point(problem.positions, problem.max_radius + 1e-9)
    pricing = [_pricing_mip(problem, phi, anchor, near) for anchor, near in enumerate(reach)]
    master = _silent_highs()
    master.addRows(size, np.full(size, -np.inf), np.ones(size), 0, [], [], [])
    prices, known, rounds = np.zeros(size), set(), 0
    while True:
        rounds, before = rounds + 1, len(known)
        for mip, near in zip(pricing, map(np.array, reach), strict=True):
            mip.changeColsCost(len(near), np.arange(len(near)), (problem.theta + prices)[near])
            mip.run()
            reduced = problem.offset + mip.getObjectiveValue()
            cell = near[np.array(mip.getSolution().col_value[: len(near)]) > 0.5]
            if reduced < -1e-6 and tuple(cell) not in known:
                known.add(tuple(cell))
                cost = reduced - prices[cell].sum()
                master.addCol(cost, 0, np.inf, len(cell), cell, np.ones(len(cell)))
        if len(known) == before:
            return master.getObjectiveValue(), rounds
        master.run()
        prices = -np.array(master.getSolution().row_dual)


def _pricing_mip(
    problem: CellProblem, phi: csr_array, anchor: int, near: list[int]
) -> highspy.Highs:
    mip, count = _silent_highs(), len(near)
    mip.setOptionValue("mip_rel_gap", 0.0)
    # This heuristic has a fixed cost that dwarfs so small a program.
    mip.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    mip.addVars(count, np.equal(near, anchor).astype(float), np.ones(count))
    mip.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    mip.addRow(-np.inf, problem.max_area, count, np.arange(count), problem.areas[near])
    local = np.triu(phi[near][:, near].toarray())
    for product, (a, b) in enumerate(np.argwhere(local), count):
        mip.addCol(local[a, b], 0, 1, 0, [], [])
        if local[a, b] > 0:
            mip.addRow(-np.inf, 1, 3, [a, b, product], [1, 1, -1])
        else:
            mip.addRow(-np.inf, 0, 2, [a, product], [-1, 1])
            mip.addRow(-np.inf, 0, 2, [b, product], [-1, 1])
    return mip


def _silent_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs
