"""Close a gap by listing every column that could be in a better solution.

At the converged prices, any solution costs the LP bound plus its *excess*: the reduced costs of
its columns and the prices of the rows that it leaves slack, none of them negative. Listed columns
split the rows into blocks. A column that is not listed can save at most the excess of the blocks
that it touches, so it is of no use once its reduced cost is above that. Only the anchors near a
block with excess list anything, and each such block is a small integer program of its own.
"""

from collections.abc import Iterator

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints, split_by
from napari_cgseg.solver.closing.integer import solve_integer
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.program import WHOLE
from napari_cgseg.solver.problem.formulation import Lister
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.state import SolveState

MOST_LISTED = 500_000
MOST_FOR_HIGHS = 40_000
NODES = 20_000
WORTH_SHOWING = 3000
"""A block with more columns than this takes long enough to deserve its own snapshot."""


def close_by_listing(run: SolveState) -> Iterator[str]:
    """Prove the best solution optimal or find a better one; give up if the list is too long."""
    master, formulation, workers = run.master, run.master.formulation, run.workers
    lister = formulation.lister(master.duals, MOST_LISTED, workers)
    listed = None if lister is None else _list(run, lister)
    if listed is None:
        return
    program = master.program
    shortfall = formulation.price(master.duals, run.effort, run.tolerance, workers).shortfall
    bound = shortfall - float(master.prices @ program.limits)
    row_blocks, column_blocks = blocks_of(program.matrix, listed)
    block_bounds = -np.bincount(row_blocks, master.prices * program.limits)
    open_blocks = _excess(run, row_blocks, column_blocks) > 0
    candidates = np.flatnonzero(listed & open_blocks[column_blocks])
    for positions in sorted(split_by(column_blocks[candidates]), key=len):
        columns = candidates[positions]
        best, least = solve_integer(master, columns, NODES, MOST_FOR_HIGHS, workers)
        if best is not None:
            run.offer(np.append(np.setdiff1d(run.chosen, columns), best))
        bound += max(least - block_bounds[column_blocks[columns[0]]], 0.0)
        run.raise_lower(bound)
        if len(columns) > WORTH_SHOWING:
            yield "Closing the gap"
    yield "Closing the gap"


def _list(run: SolveState, lister: Lister) -> Bools | None:
    """Add columns until no other can help, and mark those of the list."""
    master = run.master
    listed = np.union1d(np.flatnonzero(master.weights > WHOLE), run.chosen)
    ceilings = np.zeros(master.formulation.problem.size)
    while len(listed) <= MOST_LISTED:
        marked = np.zeros(len(master.columns), np.bool_)
        marked[listed] = True
        row_blocks, column_blocks = blocks_of(master.program.matrix, marked)
        needed = _excess_in_reach(lister.reach, row_blocks, _excess(run, row_blocks, column_blocks))
        short = needed > ceilings
        if not short.any():
            return marked
        ceilings = np.where(short, needed + run.tolerance, ceilings)
        found = lister.below(ceilings * short)
        run.workers.check()
        if found is None:
            break
        master.add_columns(found)
        listed = np.union1d(listed, master.find(found))
    return None


def _excess(run: SolveState, row_blocks: Ints, column_blocks: Ints) -> Floats:
    """Return the best solution's excess in each block, 0 where it is only rounding."""
    program, prices = run.master.program, run.master.prices
    excess = np.bincount(row_blocks, prices * program.slack(run.chosen), len(row_blocks))
    reduced = program.reduced_costs(prices)[run.chosen]
    excess += np.bincount(column_blocks[run.chosen], reduced, len(row_blocks))
    return np.where(excess > run.tolerance, excess, 0.0)


@kernel
def _excess_in_reach(reach: Graph, blocks: Ints, excess: Floats) -> Floats:
    """Return the summed excess of the distinct blocks that each anchor reaches."""
    totals = np.zeros(len(reach.starts) - 1)
    counted_for = np.full(len(excess), -1)
    for anchor in range(len(totals)):
        totals[anchor] = excess[blocks[anchor]]
        counted_for[blocks[anchor]] = anchor
        for at in range(reach.starts[anchor], reach.starts[anchor + 1]):
            block = blocks[reach.neighbours[at]]
            if counted_for[block] != anchor:
                counted_for[block] = anchor
                totals[anchor] += excess[block]
    return totals
