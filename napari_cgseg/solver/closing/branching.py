"""Close a gap by branch and price: some elements share a column, or they do not."""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.sparse import csc_array

from napari_cgseg.solver.column_generation import generate
from napari_cgseg.solver.master.program import is_fractional
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.problem.columns import CLUSTER, GROUP
from napari_cgseg.solver.problem.rules import Rules
from napari_cgseg.solver.state import SolveState


def close_by_branching(run: SolveState) -> Iterator[str]:
    """Search best bound first: to the proof or, without ``close_gap``, to a feasible solution."""
    until_feasible = not run.options.close_gap
    master, formulation = run.master, run.master.formulation
    root, tickets = formulation.rules, count(0, -1)
    queue = [(run.lower, next(tickets), root)]
    settled = np.inf  # the least bound of the nodes that need no more work
    while queue and not run.pricing_gave_up and not (until_feasible and run.upper < np.inf):
        bound, _, rules = heapq.heappop(queue)
        if run.beats(bound):
            settled = min(settled, bound)
            continue
        formulation.rules = rules
        master.restrict()
        for finished in generate(run, run.options.triples):
            bound = max(bound, finished.bound)
        children = [] if run.beats(bound) or run.pricing_gave_up else _split(master)
        for child in children:
            heapq.heappush(queue, (bound, next(tickets), rules | child))
        if not children:
            settled = min(settled, bound)
        run.raise_lower(min(settled, queue[0][0]) if queue else settled)
        yield "Closing the gap"
    run.raise_lower(min(settled, queue[0][0]) if queue else settled)


def _split(master: Master) -> list[Rules]:
    """Return two sets of rules that cover all solutions and both exclude the LP's."""
    formulation = master.formulation
    for kind in (GROUP, CLUSTER):
        chosen = np.flatnonzero(is_fractional(master.weights) & (master.columns.kinds == kind))
        some, shape = master.columns.take(chosen), (formulation.problem.size, len(chosen))
        held = csc_array((np.ones(len(some.members)), some.members, some.starts), shape)
        shared = ((held * master.weights[chosen]) @ held.T).tocoo()
        # The diagonal says how much of an element is in a group at all.
        wanted = shared.row <= shared.col if kind == GROUP else shared.row < shared.col
        wanted &= is_fractional(shared.data)
        if not wanted.any():
            continue
        first, second, together = shared.row[wanted], shared.col[wanted], shared.data[wanted]
        # Doubt about dear elements moves the bound most.
        stakes = np.abs(master.prices[first]) + np.abs(master.prices[second]) + formulation.scale
        best = np.argmax(np.minimum(together, 1 - together) * stakes)
        a, b = int(first[best]), int(second[best])
        if a == b:
            return [Rules(banned=frozenset([a])), formulation.joined(kind, (a,))]
        return [Rules(apart=frozenset([(kind, a, b)])), formulation.joined(kind, (a, b))]
    return []
