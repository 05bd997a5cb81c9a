"""From LP weights to a feasible solution: the paper's greedy rounding (its Algorithm 3)."""

import heapq

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.master.program import WHOLE, Program, is_fractional
from napari_cgseg.solver.master.triples import incidence
from napari_cgseg.solver.problem.columns import GROUP, Columns


def round_weights(program: Program, columns: Columns, weights: Floats, first: Ints) -> Ints:
    """Return columns that respect every row's limit, beginning with those of ``first``.

    Whole columns are kept, fractional groups are chosen greedily, and then any column that
    gains and still fits is added. Required rows may be left unfilled.
    """
    usable = program.allowed & (weights > WHOLE)
    groups, fractional = usable & (columns.kinds == GROUP), is_fractional(weights)
    contested = np.flatnonzero(groups & fractional)
    if len(contested):
        held = incidence(columns.take(contested), len(program.limits))
        conflicts = held.T @ held
        starts, rivals = conflicts.indptr.astype(np.int64), conflicts.indices.astype(np.int64)
        contested = contested[_greedy(starts, rivals, (program.costs * weights)[contested])]
    clusters = np.flatnonzero(usable & ~groups)
    clusters = clusters[np.argsort(-weights[clusters], kind="stable")]
    order = np.concatenate([first, np.flatnonzero(groups & ~fractional), contested, clusters])
    matrix, room = program.matrix, program.limits.copy()
    entries = matrix.indptr, matrix.indices, matrix.data
    chosen = _fill(*entries, order, room, True)
    spare = _fill(*entries, np.flatnonzero(program.allowed & (program.costs < 0)), room, False)
    spare = spare[np.argsort(program.costs[spare], kind="stable")]
    return np.append(chosen, _fill(*entries, spare, room, True))


@kernel
def _greedy(starts: Ints, rivals: Ints, values: Floats) -> Ints:
    """Repeatedly fix the open column of least ``Γγ − Σ Γγ of its open rivals``."""
    scores = 2 * values  # each column is listed among its own rivals
    for column in range(len(values)):
        for rival in rivals[starts[column] : starts[column + 1]]:
            scores[column] -= values[rival]
    queue = [(scores[column], column) for column in range(len(values))]
    heapq.heapify(queue)
    closed = np.zeros(len(values), np.bool_)
    fixed = [0][:0]
    while queue:
        score, column = heapq.heappop(queue)
        if closed[column] or score != scores[column]:
            continue
        fixed.append(column)
        for rival in rivals[starts[column] : starts[column + 1]]:
            if closed[rival]:
                continue
            closed[rival] = True
            for other in rivals[starts[rival] : starts[rival + 1]]:
                if not closed[other]:
                    scores[other] += values[rival]
                    heapq.heappush(queue, (scores[other], other))
    return np.array(fixed)


@kernel
def _fill(starts: Ints, rows: Ints, values: Floats, order: Ints, room: Floats, take: bool) -> Ints:
    """Return the columns of ``order`` that fit; with ``take``, each uses up its room."""
    fitting, count = np.empty(len(order), np.int64), 0
    for column in order:
        for at in range(starts[column], starts[column + 1]):
            if values[at] > room[rows[at]]:
                break
        else:
            fitting[count] = column
            count += 1
            for at in range(starts[column], starts[column + 1] if take else 0):
                room[rows[at]] -= values[at]
    return fitting[:count]
