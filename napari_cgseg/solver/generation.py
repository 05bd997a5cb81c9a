"""Column and row generation: the paper's Algorithms 1, 2, 4 and 5."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_cgseg.solver.program import is_fractional
from napari_cgseg.solver.run import Run
from napari_cgseg.solver.triples import violated_triples

PATIENCE = 10_000_000_000
"""Steps to spend on searches that are cut short, in a run with no time limit."""
LARGEST_EFFORT = 2**40


class Round(NamedTuple):
    """What one round established."""

    phase: str
    bound: float
    """The best lower bound so far under the formulation's present rules."""


def generate(run: Run, triple_rounds: float, cold: bool = False) -> Iterator[Round]:
    """Solve the LP under the present rules, unless its bound beats the best solution first.

    The anytime bound is ``−limitsᵀλ − 1ᵀκ + Σ min(0, least reduced cost of an anchor)``, and it
    holds at any prices.
    """
    master, formulation, workers = run.master, run.master.formulation, run.workers
    phase, bound, exact = "Generating columns", -np.inf, False
    while True:
        if exact:
            master.solve_exactly(workers)
        elif not cold:
            master.solve(workers)
        run.offer_rounded(master.weights)
        priced = formulation.price(master.duals, run.effort, run.tolerance, workers)
        bound = max(bound, priced.shortfall - float(master.prices @ master.program.limits))
        added = 0 if run.beats(bound) else master.add_columns(priced.columns)
        if cold or priced.unfinished:  # there was no LP to round, or may be no other
            run.offer_rounded(master.weights)
        yield Round(phase, bound)
        workers.check()
        if run.beats(bound):
            return
        run.wasted += priced.unfinished * run.effort
        if priced.unfinished and run.options.time_limit is None and run.wasted > PATIENCE:
            run.pricing_gave_up = True
            return
        if added or cold:
            cold = exact = False
        elif priced.unfinished:
            run.effort *= 4
            if priced.shortfall == -np.inf or run.effort > LARGEST_EFFORT:
                run.pricing_gave_up = True
                return
        elif triple_rounds > 0 and _add_triples(run):
            phase, triple_rounds, exact = "Adding triples", triple_rounds - 1, False
        elif not exact and is_fractional(master.weights).any():
            exact = True
        else:
            return


def cap_prices(run: Run) -> None:
    """Set Ω, or lift it. Its proof drops elements from columns, which rules may forbid."""
    master, formulation = run.master, run.master.formulation
    if run.options.dual_bounds and not formulation.rules:
        master.cap_prices(formulation.price_caps(master.triples, run.workers))
    else:
        master.cap_prices(np.full(len(master.prices), np.inf))


def _add_triples(run: Run) -> bool:
    master = run.master
    size = master.formulation.problem.size
    if not master.add_triples(violated_triples(master.columns, master.weights, size, run.workers)):
        return False
    cap_prices(run)
    return True
