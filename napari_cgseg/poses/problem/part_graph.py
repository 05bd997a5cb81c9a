"""φ between parts as dense tables, and the tree of parts that each global part leaves."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from napari_cgseg.errors import InputError
from napari_cgseg.solver.arrays import Floats, Ints, starts_of
from napari_cgseg.solver.problem.columns import GROUP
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


def tables_of(part: Ints, parts: int, pairs: Ints, phi: Floats, rules: Rules) -> Tables:
    """Tabulate the φ across parts; what the rules forbid costs infinity."""
    counts = np.bincount(part, minlength=parts) + 1
    first = starts_of(counts)
    order = np.argsort(part, kind="stable")
    label_of = np.empty(len(part), np.int64)
    label_of[order] = np.arange(len(part)) + part[order] + 1
    together, apart = pairs_of(rules.together, GROUP), pairs_of(rules.apart, GROUP)
    across = (part[pairs[:, 0]] != part[pairs[:, 1]]) & (phi != 0)
    pairs, phi = pairs[across], phi[across]
    linked = np.zeros((parts, parts), np.bool_)
    linked[tuple(part[np.concatenate([pairs, together, apart])].T)] = True
    linked |= linked.T
    sizes = (np.outer(counts, counts) * linked).ravel()
    if sizes.sum() > MOST_TABLE_ENTRIES:
        raise InputError(f"{len(part)} key-points are too many to group; drop the weakest")
    table_at = np.where(linked, starts_of(sizes)[:-1].reshape(parts, parts), -1)
    values = np.zeros(sizes.sum())
    rank = label_of - first[part]

    def table(r: int, s: int) -> Floats:
        return values[table_at[r, s] :][: counts[r] * counts[s]].reshape(counts[r], counts[s])

    for listed, costs in ((pairs, phi), (apart, np.inf)):
        for a, b in (listed.T, listed.T[::-1]):
            values[table_at[part[a], part[b]] + rank[a] * counts[part[b]] + rank[b]] = costs
    for a, b in np.concatenate([together, together[:, ::-1]]):
        others = np.arange(counts[part[b]]) != rank[b]
        table(part[a], part[b])[rank[a], others] = np.inf
        table(part[b], part[a])[others, rank[a]] = np.inf
    pulls = np.zeros((first[-1], parts))
    for r, s in np.argwhere(linked):
        pulls[first[r] : first[r + 1], s] = np.minimum(table(r, s).min(axis=1), 0.0)
    for a in together.ravel():
        pulls[label_of[a]] = -np.inf  # it cannot be dropped, whatever it costs
    return Tables(first, label_of, np.repeat(np.arange(parts), counts), table_at, values, pulls)


def forest_of(tables: Tables, fixed: list[int]) -> Forest:
    """Span the parts other than ``fixed``, the anchor's last, with the tables that matter most."""
    absent = np.array(fixed[:-1], np.int64)
    parts = len(tables.table_at)
    pulls = np.add.reduceat(np.nan_to_num(tables.pulls, neginf=0.0), tables.first[:-1])
    linked = np.triu(tables.table_at >= 0)
    linked[fixed] = linked[:, fixed] = False
    tree = minimum_spanning_tree(np.where(linked, pulls + pulls.T - 1, 0.0))
    parents = np.full(parts, -1, np.int64)
    order: list[int] = []
    for root in range(parts):
        if root not in order and root not in fixed:
            reached, before = breadth_first_order(tree, root, directed=False)
            parents[reached[1:]] = before[reached[1:]]
            order += reached.tolist()
    edges = np.argwhere(linked)
    in_tree = (parents[edges[:, 0]] == edges[:, 1]) | (parents[edges[:, 1]] == edges[:, 0])
    edges = np.ascontiguousarray(edges[np.argsort(in_tree, kind="stable")], np.int64)
    return Forest(absent, np.array(order, np.int64), parents, edges, int((~in_tree).sum()))
