"""The stages of a solve, in order: a greedy answer, the LP, an integer solution, and the proof."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from napari_cgseg.errors import Cancelled
from napari_cgseg.solver.closing.branching import close_by_branching
from napari_cgseg.solver.closing.integer import solve_integer
from napari_cgseg.solver.closing.listing import Effort, Listing
from napari_cgseg.solver.closing.spots import close_spots
from napari_cgseg.solver.column_generation import generate
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.program import WHOLE, is_fractional
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.state import SolveState

QUICK_NODES, QUICK_COLUMNS = 20, 4000
"""The limits of an integer program that only improves the upper bound."""
WARM_ROUNDS, SMALL_CHANGE = 3, 0.02
AT_FIRST = Effort(listing=40_000_000, packing=10_000_000, highs=0)
AT_LAST = Effort(listing=200_000_000, packing=100_000_000, highs=40_000)


def start(run: SolveState, previous: Columns) -> Iterator[None]:
    """Begin with the better of the previous solution and greedy merging, pausing after each.

    After a small change, a proof takes less time than merging, so a few rounds are tried first.
    """
    master = run.master
    if len(previous):
        known = master.find(previous)
        run.offer_rounded(np.bincount(known, minlength=len(master.columns)).astype(np.float64))
        yield
        with suppress(Cancelled):  # a run that is stopped still gets the greedy answer
            for _ in islice(_relax(run, triples=False), WARM_ROUNDS):
                if run.closed:
                    return
                if not run.upper - run.lower <= SMALL_CHANGE * abs(run.lower):
                    break
    merged, before = master.find(master.formulation.merged_greedily()), run.upper
    merged = merged[master.program.allowed[merged]]
    is_feasible = run.offer(merged)
    if run.upper < before or not len(previous):
        master.start_from(merged, 1.0)
        if is_feasible:
            run.rounded = master.weights
    yield


def stages(run: SolveState) -> Iterator[str]:
    """Advance ``run`` to its end, yielding the phase after each iteration."""
    options = run.options
    # Listing closes most gaps sooner than triples would, which are kept for when it does not.
    listing = options.close_gap and run.master.formulation.can_list
    yield from _relax(run, options.triples and not listing)
    if not run.closed and not (listing and run.upper < np.inf):
        yield from _solve_generated(run)
    if run.closed or run.pricing_gave_up:
        return
    if listing and run.upper < np.inf:
        yield from _close_by_listing(run)
    elif options.close_gap or run.upper == np.inf:
        yield from close_by_branching(run)


def _relax(run: SolveState, triples: bool) -> Iterator[str]:
    for finished in generate(run, triples):
        run.raise_lower(finished.bound)
        run.show_relaxation()
        yield finished.phase


def _close_by_listing(run: SolveState) -> Iterator[str]:
    """List with little effort. Failing that, tighten both bounds, list with more, and branch."""
    listing = Listing(run, AT_FIRST)
    yield from listing.close()
    if listing.is_complete:
        return
    if run.options.triples:
        yield from _relax(run, triples=True)
    yield from _solve_generated(run)
    if not run.pricing_gave_up:
        listing = Listing(run, AT_LAST)
        yield from listing.close()
        yield from close_spots(run, listing, AT_FIRST.listing)


def _solve_generated(run: SolveState) -> Iterator[str]:
    """Solve the integer program over the generated columns, where the LP is fractional."""
    master, program = run.master, run.master.program
    reduced = program.reduced_costs(master.prices)
    most = min(run.upper - run.lower, 4 * master.formulation.scale)
    useful = (program.allowed & (reduced <= most)) | (master.weights > WHOLE)
    useful[run.chosen] = True
    _, blocks = blocks_of(len(program.limits), *program.matrix[:2], useful)
    chosen = run.chosen
    for block in np.unique(blocks[is_fractional(master.weights)]):
        inside = useful & (blocks == block)
        columns = np.flatnonzero(inside)
        if len(columns) > QUICK_COLUMNS:
            continue
        matrix, costs = program.matrix.take(columns), program.costs[columns]
        best = solve_integer(program, matrix, costs, QUICK_NODES, run.workers)[0]
        ours = inside[chosen]
        if best is not None and (
            run.upper == np.inf or costs[best].sum() < program.costs[chosen[ours]].sum()
        ):
            chosen = np.append(chosen[~ours], columns[best])
            run.offer(chosen)
    yield "Solving the integer program"
