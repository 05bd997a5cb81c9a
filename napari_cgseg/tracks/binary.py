"""Solve ``min cᵀx`` subject to ``Ax ≤ b`` over zeros and ones, with a bound that is established."""

import time
from collections.abc import Callable
from threading import Event
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from napari_cgseg.progress import checkpoint
from napari_cgseg.solver.master.highs import check, new_highs

OPTIMAL = 1e-6
"""The relative gap at which an answer may be called optimal."""
_WHOLE = 1e-6
_LARGEST_COST = 1e3  # what HiGHS sees; its tolerances are absolute


class Binary(NamedTuple):
    """The program. ``required`` marks the variables that must be 1."""

    costs: np.ndarray
    matrix: csc_array
    limits: np.ndarray
    required: np.ndarray


class Answer(NamedTuple):
    """The variables that are 1, their cost, and a cost that no solution is below."""

    chosen: np.ndarray
    upper_bound: float
    lower_bound: float

    @property
    def is_optimal(self) -> bool:
        return self.upper_bound - self.lower_bound <= OPTIMAL * abs(self.upper_bound)


def solve_binary(
    program: Binary,
    fallback: Callable[[Binary], np.ndarray],
    seconds: float,
    stop: Event | None = None,
) -> Answer:
    """Return the optimum, or the best solution found within ``seconds``.

    The LP is nearly always whole. Where it is not, a solution is sought among its fractional
    variables, and then among all that the LP's prices do not rule out.

    Parameters
    ----------
    fallback
        Returns a feasible solution, for when time runs out before a better one is found.
    """
    costs, matrix, limits, required = program
    deadline, everything = time.monotonic() + seconds, np.ones(len(costs), bool)
    scale = float(np.abs(costs).max(initial=0)) / _LARGEST_COST or 1.0
    best, lower = None, float(np.where(required, costs, np.minimum(costs, 0)).sum())

    def run(ones: np.ndarray, free: np.ndarray, whole: bool) -> Any:
        """Solve for the ``free`` variables with the others at 0 or, if in ``ones``, at 1."""
        nonlocal best
        part = Binary(
            costs[free] / scale,
            matrix[:, free],
            limits - matrix @ (ones & ~free).astype(float),
            required[free],
        )
        highs = _run(part, whole, deadline - time.monotonic(), stop)
        values = (ones & ~free).astype(float)
        if (solution := highs.getSolution()).value_valid:
            values[free] = solution.col_value
        chosen = values > 0.5
        feasible = (matrix @ chosen.astype(float) <= limits).all() and chosen[required].all()
        if feasible and (best is None or costs[chosen].sum() < costs[best].sum()):
            best = chosen
        return highs, values

    def answer() -> Answer:
        upper = np.inf if best is None else float(costs[best].sum())
        return Answer(everything if best is None else best, upper, min(lower, upper))

    highs, values = run(required, everything, whole=False)
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        # Any prices give a valid bound, so HiGHS's tolerances cannot spoil this one.
        prices = scale * np.maximum(-np.array(highs.getSolution().row_dual), 0)
        reduced = costs + matrix.T @ prices
        relaxed = float(np.where(required, reduced, np.minimum(reduced, 0)).sum() - prices @ limits)
        # Rounding errors grow with the prices, which may be huge where the bound is not.
        lower = max(lower, relaxed - 1e-14 * float(np.abs(reduced).sum() + prices @ np.abs(limits)))
        unsure = np.abs(values - np.rint(values)) > _WHOLE
        if unsure.any():
            run(values > 0.5, _around(matrix, unsure), whole=True)
        if best is not None and not answer().is_optimal:
            # To move any other variable from where the LP has it would cost more than the gap.
            free = (np.abs(reduced) <= (answer().upper_bound - lower) * (1 + 1e-9)) & ~required
            ones = required | (reduced < 0)
            highs, _ = run(ones, free, whole=True)
            if free.any() and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                doubt = 1e-6 + 1e-7 * free.sum()  # its tolerances
                proved = scale * (highs.getInfo().mip_dual_bound - doubt)
                lower = max(lower, proved + float(costs[ones & ~free].sum()))
    checkpoint(None, stop, "", 0)
    if best is None or not answer().is_optimal:
        spare = fallback(program)
        best = spare if best is None or costs[spare].sum() < costs[best].sum() else best
    return answer()


def _around(matrix: csc_array, variables: np.ndarray) -> np.ndarray:
    """These variables, and those within two rows of them."""
    sizes = abs(matrix)
    for _ in range(2):
        variables = sizes.T @ (sizes @ variables.astype(float)) > 0
    return variables


def _run(program: Binary, whole: bool, seconds: float, stop: Event | None) -> Any:
    costs, matrix, limits, required = program
    highs = new_highs(time_limit=max(seconds, 0.0))
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = costs, 1.0 * required, np.ones(len(costs))
    model.row_lower_, model.row_upper_ = np.full(len(limits), -np.inf), limits
    columns = model.a_matrix_
    columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
    if whole:
        model.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    if whole and stop is not None:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if stop.is_set() else None)
    check(highs.passModel(model))
    highs.run()
    return highs
