"""The warm HiGHS model, which holds the part of the master that is being worked on.

A packing LP has a great many optimal prices, and the simplex method returns a corner where one
element pays for its whole group. Pricing then spends round after round on the other corners. So
each row may miss its limit by ±ε, which in the dual is a penalty ε·|λ − centre|: among the
optimal prices, it picks those nearest to a centre. Costs are shifted by the centre, so that the
slack basis stands for λ = centre and few pivots are needed.
"""

from typing import Any

import highspy
import numpy as np

from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.master.program import Program
from napari_cgseg.solver.threads import Workers

EPSILON = 4e-6
PIVOTS = 2000
"""Pivots between two looks at the stop flag; a count, so that results do not depend on timing."""
NEVER_REACHED = 2.0
"""A bound on weights that never binds and so takes no price, but spares the dual a phase 1."""
NO_ENTRIES = (0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
DEFAULTS = {
    "output_flag": False,
    # Otherwise each calling thread starts a scheduler of half the cores.
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # These three solve sub-MIPs, which never call the interrupt callback.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    # Its fixed cost dwarfs a small program.
    "mip_heuristic_run_feasibility_jump": False,
}
MIP_TOLERANCE = 1e-6
"""HiGHS prunes nodes this near its best answer, whatever gap is asked for: take it off a bound."""


class _Highs(highspy.Highs):
    def run(self) -> highspy.HighsStatus:
        status = super().run()
        if status == highspy.HighsStatus.kError and self.getOptions().threads:
            # HiGHS refuses if other code has given this thread a scheduler of another size.
            self.setOptionValue("threads", 0)
            status = super().run()
        return status


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """Return a HiGHS object that is silent, exact, on one thread and quick to interrupt.

    Pass what its methods return to `check`, since errors do not raise. Scale the costs: its
    tolerances are absolute, and from 1e20 a cost is infinite. Its ``time_limit`` counts all runs
    of one object together.
    """
    highs = _Highs()
    for name, value in (DEFAULTS | options).items():
        check(highs.setOptionValue(name, value))
    return highs


def check(status: highspy.HighsStatus) -> None:
    """Raise for a status that HiGHS would only return."""
    if status == highspy.HighsStatus.kError:
        raise ArithmeticError("HiGHS refused the program")


class WarmLP:
    """Rows and columns are added as they are needed, and the basis survives."""

    def __init__(self) -> None:
        self._highs: Any = new_highs(  # highspy's stubs lack some methods
            presolve="off",
            solver="simplex",
            simplex_strategy=1,
            simplex_scale_strategy=0,
            simplex_iteration_limit=PIVOTS,
            dual_feasibility_tolerance=1e-9,
        )
        self.clear()

    def clear(self) -> None:
        """Unload everything."""
        self._highs.clearModel()
        self._rows = np.zeros(0, np.int64)
        self._columns = np.zeros(0, np.int64)
        # For each variable of the model: a column's index, or the row that it is a slack of.
        self._sources = np.zeros(0, np.int64)
        self._signs = np.zeros(0, np.int64)  # 0 a column, 1 a slack, -1 an excess ω
        self._costs = np.zeros(0)
        self._uppers = np.zeros(0)

    def solve(
        self,
        program: Program,
        rows: Ints,
        columns: Ints,
        centre: Floats,
        reduced: Floats,
        exact: bool,
        workers: Workers,
    ) -> tuple[Floats, Floats]:
        """Solve whole blocks of the program; return their rows' prices and columns' weights.

        ``reduced`` holds the reduced costs at ``centre``. With ``exact``, ε ends at 0.
        """
        if len(self._rows) > 3 * len(rows) + 100:
            self.clear()  # every run has a cost in proportion to all that is loaded
        row_slots = self._load(program, rows, columns)
        self._update(program, centre, reduced)
        self._run(workers)
        if exact:
            self._loosen(program, 0.0)
            try:
                self._run(workers)
                solution = self._highs.getSolution()
            finally:
                self._loosen(program, EPSILON)
        else:
            solution = self._highs.getSolution()
        prices = centre[rows] - program.scale * np.array(solution.row_dual)[row_slots[rows]]
        weights = np.zeros(len(program.costs))
        weights[self._columns] = np.array(solution.col_value)[self._signs == 0]
        return prices, weights[columns]

    def _load(self, program: Program, rows: Ints, columns: Ints) -> Ints:
        slots = np.full(len(program.limits), -1, np.int32)
        slots[self._rows] = np.arange(len(self._rows))
        rows = rows[slots[rows] < 0]
        if len(rows):
            slots[rows] = len(self._rows) + np.arange(len(rows))
            self._rows = np.append(self._rows, rows)
            limits = program.limits[rows]
            check(self._highs.addRows(len(rows), limits - EPSILON, limits + EPSILON, *NO_ENTRIES))
        loaded = np.zeros(len(program.costs), np.bool_)
        loaded[self._columns] = True
        columns = columns[~loaded[columns]]
        capped = rows[np.isfinite(program.caps[rows])]
        slacks = np.append(rows, capped)
        signs = np.repeat([1, -1, 0], [len(rows), len(capped), len(columns)])
        if len(signs):
            part = program.matrix[:, columns]
            starts = np.append(np.arange(len(slacks)), len(slacks) + part.indptr[:-1])
            indices = slots[np.append(slacks, part.indices)]
            values = np.append(signs[: len(slacks)], part.data)
            zeros = np.zeros(len(signs))
            uppers = np.where(signs == 0, NEVER_REACHED, np.inf)
            entries = (len(values), starts.astype(np.int32), indices, values)
            check(self._highs.addCols(len(signs), zeros, zeros, uppers, *entries))
            self._columns = np.append(self._columns, columns)
            self._sources = np.concatenate([self._sources, slacks, columns])
            self._signs = np.append(self._signs, signs)
            self._costs = np.append(self._costs, zeros)
            self._uppers = np.append(self._uppers, uppers)
        return slots.astype(np.int64)

    def _update(self, program: Program, centre: Floats, reduced: Floats) -> None:
        is_column, is_slack, is_excess = self._signs == 0, self._signs == 1, self._signs == -1
        costs, uppers = np.empty(len(self._signs)), self._uppers.copy()
        costs[is_column] = reduced[self._columns]
        costs[is_slack] = centre[self._rows] + program.penalty * program.required[self._rows]
        capped = self._sources[is_excess]
        costs[is_excess] = program.caps[capped] - centre[capped]
        costs /= program.scale
        uppers[is_column] = NEVER_REACHED * program.allowed[self._columns]
        if len(changed := np.flatnonzero(costs != self._costs).astype(np.int32)):
            check(self._highs.changeColsCost(len(changed), changed, costs[changed]))
        if len(changed := np.flatnonzero(uppers != self._uppers).astype(np.int32)):
            lowers = np.zeros(len(changed))
            check(self._highs.changeColsBounds(len(changed), changed, lowers, uppers[changed]))
        self._costs, self._uppers = costs, uppers

    def _loosen(self, program: Program, epsilon: float) -> None:
        limits = program.limits[self._rows]
        slots = np.arange(len(limits), dtype=np.int32)
        check(self._highs.changeRowsBounds(len(slots), slots, limits - epsilon, limits + epsilon))

    def _run(self, workers: Workers) -> None:
        restarted = False
        while True:
            workers.check()
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return
            if status == highspy.HighsModelStatus.kIterationLimit:
                continue
            if restarted:
                # Short of HiGHS's tolerances is good enough: bounds hold at any prices.
                if self._highs.getSolution().dual_valid:
                    return
                raise ArithmeticError(f"HiGHS could not solve the master LP ({status.name})")
            restarted = True
            self._highs.clearSolver()
