"""What a kind of problem must give the solver: rows, costs, pricing and rules."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.costs import Appraisal, appraise
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.problem.rules import Rules
from napari_cgseg.solver.threads import Workers


class Costs(Protocol):
    """The fields of a `Problem` that every formulation reads."""

    @property
    def theta(self) -> Floats: ...
    @property
    def pairs(self) -> Ints: ...
    @property
    def phi(self) -> Floats: ...
    @property
    def size(self) -> int: ...
    @property
    def offset(self) -> float: ...
    def _magnitude(self, bound: float) -> float: ...


class Duals(NamedTuple):
    """The prices λ of the formulation's rows, and the prices κ of the triples."""

    prices: Floats
    triples: Ints
    """(k, 4): the kind of column that each limits, and its three elements."""
    triple_prices: Floats

    def triples_on(self, kind: int) -> tuple[Ints, Floats]:
        """Return the elements and prices of the triples that cost this kind of column anything."""
        paid = (self.triples[:, 0] == kind) & (self.triple_prices > 0)
        return np.ascontiguousarray(self.triples[paid, 1:]), self.triple_prices[paid]


class Priced(NamedTuple):
    """The outcome of pricing every anchor."""

    columns: Columns
    shortfall: float
    """Σ min(0, a lower bound on the anchor's least reduced cost), allowing for rounding."""
    unfinished: int
    """The number of anchors whose search was cut short."""

    def __or__(self, other: Priced) -> Priced:
        return Priced(
            Columns.join([self.columns, other.columns]),
            self.shortfall + other.shortfall,
            self.unfinished + other.unfinished,
        )


class Listed(NamedTuple):
    """Columns that were listed because their reduced cost is low enough."""

    columns: Columns
    reduced: Floats
    """-inf for a stand-in, which holds the elements of all columns that a search did not get to."""
    plain: Floats
    """The reduced costs without κ."""
    error: float
    """How far rounding may have moved the reduced costs of any solution's columns, in all."""


class Lister(Protocol):
    """Lists columns at fixed prices. It may skip any that some optimal solution does without."""

    def inside(self, blocks: Ints, ceilings: Floats, effort: int) -> Listed:
        """List the columns within one block whose reduced cost is below that block's ceiling."""

    def touching(self, blocks: Ints, ceilings: Floats, needed: Bools, effort: int) -> Listed:
        """List the columns that touch a needed block, below the sum of their blocks' ceilings."""


class Formulation(ABC):
    """A problem as a master program ``min cᵀγ, Aγ ≤ limits`` with a way to price columns.

    Row ``d`` of the first ``problem.size`` says that element ``d`` is used at most once.
    """

    kind_names: ClassVar[tuple[str, ...]]
    hard_pricing: ClassVar[str]
    """Why pricing can be too hard to finish, and what the user can do."""
    hard_lp: ClassVar[str]
    """Why the LP can stay fractional."""
    limits: Floats
    phi: Graph
    """It may leave out pairs that no valid column holds."""
    can_list = False
    """Whether `lister` and `part` work."""

    def __init__(self, problem: Costs, previous: Formulation | None) -> None:
        self.problem = problem
        self.rules = Rules()
        self.same_phi = previous is not None and all(
            ours is theirs or np.array_equal(ours, theirs)
            for ours, theirs in (
                (problem.phi, previous.problem.phi),
                (problem.pairs, previous.problem.pairs),
            )
        )

    @cached_property
    def ceiling(self) -> float:
        """More than any two solutions' costs differ by."""
        problem = self.problem
        offsets = problem.size * abs(problem.offset)
        return 2 * float(np.abs(problem.theta).sum() + np.abs(problem.phi).sum() + offsets) or 1.0

    @cached_property
    def scale(self) -> float:
        """The size of a typical gain. It is a median, so a few huge costs do not move it."""
        problem = self.problem
        costs = np.concatenate([problem.theta, problem.phi[problem.phi < 0], [problem.offset]])
        gains = costs[costs < 0]
        return -float(np.partition(gains, len(gains) // 2)[len(gains) // 2]) if len(gains) else 1.0

    @abstractmethod
    def entries(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        """Return how many rows each column enters, which ones, and its coefficients."""

    @abstractmethod
    def is_valid(self, columns: Columns) -> Bools:
        """Tell which columns the problem allows, whatever the rules."""

    @abstractmethod
    def merged_greedily(self) -> Columns:
        """Return a good solution quickly. It may fall short of the rules."""

    @abstractmethod
    def price(self, duals: Duals, effort: int, tolerance: float, workers: Workers) -> Priced:
        """Find each anchor's column of least reduced cost, in about ``effort`` steps each."""

    @abstractmethod
    def obstacle(self, members: Sequence[int], exactly: bool) -> str | None:
        """Say why no group can hold ``members`` (and, with ``exactly``, nothing else)."""

    @abstractmethod
    def separated(self, a: int, b: int) -> Rules:
        """Return the rules under which ``a`` and ``b`` are in no group together."""

    @abstractmethod
    def seeds(self) -> Columns:
        """Return the smallest columns that the rules call for."""

    @abstractmethod
    def joined(self, kind: int, elements: tuple[int, ...]) -> Rules:
        """Return the rules under which a column of this kind holds all of ``elements``."""

    @staticmethod
    @abstractmethod
    def groups(columns: Columns) -> tuple[Any, ...]:
        """Return an integer solution in the form that reports give it."""

    def appraise(self, columns: Columns) -> Appraisal:
        """Return the costs of columns."""
        costs = self.phi, self.problem.theta, self.problem.offset
        return appraise(*costs, columns.starts, columns.members, columns.kinds)

    def kind_joining(self, a: int, b: int) -> int:
        """Return the kind of column that can hold both ``a`` and ``b``."""
        return GROUP

    def price_caps(self, triples: Ints, workers: Workers) -> Floats:
        """Return Ω for every row and triple: a cap that some optimal prices stay below."""
        return np.full(len(self.limits) + len(triples), np.inf)

    def lister(self, duals: Duals, pieces: Ints, workers: Workers) -> Lister:
        """Return a way to list columns at these prices, if `can_list`.

        ``pieces`` labels elements that are likely to stay together.
        """
        raise NotImplementedError

    def part(self, elements: Ints) -> Formulation:
        """Return the problem and the rules on ``elements`` alone, if `can_list`."""
        raise NotImplementedError
