"""Price global poses: one search for each key-point of a global part."""

from functools import partial
from typing import Protocol

import numpy as np

from napari_cgseg.poses.problem.global_search import search_poses
from napari_cgseg.poses.problem.part_graph import tables_of
from napari_cgseg.solver.arrays import ROUNDING, Floats, Ints
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Costs, Duals, Priced
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.problem.rules import Rules, pairs_of
from napari_cgseg.solver.threads import Workers

TABLE_ENTRIES_A_THREAD = 400_000


class PoseCosts(Costs, Protocol):
    """The further fields of a `PoseProblem`."""

    @property
    def part(self) -> Ints: ...
    @property
    def parts(self) -> tuple[str, ...]: ...
    @property
    def global_parts(self) -> tuple[str, ...]: ...


class GlobalPricer:
    """Each pose is priced under the first global part that it has, so it counts once."""

    def __init__(self, problem: PoseCosts, phi: Graph, rules: Rules) -> None:
        self.rules = rules
        self.tables = tables = tables_of(problem.part, len(problem.parts), phi, rules)
        labels, first = len(tables.part_of), tables.first.tolist()
        leading = [problem.parts.index(name) for name in problem.global_parts]
        anchors = [label for part in leading for label in range(first[part] + 1, first[part + 1])]
        self._leading, self._anchors = np.array(leading, np.int64), np.array(anchors, np.int64)
        self._zones, self._tied = np.zeros(labels, np.int64), np.zeros(labels, np.bool_)
        if rules:
            self._zones[tables.label_of] = rules.zones(problem.size)
            self._tied[tables.label_of[pairs_of(rules.together, GROUP)]] = True
        self._key_points = np.full(labels, -1)
        self._key_points[tables.label_of] = np.arange(problem.size)
        self._half_pulls = 0.5 * tables.pulls.sum(axis=1)
        self._dearest = float(phi.weights.max(initial=0.0))

    def price(
        self,
        offset: float,
        unary: Floats,
        duals: Duals,
        effort: int,
        tolerance: float,
        workers: Workers,
    ) -> Priced:
        """Minimise ``offset + Σ unary + Σφ + Σλ⁴`` through each anchor."""
        tables = self.tables
        by_label = np.zeros(len(tables.part_of))
        by_label[tables.label_of] = unary
        gains = np.minimum(by_label, 0.0) + self._half_pulls
        most = -float(np.minimum.reduceat(gains, tables.first[:-1]).sum()) - min(offset, 0.0)
        # No pose can gain more, so a higher cost forbids. As a number it would cost the search's
        # messages their digits.
        by_label[by_label > 2 * most] = np.inf
        if self._dearest > 16 * most:
            tables = tables._replace(
                values=np.where(tables.values > 2 * most, np.inf, tables.values)
            )
        triples, triple_prices = duals.triples_on(GROUP)
        search = partial(
            search_poses,
            tables=tables,
            leading=self._leading,
            unary=by_label,
            zones=self._zones,
            tied=self._tied,
            triples=tables.label_of[triples],
            triple_prices=triple_prices,
            ceiling=-offset - tolerance / 16,
            effort=effort + 4 * len(tables.values),
            halt=workers.halt,
        )
        found = workers.map(
            search, self._anchors, TABLE_ENTRIES_A_THREAD // (len(tables.values) + 1)
        )
        poses, bounds, unfinished = zip(*found, strict=True)
        members = self._key_points[np.concatenate(poses)]
        sizes = (members >= 0).sum(axis=1)
        columns = Columns(sizes, members[members >= 0], np.full(len(sizes), GROUP))
        shortfall = np.minimum(np.concatenate(bounds) + offset - ROUNDING * most, 0.0).sum()
        return Priced(columns, float(shortfall), sum(unfinished))
