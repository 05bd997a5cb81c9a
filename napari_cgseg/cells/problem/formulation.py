"""Cells as set packing: ``min Γᵀγ`` subject to ``Gγ ≤ 1``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from napari_cgseg.cells.problem.dominance import CellLister
from napari_cgseg.cells.problem.reach import RADIUS_SLACK, reach_of
from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.master.merging import merge_greedily
from napari_cgseg.solver.pricing.subset_pricing import SubsetPricer
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Costs, Duals, Formulation, Lister, Priced
from napari_cgseg.solver.problem.limits import Limits, possible_pairs, within_limits
from napari_cgseg.solver.problem.neighbours import Graph, graph_of
from napari_cgseg.solver.problem.rules import Rules
from napari_cgseg.solver.threads import Workers

AREA_SLACK = 1 + 1e-14
"""A total of exactly m_V is allowed, in whatever order it was added up."""


class CellCosts(Costs, Protocol):
    """The further fields of a `CellProblem`."""

    @property
    def positions(self) -> Floats: ...
    @property
    def areas(self) -> Floats: ...
    @property
    def max_radius(self) -> float: ...
    @property
    def max_area(self) -> float: ...
    def subproblem(self, elements: Ints) -> Self: ...


class CellFormulation(Formulation):
    """One row a superpixel; one pricing problem a centroid."""

    kind_names = ("cell",)
    hard_pricing = "too many superpixels lie within m_R: lower it or use larger superpixels"
    hard_lp = "many groupings cost about the same, as they do when m_V or m_R cuts through cells"
    problem: CellCosts
    _reach: Graph
    _pricer: SubsetPricer

    def __init__(self, problem: CellCosts, previous: CellFormulation | None) -> None:
        super().__init__(problem, previous)
        self.limits = np.ones(problem.size)
        # Whatever these limits allow is in reach, and whatever is in reach is valid.
        inner = (problem.max_radius + 0.5 * RADIUS_SLACK) * (1 - 1e-15)
        outer = (problem.max_radius + 1.5 * RADIUS_SLACK) * (1 + 1e-15)
        capacity = problem.max_area * AREA_SLACK
        self._inner = Limits(problem.positions, inner, problem.areas, capacity)
        self._outer = self._inner._replace(max_radius=outer)
        if previous is None or previous.problem.max_radius != problem.max_radius:
            self._reach, self.can_list = reach_of(problem.positions, problem.max_radius)
        else:
            self._reach, self.can_list = previous._reach, previous.can_list
            same_areas = np.array_equal(previous.problem.areas, problem.areas)
            if self.same_phi and same_areas and previous.problem.max_area == problem.max_area:
                self.phi, self._pricer = previous.phi, previous._pricer
                return
        possible = possible_pairs(self._outer, problem.pairs)
        self.phi = graph_of(problem.size, problem.pairs, problem.phi, possible)
        # The likeliest superpixels come first, so that unlikely ones need not search their cells.
        ranks = problem.theta.argsort(kind="stable").argsort() * self.can_list
        self._pricer = SubsetPricer(GROUP, self.phi, self._reach, self._inner, ranks)

    def entries(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        return columns.sizes, columns.members, np.ones(len(columns.members))

    def is_valid(self, columns: Columns) -> Bools:
        return within_limits(self._outer, columns.starts, columns.members)

    def merged_greedily(self) -> Columns:
        problem = self.problem
        costs = self.phi, problem.theta, problem.offset
        return merge_greedily(*costs, self._inner, np.arange(problem.size), self.rules)

    def price(self, duals: Duals, effort: int, tolerance: float, workers: Workers) -> Priced:
        """Minimise ``offset + Σ(θ + λ) + Σφ + Σκ`` around each centroid."""
        terms = *self._terms(duals), duals, self.rules
        priced = self._pricer.price(*terms, effort, tolerance, workers)
        if self.can_list:
            return priced
        return Priced(priced.columns, -np.inf, self.problem.size)  # a part bounds nothing

    def lister(self, duals: Duals, pieces: Ints, workers: Workers) -> Lister:
        terms = self._pricer.terms(*self._terms(duals), duals)
        return CellLister(self, self._pricer.subsets, terms, duals.prices, pieces, workers.halt)

    def part(self, elements: Ints) -> Formulation:
        part = CellFormulation(self.problem.subproblem(elements), None)
        part.rules = self.rules.within(elements)
        return part

    def joined(self, kind: int, elements: tuple[int, ...]) -> Rules:
        pairs = frozenset((GROUP, elements[0], other) for other in elements[1:])
        return Rules(together=pairs, required=frozenset(elements[:1]))

    def separated(self, a: int, b: int) -> Rules:
        return Rules(apart=frozenset([(GROUP, a, b)]))

    def seeds(self) -> Columns:
        bundles = self.rules.bundles(GROUP)
        alone = self.rules.required.difference(*bundles)
        return Columns.of([*bundles, *([element] for element in sorted(alone))])

    def obstacle(self, members: Sequence[int], exactly: bool) -> str | None:
        problem = self.problem
        area = problem.areas[list(members)].sum()
        if area > problem.max_area * AREA_SLACK:
            return f"the cell's area would be {area:g}, above m_V = {problem.max_area:g}"
        centroids = problem.positions[list(members)] if exactly else problem.positions
        for member in members:
            distances = np.linalg.norm(centroids - problem.positions[member], axis=1)
            centroids = centroids[distances <= problem.max_radius + RADIUS_SLACK]
        if not len(centroids):
            return f"the cell would reach farther than m_R = {problem.max_radius:g}"
        return None

    @staticmethod
    def groups(columns: Columns) -> tuple[tuple[int, ...], ...]:
        members, starts = columns.members.tolist(), columns.starts.tolist()
        cells = (tuple(sorted(members[starts[q] : starts[q + 1]])) for q in range(len(columns)))
        return tuple(sorted(cells))

    def _terms(self, duals: Duals) -> tuple[Floats, Floats]:
        theta = self.problem.theta
        return theta + self.problem.offset + duals.prices, theta + duals.prices
