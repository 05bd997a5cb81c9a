"""The integer program over some of the generated columns."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.closing.small_packing import MOST_ELEMENTS, pack
from napari_cgseg.solver.master.highs import NO_ENTRIES, check, new_highs
from napari_cgseg.solver.master.program import Program
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.threads import Workers


def solve_integer(
    master: Master, columns: Ints, nodes: int, most: int, workers: Workers
) -> tuple[Ints | None, float]:
    """Choose among ``columns``, which share no row with the others in use.

    HiGHS gets at most ``most`` columns and ``nodes`` nodes. Returns the best choice found, and a
    lower bound that holds for these columns only.
    """
    workers.check()
    program, size = master.program, master.formulation.problem.size
    part = program.matrix[:, columns]
    rows, indices = np.unique(part.indices, return_inverse=True)
    elements = rows[rows < size]
    if len(master.formulation.limits) == size and len(elements) <= MOST_ELEMENTS:
        bits = np.where(
            part.indices < size, np.left_shift(1, np.minimum(indices, MOST_ELEMENTS)), 0
        )
        costs, prices = program.costs[columns], master.prices
        packed = pack(
            np.add.reduceat(bits, part.indptr[:-1]), costs, costs + prices @ part,
            prices[elements], program.required[elements], -float(prices[rows].sum()),
        )  # fmt: skip
        if packed is not None:
            return columns[packed[0]], packed[1]
    if len(columns) > most:
        return None, -np.inf
    local = csc_array((part.data, indices, part.indptr), (len(rows), len(columns)))
    weights, bound = _solve_mip(program, rows, columns, local, nodes, workers)
    return None if weights is None else columns[weights > 0.5], bound


def _solve_mip(
    program: Program, rows: Ints, columns: Ints, matrix: csc_array, nodes: int, workers: Workers
) -> tuple[Floats | None, float]:
    highs = new_highs(
        mip_rel_gap=0.0,
        mip_abs_gap=1e-9,
        mip_max_nodes=nodes,
        mip_heuristic_run_feasibility_jump=False,
    )
    limits, count = program.limits[rows], len(columns)
    lowers = np.where(program.required[rows], limits, -np.inf)
    check(highs.addRows(len(rows), lowers, limits, *NO_ENTRIES))
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    costs, bounds = program.costs[columns] / program.scale, (np.zeros(count), np.ones(count))
    check(highs.addCols(count, costs, *bounds, matrix.nnz, starts, indices, matrix.data))
    everything = np.arange(count, dtype=np.int32)
    check(highs.changeColsIntegrality(count, everything, np.ones(count, np.uint8)))

    def interrupt(event: Any) -> None:
        if workers.halt[0]:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(interrupt)
    check(highs.run())
    workers.check()
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None, -np.inf
    return np.array(highs.getSolution().col_value), info.mip_dual_bound * program.scale
