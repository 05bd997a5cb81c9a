"""Column and row generation: the paper's Algorithms 1, 2, 4 and 5."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_cgseg.solver.arrays import ROUNDING
from napari_cgseg.solver.master.program import is_fractional
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.master.triples import violated_triples
from napari_cgseg.solver.state import SolveState

WORTHWHILE = 0.3
"""A round of triples that closes less of the gap than this hands over to closing it outright."""
LARGEST_EFFORT = 2**40


class Round(NamedTuple):
    """What one round established."""

    phase: str
    bound: float
    """The best lower bound so far under the formulation's present rules."""


def generate(run: SolveState, triples: bool) -> Iterator[Round]:
    """Solve the LP under the present rules, unless its bound beats the best solution first."""
    master, formulation, workers = run.master, run.master.formulation, run.workers
    phase, bound, exact = "Generating columns", -np.inf, False
    before_triples = -np.inf
    while True:
        _cap_prices(run)
        if exact:
            master.solve_exactly(workers)
        else:
            master.solve(workers)
        run.offer_rounded(master.weights)
        priced = formulation.price(master.duals, run.effort, run.tolerance, workers)
        run.pricing_is_hard = priced.unfinished > 0 and not workers.halt[0]
        run.bound_at_prices = _bound(master, priced.shortfall)
        bound = max(bound, run.bound_at_prices)
        added = 0 if run.beats(bound) else master.add_columns(priced.columns)
        if priced.unfinished:  # there may never be another LP to round
            run.offer_rounded(master.weights)
        yield Round(phase, bound)
        workers.check()
        if run.beats(bound):
            return
        if added:
            exact = False
        elif priced.unfinished:
            run.effort *= 4
            if priced.shortfall == -np.inf or run.effort > LARGEST_EFFORT:
                run.pricing_gave_up = True
                return
        elif triples and _triples_help(run, before_triples, bound) and _add_triples(run):
            phase, before_triples, exact = "Adding triples", bound, False
        elif not (exact or master.is_exact) and is_fractional(master.weights).any():
            exact = True
        else:
            return


def _bound(master: Master, shortfall: float) -> float:
    """Return ``−limitsᵀλ − 1ᵀκ + Σ min(0, least reduced cost of an anchor)``, rounded downwards.

    This is a lower bound at any prices, however well the LP was solved.
    """
    error = ROUNDING * (float(np.abs(master.prices).sum()) - shortfall)
    return shortfall - float((master.prices * master.program.limits).sum()) - error


def _cap_prices(run: SolveState) -> None:
    """Set Ω, or lift it. Its proof drops elements from columns, which rules may forbid."""
    master, formulation = run.master, run.master.formulation
    has_choice = len(master.columns) > len(run.chosen)
    if run.options.dual_bounds and has_choice and not formulation.rules:
        master.cap_prices(formulation.price_caps(master.triples, run.workers))
    else:
        master.cap_prices(np.full(len(master.prices), np.inf))


def _triples_help(run: SolveState, before: float, now: float) -> bool:
    if not run.options.close_gap or before == -np.inf:
        return True
    return now - before >= WORTHWHILE * (run.upper - before)


def _add_triples(run: SolveState) -> bool:
    master = run.master
    size = master.formulation.problem.size
    violated = violated_triples(master.columns, master.weights, size, run.workers)
    return master.add_triples(violated) > 0
