"""List cells, leaving out those that are no better than their pieces.

Of all optimal solutions, take one that uses the fewest superpixels and then has the most cells.
None of its cells has a piece that could be left out, or made a cell of its own, at no cost. So
cells with such a piece need not be listed. Two kinds of piece are tried: a single superpixel other
than the centroid, which prunes the search, and a cell's part in one block.
"""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints
from napari_cgseg.solver.pricing.subset_branching import ACROSS, INSIDE
from napari_cgseg.solver.pricing.subset_search import Goal, Subsets, Terms, search_anchors
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Formulation, Listed
from napari_cgseg.solver.problem.limits import Limits, has_centroid
from napari_cgseg.solver.problem.neighbours import Graph


class CellLister:
    """Lists the cells of ``formulation`` at the prices that ``terms`` are made from."""

    def __init__(
        self,
        formulation: Formulation,
        subsets: Subsets,
        terms: Terms,
        prices: Floats,
        halt: Ints,
    ) -> None:
        self._problem, self._subsets, self._terms = formulation.problem, subsets, terms
        self._halt = halt
        self._required = np.zeros(len(prices), np.bool_)
        self._required[list(formulation.rules.required)] = True
        # A superpixel is better left out if θ + Σφ ≥ 0, and better alone if θ + Σφ ≥ θ + offset.
        self._useless = np.where(self._required, terms.own, np.minimum(prices, terms.own))
        self._useless[subsets.ties.followers != 1] = np.inf

    def inside(self, blocks: Ints, ceilings: Floats, effort: int) -> Listed:
        return self._list(INSIDE, ceilings[blocks] > 0, blocks, ceilings, effort)

    def across(self, blocks: Ints, ceilings: Floats, changed: Bools, effort: int) -> Listed:
        subsets, problem = self._subsets, self._problem
        near = _reaches(subsets.reach, ((ceilings > 0) & changed)[blocks])
        columns, reduced, plain, cut, error = self._list(ACROSS, near, blocks, ceilings, effort)
        splits = _splits(
            subsets.phi, subsets.limits, problem.theta, problem.offset, self._required,
            blocks, columns.starts, columns.members,
        )  # fmt: skip
        kept = (~splits | (reduced == -np.inf)).nonzero()[0]
        return Listed(columns.take(kept), reduced[kept], plain[kept], cut, error)

    def _list(
        self, kind: int, wanted: Bools, blocks: Ints, ceilings: Floats, effort: int
    ) -> Listed:
        anchors, goal = wanted.nonzero()[0], Goal(kind, blocks, ceilings, self._useless)
        found = search_anchors(anchors, self._subsets, self._terms, goal, effort, self._halt)
        cut_short = np.zeros(len(blocks), np.bool_)
        cut_short[anchors] = ~found.finished
        columns = Columns(found.sizes, found.members, np.full(len(found.sizes), GROUP))
        error = float(found.errors.sum())
        return Listed(columns, found.costs[::2], found.costs[1::2], cut_short, error)


@kernel
def _reaches(reach: Graph, marked: Bools) -> Bools:
    """Tell which anchors are marked or have a marked superpixel in reach."""
    near = marked.copy()
    for anchor in range(len(near)):
        for at in range(reach.starts[anchor], reach.starts[anchor + 1]):
            near[anchor] |= marked[reach.neighbours[at]]
    return near


@kernel
def _splits(
    phi: Graph,
    limits: Limits,
    theta: Floats,
    offset: float,
    required: Bools,
    blocks: Ints,
    starts: Ints,
    members: Ints,
) -> Bools:
    """Tell which cells are no worse once their part in some block is left out or split off."""
    splits, holder = np.zeros(len(starts) - 1, np.bool_), np.full(len(theta), -1)
    sorted_cell, tried = np.empty(len(theta), np.int64), np.full(len(theta), -1)
    for column in range(len(splits)):
        cell = members[starts[column] : starts[column + 1]]
        for member in cell:
            holder[member] = column
        for first in cell:
            if splits[column] or tried[blocks[first]] == column:
                continue
            tried[blocks[first]] = column
            # The piece goes to the front, and the rest to the back. Sums are rounded downwards.
            front, back, own, cut, optional = 0, len(cell), 0.0, 0.0, True
            for member in cell:
                if blocks[member] != blocks[first]:
                    back -= 1
                    sorted_cell[back] = member
                    continue
                sorted_cell[front], front = member, front + 1
                own += theta[member] - ROUNDING * abs(theta[member])
                optional &= not required[member]
                for at in range(phi.starts[member], phi.starts[member + 1]):
                    if holder[phi.neighbours[at]] == column:
                        cost = phi.weights[at] - ROUNDING * abs(phi.weights[at])
                        if blocks[phi.neighbours[at]] == blocks[first]:
                            own += 0.5 * cost
                        else:
                            cut += cost
            left_out = optional and own + cut >= 0
            if left_out or (cut >= offset and has_centroid(limits, sorted_cell[:front])):
                splits[column] = has_centroid(limits, sorted_cell[front : len(cell)])
    return splits
