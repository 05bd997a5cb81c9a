"""Poses as a packing of global poses γ and local poses ψ.

Three families of rows, one row a key-point in each:

- ``Gγ + Lψ ≤ 1``: it is global or a duplicate at most once (price λ¹);
- ``Lψ + Mψ ≤ 1``: it is in at most one local pose (λ²);
- ``Mψ − Gγ ≤ 0``: it heads a local pose only if it is global (λ³).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.jit import kernel
from napari_cgseg.poses.problem.dual_bounds import price_caps
from napari_cgseg.poses.problem.global_pricing import GlobalPricer, PoseCosts
from napari_cgseg.solver.arrays import Bools, Floats, Ints, bucketed
from napari_cgseg.solver.master.merging import merge_greedily
from napari_cgseg.solver.pricing.subset_pricing import SubsetPricer
from napari_cgseg.solver.problem.columns import CLUSTER, GROUP, Columns
from napari_cgseg.solver.problem.formulation import Duals, Formulation, Priced
from napari_cgseg.solver.problem.limits import no_limits
from napari_cgseg.solver.problem.neighbours import Graph, graph_of
from napari_cgseg.solver.problem.rules import Rules
from napari_cgseg.solver.threads import Workers

MOST_A_PART = 2000
CAP_EFFORT = 20_000


class PoseFormulation(Formulation):
    """Global poses are priced by key-point of a global part, local poses by key-point."""

    kind_names = ("global pose", "local pose")
    hard_pricing = "too many key-points attract each other: drop the weakest or use fewer limbs"
    hard_lp = "many groupings cost about the same"
    problem: PoseCosts
    _within_parts: tuple[Graph, Graph]
    _local: SubsetPricer
    _global: GlobalPricer | None

    def __init__(self, problem: PoseCosts, previous: PoseFormulation | None) -> None:
        super().__init__(problem, previous)
        self.limits = np.ones(3 * problem.size)
        self.limits[2 * problem.size :] = 0.0
        leading = np.array([name in problem.global_parts for name in problem.parts], np.bool_)
        self._leads = leading[problem.part]
        self._no_limits = no_limits(problem.size)
        self._global = None
        if previous is None or not self.same_phi:
            counts = np.bincount(problem.part, minlength=1)
            if counts.max() > MOST_A_PART:
                name, count = problem.parts[counts.argmax()], counts.max()
                raise InputError(f"{name} has {count} key-points; the limit is {MOST_A_PART}")
            self.phi = graph_of(problem.size, problem.pairs, problem.phi)
            self._within_parts = _within_parts(problem.part.copy(), len(counts), self.phi)
            self._local = self._new_local_pricer()
            return
        self.phi, self._local = previous.phi, previous._local
        self._within_parts = previous._within_parts
        before = previous.problem
        if (before.parts, before.global_parts) == (problem.parts, problem.global_parts):
            self._global = previous._global

    def entries(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        rows, values = _entries(self.problem.size, columns.starts, columns.members, columns.kinds)
        return 2 * columns.sizes, rows, values

    def is_valid(self, columns: Columns) -> Bools:
        return (columns.kinds == CLUSTER) | (columns.sums(self._leads[columns.members]) > 0)

    def merged_greedily(self) -> Columns:
        problem = self.problem
        costs = self.phi, problem.theta, problem.offset
        return merge_greedily(*costs, self._no_limits, problem.part.copy(), self.rules)

    def price(self, duals: Duals, effort: int, tolerance: float, workers: Workers) -> Priced:
        theta, offset = self.problem.theta, self.problem.offset
        once, clustered, heading = duals.prices.reshape(3, -1)
        limits = effort, tolerance, workers
        poses = self._global_pricer().price(offset, theta + once - heading, duals, *limits)
        unary = theta + once + clustered
        return poses | self._local.price(clustered + heading, unary, duals, self.rules, *limits)

    def price_caps(self, triples: Ints, workers: Workers) -> Floats:
        of_key_points, of_triples = price_caps(
            *self._losses, self._leads, triples, self.scale / 100
        )
        return np.concatenate([of_key_points, np.full(2 * self.problem.size, np.inf), of_triples])

    def kind_joining(self, a: int, b: int) -> int:
        return CLUSTER if self.problem.part[a] == self.problem.part[b] else GROUP

    def joined(self, kind: int, elements: tuple[int, ...]) -> Rules:
        pairs = frozenset((kind, elements[0], other) for other in elements[1:])
        if kind == CLUSTER:
            return Rules(together=pairs, required=frozenset([self.problem.size + elements[0]]))
        required = frozenset(elements[:1])
        return Rules(together=pairs, required=required, never_duplicate=frozenset(elements))

    def separated(self, a: int, b: int) -> Rules:
        kind = self.kind_joining(a, b)
        # A duplicate's individual is decided by another column, which pricing cannot see.
        undecided = frozenset((a, b) if kind == GROUP else ())
        return Rules(apart=frozenset([(kind, a, b)]), never_duplicate=undecided)

    def seeds(self) -> Columns:
        bundles = self.rules.bundles(GROUP)
        alone = sorted(self.rules.required.difference(*bundles))
        return Columns.of([*bundles, *([row] for row in alone if row < self.problem.size)])

    def obstacle(self, members: Sequence[int], exactly: bool) -> str | None:
        problem = self.problem
        counts = np.bincount(problem.part[list(members)])
        if counts.max() > 1:
            return f"one individual would have two of the part {problem.parts[counts.argmax()]}"
        if not self._leads[list(members) if exactly else slice(None)].any():
            return f"the individual would have no global part ({', '.join(problem.global_parts)})"
        return None

    @staticmethod
    def groups(columns: Columns) -> tuple[tuple[tuple[int, ...], ...], ...]:
        listed = [(columns.kinds[q], columns[q].tolist()) for q in range(len(columns))]
        duplicates = {head: sorted(rest) for kind, (head, *rest) in listed if kind == CLUSTER}
        poses = sorted(sorted(members) for kind, members in listed if kind == GROUP)
        return tuple(tuple((head, *duplicates.get(head, ())) for head in pose) for pose in poses)

    def _global_pricer(self) -> GlobalPricer:
        if self._global is None or self._global.rules != self.rules:
            self._global = GlobalPricer(self.problem, self.phi, self.rules)
        return self._global

    def _new_local_pricer(self) -> SubsetPricer:
        ranks = np.zeros(self.problem.size, np.int64)  # a cluster's cost depends on its head
        return SubsetPricer(CLUSTER, *self._within_parts, self._no_limits, ranks)

    @cached_property
    def _losses(self) -> tuple[Floats, Floats]:
        """The most that dropping each key-point can cost: as a global one, and as a duplicate."""
        theta, tables = self.problem.theta, self._global_pricer().tables
        from_pose = np.maximum(-theta - tables.pulls[tables.label_of].sum(axis=1), 0.0)
        clusters = self._new_local_pricer()
        clusters.price(
            np.zeros_like(theta), theta + 0.0, None, Rules(), CAP_EFFORT, 0.0, Workers(1)
        )
        phi = self._within_parts[0]
        owners = np.repeat(np.arange(len(theta)), np.diff(phi.starts))
        pulls = np.bincount(owners, np.minimum(phi.weights, 0.0), len(theta))
        return from_pose + np.maximum(-clusters.bounds, 0.0), np.maximum(-theta - pulls, 0.0)


@kernel
def _entries(size: int, starts: Ints, members: Ints, kinds: Ints) -> tuple[Ints, Floats]:
    """Return the two rows that each member of a column enters, and its coefficients there."""
    rows, values = np.empty(2 * len(members), np.int64), np.full(2 * len(members), 1.0)
    for column, kind in enumerate(kinds):
        for at in range(starts[column], starts[column + 1]):
            once, clustered, heading = members[at], size + members[at], 2 * size + members[at]
            if kind == GROUP:
                rows[2 * at], rows[2 * at + 1], values[2 * at + 1] = once, heading, -1.0
            else:
                rows[2 * at] = heading if at == starts[column] else once
                rows[2 * at + 1] = clustered
    return rows, values


@kernel
def _within_parts(part: Ints, parts: int, phi: Graph) -> tuple[Graph, Graph]:
    """Return φ within parts, and each key-point's fellows of the same part."""
    firsts, order = bucketed(part, parts)
    starts, phi_starts = np.zeros(len(part) + 1, np.int64), np.zeros(len(part) + 1, np.int64)
    for a, r in enumerate(part):
        starts[a + 1] = starts[a] + firsts[r + 1] - firsts[r] - 1
    fellows, paired = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64)
    weights, count = np.empty(starts[-1]), 0
    for a, r in enumerate(part):
        at = starts[a]
        for b in order[firsts[r] : firsts[r + 1]]:
            if b != a:
                fellows[at], at = b, at + 1
        for entry in range(phi.starts[a], phi.starts[a + 1]):
            if part[phi.neighbours[entry]] == r:
                paired[count], weights[count] = phi.neighbours[entry], phi.weights[entry]
                count += 1
        phi_starts[a + 1] = count
    return Graph(phi_starts, paired[:count], weights[:count]), Graph(starts, fellows, np.zeros(0))
