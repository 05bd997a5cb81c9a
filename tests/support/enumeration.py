"""The truth about small problems, by listing everything; it shares no code with the solver."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp

from napari_cgseg import Apart, Exclude, Include, Lock, Together


class Oracle:
    def __init__(self, problem, constraints=(), number=float):
        """With ``number`` set to `Fraction`, costs and optima are exact."""
        self.problem, self.constraints = problem, constraints
        self.theta, self.offset = list(map(number, problem.theta)), number(problem.offset)
        self.phi = {
            frozenset(pair): number(phi)
            for pair, phi in zip(problem.pairs.tolist(), problem.phi, strict=True)
        }
        self.needed = {
            d for c in constraints if isinstance(c, Together | Include | Lock) for d in c.elements
        }

    def cost(self, groups):
        """The cost of a solution, which must be feasible."""
        used = [d for group in groups for d in self._members(group)]
        assert len(used) == len(set(used)), "an element is used twice"
        assert self.needed <= set(used), "a required element is unused"
        assert all(self._valid(group) and self._obeys(group) for group in groups)
        return sum(self._cost(group) for group in groups)

    def optimum(self):
        """The least cost, or infinity if the constraints cannot be met."""
        best = {}
        for members in self._subsets():
            groups = [g for g in self._groups(members) if self._valid(g) and self._obeys(g)]
            if groups:
                best[frozenset(members)] = min(map(self._cost, groups))

        @cache
        def least(left):
            if not left:
                return 0
            first = min(left)
            skipped = math.inf if first in self.needed else least(left - {first})
            taken = (c + least(left - m) for m, c in best.items() if first in m and m <= left)
            return min(skipped, min(taken, default=math.inf))

        return least(frozenset(range(self.problem.size)))

    def optimum_of_small_cells(self, most):
        """The same for a larger problem whose cells have at most ``most`` superpixels."""
        elements = range(self.problem.size)
        sets = (s for count in range(1, most + 1) for s in combinations(elements, count))
        cells = [cell for cell in sets if self._valid(cell) and self._obeys(cell)]
        matrix = [[d in cell for cell in cells] for d in elements]
        rows = LinearConstraint(matrix, [d in self.needed for d in elements], 1)
        costs, exactly = list(map(self._cost, cells)), {"mip_rel_gap": 0}
        found = milp(costs, constraints=rows, integrality=1, bounds=(0, 1), options=exactly)
        return found.fun if found.success else math.inf

    def all_triples(self):
        return [(kind, *c) for kind in (0, 1) for c in combinations(range(self.problem.size), 3)]

    def lp_bound(self, triples=False):
        return self.full_lp(triples)[0]

    def full_lp(self, triples, caps=None):
        """The value of the LP over every column, and by how much it exceeds rows at ``caps``."""
        problem, size = self.problem, self.problem.size
        columns = []  # kind, members, cost, rows
        for members in self._subsets():
            if problem.kind == "cells":
                if self._valid(members):
                    columns.append((0, members, self._cost(members), dict.fromkeys(members, 1)))
                continue
            pose = tuple((d,) for d in members)
            if self._valid(pose):
                rows = dict.fromkeys(members, 1) | {2 * size + d: -1 for d in members}
                columns.append((0, members, self._cost(pose), rows))
            for head in members if len(set(problem.part[list(members)])) == 1 else ():
                rest = [d for d in members if d != head]
                rows = dict.fromkeys([*rest, *(size + d for d in members), 2 * size + head], 1)
                columns.append((1, members, problem.theta[rest].sum() + self._pairs(members), rows))
        if not columns:
            return 0.0, 0.0
        matrix = [[rows.get(row, 0) for *_, rows in columns] for row in range(3 * size)]
        limits = [1] * 2 * size + [0] * size
        for kind, *triple in self.all_triples() if triples else ():
            matrix.append([k == kind and len(set(triple) & set(m)) > 1 for k, m, *_ in columns])
            limits.append(1)
        caps = np.full(len(limits), np.inf) if caps is None else caps
        capped = np.isfinite(caps)
        costs = [*(column[2] for column in columns), *caps[capped]]
        lp = linprog(costs, np.hstack([matrix, -np.eye(len(limits))[:, capped]]), limits)
        return lp.fun, lp.x[len(columns) :].sum()

    def _subsets(self):
        size = self.problem.size
        return (s for count in range(1, size + 1) for s in combinations(range(size), count))

    def _groups(self, members):
        if self.problem.kind == "cells":
            return [members]
        part = self.problem.part
        clusters = [[d for d in members if part[d] == r] for r in sorted(set(part[list(members)]))]
        headed = [[(h, *(d for d in cluster if d != h)) for h in cluster] for cluster in clusters]
        return product(*headed)

    def _members(self, group):
        return list(group) if self.problem.kind == "cells" else [d for c in group for d in c]

    def _heads(self, group):
        return list(group) if self.problem.kind == "cells" else [cluster[0] for cluster in group]

    def _pairs(self, members):
        return sum(self.phi.get(frozenset(pair), 0) for pair in combinations(members, 2))

    def _cost(self, group):
        cost = self.offset + sum(self.theta[d] for d in self._members(group))
        within = sum(map(self._pairs, group)) if self.problem.kind == "pose" else 0
        return cost + self._pairs(self._heads(group)) + within

    def _valid(self, group):
        problem = self.problem
        if problem.kind == "cells":
            at = problem.positions
            return problem.areas[list(group)].sum() <= problem.max_area and any(
                all(math.dist(at[c], at[d]) <= problem.max_radius + 1e-9 for d in group)
                for c in group
            )
        names = [problem.parts[problem.part[head]] for head in self._heads(group)]
        return (
            len(set(names)) == len(names)
            and not set(names).isdisjoint(problem.global_parts)
            and all(len(set(problem.part[list(cluster)])) == 1 for cluster in group)
        )

    def _obeys(self, group):
        members, heads = set(self._members(group)), set(self._heads(group))
        for constraint in self.constraints:
            named = set(constraint.elements)
            held = named & members
            across = self.problem.kind == "pose" and len(set(self.problem.part[list(named)])) > 1
            if held and (
                isinstance(constraint, Exclude)
                or (across and not held <= heads)
                or (isinstance(constraint, Lock) and heads != named)
                or (isinstance(constraint, Together) and held != named)
                or (isinstance(constraint, Apart) and held == named)
            ):
                return False
        return True
