"""From LP weights to a feasible solution: the paper's greedy rounding (its Algorithm 3)."""

import heapq

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints, bucketed
from napari_cgseg.solver.master.program import WHOLE, Program, is_fractional
from napari_cgseg.solver.problem.columns import GROUP, Columns


def round_weights(program: Program, columns: Columns, weights: Floats, first: Ints) -> Ints:
    """Return columns that respect every row's limit, beginning with those of ``first``.

    Whole columns are kept, fractional groups are chosen greedily, and then any column that
    gains and still fits is added. Required rows may be left unfilled.
    """
    usable = program.allowed & (weights > WHOLE)
    groups, fractional = usable & (columns.kinds == GROUP), is_fractional(weights)
    contested = (groups & fractional).nonzero()[0]
    if len(contested):
        some = columns.take(contested)
        starts, entries = bucketed(some.members, len(program.limits))
        rivals = _rivals(some.starts, some.members, starts, some.owners[entries])
        contested = contested[_greedy(*rivals, (program.costs * weights)[contested])]
    clusters = (usable & ~groups).nonzero()[0]
    clusters = clusters[(-weights[clusters]).argsort(kind="stable")]
    order = np.concatenate([first, (groups & ~fractional).nonzero()[0], contested, clusters])
    room = program.limits.copy()
    chosen = _fill(*program.matrix, order, room, True)
    gaining = (program.allowed & (program.costs < 0)).nonzero()[0]
    spare = _fill(*program.matrix, gaining, room, False)
    spare = spare[program.costs[spare].argsort(kind="stable")]
    return np.concatenate([chosen, _fill(*program.matrix, spare, room, True)])


@kernel
def _rivals(starts: Ints, members: Ints, holder_starts: Ints, holders: Ints) -> tuple[Ints, Ints]:
    """List for each column those that share an element with it, as a ragged array."""
    most = 0
    for member in members:
        most += holder_starts[member + 1] - holder_starts[member]
    ends, rivals = np.zeros(len(starts), np.int64), np.empty(most, np.int64)
    listed_for, count = np.full(len(starts), -1), 0
    for column in range(len(starts) - 1):
        for member in members[starts[column] : starts[column + 1]]:
            for rival in holders[holder_starts[member] : holder_starts[member + 1]]:
                if listed_for[rival] != column:
                    listed_for[rival], rivals[count] = column, rival
                    count += 1
        ends[column + 1] = count
    return ends, rivals


@kernel
def _greedy(starts: Ints, rivals: Ints, values: Floats) -> Ints:
    """Repeatedly fix the open column of least ``Γγ − Σ Γγ of its open rivals``."""
    scores, queue = values.copy(), [(0.0, 0)][:0]
    for column in range(len(values)):
        for rival in rivals[starts[column] : starts[column + 1]]:
            scores[column] -= values[rival] * (rival != column)
        heapq.heappush(queue, (scores[column], column))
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
