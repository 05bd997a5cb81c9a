"""Price subsets around anchors, but only where the prices have moved enough to matter."""

from __future__ import annotations

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints, starts_of
from napari_cgseg.solver.pricing.subset_search import Subsets, Terms, search_anchors
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Duals, Priced
from napari_cgseg.solver.problem.neighbours import Graph, graph_of, part_of
from napari_cgseg.solver.problem.rules import Rules, pairs_of
from napari_cgseg.solver.threads import Workers

LISTING_EFFORT = 20_000_000
GRAIN = 400
"""Fewer anchors than this are done before another thread has woken."""


class SubsetPricer:
    """Keeps a lower bound on each anchor's least reduced cost from round to round.

    When prices fall, an anchor's bound falls by no more than the fall within its reach, so an
    anchor whose bound stays non-negative needs no search.
    """

    def __init__(self, kind: int, phi: Graph, reach: Graph, weights: Floats, capacity: float):
        size = len(weights)
        self.bounds = np.full(size, -np.inf)
        self._kind = kind
        self._rules = Rules()
        self._nobody = graph_of(size, np.zeros((0, 2), np.int64))
        self._subsets = Subsets(
            phi, part_of(phi, phi.weights < 0), reach, np.array(weights), capacity,
            np.zeros(size, np.int64), np.arange(size), np.ones(size, np.int64), self._nobody,
        )  # fmt: skip
        self._last = self._terms(np.zeros(size), np.zeros(size), None)

    def price(
        self,
        own: Floats,
        unary: Floats,
        duals: Duals | None,
        rules: Rules,
        effort: int,
        tolerance: float,
        workers: Workers,
    ) -> Priced:
        """Find the best column of each anchor that may have one below ``-tolerance``."""
        terms = self._terms(own, unary, duals)
        self._lower_bounds(terms, rules)
        anchors = np.flatnonzero(self.bounds < -tolerance)
        ceilings = np.full(len(own), -tolerance / 16)
        columns, bounds, unfinished = self._search(anchors, terms, ceilings, 0, effort, workers)
        self.bounds[anchors] = bounds
        return Priced(columns, float(np.minimum(self.bounds, 0.0).sum()), unfinished)

    def list_columns(
        self,
        own: Floats,
        unary: Floats,
        duals: Duals,
        rules: Rules,
        ceilings: Floats,
        most: int,
        workers: Workers,
    ) -> Columns | None:
        """List every column below its anchor's positive ceiling, or None if they are too many."""
        terms = self._terms(own, unary, duals)
        self._lower_bounds(terms, rules)
        anchors = np.flatnonzero(ceilings > 0)
        columns, _, cut = self._search(anchors, terms, ceilings, most, LISTING_EFFORT, workers)
        return None if cut or len(columns) > most else columns

    def _search(
        self,
        anchors: Ints,
        terms: Terms,
        ceilings: Floats,
        most: int,
        effort: int,
        workers: Workers,
    ) -> tuple[Columns, Floats, int]:
        subsets = self._subsets
        if self._rules.never_duplicate:
            terms = terms._replace(unary=terms.unary.copy())
            terms.unary[list(self._rules.never_duplicate)] = np.inf
        sizes, members, bounds, unfinished = zip(
            *workers.map(
                lambda some: search_anchors(
                    some, subsets, terms, ceilings, most, effort, workers.halt
                ),
                anchors,
                GRAIN if effort < 1_000_000 else 1,
            ),
            strict=True,
        )
        lengths = np.concatenate(sizes)
        kinds = np.full(len(lengths), self._kind, np.int64)
        columns = Columns(lengths, np.concatenate(members), kinds)
        return columns, np.concatenate(bounds), sum(unfinished)

    def _terms(self, own: Floats, unary: Floats, duals: Duals | None) -> Terms:
        if duals is None or not len(duals.triples):
            return Terms(own, unary, np.zeros((0, 3), np.int64), np.zeros(0), self._nobody)
        triples, prices = duals.triples_on(self._kind)
        starts = starts_of(np.bincount(triples.ravel(), minlength=len(own)))
        order = np.argsort(triples.ravel(), kind="stable") // 3
        return Terms(own, unary, triples, prices, Graph(starts, order, np.zeros(0)))

    def _lower_bounds(self, terms: Terms, rules: Rules) -> None:
        """Carry the bounds over from the last terms and rules to these."""
        own_change = terms.own - self._last.own
        fall = np.minimum(terms.unary - self._last.unary, 0.0)
        now = dict(zip(map(tuple, terms.triples.tolist()), terms.triple_prices, strict=True))
        for triple, price in zip(
            self._last.triples.tolist(), self._last.triple_prices, strict=True
        ):
            # A column that pays κ holds a member of the triple other than its anchor.
            fall[triple] += min(now.get(tuple(triple), 0.0) - price, 0.0)
        if rules is not self._rules:
            changed = rules.differences(self._rules)
            fall[changed] = own_change[changed] = -np.inf
            self._obey(rules)
        _carry(self.bounds, self._subsets.reach, own_change, fall)
        self._last = terms

    def _obey(self, rules: Rules) -> None:
        size = len(self.bounds)
        leaders = np.arange(size)
        for bundle in rules.bundles(self._kind):
            leaders[bundle] = bundle[0]
        self._rules = rules
        self._subsets = self._subsets._replace(
            zones=rules.zones(size) if self._kind == GROUP else self._subsets.zones,
            leaders=leaders,
            followers=np.bincount(leaders, minlength=size),
            apart=graph_of(size, pairs_of(rules.apart, self._kind)),
        )


@kernel
def _carry(bounds: Floats, reach: Graph, own_change: Floats, fall: Floats) -> None:
    for anchor in range(len(bounds)):
        change = own_change[anchor]
        for at in range(reach.starts[anchor], reach.starts[anchor + 1]):
            change += fall[reach.neighbours[at]]
        bounds[anchor] = change if change == -np.inf else bounds[anchor] + change
