"""The stages of a solve, in order: the LP, an integer solution, and the proof."""

from collections.abc import Iterator

import numpy as np

from napari_cgseg.solver.closing.branching import close_by_branching
from napari_cgseg.solver.closing.integer import solve_integer
from napari_cgseg.solver.closing.listing import close_by_listing
from napari_cgseg.solver.column_generation import cap_prices, generate
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.program import WHOLE, is_fractional
from napari_cgseg.solver.state import SolveState

QUICK = 20, 4000
"""The most nodes and columns for an integer program that only improves the upper bound."""


def stages(run: SolveState, cold: bool) -> Iterator[str]:
    """Advance ``run`` to its end, yielding the phase after each iteration."""
    options = run.options
    if not options.triples:
        run.master.drop_triples()
    cap_prices(run)
    for finished in generate(run, cold):
        run.raise_lower(finished.bound)
        run.show_relaxation()
        yield finished.phase
    if not run.closed:
        yield from _solve_generated(run)
    if run.pricing_gave_up:
        return
    if options.close_gap and not run.closed and run.upper < np.inf:
        yield from close_by_listing(run)
    if not run.closed and (options.close_gap or run.upper == np.inf):
        yield from close_by_branching(run, until_feasible=not options.close_gap)


def _solve_generated(run: SolveState) -> Iterator[str]:
    """Solve the integer program over the generated columns, where the LP is fractional."""
    master, program = run.master, run.master.program
    reduced = program.reduced_costs(master.prices)
    useful = program.allowed & (reduced <= min(run.upper - run.lower, 4 * program.scale))
    useful |= master.weights > WHOLE
    useful[run.chosen] = True
    _, blocks = blocks_of(program.matrix, useful)
    chosen = run.chosen
    for block in np.unique(blocks[is_fractional(master.weights)]):
        inside = useful & (blocks == block)
        best, _ = solve_integer(master, np.flatnonzero(inside), *QUICK, run.workers)
        ours = inside[chosen]
        if best is not None and (
            run.upper == np.inf or program.costs[best].sum() < program.costs[chosen[ours]].sum()
        ):
            chosen = np.append(chosen[~ours], best)
            run.offer(chosen)
    yield "Solving the integer program"
