"""Triples: of any three elements, at most one chosen column holds two or more."""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints, bucketed, split_by
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.program import Matrix, is_fractional
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.threads import Workers

VIOLATION = 5e-3
ELEMENTS_A_TRIPLE = 3
"""A fractional spot gets one new triple for this many of its distinct elements."""


def with_triples(matrix: Matrix, columns: Columns, triples: Ints, first_row: int) -> Matrix:
    """Add the rows C, with a 1 wherever a column of a triple's kind holds two or more of it."""
    starts, corners = bucketed(triples[:, 1:].ravel(), first_row)
    held = columns.starts, columns.members, columns.kinds
    return _with_triples(matrix, *held, triples[:, 0].copy(), starts, corners // 3, first_row)


def spots_of(columns: Columns, size: int) -> list[Ints]:
    """Split columns into sets that are connected through shared elements."""
    everything = np.ones(len(columns), np.bool_)
    return split_by(blocks_of(size, columns.starts, columns.members, everything)[1])


def violated_triples(columns: Columns, weights: Floats, size: int, workers: Workers) -> Ints:
    """Return the most violated triples of each fractional spot, as rows (kind, a, b, c)."""
    found: list[tuple[int, ...]] = []
    fractional = is_fractional(weights)
    for kind in np.unique(columns.kinds[fractional]):
        chosen = np.flatnonzero(fractional & (columns.kinds == kind))
        some = columns.take(chosen)
        for spot in spots_of(some, size):
            workers.check()
            violated = _in_spot(some.take(spot), weights[chosen[spot]])
            found += [(kind, *triple) for triple in violated]
    return np.array(found, np.int64).reshape(-1, 4)


def _in_spot(columns: Columns, weights: Floats) -> list[tuple[int, ...]]:
    elements, rows = np.unique(columns.members, return_inverse=True)
    starts, entries = bucketed(rows, len(elements))
    holders = columns.owners[entries]
    # Elements held by the same columns give the same rows, so one stands for them all.
    distinct = {holders[starts[r] : starts[r + 1]].tobytes(): r for r in range(len(elements))}
    used = np.zeros(len(elements), np.int64)
    used[list(distinct.values())] = 1
    triples, loads = _most_violated(columns.starts, rows, starts, holders, weights, used)
    order = np.argsort(-loads.round(4), kind="stable")[: np.count_nonzero(loads)]
    ranked = dict.fromkeys(map(tuple, np.sort(elements[triples[order]]).tolist()))
    return list(ranked)[: len(distinct) // ELEMENTS_A_TRIPLE + 1]


@kernel
def _most_violated(
    starts: Ints, members: Ints, holder_starts: Ints, holders: Ints, weights: Floats, used: Ints
) -> tuple[Ints, Floats]:
    """For each ``used`` element, find the triple of greatest load with two of its neighbours."""
    size = len(used)
    triples, loads = np.zeros((size, 3), np.int64), np.zeros(size)
    with_first, with_second = np.zeros(size), np.zeros(size)
    holds_first, others = np.full(len(weights), -1), np.empty(size, np.int64)
    for first in range(size):
        count = 0
        for column in holders[holder_starts[first] : holder_starts[first + 1] * used[first]]:
            holds_first[column] = first
            for member in members[starts[column] : starts[column + 1]]:
                if used[member] and member != first:
                    others[count] = member
                    count += with_first[member] == 0
                    with_first[member] += weights[column]
        for index, second in enumerate(others[:count]):
            for third in others[:count]:
                with_second[third] = 0.0
            # [two or more] = ab + ac + bc − 2abc
            for column in holders[holder_starts[second] : holder_starts[second + 1]]:
                weight = -weights[column] if holds_first[column] == first else weights[column]
                for member in members[starts[column] : starts[column + 1]]:
                    with_second[member] += weight
            for third in others[:index]:
                load = with_first[second] + with_first[third] + with_second[third]
                if load > max(loads[first] + 1e-4, 1 + VIOLATION):
                    loads[first] = load
                    triples[first, 0], triples[first, 1], triples[first, 2] = first, second, third
        for member in others[:count]:
            with_first[member] = 0.0
    return triples, loads


@kernel
def _with_triples(
    matrix: Matrix,
    starts: Ints,
    members: Ints,
    kinds: Ints,
    triple_kinds: Ints,
    triple_starts: Ints,
    triples_of: Ints,
    first_row: int,
) -> Matrix:
    most = len(matrix.rows)
    for member in members:
        most += triple_starts[member + 1] - triple_starts[member]
    ends, rows, values = np.zeros(len(starts), np.int64), np.empty(most, np.int64), np.empty(most)
    met, count = np.full(len(triple_kinds), -1), 0  # 2q once column q holds one; 2q + 1 after that
    for column in range(len(kinds)):
        for at in range(matrix.starts[column], matrix.starts[column + 1]):
            rows[count], values[count] = matrix.rows[at], matrix.values[at]
            count += 1
        for member in members[starts[column] : starts[column + 1]]:
            for triple in triples_of[triple_starts[member] : triple_starts[member + 1]]:
                if met[triple] == 2 * column and triple_kinds[triple] == kinds[column]:
                    rows[count], values[count] = first_row + triple, 1.0
                    count += 1
                met[triple] = 2 * column + (met[triple] >= 2 * column)
        ends[column + 1] = count
    return Matrix(ends, rows[:count].copy(), values[:count].copy())
