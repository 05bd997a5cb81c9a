"""The state of one solve: its bounds, its best solution and what it has spent."""

import numpy as np

from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.master.rounding import round_weights
from napari_cgseg.solver.options import SolverOptions
from napari_cgseg.solver.snapshot import Relaxation
from napari_cgseg.solver.threads import Workers

OPTIMAL = 1e-6
"""The relative gap at which an answer may be called optimal."""
CLOSED = 1e-11
"""The relative gap at which the solver stops trying."""
FIRST_EFFORT = 100_000
"""Steps that one anchor's search may take, until more prove necessary."""


class SolveState:
    """Holds the bounds, which only ever move towards each other."""

    def __init__(
        self, master: Master, options: SolverOptions, workers: Workers, floor: float
    ) -> None:
        self.master = master
        self.options = options
        self.workers = workers
        self.lower = floor
        self.upper = np.inf if master.program.required.any() else 0.0
        self.chosen = np.zeros(0, np.int64)
        self.relaxation: Relaxation | None = None
        self.bound_at_prices = -np.inf
        """The lower bound of the last round, which may be below an earlier one."""
        self.effort = FIRST_EFFORT
        self.pricing_is_hard = False
        """Whether the last round cut a search short."""
        self.pricing_gave_up = False
        self._rules_met = master.program.required.copy()
        self._magnitude = master.formulation.problem._magnitude
        self.rounded: Floats | None = None
        """The weights that were last rounded, or that need no rounding."""
        self._rows = len(master.formulation.limits)

    @property
    def tolerance(self) -> float:
        """The reduced cost that counts as zero: its share of the gap that counts as closed.

        It follows the best solution, not the costs, among which an unusable one may be huge.
        """
        magnitude = self._magnitude(self.upper if self.upper < np.inf else 0.0)
        return CLOSED * magnitude / (8 * self._rows + 8)

    def beats(self, bound: float) -> bool:
        """Tell whether nothing with this lower bound can improve on the best solution."""
        if self.upper == np.inf:
            return bound > self.master.formulation.ceiling
        return self.upper - bound <= CLOSED * self._magnitude(self.upper)

    @property
    def closed(self) -> bool:
        """Whether the bounds have met."""
        return self.beats(self.lower)

    def raise_lower(self, bound: float) -> None:
        """Take note of a lower bound on the whole problem."""
        self.lower = max(self.lower, bound)

    def offer(self, chosen: Ints) -> bool:
        """Keep a choice of columns if it is feasible and the best so far; tell if feasible."""
        program = self.master.program
        slack = program.slack(chosen)[: self._rows]
        if (slack < 0).any() or slack[self._rules_met[: self._rows]].any():
            return False
        cost = self.master.cost_of(chosen)
        if cost <= self.upper:  # beside a huge cost, a better solution may round to the same
            self.chosen, self.upper = chosen, cost
        return True

    def offer_rounded(self, weights: Floats) -> None:
        """Round weights on the master's columns, and offer the result."""
        master, program = self.master, self.master.program
        if self.rounded is not None and np.array_equal(weights, self.rounded):
            return
        self.rounded, nothing = weights, np.zeros(0, np.int64)
        if self.offer(round_weights(program, master.columns, weights, nothing)):
            return
        # The constraints were missed: start from columns that are known to meet them.
        known = self.chosen if len(self.chosen) else master.find(master.formulation.seeds())
        costless = program._replace(costs=np.zeros(len(program.costs)))
        needed = costless.reduced_costs(program.required.astype(np.float64)) > 0
        first = known[(needed & program.allowed)[known]]
        self.offer(round_weights(program, master.columns, weights, first))

    def show_relaxation(self) -> None:
        """Make the master's present LP the one that snapshots show."""
        master = self.master
        self.relaxation = Relaxation(
            master.program, master.columns, master.formulation.kind_names,
            master.weights, master.prices, master.triples,
        )  # fmt: skip
