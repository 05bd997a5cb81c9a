"""What the solver shows of itself after each iteration."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.constraints.kinds import Constraint
from napari_cgseg.solver.master.program import Program, is_fractional
from napari_cgseg.solver.master.triples import spots_of
from napari_cgseg.solver.options import SolverOptions
from napari_cgseg.solver.problem.base import Problem
from napari_cgseg.solver.problem.columns import Columns


class Column(NamedTuple):
    """A candidate cell or pose; a local pose has its global key-point first."""

    members: tuple[int, ...]
    kind: str
    weight: float
    """γ or ψ in the LP."""
    cost: float
    reduced_cost: float


class Relaxation(NamedTuple):
    """The master LP at one moment."""

    program: Program
    columns: Columns
    kind_names: tuple[str, ...]
    weights: Floats
    prices: Floats
    triples: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """The best answer so far, with its proof of quality and the LP behind it.

    Attributes
    ----------
    status : str
        ``running``; ``optimal`` when the bounds meet to a relative 1e-6; otherwise why the run
        ended: ``stopped``, ``time_limit``, ``fractional``, ``pricing_limit`` or
        ``precision_limit``.
    reason, phase : str
        The status, and what the solver is doing, in plain words.
    lower_bound, upper_bound : float
        No solution costs less than the first, and `groups` costs the second. The upper bound is
        infinite only if a run ended before any solution satisfied its constraints.
    iteration : int
    seconds : float
        Time spent solving, without start-up and pauses between snapshots.
    history : tuple of (iteration, seconds, lower_bound, upper_bound)
    """

    problem: Problem
    options: SolverOptions
    constraints: tuple[Constraint, ...]
    lower_bound: float
    upper_bound: float
    iteration: int = 0
    seconds: float = 0.0
    phase: str = "Starting"
    status: str = "running"
    reason: str = ""
    history: tuple[tuple[int, float, float, float], ...] = ()
    _solution: Columns = field(default_factory=Columns.of)
    _grouping: Callable[[Columns], tuple[Any, ...]] | None = None
    _relaxation: Relaxation | None = None

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.status}, iteration {self.iteration}, "
            f"{len(self.groups)} groups, bounds [{self.lower_bound:.6g}, {self.upper_bound:.6g}])"
        )

    @property
    def gap(self) -> float:
        """The difference of the bounds over ``|lower_bound|``, or the smallest cost if more."""
        return (self.upper_bound - self.lower_bound) / self.problem._magnitude(self.lower_bound)

    @cached_property
    def groups(self) -> tuple[Any, ...]:
        """Cells as tuples of superpixels, or individuals as tuples of clusters of key-points."""
        return self._grouping(self._solution) if self._grouping else ()

    @cached_property
    def assignment(self) -> Ints:
        """Each element's index into `groups`, or -1."""
        assignment = np.full(self.problem.size, -1, np.int64)
        for index, group in enumerate(self.groups):
            assignment[list(sum(group, ()) if isinstance(group[0], tuple) else group)] = index
        return _read_only(assignment)

    @cached_property
    def prices(self) -> Floats:
        """The dual price λ (for poses, λ¹) of each element."""
        lp, size = self._relaxation, self.problem.size
        return _read_only(np.zeros(size) if lp is None else lp.prices[:size].copy())

    @cached_property
    def fractionality(self) -> Floats:
        """For each element, 0 where the LP is whole, up to 1 where a column has weight ½."""
        values = np.zeros(self.problem.size)
        columns, weights = self._fractional()
        np.maximum.at(values, columns.members, (1 - np.abs(2 * weights - 1))[columns.owners])
        return _read_only(values)

    @cached_property
    def triples(self) -> Ints:
        """The elements, (k, 3), of the triples that are at their limit in the LP."""
        lp = self._relaxation
        if lp is None or not len(lp.triples):
            return _read_only(np.zeros((0, 3), np.int64))
        load = lp.program.load(lp.weights)[-len(lp.triples) :]
        return _read_only(lp.triples[load > 0.99, 1:])

    def fractional_spots(self) -> list[Ints]:
        """Return the elements of each connected place where the LP is fractional."""
        columns, _ = self._fractional()
        spots = spots_of(columns, self.problem.size)
        return [np.unique(columns.take(spot).members) for spot in spots]

    def competing(self, element: int) -> list[Column]:
        """Return the generated columns that hold ``element``, by weight and then reduced cost."""
        if not 0 <= element < self.problem.size:
            raise InputError(f"element {element} is not among the problem's {self.problem.size}")
        lp = self._relaxation
        if lp is None:
            return []
        reduced = lp.program.reduced_costs(lp.prices)
        found = [
            Column(
                tuple(lp.columns[q].tolist()),
                lp.kind_names[lp.columns.kinds[q]],
                float(lp.weights[q]),
                float(lp.program.costs[q]),
                float(reduced[q]),
            )
            for q in lp.columns.holding(element)
            if lp.program.allowed[q]
        ]
        return sorted(found, key=lambda column: (-column.weight, column.reduced_cost))

    def report(self) -> dict[str, Any]:
        """Return the report as JSON data; a bound or gap that is not finite is None."""
        names = ("triples", "close_gap", "dual_bounds", "time_limit")
        settings: dict[str, Any] = {name: getattr(self.options, name) for name in names}
        if self.constraints:
            settings["constraints"] = [constraint.to_dict() for constraint in self.constraints]
        figures = {
            "upper_bound": self.upper_bound,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
        }
        return {
            "status": self.status,
            "reason": self.reason,
            **{name: value if math.isfinite(value) else None for name, value in figures.items()},
            "iterations": self.iteration,
            "seconds": self.seconds,
            "settings": self.problem.settings | settings,
            "groups": [
                [list(member) if isinstance(member, tuple) else member for member in group]
                for group in self.groups
            ],
        }

    def _fractional(self) -> tuple[Columns, Floats]:
        lp = self._relaxation
        if lp is None:
            return Columns.of(), np.zeros(0)
        chosen = np.flatnonzero(is_fractional(lp.weights))
        return lp.columns.take(chosen), lp.weights[chosen]


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
