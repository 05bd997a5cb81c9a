"""Triples: of any three elements, at most one chosen column holds two or more."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components

from napari_cgseg.solver.arrays import Floats, Ints, split_by
from napari_cgseg.solver.master.program import is_fractional
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.threads import Workers

VIOLATION = 5e-3
ELEMENTS_A_TRIPLE = 3
"""A fractional spot gets one new triple for this many of its distinct elements."""


def incidence(columns: Columns, size: int) -> csc_array:
    """Return G, with a row an element and a 1 wherever a column holds it."""
    entries = np.ones(len(columns.members))
    return csc_array((entries, columns.members.copy(), columns.starts), (size, len(columns)))


def triple_rows(triples: Ints, columns: Columns, size: int) -> csc_array:
    """Return C, with a 1 wherever a column of a triple's kind holds two or more of it."""
    corners = np.repeat(np.arange(len(triples)), 3), triples[:, 1:].ravel()
    held = csc_array((np.ones(len(corners[0])), corners), (len(triples), size))
    counts = (held @ incidence(columns, size)).tocoo()
    kept = (counts.data >= 2) & (triples[counts.row, 0] == columns.kinds[counts.col])
    return csc_array((np.ones(kept.sum()), (counts.row[kept], counts.col[kept])), counts.shape)


def spots_of(columns: Columns, size: int) -> list[Ints]:
    """Split columns into sets that are connected through shared elements."""
    if not len(columns):
        return []
    held = incidence(columns, size)
    return split_by(connected_components(held.T @ held, directed=False)[1])


def violated_triples(columns: Columns, weights: Floats, size: int, workers: Workers) -> Ints:
    """Return the most violated triples of each fractional spot, as rows (kind, a, b, c)."""
    found: list[tuple[int, ...]] = []
    fractional = is_fractional(weights)
    for kind in np.unique(columns.kinds[fractional]):
        chosen = np.flatnonzero(fractional & (columns.kinds == kind))
        some = columns.take(chosen)
        for spot in spots_of(some, size):
            violated = _in_spot(some.take(spot), weights[chosen[spot]], workers)
            found += [(kind, *triple) for triple in violated]
    return np.array(found, np.int64).reshape(-1, 4)


def _in_spot(columns: Columns, weights: Floats, workers: Workers) -> list[list[int]]:
    elements, rows = np.unique(columns.members, return_inverse=True)
    held = np.zeros((len(elements), len(columns)), np.bool_)
    held[rows, columns.owners] = True
    # Elements held by the same columns give the same rows, so one stands for them all.
    distinct = list({row.tobytes(): index for index, row in enumerate(held)}.values())
    elements, held = elements[distinct], held[distinct]
    best = {}
    for first in range(len(elements)):
        workers.check()
        others = np.flatnonzero(held[:, held[first]].any(axis=1))
        others = others[others != first]
        if len(others) < 2:
            continue
        near = held[others].any(axis=0)
        theirs, ours, shares = held[others][:, near] * 1.0, held[first, near], weights[near]
        with_first = theirs @ (shares * ours)
        # [two or more] = ab + ac + bc − 2abc
        load = with_first + with_first[:, None] + (theirs * (shares * (1 - 2 * ours))) @ theirs.T
        load = np.round(np.triu(load, 1), 4)
        second, third = np.unravel_index(np.argmax(load), load.shape)
        if load[second, third] > 1 + VIOLATION:
            triple = elements[[first, others[second], others[third]]]
            best[tuple(sorted(triple.tolist()))] = load[second, third]
    ranked = sorted(best, key=lambda triple: -best[triple])
    return [list(triple) for triple in ranked[: len(elements) // ELEMENTS_A_TRIPLE + 1]]
