"""The integer program over some of the generated columns."""

from typing import Any

import highspy
import numpy as np

from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.lp import NO_ENTRIES, check, new_highs
from napari_cgseg.solver.program import Program
from napari_cgseg.solver.workers import Workers


def solve_integer(
    program: Program, columns: Ints, room: Floats, nodes: int, workers: Workers
) -> tuple[Ints | None, float]:
    """Choose among ``columns`` within each row's ``room``, in at most ``nodes`` nodes.

    Returns the best choice found, and a lower bound that holds for these columns only.
    """
    part = program.matrix[:, columns]
    rows, indices = np.unique(part.indices, return_inverse=True)
    highs = new_highs(
        mip_rel_gap=0.0,
        mip_abs_gap=1e-9,
        mip_max_nodes=nodes,
        mip_heuristic_run_feasibility_jump=False,
    )
    lowers = np.where(program.required[rows], room[rows], -np.inf)
    check(highs.addRows(len(rows), lowers, room[rows], *NO_ENTRIES))
    count = len(columns)
    entries = (part.nnz, part.indptr[:-1].astype(np.int32), indices.astype(np.int32), part.data)
    costs = program.costs[columns] / program.scale
    check(highs.addCols(count, costs, np.zeros(count), np.ones(count), *entries))
    everything = np.arange(count, dtype=np.int32)
    check(highs.changeColsIntegrality(count, everything, np.ones(count, np.uint8)))

    def interrupt(event: Any) -> None:
        if workers.halt[0]:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(interrupt)
    workers.check()
    check(highs.run())
    workers.check()
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None, -np.inf
    chosen = columns[np.array(highs.getSolution().col_value) > 0.5]
    return chosen, info.mip_dual_bound * program.scale
