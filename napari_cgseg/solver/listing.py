"""Close a gap by listing every column that could be in a better solution.

At the converged prices, any solution costs the LP bound plus its *excess*: the reduced costs of
its columns and the prices of the rows that it leaves slack, none of them negative. Listed columns
split the rows into blocks. A column that is not listed can save at most the excess of the blocks
that it touches, so it is of no use once its reduced cost is above that. Only the anchors near a
block with excess list anything, and each such block is a small integer program of its own.
"""

from collections.abc import Iterator

import numpy as np

from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.blocks import blocks_of
from napari_cgseg.solver.integer import solve_integer
from napari_cgseg.solver.program import WHOLE
from napari_cgseg.solver.run import Run

MOST_LISTED = 300_000
NODES = 20_000


def close_by_listing(run: Run) -> Iterator[str]:
    """Prove the best solution optimal or find a better one; give up if the list is too long."""
    master, formulation = run.master, run.master.formulation
    duals = master.duals
    shortfall = formulation.price(duals, run.effort, run.tolerance, run.workers).shortfall
    root = shortfall - float(master.prices @ master.program.limits)
    listed = np.union1d(np.flatnonzero(master.weights > WHOLE), run.chosen)
    covered = np.zeros(formulation.problem.size)
    while True:
        used = np.zeros(len(master.columns), np.bool_)
        used[listed] = True
        row_blocks, column_blocks = blocks_of(master.program.matrix, used)
        excess = _excess(run, row_blocks, column_blocks)
        needed = formulation.allowances(row_blocks, excess)
        if needed is None:
            return
        short = needed > covered
        if not short.any():
            break
        covered = np.where(short, needed + run.tolerance, covered)
        found = formulation.list_columns(duals, covered * short, MOST_LISTED, run.workers)
        run.workers.check()
        if found is None or len(listed) > MOST_LISTED:
            return
        master.add_columns(found)
        listed = np.union1d(listed, master.find(found))
    program = master.program
    for block in np.flatnonzero(excess):
        inside = used & (column_blocks == block)
        best, bound = solve_integer(
            program, np.flatnonzero(inside), program.limits, NODES, run.workers
        )
        if best is not None:
            run.offer(np.append(run.chosen[~inside[run.chosen]], best))
        rows: Bools = row_blocks == block
        root += max(bound + float(master.prices[rows] @ program.limits[rows]), 0.0)
        run.raise_lower(root)
        yield "Closing the gap"


def _excess(run: Run, row_blocks: Ints, column_blocks: Ints) -> Floats:
    """Return the best solution's excess in each block, 0 where it is only rounding."""
    program, prices = run.master.program, run.master.prices
    excess = np.bincount(row_blocks, prices * program.slack(run.chosen), len(row_blocks))
    reduced = program.reduced_costs(prices)[run.chosen]
    excess += np.bincount(column_blocks[run.chosen], reduced, len(row_blocks))
    return np.where(excess > run.tolerance, excess, 0.0)
