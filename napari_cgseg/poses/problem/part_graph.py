"""φ between parts as dense tables, and the tree of parts that each global part leaves."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.jit import inner_kernel, kernel, leaf_kernel
from napari_cgseg.solver.arrays import Floats, Ints, bucketed
from napari_cgseg.solver.problem.columns import GROUP
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.problem.rules import Rules, pairs_of

MOST_TABLE_ENTRIES = 200_000_000


class Tables(NamedTuple):
    """A part's labels are "absent" and then its key-points; tables hold φ between labels."""

    first: Ints
    """Where each part's labels begin, and where the last one's end."""
    label_of: Ints
    """By key-point."""
    part_of: Ints
    """By label."""
    table_at: Ints
    """(parts, parts): where the row-major table of two parts begins in ``values``, or -1."""
    values: Floats
    pulls: Floats
    """(labels, parts): the most that a label can gain from each other part."""


class Forest(NamedTuple):
    """The parts left once one global part is fixed and the global parts before it are absent."""

    absent: Ints
    order: Ints
    """Parents before their children."""
    parents: Ints
    edges: Ints
    """(e, 2): every pair of those parts with a table; the first ``loose`` are not in the tree."""
    loose: int


def tables_of(part: Ints, parts: int, phi: Graph, rules: Rules) -> Tables:
    """Tabulate the φ across parts; what the rules forbid costs infinity."""
    together, apart = pairs_of(rules.together, GROUP), pairs_of(rules.apart, GROUP)
    ruled = np.concatenate([together, apart])
    first, label_of, part_of, table_at, entries = _lay_out(part, parts, phi, ruled)
    if entries > MOST_TABLE_ENTRIES:
        raise InputError(f"{len(part)} key-points are too many to group; drop the weakest")
    pulls = np.zeros((len(part_of), parts))
    tables = Tables(first, label_of, part_of, table_at, np.zeros(entries), pulls)
    _fill(tables, phi, together, apart)
    return tables


@leaf_kernel
def entry_of(tables: Tables, a: int, b: int) -> int:
    """Return where in ``values`` the φ of two labels is."""
    r, s, first = tables.part_of[a], tables.part_of[b], tables.first
    return tables.table_at[r, s] + (a - first[r]) * (first[s + 1] - first[s]) + b - first[s]


@kernel
def _lay_out(part: Ints, parts: int, phi: Graph, ruled: Ints) -> tuple[Ints, Ints, Ints, Ints, int]:
    """Return the first four fields of `Tables`, and the number of their entries."""
    first, order = bucketed(part, parts)
    label_of, part_of = np.empty(len(part), np.int64), np.empty(len(part) + parts, np.int64)
    for r in range(parts + 1):
        first[r] += r
    for r in range(parts):
        for label in range(first[r], first[r + 1]):
            part_of[label] = r
    table_at, entries = np.full((parts, parts), -1), 0
    for rank, a in enumerate(order):
        label_of[a] = rank + part[a] + 1
        for at in range(phi.starts[a], phi.starts[a + 1]):
            if phi.weights[at] != 0 and part[phi.neighbours[at]] != part[a]:
                table_at[part[a], part[phi.neighbours[at]]] = 0
    for pair in range(len(ruled)):
        r, s = part[ruled[pair, 0]], part[ruled[pair, 1]]
        table_at[r, s] = table_at[s, r] = 0
    for r in range(parts):
        for s in range(parts):
            if table_at[r, s] == 0:
                table_at[r, s] = entries
                entries += (first[r + 1] - first[r]) * (first[s + 1] - first[s])
    return first, label_of, part_of, table_at, entries


@kernel
def _fill(tables: Tables, phi: Graph, together: Ints, apart: Ints) -> None:
    first, label_of, part_of, table_at, values, pulls = tables
    for key_point, a in enumerate(label_of):
        for at in range(phi.starts[key_point], phi.starts[key_point + 1]):
            b = label_of[phi.neighbours[at]]
            if table_at[part_of[a], part_of[b]] >= 0:
                values[entry_of(tables, a, b)] = phi.weights[at]
    for pair in range(len(apart)):
        a, b = label_of[apart[pair, 0]], label_of[apart[pair, 1]]
        values[entry_of(tables, a, b)] = values[entry_of(tables, b, a)] = np.inf
    for end in range(2 * len(together)):
        a, b = label_of[together[end // 2, end % 2]], label_of[together[end // 2, 1 - end % 2]]
        for other in range(first[part_of[b]], first[part_of[b] + 1]):
            if other != b:
                values[entry_of(tables, a, other)] = values[entry_of(tables, other, a)] = np.inf
    for a in label_of:
        for s in range(len(table_at)):
            if table_at[part_of[a], s] >= 0:
                row = entry_of(tables, a, first[s])
                for at in range(row, row + first[s + 1] - first[s]):
                    pulls[a, s] = min(pulls[a, s], values[at])


@inner_kernel
def forest_of(tables: Tables, fixed: Ints) -> Forest:
    """Span the parts other than ``fixed``, the anchor's last, with the tables that matter most.

    This is Prim's algorithm.
    """
    parts = len(tables.table_at)
    weights = np.zeros((parts, parts))
    for label, r in enumerate(tables.part_of):
        for s in range(parts):
            weights[r, s] += tables.pulls[label, s]
            weights[s, r] += tables.pulls[label, s]
    parents, order = np.full(parts, -1), np.empty(parts - len(fixed), np.int64)
    nearest, done = np.full(parts, np.inf), np.zeros(parts, np.bool_)
    for r in fixed:
        done[r] = True
    for step in range(len(order)):
        best = -1
        for s in range(parts):
            if not done[s] and (best < 0 or nearest[s] < nearest[best]):
                best = s
        order[step], done[best] = best, True
        for s in range(parts):
            if not done[s] and tables.table_at[best, s] >= 0 and weights[best, s] < nearest[s]:
                parents[s], nearest[s] = best, weights[best, s]
    edges, count, loose = np.empty((parts * parts, 2), np.int64), 0, 0
    for in_tree in (False, True):
        loose = count
        for low in order:
            for high in order:
                is_branch = parents[low] == high or parents[high] == low
                if low < high and tables.table_at[low, high] >= 0 and is_branch == in_tree:
                    edges[count, 0], edges[count, 1] = low, high
                    count += 1
    return Forest(fixed[:-1], order, parents, edges[:count], loose)
