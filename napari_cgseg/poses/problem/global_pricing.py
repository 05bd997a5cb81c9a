"""Price global poses: one search for each key-point of a global part."""

from functools import partial
from typing import Protocol

import numpy as np

from napari_cgseg.poses.problem.global_search import search_poses
from napari_cgseg.poses.problem.part_graph import forest_of, tables_of
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Costs, Duals, Priced
from napari_cgseg.solver.problem.rules import Rules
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
    @property
    def offset(self) -> float: ...


class GlobalPricer:
    """Each pose is priced under the first global part that it has, so it counts once."""

    def __init__(self, problem: PoseCosts, rules: Rules) -> None:
        self.rules = rules
        self.tables = tables = tables_of(
            problem.part, len(problem.parts), problem.pairs, problem.phi, rules
        )
        leading = [problem.parts.index(name) for name in problem.global_parts]
        self._searches = [
            (tables.label_of[problem.part == part], forest_of(tables, leading[: rank + 1]))
            for rank, part in enumerate(leading)
            if (problem.part == part).any()
        ]
        self._zones = np.zeros(len(tables.part_of), np.int64)
        self._zones[tables.label_of] = rules.zones(problem.size)
        self._key_points = np.full(len(tables.part_of), -1, np.int64)
        self._key_points[tables.label_of] = np.arange(problem.size)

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
        triples, triple_prices = duals.triples_on(GROUP)
        grain = TABLE_ENTRIES_A_THREAD // (len(tables.values) + 1)
        priced = Priced(Columns.of(), 0.0, 0)
        for anchors, forest in self._searches:
            search = partial(
                search_poses,
                tables=tables,
                forest=forest,
                unary=by_label,
                zones=self._zones,
                triples=tables.label_of[triples],
                triple_prices=triple_prices,
                ceiling=-offset - tolerance / 16,
                effort=effort + 4 * len(tables.values),
                halt=workers.halt,
            )
            for poses, bounds, unfinished in workers.map(search, anchors, grain):
                members = self._key_points[poses]
                sizes = (members >= 0).sum(axis=1)
                columns = Columns(sizes, members[members >= 0], np.full(len(sizes), GROUP))
                priced |= Priced(columns, float(np.minimum(bounds + offset, 0).sum()), unfinished)
        return priced
