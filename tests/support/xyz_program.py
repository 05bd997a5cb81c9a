"""The paper's original program for poses, over x, y and z, solved by HiGHS.

x marks active key-points, z global ones, and y pairs of one individual. It shares no code
with the column generation, so it serves as a check of it and as the baseline for its speed.
"""

from itertools import combinations, permutations

import highspy
import numpy as np
from scipy.sparse import csr_array


class _Program:
    """Binary variables, and rows of the form Σ coefficient · variable ≤ limit."""

    def __init__(self):
        self.costs, self.entries, self.limits = [], [], []

    def variable(self, cost=0.0):
        self.costs.append(cost)
        return len(self.costs) - 1

    def at_most(self, limit, plus=(), minus=()):
        row = len(self.limits)
        self.entries += [(row, v, 1.0) for v in plus] + [(row, v, -1.0) for v in minus]
        self.limits.append(limit)

    def product(self, factors, cost=0.0):
        result = self.variable(cost)
        for factor in factors:
            self.at_most(0, [result], [factor])
        self.at_most(len(factors) - 1, factors, [result])
        return result


def solve_xyz(problem, time_limit=None):
    """Return the optimum, or None if the time ran out, and the seconds that HiGHS took."""
    program = _formulate(problem)
    count, limits = len(program.costs), np.array(program.limits, float)
    rows, columns, values = zip(*program.entries, strict=True)
    matrix = csr_array((values, (rows, columns)), shape=(len(limits), count))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-6)
    if time_limit is not None:
        highs.setOptionValue("time_limit", float(time_limit))
    everything = np.arange(count)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, everything, np.array(program.costs))
    highs.changeColsIntegrality(count, everything, np.ones(count, np.uint8))
    lower = np.full(len(limits), -np.inf)
    highs.addRows(
        len(limits), lower, limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_solved else None, highs.getRunTime()


def _formulate(problem):
    points, part = range(len(problem.theta)), problem.part
    phi = {frozenset(p): c for p, c in zip(problem.pairs.tolist(), problem.phi, strict=True)}
    anchors = [d for d in points if problem.parts[part[d]] in problem.global_parts]
    program = _Program()
    x = [program.variable(cost) for cost in problem.theta]
    z = [program.variable() for _ in points]
    y = {}
    for a, b in combinations(points, 2):
        cost = phi.get(frozenset((a, b)), 0.0)
        y[a, b] = y[b, a] = program.variable(cost if part[a] == part[b] else 0.0)
        program.at_most(0, [y[a, b]], [x[a]])
        program.at_most(0, [y[a, b]], [x[b]])
        if part[a] == part[b]:
            program.at_most(2, [y[a, b], z[a], z[b]])
        elif cost:
            program.product([y[a, b], z[a], z[b]], cost)
    for a, b, c in permutations(points, 3):
        if b < c:
            program.at_most(1, [y[a, b], y[a, c]], [y[b, c]])
    for d in points:
        twins = [e for e in points if e != d and part[e] == part[d]]
        others = [e for e in anchors if e != d]
        with_global = {e: program.product([y[d, e], z[e]]) for e in {*twins, *others}}
        program.at_most(0, [z[d]], [x[d]])
        program.at_most(0, [x[d]], [z[d], *(with_global[e] for e in twins)])
        if d not in anchors:
            program.at_most(0, [x[d]], [with_global[e] for e in others])
            continue
        # The printed program has no offset. Each individual's first anchor pays it here.
        first = program.variable(problem.offset)
        earlier = [with_global[e] for e in others if e < d]
        program.at_most(0, [z[d]], [first, *earlier])
        program.at_most(0, [first], [z[d]])
        for other in earlier:
            program.at_most(1, [first, other])
    return program
