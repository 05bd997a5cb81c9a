"""The warm HiGHS model, which holds the large blocks of the master that are being worked on.

As in `small_blocks`, each row may miss its limit by ±ε, which picks the optimal prices nearest to
a centre. Here the costs are shifted by the centre, so that the slack basis stands for λ = centre
and few pivots are needed.
"""

import math
from typing import Any

import highspy
import numpy as np

from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.master.highs import NO_ENTRIES, check, new_highs
from napari_cgseg.solver.master.program import Program, is_fractional
from napari_cgseg.solver.master.small_blocks import Solution
from napari_cgseg.solver.threads import Workers

EPSILON = 4e-6
BATCH_ROWS = 3000
"""Independent blocks go to HiGHS about this many rows at a time, which keeps its work linear."""
PIVOTS = 2000
"""Pivots between two looks at the stop flag; a count, so that results do not depend on timing."""
MOST_RUNS = 500
NEVER_REACHED = 2.0
"""A bound on weights that never binds and so takes no price, but spares the dual a phase 1."""
LARGEST_GAIN, LARGEST_COST = 1e6, 1e10
"""Costs are scaled to keep gains below the first, and then cut off at the second."""


class LargeBlocks:
    """Gives blocks to HiGHS, which is only started once there is one."""

    def __init__(self) -> None:
        self._model: _Model | None = None

    def clear(self) -> None:
        """Forget the model, whose rows or columns are no longer the master's."""
        self._model = None

    def solve(
        self,
        program: Program,
        row_blocks: Ints,
        column_blocks: Ints,
        centre: Floats,
        solution: Solution,
        scale: float,
        exact: bool,
        workers: Workers,
    ) -> None:
        """Update ``solution`` in all blocks but -1; with ``exact``, ε ends at 0.

        ``scale`` is the size of a typical cost. Where HiGHS fails, ``solution`` stays as it is,
        which is safe because bounds hold at any prices.
        """
        sizes = np.bincount(row_blocks[row_blocks >= 0], minlength=len(centre) + 1)
        batches = np.where(sizes, np.cumsum(sizes) // BATCH_ROWS, -1)
        reduced = program.reduced_costs(centre)
        for number, batch in enumerate(np.unique(batches[batches >= 0])):
            rows = np.flatnonzero(batches[row_blocks] == batch)
            columns = np.flatnonzero(batches[column_blocks] == batch)
            # Every run has a cost in proportion to all that is loaded.
            if self._model is None or number or len(self._model.rows) > 3 * len(rows) + 100:
                self._model = _Model()
            gain = -program.costs[columns].min(initial=0.0)
            unit = 2.0 ** round(math.log2(max(scale, gain / LARGEST_GAIN)))
            slots = self._model.load(program, rows, columns)
            self._model.update(program, columns, centre, reduced, unit)
            solved = self._model.solve(program, exact, workers)
            if solved is None:
                self.clear()
                continue
            prices, weights = centre[rows] - unit * solved[0][slots[rows]], solved[1][columns]
            solution.prices[rows] = np.where(program.required[rows], prices, np.maximum(prices, 0))
            kept = is_fractional(weights) | exact
            solution.weights[columns] = np.where(kept, weights, np.round(weights))
            solution.column_states[columns] = solution.row_states[rows] = 0


class _Model:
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
        self.rows = np.zeros(0, np.int64)
        self._columns = np.zeros(0, np.int64)
        # For each variable of the model: a column's index, or the row that it is a slack of.
        self._sources = np.zeros(0, np.int64)
        self._signs = np.zeros(0, np.int64)  # 0 a column, 1 a slack, -1 an excess ω
        self._costs = np.zeros(0)
        self._uppers = np.zeros(0)

    def solve(
        self, program: Program, exact: bool, workers: Workers
    ) -> tuple[Floats, Floats] | None:
        """Return the duals of the loaded rows and the weights of all columns, if HiGHS can."""
        try:
            solved = self._run(workers)
            if solved and exact:
                self._loosen(program, 0.0)
                solved = self._run(workers)
            solution = self._highs.getSolution()
        finally:
            if exact:
                self._loosen(program, EPSILON)
        if not solved:
            return None
        weights = np.zeros(len(program.costs))
        weights[self._columns] = np.array(solution.col_value)[self._signs == 0]
        return np.array(solution.row_dual), weights

    def load(self, program: Program, rows: Ints, columns: Ints) -> Ints:
        """Add what is not yet loaded, and return where each of the program's rows is."""
        slots = np.full(len(program.limits), -1, np.int32)
        slots[self.rows] = np.arange(len(self.rows))
        rows = rows[slots[rows] < 0]
        if len(rows):
            slots[rows] = len(self.rows) + np.arange(len(rows))
            self.rows = np.append(self.rows, rows)
            limits = program.limits[rows]
            check(self._highs.addRows(len(rows), limits - EPSILON, limits + EPSILON, *NO_ENTRIES))
        loaded = np.zeros(len(program.costs), np.bool_)
        loaded[self._columns] = True
        columns = columns[~loaded[columns]]
        capped = rows[np.isfinite(program.caps[rows])]
        slacks = np.append(rows, capped)
        signs = np.repeat([1, -1, 0], [len(rows), len(capped), len(columns)])
        if len(signs):
            part = program.matrix.take(columns)
            starts = np.append(np.arange(len(slacks)), len(slacks) + part.starts[:-1])
            indices = slots[np.append(slacks, part.rows)]
            values = np.append(signs[: len(slacks)], part.values)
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

    def update(
        self, program: Program, columns: Ints, centre: Floats, reduced: Floats, unit: float
    ) -> None:
        """Set the costs, in multiples of ``unit``, and allow only ``columns``."""
        is_column, is_slack, is_excess = self._signs == 0, self._signs == 1, self._signs == -1
        costs, uppers = np.empty(len(self._signs)), self._uppers.copy()
        costs[is_column] = reduced[self._columns]
        costs[is_slack] = centre[self.rows] + program.penalty * program.required[self.rows]
        capped = self._sources[is_excess]
        costs[is_excess] = program.caps[capped] - centre[capped]
        costs = np.clip(costs / unit, -LARGEST_COST, LARGEST_COST)
        uppers[is_column] = NEVER_REACHED * np.isin(self._columns, columns)
        if len(changed := np.flatnonzero(costs != self._costs).astype(np.int32)):
            check(self._highs.changeColsCost(len(changed), changed, costs[changed]))
        if len(changed := np.flatnonzero(uppers != self._uppers).astype(np.int32)):
            lowers = np.zeros(len(changed))
            check(self._highs.changeColsBounds(len(changed), changed, lowers, uppers[changed]))
        self._costs, self._uppers = costs, uppers

    def _loosen(self, program: Program, epsilon: float) -> None:
        limits = program.limits[self.rows]
        slots = np.arange(len(limits), dtype=np.int32)
        check(self._highs.changeRowsBounds(len(slots), slots, limits - epsilon, limits + epsilon))

    def _run(self, workers: Workers) -> bool:
        restarted = False
        for _ in range(MOST_RUNS):
            workers.check()
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return True
            if status != highspy.HighsModelStatus.kIterationLimit:
                if restarted:
                    break
                restarted = True
                self._highs.clearSolver()
        # Short of HiGHS's tolerances is good enough.
        return bool(self._highs.getSolution().dual_valid)
