"""Cells as set packing: ``min Γᵀγ`` subject to ``Gγ ≤ 1``."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from napari_cgseg.cells.problem.reach import RADIUS_SLACK, has_centroid, reaches_of
from napari_cgseg.cells.problem.separable import inseparable
from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.pricing.subset_pricing import SubsetPricer
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Costs, Duals, Formulation, Lister, Priced
from napari_cgseg.solver.problem.neighbours import Graph, part_of
from napari_cgseg.solver.problem.rules import Rules, pairs_of
from napari_cgseg.solver.threads import Workers

FIRST_SHARE = 0.5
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
    @property
    def offset(self) -> float: ...


class CellFormulation(Formulation):
    """One row a superpixel; one pricing problem a centroid."""

    kind_names = ("cell",)
    hard_pricing = "too many superpixels lie within m_R: lower it or use larger superpixels"
    hard_lp = "many groupings cost about the same, as they do when m_V or m_R cuts through cells"
    problem: CellCosts
    _reaches: tuple[Graph | None, Graph | None]
    _quick: SubsetPricer | None
    _exact: SubsetPricer | None

    def __init__(self, problem: CellCosts, previous: CellFormulation | None) -> None:
        super().__init__(problem, previous)
        self.limits = np.ones(problem.size)
        if previous is None or previous.problem.max_radius != problem.max_radius:
            self._reaches = reaches_of(problem.positions, problem.max_radius)
        else:
            self._reaches, before = previous._reaches, previous.problem
            same_areas = np.array_equal(before.areas, problem.areas)
            if self.same_phi and same_areas and before.max_area == problem.max_area:
                self._quick, self._exact = previous._quick, previous._exact
                return
        capacity = problem.max_area * AREA_SLACK
        self._quick, self._exact = (
            None if reach is None else SubsetPricer(GROUP, self.phi, reach, problem.areas, capacity)
            for reach in self._reaches
        )

    def entries(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        return columns.sizes, columns.members, np.ones(len(columns.members))

    def is_valid(self, columns: Columns) -> Bools:
        problem = self.problem
        fits = columns.sums(problem.areas[columns.members]) <= problem.max_area * AREA_SLACK
        return fits & has_centroid(
            problem.positions, problem.max_radius, columns.starts, columns.members
        )

    def first_prices(self) -> Floats:
        """Charge part of the most that each superpixel could gain, which shortens the search."""
        problem = self.problem
        pulls = np.repeat(np.minimum(problem.phi, 0.0), 2)
        gains = -problem.theta - 0.5 * np.bincount(problem.pairs.ravel(), pulls, problem.size)
        return FIRST_SHARE * np.maximum(gains, 0.0)

    def price(self, duals: Duals, effort: int, tolerance: float, workers: Workers) -> Priced:
        """Minimise ``offset + Σ(θ + λ) + Σφ + Σκ`` around each centroid."""
        arguments = *self._terms(duals), duals, self.rules, effort, tolerance, workers
        if self._quick:
            # Searching part of each neighbourhood bounds nothing, but leads to good prices.
            quick = self._quick.price(*arguments)
            if len(quick.columns) and quick.shortfall < -100 * tolerance * self.problem.size:
                return Priced(quick.columns, -np.inf, quick.unfinished)
        if self._exact:
            return self._exact.price(*arguments)
        return Priced(Columns.of(), -np.inf, self.problem.size)

    def lister(self, duals: Duals, most: int, workers: Workers) -> Lister | None:
        problem, whole = self.problem, self._reaches[1]
        if whole is None:
            return None
        tied = np.zeros(problem.size, np.bool_)
        tied[pairs_of(self.rules.together, GROUP).ravel()] = True
        limits = problem.positions, problem.max_radius, problem.offset, tied
        reach = part_of(whole, inseparable(whole, self.phi, *limits))
        pricer = SubsetPricer(GROUP, self.phi, reach, problem.areas, problem.max_area * AREA_SLACK)
        terms = *self._terms(duals), duals, self.rules
        return Lister(reach, partial(pricer.list_columns, *terms, most=most, workers=workers))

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
        unary = self.problem.theta + duals.prices
        return unary + self.problem.offset, unary
