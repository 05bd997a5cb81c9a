"""The restricted master: every column generated so far, and its LP solution."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from napari_cgseg.solver.arrays import Bools, Floats, Ints, starts_of
from napari_cgseg.solver.master.highs import WarmLP
from napari_cgseg.solver.master.program import WHOLE, Program, is_fractional
from napari_cgseg.solver.master.triples import triple_rows
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Duals, Formulation
from napari_cgseg.solver.problem.neighbours import pair_shares
from napari_cgseg.solver.threads import Workers

BATCH_ROWS = 3000
"""Independent blocks go to HiGHS about this many rows at a time, which keeps its work linear."""


class Master:
    """Columns, triples, weights γ and prices, all of which outlive a solve.

    Any change marks the rows it touches, and `solve` works on their blocks alone. Arrays are
    replaced and never written to, so snapshots can share them.
    """

    def __init__(self, formulation: Formulation) -> None:
        rows = len(formulation.limits)
        self.formulation = formulation
        self.columns = Columns.of()
        self.triples = np.zeros((0, 4), np.int64)
        self.weights = np.zeros(0)
        self.prices = formulation.first_prices()
        self.program = Program(
            csc_array((rows, 0)), np.zeros(0), np.zeros(0, np.bool_), formulation.limits,
            np.zeros(rows, np.bool_), np.full(rows, np.inf), 1.0, 1.0,
        )  # fmt: skip
        self._index: dict[int, int] = {}
        self._pair_shares = np.zeros(0)
        self._valid = np.zeros(0, np.bool_)
        self._fair = np.zeros(rows)
        self._shared = self.weights  # the γ that `_fair` is the share of
        self._centre = np.zeros(rows)
        self._stale = np.ones(rows, np.bool_)
        self._lp = WarmLP()

    @property
    def duals(self) -> Duals:
        """The prices, split into those of the formulation's rows and of the triples."""
        rows = len(self.formulation.limits)
        return Duals(self.prices[:rows], self.triples, self.prices[rows:])

    def reformulate(self, formulation: Formulation) -> None:
        """Cost the columns for another problem on the same elements; `restrict` must follow."""
        if formulation.phi is not self.formulation.phi:
            self._pair_shares = pair_shares(formulation.phi, self.columns)
        self.formulation = formulation
        costs = formulation.costs(self.columns, self._pair_shares)
        self._valid = formulation.is_valid(self.columns)
        changed = costs != self.program.costs
        scale, ceiling = formulation.scale, formulation.ceiling
        self.program = replace(self.program, costs=costs, scale=scale, penalty=2 * ceiling)
        if changed.any():
            self._stale |= self.program.rows_of(changed)
            self._recentre(keep_deviation=True)
        elif len(costs):
            self._centre = np.maximum(self.prices, 0.0)

    def restrict(self) -> None:
        """Follow the formulation's rules, and add the columns that they call for.

        What replaces a group that is lost is most often a piece of it, so those are added too.
        """
        rules, program = self.formulation.rules, self.program
        allowed = self._valid & rules.allow(self.columns, self.formulation.problem.size)
        required = np.zeros(len(program.limits), np.bool_)
        required[list(rules.required)] = True
        lost = ~allowed & (self.weights > 0)
        matters = (allowed & ~program.allowed) | lost
        self._stale |= program.rows_of(matters) | required | program.required
        self.weights = self.weights * allowed
        self.program = replace(program, allowed=allowed, required=required)
        pieces = self.columns.take(np.flatnonzero(lost & (self.columns.kinds == GROUP))).pieces()
        self.add_columns(Columns.join([self.formulation.seeds(), pieces]))

    def cap_prices(self, caps: Floats) -> None:
        """Set Ω for every row."""
        if not np.array_equal(caps, self.program.caps):
            if not np.array_equal(np.isfinite(caps), np.isfinite(self.program.caps)):
                self._lp.clear()
            self._stale |= caps != self.program.caps
            self.program = replace(self.program, caps=caps)

    def find(self, columns: Columns) -> Ints:
        """Return the indices of columns that have been added."""
        return np.array([self._index[key] for key in columns.keys()], np.int64)  # noqa: SIM118

    def add_columns(self, columns: Columns) -> int:
        """Add the columns not yet known, and return how many of them can be used."""
        fresh, known = [], self._index
        for position, key in enumerate(columns.keys()):
            if key not in known:
                known[key] = len(known)
                fresh.append(position)
        if not fresh:
            return 0
        new, formulation, program = columns.take(np.array(fresh)), self.formulation, self.program
        shares = pair_shares(formulation.phi, new)
        valid = formulation.is_valid(new)
        allowed = valid & formulation.rules.allow(new, formulation.problem.size)
        part = self._matrix(new)
        self._stale[part.indices] = True
        self.columns = Columns.join([self.columns, new])
        self.weights = np.append(self.weights, np.zeros(len(new)))
        self._pair_shares = np.append(self._pair_shares, shares)
        self._valid = np.append(self._valid, valid)
        self.program = replace(
            program,
            matrix=_narrow(hstack([program.matrix, part], format="csc")),
            costs=np.append(program.costs, formulation.costs(new, shares)),
            allowed=np.append(program.allowed, allowed),
        )
        return int(allowed.sum())

    def add_triples(self, triples: Ints) -> int:
        """Add the triples not yet known, and return their number."""
        known = set(map(tuple, self.triples.tolist()))
        fresh = triples[[tuple(triple) not in known for triple in triples.tolist()]]
        if len(fresh):
            self._set_triples(len(self.triples), fresh)
        return len(fresh)

    def drop_triples(self) -> None:
        """Go back to the plain LP."""
        if len(self.triples):
            self._stale[self.triples[:, 1:].ravel()] = True
            self._set_triples(0, self.triples[:0])

    def solve(self, workers: Workers) -> None:
        """Bring γ and the prices up to date, with the prices near a fair share of each cost."""
        self._solve_stale(False, workers)
        if not np.array_equal(self.weights, self._shared) and self._recentre(keep_deviation=False):
            self._solve_stale(False, workers)

    def solve_exactly(self, workers: Workers) -> None:
        """Solve the fractional blocks without the LP's ε."""
        self._stale |= self.program.rows_of(is_fractional(self.weights))
        self._solve_stale(True, workers)

    def _recentre(self, keep_deviation: bool) -> bool:
        """Follow the fair prices of the present γ; tell whether they have moved."""
        self._shared, used = self.weights, self.weights > WHOLE
        fair = self.formulation.fair_prices(
            self.columns.take(np.flatnonzero(used)),
            self._pair_shares[used[self.columns.owners]],
            np.round(self.weights[used], 2),
        )
        rows = len(self.formulation.limits)
        moved = np.flatnonzero(fair != self._fair)
        centre = self._centre.copy()
        centre[moved] = fair[moved]
        if keep_deviation:
            centre[:rows] = np.maximum(self.prices[:rows] + fair - self._fair, 0.0)
        self._fair, self._centre = fair, centre
        self._stale[moved] = True
        return bool(len(moved))

    def _solve_stale(self, exact: bool, workers: Workers) -> None:
        if not self._stale.any():
            return
        program, centre = self.program, self._centre
        row_blocks, column_blocks = program.blocks
        reduced = program.reduced_costs(centre)
        stale = np.zeros(len(centre), np.bool_)
        stale[row_blocks[self._stale]] = True
        unsettled = stale if exact else stale & self._unsettled(reduced, row_blocks, column_blocks)
        prices, weights = np.where(stale[row_blocks], centre, self.prices), self.weights.copy()
        sizes = np.bincount(row_blocks, minlength=len(centre)) * unsettled
        batches = np.where(unsettled, np.cumsum(sizes) // BATCH_ROWS, -1)
        row_batches, column_batches = batches[row_blocks], batches[column_blocks]
        column_batches[~program.allowed] = -1
        for number, batch in enumerate(np.unique(batches[unsettled])):
            if number:
                self._lp.clear()
            rows = np.flatnonzero(row_batches == batch)
            columns = np.flatnonzero(column_batches == batch)
            prices[rows], weights[columns] = self._lp.solve(
                program, rows, columns, centre, reduced, exact, workers
            )
        if not exact:
            weights = np.where(is_fractional(weights), weights, np.round(weights))
        self.prices = np.where(program.required, prices, np.maximum(prices, 0.0))
        self.weights = weights
        self._stale[:] = False

    def _unsettled(self, reduced: Floats, row_blocks: Ints, column_blocks: Ints) -> Bools:
        """Mark the blocks in which γ and the centre are not already optimal for each other."""
        program, centre = self.program, self._centre
        tolerance = 1e-11 * program.scale
        slack = program.limits - program.matrix @ self.weights
        tight = program.required | (centre != 0)
        bad_rows = (slack < -1e-9) | (tight & (slack > 1e-9)) | (centre > program.caps)
        bad_rows |= (centre < 0) & ~program.required
        bad_columns = (reduced < -tolerance) | ((self.weights > 0) & (reduced > tolerance))
        unsettled = np.zeros(len(centre), np.bool_)
        unsettled[row_blocks[bad_rows]] = True
        unsettled[column_blocks[bad_columns & program.allowed]] = True
        return unsettled

    def _matrix(self, columns: Columns) -> csc_array:
        counts, rows, values = self.formulation.entries(columns)
        shape = len(self.formulation.limits), len(columns)
        matrix = csc_array((values, rows.astype(np.int32), starts_of(counts)), shape)
        if len(self.triples):
            below = triple_rows(self.triples, columns, self.formulation.problem.size)
            matrix = vstack([matrix, below], format="csc")
        return _narrow(matrix)

    def _set_triples(self, kept: int, fresh: Ints) -> None:
        """Keep the first ``kept`` triples and append ``fresh``."""
        rows, program = len(self.formulation.limits) + kept, self.program

        def extended(values: np.ndarray, fill: float) -> np.ndarray:
            return np.append(values[:rows], np.full(len(fresh), fill, values.dtype))

        self.triples = np.concatenate([self.triples[:kept], fresh])
        self.prices, self._centre = extended(self.prices, 0), extended(self._centre, 0)
        self._stale = extended(self._stale, True)
        self.program = replace(
            program,
            matrix=self._matrix(self.columns),
            limits=extended(program.limits, 1),
            required=extended(program.required, False),
            caps=extended(program.caps, np.inf),
        )
        self._lp.clear()


def _narrow(matrix: csc_array) -> csc_array:
    """Give the matrix the 32-bit indices that HiGHS and the kernels take."""
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix
