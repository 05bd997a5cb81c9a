"""Price subsets around anchors, but only where a price has fallen."""

from __future__ import annotations

import numpy as np

from napari_cgseg.solver.arrays import Floats, Ints, bucketed
from napari_cgseg.solver.pricing.pulls import pulls_of
from napari_cgseg.solver.pricing.subset_branching import CHEAPEST
from napari_cgseg.solver.pricing.subset_search import Found, Goal, Subsets, Terms, search_anchors
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.problem.formulation import Duals, Priced
from napari_cgseg.solver.problem.limits import Limits
from napari_cgseg.solver.problem.neighbours import Graph, near_any, no_neighbours
from napari_cgseg.solver.problem.rules import Rules
from napari_cgseg.solver.threads import Workers

GRAIN = 1000
"""Fewer anchors than this are done before another thread has woken."""


class SubsetPricer:
    """Keeps a lower bound on each anchor's least reduced cost from round to round.

    A bound holds until a price falls within the anchor's reach, so most need no new search.
    """

    def __init__(self, kind: int, phi: Graph, reach: Graph, limits: Limits, ranks: Ints) -> None:
        size = len(ranks)
        self.bounds = np.full(size, -np.inf)
        self._errors = np.zeros(size)
        self._kind = kind
        self._rules = Rules()
        ties = self._rules.ties(kind, size)
        self.subsets = Subsets(phi, pulls_of(phi, limits.areas), reach, limits, ranks, ties)
        self._last: Terms | None = None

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
        terms, size = self.terms(own, unary, duals), len(own)
        self._forget_bounds(terms, rules)
        if rules.never_duplicate:
            terms = terms._replace(unary=unary.copy())
            terms.unary[list(rules.never_duplicate)] = np.inf
        anchors = (self.bounds < -tolerance).nonzero()[0]
        # An element that adds to the cost is useless, unless it comes with others.
        useless = np.where(self.subsets.ties.followers == 1, 0.0, np.inf)
        ceiling = np.array([-tolerance / 16])
        goal = Goal(CHEAPEST, np.zeros(size, np.int64), ceiling, ceiling < 0, useless)
        parts = workers.map(
            lambda some: search_anchors(some, self.subsets, terms, goal, effort, workers.halt),
            anchors,
            GRAIN if effort < 1_000_000 else 1,
        )
        found = Found(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
        self.bounds[anchors], self._errors[anchors] = found.bounds, found.errors
        return Priced(
            Columns(found.sizes, found.members, np.full(len(found.sizes), self._kind)),
            float(np.minimum(self.bounds - self._errors, 0.0).sum()),
            len(anchors) - int(np.count_nonzero(found.finished)),
        )

    def terms(self, own: Floats, unary: Floats, duals: Duals | None) -> Terms:
        """Add the triples' prices to the anchors' and the other members' linear terms."""
        if duals is None or not len(duals.triples):
            return Terms(own, unary, np.zeros((0, 3), np.int64), np.zeros(0), no_neighbours(0))
        triples, prices = duals.triples_on(self._kind)
        starts, corners = bucketed(triples.ravel(), len(own))
        return Terms(own, unary, triples, prices, Graph(starts, corners // 3, np.zeros(0)))

    def _forget_bounds(self, terms: Terms, rules: Rules) -> None:
        """Forget the bounds that may not hold under these terms and rules."""
        changed = []
        if rules != self._rules:
            changed = rules.differences(self._rules)
            self.subsets = self.subsets._replace(ties=rules.ties(self._kind, len(self.bounds)))
        last, self._last, self._rules = self._last, terms, rules
        if last is None:
            return
        fallen = terms.unary < last.unary
        fallen[changed] = True
        now = dict(zip(map(tuple, terms.triples.tolist()), terms.triple_prices, strict=True))
        for triple, price in zip(last.triples.tolist(), last.triple_prices, strict=True):
            if now.get(tuple(triple), 0.0) < price:
                fallen[triple] = True
        self.bounds[near_any(self.subsets.reach, fallen) | (terms.own < last.own)] = -np.inf
