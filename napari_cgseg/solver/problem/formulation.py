"""What a kind of problem must give the solver: rows, costs, pricing and rules."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.neighbours import Graph, graph_of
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
    def settings(self) -> dict[str, float]: ...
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
    """Σ min(0, a lower bound on the anchor's least reduced cost)."""
    unfinished: int
    """The number of anchors whose search was cut short."""

    def __or__(self, other: Priced) -> Priced:
        return Priced(
            Columns.join([self.columns, other.columns]),
            self.shortfall + other.shortfall,
            self.unfinished + other.unfinished,
        )


class Lister(NamedTuple):
    """Lists columns of a kind that some optimal solution is made of."""

    reach: Graph
    """The elements that each anchor's columns can hold."""
    below: Callable[[Floats], Columns | None]
    """Every column with a reduced cost below its anchor's ceiling; None if they are too many."""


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
    _phi_sums: Floats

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
        if previous is not None and self.same_phi:
            self.phi, self._phi_sums = previous.phi, previous._phi_sums
        else:
            self.phi = graph_of(problem.size, problem.pairs, problem.phi)
            self._phi_sums = _sums(problem.phi)
        offsets = np.full(problem.size, problem.settings["offset"])
        total, gained, gains = self._phi_sums + _sums(np.append(problem.theta, offsets))
        self.ceiling = 2 * float(total) or 1.0
        """More than any two solutions' costs differ by."""
        self.scale = float(2 ** np.round(np.log2(gained / gains if gains else self.ceiling)))
        """The size of a typical gain, as a power of two so that dividing by it is exact."""

    @abstractmethod
    def entries(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        """Return how many rows each column enters, which ones, and its coefficients."""

    @abstractmethod
    def is_valid(self, columns: Columns) -> Bools:
        """Tell which columns the problem allows, whatever the rules."""

    @abstractmethod
    def first_prices(self) -> Floats:
        """Return the prices for the first round of a cold solve."""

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

    def costs(self, columns: Columns, pair_shares: Floats) -> Floats:
        """Return Γ = offset + Σθ + Σφ, or Ψ = Σθ of the duplicates + Σφ.

        ``pair_shares`` holds each entry's half of its φ to the other members.
        """
        theta = self.problem.theta[columns.members] * ~columns.heads()
        offsets = self.problem.settings["offset"] * (columns.kinds == GROUP)
        return offsets + columns.sums(theta + pair_shares)

    def fair_prices(self, columns: Columns, pair_shares: Floats, weights: Floats) -> Floats:
        """Share the gain of an LP solution among its elements, by their θ and half their φ."""
        pays = ~columns.heads()
        gains = np.maximum(-self.problem.theta[columns.members] - pair_shares, 0.0) * pays
        total, summed = np.maximum(-self.costs(columns, pair_shares), 0.0), columns.sums(gains)
        # Shares are scaled down to their column's gain, or topped up evenly.
        factor = np.minimum(total, summed) / np.maximum(summed, 1e-300)
        extra = np.maximum(total - summed, 0.0) / np.maximum(columns.sums(pays), 1.0)
        shares = gains * factor[columns.owners] + extra[columns.owners] * pays
        prices = np.bincount(columns.members, shares * weights[columns.owners], len(self.limits))
        return prices.astype(np.float64, copy=False)

    def kind_joining(self, a: int, b: int) -> int:
        """Return the kind of column that can hold both ``a`` and ``b``."""
        return GROUP

    def price_caps(self, triples: Ints, workers: Workers) -> Floats:
        """Return Ω for every row and triple: a cap that some optimal prices stay below."""
        return np.full(len(self.limits) + len(triples), np.inf)

    def lister(self, duals: Duals, most: int, workers: Workers) -> Lister | None:
        """Return a way to list up to ``most`` columns at these prices, if there is one."""
        return None


def _sums(costs: Floats) -> Floats:
    """Return the sum of magnitudes, and the sum and number of gains."""
    gains = np.maximum(-costs, 0.0)
    return np.array([np.abs(costs).sum(), gains.sum(), np.count_nonzero(gains)])
