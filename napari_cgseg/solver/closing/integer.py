"""The integer program over some columns, by HiGHS."""

from typing import Any

import highspy
import numpy as np

from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.master.highs import MIP_TOLERANCE, NO_ENTRIES, check, new_highs
from napari_cgseg.solver.master.program import Matrix, Program
from napari_cgseg.solver.threads import Workers

LARGEST_COST = 2**13
"""Costs are scaled up to this, so that HiGHS's absolute tolerances are small beside them."""


def solve_integer(
    program: Program, matrix: Matrix, costs: Floats, nodes: int, workers: Workers
) -> tuple[Ints | None, float, bool]:
    """Choose among these columns, under the limits of the rows of ``program`` that they enter.

    Returns the best choice found in ``nodes`` nodes, a lower bound for these columns only, and
    whether the search ended.
    """
    workers.check()
    rows, indices = np.unique(matrix.rows, return_inverse=True)
    unit = 2 ** np.ceil(np.log2(np.abs(costs).max() or 1.0)) / LARGEST_COST
    highs: Any = new_highs(mip_max_nodes=nodes)
    limits, count = program.limits[rows], len(costs)
    lowers = np.where(program.required[rows], limits, -np.inf)
    check(highs.addRows(len(rows), lowers, limits, *NO_ENTRIES))
    entries = matrix.starts[:-1].astype(np.int32), indices.astype(np.int32), matrix.values
    bounds = np.zeros(count), np.ones(count)
    check(highs.addCols(count, costs / unit, *bounds, len(indices), *entries))
    everything = np.arange(count, dtype=np.int32)
    check(highs.changeColsIntegrality(count, everything, np.ones(count, np.uint8)))

    def interrupt(event: Any) -> None:
        if workers.halt[0]:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(interrupt)
    failed = highs.run() == highspy.HighsStatus.kError
    workers.check()
    info = highs.getInfo()
    if failed or info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None, -np.inf, False
    best = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    # Besides pruning, HiGHS lets each column in use have a slightly wrong reduced cost.
    bound = float(unit * (info.mip_dual_bound - MIP_TOLERANCE * (1 + len(rows) / 10)))
    return best, bound, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
