"""The restricted master: the pool of columns generated so far, and its LP solution."""

import math
from itertools import count

import numpy as np

from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints, entries_of, starts_of
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.large_blocks import LargeBlocks
from napari_cgseg.solver.master.program import Matrix, Program, is_fractional
from napari_cgseg.solver.master.simplex import AT_UPPER
from napari_cgseg.solver.master.small_blocks import LEEWAY, Solution, solve_small_blocks
from napari_cgseg.solver.master.triples import with_triples
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Duals, Formulation
from napari_cgseg.solver.threads import Workers

SMALL_ROWS = 250
"""A block with more rows goes to HiGHS."""
IDLE_ROUNDS = 3
"""A column that is too dear for this many rounds leaves the LP, until its reduced cost is negative.
Otherwise such columns would join all blocks into one."""
IDLE_SOLVES = 2
"""A column that this many solves have ended without leaves the pool."""

_FACTS = np.dtype(
    [
        ("valid", np.bool_),
        ("remainder", np.float64),
        ("state", np.int64),
        ("idle_rounds", np.int64),
        ("idle_solves", np.int64),
    ]
)


class Master:
    """Columns, triples, weights γ and prices, all of which outlive a solve.

    Any change marks the rows it touches, and `solve` works on their blocks alone. Public arrays
    are replaced and never written to, so snapshots can share them.
    """

    def __init__(self, formulation: Formulation) -> None:
        rows, none = len(formulation.limits), np.zeros(0)
        self.formulation = formulation
        self.columns = Columns.of()
        self.triples = np.zeros((0, 4), np.int64)
        self.weights = none
        self.prices = np.zeros(rows)
        self.program = Program(
            Matrix(self.columns.starts, self.columns.members, none), none, np.zeros(0, np.bool_),
            formulation.limits, np.zeros(rows, np.bool_), np.full(rows, np.inf), 0.0,
        )  # fmt: skip
        self.is_exact = True
        """Whether no fractional weight still carries HiGHS's ε."""
        self._index: dict[int, int] = {}
        self._facts = np.zeros(0, _FACTS)
        self._kept_triples = 0
        self._shares = none
        self._fair = self._centre = self.prices
        self._row_states = np.zeros((rows, 3), np.int64)
        self._row_states[:, LEEWAY] = AT_UPPER * formulation.limits
        self._stale = np.zeros(rows, np.bool_)
        self._large = LargeBlocks()

    @property
    def duals(self) -> Duals:
        """The prices, split into those of the formulation's rows and of the triples."""
        rows = len(self.formulation.limits)
        return Duals(self.prices[:rows], self.triples, self.prices[rows:])

    def cost_of(self, chosen: Ints) -> float:
        """Return the total cost of some columns, correctly rounded."""
        parts = self.program.costs[chosen].tolist() + self._facts["remainder"][chosen].tolist()
        return math.fsum(parts)

    def find(self, columns: Columns) -> Ints:
        """Return the indices of columns, adding those that are new."""
        keys = columns.keys()
        self._add(columns, keys)
        return np.fromiter(map(self._index.__getitem__, keys), np.int64, len(keys))

    def matrix_of(self, columns: Columns) -> Matrix:
        """Return the entries of any columns in the formulation's rows and those of the triples."""
        counts, rows, values = self.formulation.entries(columns)
        matrix = Matrix(starts_of(counts), rows, values)
        if len(self.triples):
            return with_triples(matrix, columns, self.triples, len(self.formulation.limits))
        return matrix

    def add_columns(self, columns: Columns) -> int:
        """Add the columns not yet known, and return how many of them can be used."""
        return self._add(columns, columns.keys())

    def add_triples(self, triples: Ints) -> int:
        """Add the triples not yet known, and return their number."""
        known = set(map(tuple, self.triples.tolist()))
        fresh = triples[[tuple(triple) not in known for triple in triples.tolist()]]
        if len(fresh):
            self._set_triples(np.ones(len(self.triples), np.bool_), fresh)
        return len(fresh)

    def evict(self, keep_triples: bool) -> None:
        """Between solves, drop the columns that have been idle and the triples that may be slack.

        A triple can keep a price that nothing needs, so it stays for one more solve at most.
        """
        facts, program = self._facts, self.program
        in_use = (self.weights > 0) | (program.allowed & (facts["idle_rounds"] == 0))
        facts["idle_solves"] = np.where(in_use, 0, facts["idle_solves"] + 1)
        kept = (facts["idle_solves"] < IDLE_SOLVES).nonzero()[0]
        if len(kept) < len(facts):
            self._shares = self._shares[entries_of(self.columns.starts, kept)[1]]
            self.columns, self.weights = self.columns.take(kept), self.weights[kept]
            self._facts = facts[kept]
            self._index = {key: index for index, key in enumerate(self.columns.keys())}
            self.program = program._replace(
                matrix=program.matrix.take(kept),
                costs=program.costs[kept],
                allowed=program.allowed[kept],
            )
            self._large.clear()
        binding = (self.duals.triple_prices > 0) & keep_triples
        binding[: self._kept_triples] = False
        self._kept_triples = int(binding.sum())
        if not binding.all():
            self._stale[self.triples[~binding, 1:].ravel()] = True
            self._set_triples(binding, self.triples[:0])

    def reformulate(self, formulation: Formulation) -> None:
        """Cost the columns for another problem on the same elements; `restrict` must follow."""
        self.formulation = formulation
        costs, self._facts["remainder"], self._shares = formulation.appraise(self.columns)
        self._facts["valid"] = formulation.is_valid(self.columns)
        changed = costs != self.program.costs
        self.program = self.program._replace(costs=costs)
        self._centre = np.maximum(self.prices, 0.0)
        if changed.any():
            self._stale |= self.program.rows_of(changed)
            self._recentre(keep_deviation=True)

    def restrict(self) -> None:
        """Follow the formulation's rules, and add the columns that they call for.

        What replaces a group that is lost is most often a piece of it, so those are added too.
        """
        formulation, program = self.formulation, self.program
        rules = formulation.rules
        allowed = self._facts["valid"] & rules.allow(self.columns, formulation.problem.size)
        required = np.zeros(len(program.limits), np.bool_)
        required[list(rules.required)] = True
        lost = ~allowed & (self.weights > 0)
        matters = (allowed & ~program.allowed) | lost
        self._stale |= program.rows_of(matters) | required | program.required
        self._facts["state"] *= allowed
        self.weights = self.weights * allowed
        penalty = 2 * formulation.ceiling if rules.required else 0.0
        self.program = program._replace(allowed=allowed, required=required, penalty=penalty)
        pieces = self.columns.take((lost & (self.columns.kinds == GROUP)).nonzero()[0]).pieces()
        self.add_columns(Columns.join([formulation.seeds(), pieces]))

    def start_from(self, columns: Ints, weights: Floats | float) -> None:
        """Make these weights the LP's, with their fair prices as its centre."""
        self.weights = np.zeros(len(self.columns))
        self.weights[columns] = weights
        self._facts["idle_rounds"][columns] = 0
        self._recentre(keep_deviation=False)
        self._stale[:] = True

    def cap_prices(self, caps: Floats) -> None:
        """Set Ω for every row."""
        changed = caps != self.program.caps
        if changed.any():
            if not np.array_equal(np.isfinite(caps), np.isfinite(self.program.caps)):
                self._large.clear()
            self._stale |= changed
            self.program = self.program._replace(caps=caps)

    def solve(self, workers: Workers) -> None:
        """Bring γ and the prices up to date, with the prices near a fair share of each cost."""
        before = self.weights
        self._solve_stale(False, workers)
        if (self.weights != before).any() and self._recentre(keep_deviation=False):
            self._solve_stale(False, workers)
        reduced = self.program.reduced_costs(self.prices)
        idle = (reduced > 1e-6 * np.abs(self.program.costs)) & (self.weights == 0)
        self._facts["idle_rounds"] = (self._facts["idle_rounds"] + 1) * idle

    def solve_exactly(self, workers: Workers) -> None:
        """Solve the fractional blocks without HiGHS's ε."""
        self._stale |= self.program.rows_of(is_fractional(self.weights))
        self._solve_stale(True, workers)
        self.is_exact = True

    def _add(self, columns: Columns, keys: list[int]) -> int:
        known = self._index
        fresh = {key: position for position, key in enumerate(keys) if key not in known}
        if not fresh:
            return 0
        known.update(zip(fresh, count(len(known))))
        new = columns if len(fresh) == len(keys) else columns.take(np.array([*fresh.values()]))
        formulation, program, facts = self.formulation, self.program, np.zeros(len(new), _FACTS)
        costs, facts["remainder"], shares = formulation.appraise(new)
        facts["valid"] = formulation.is_valid(new)
        allowed = facts["valid"] & formulation.rules.allow(new, formulation.problem.size)
        matrix = self.matrix_of(new)
        self._stale[matrix.rows] = True
        self.columns = Columns.join([self.columns, new])
        self.weights = np.concatenate([self.weights, np.zeros(len(new))])
        self._shares = np.concatenate([self._shares, shares])
        self._facts = np.concatenate([self._facts, facts], dtype=_FACTS)
        self.program = program._replace(
            matrix=program.matrix.beside(matrix),
            costs=np.concatenate([program.costs, costs]),
            allowed=np.concatenate([program.allowed, allowed]),
        )
        return int(np.count_nonzero(allowed))

    def _recentre(self, keep_deviation: bool) -> bool:
        """Follow the fair prices of the present γ; tell whether they have moved."""
        shares = self._shares * self.weights.round(2).repeat(self.columns.sizes)
        fair = np.bincount(self.columns.members, shares, len(self.prices)).astype(np.float64)
        moved = fair != self._fair
        if keep_deviation:
            self._centre = np.maximum(self.prices + fair - self._fair, 0.0)
        else:
            self._centre = np.where(moved, fair, self._centre)
        self._fair = fair
        self._stale |= moved
        return bool(moved.any())

    def _solve_stale(self, exact: bool, workers: Workers) -> None:
        facts = self._facts
        while self._stale.any():
            awake = self.program.allowed & (facts["idle_rounds"] < IDLE_ROUNDS)
            program = self.program._replace(allowed=awake)
            rows, columns = blocks_of(len(program.limits), *program.matrix[:2], awake)
            columns[~awake] = -1
            solution = Solution(
                self.weights.copy(), self.prices.copy(), facts["state"] * awake, self._row_states
            )
            state = self._stale, self._centre, solution
            left = solve_small_blocks(program, rows, columns, *state, SMALL_ROWS, workers.halt)
            workers.check()
            if left.any():
                blocks = np.where(left[rows], rows, -1), np.where(left[columns], columns, -1)
                scale = self.formulation.scale
                self._large.solve(program, *blocks, self._centre, solution, scale, exact, workers)
                self.is_exact = False
            self.weights, self.prices, facts["state"], _ = solution
            self._stale[:] = False
            asleep = self.program.allowed & ~awake
            if asleep.any():
                woken = asleep & (program.reduced_costs(self.prices) < ROUNDING * program.costs)
                facts["idle_rounds"][woken] = 0
                self._stale = program.rows_of(woken)

    def _set_triples(self, kept: Bools, fresh: Ints) -> None:
        """Keep some of the triples and append ``fresh``."""
        program = self.program
        rows = np.append(np.ones(len(self.formulation.limits), np.bool_), kept)

        def extended(values: np.ndarray, fill: float) -> np.ndarray:
            added = np.full((len(fresh), *values.shape[1:]), fill, values.dtype)
            return np.concatenate([values[rows], added])

        self.triples = np.concatenate([self.triples[kept], fresh])
        self.prices, self._centre = extended(self.prices, 0), extended(self._centre, 0)
        self._fair, self._row_states = extended(self._fair, 0), extended(self._row_states, 0)
        self._stale = extended(self._stale, True)
        self.program = program._replace(
            matrix=self.matrix_of(self.columns),
            limits=extended(program.limits, 1),
            required=extended(program.required, False),
            caps=extended(program.caps, np.inf),
        )
        self._large.clear()
