"""List cells, leaving out those that are no better than their pieces.

Of all optimal solutions, take one that uses the fewest superpixels and then has the most cells.
None of its cells has a piece that could be left out, or made a cell of its own, at no cost. So
cells with such a piece need not be listed. Three kinds of piece are tried: a single superpixel
other than the centroid, which prunes the search; a cell's part in one block; and the whole cell.
"""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints
from napari_cgseg.solver.pricing.subset_branching import ANY, INSIDE
from napari_cgseg.solver.pricing.subset_search import Goal, Subsets, Terms, search_anchors
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Formulation, Listed
from napari_cgseg.solver.problem.limits import Limits, has_centroid
from napari_cgseg.solver.problem.neighbours import Graph, near_any


class CellLister:
    """Lists the cells of ``formulation`` at the prices that ``terms`` are made from."""

    def __init__(
        self,
        formulation: Formulation,
        subsets: Subsets,
        terms: Terms,
        prices: Floats,
        pieces: Ints,
        halt: Ints,
    ) -> None:
        self._problem, self._subsets, self._terms = formulation.problem, subsets, terms
        self._prices, self._pieces, self._halt = prices, pieces, halt
        self._required = np.zeros(len(prices), np.bool_)
        self._required[list(formulation.rules.required)] = True
        # A superpixel is better left out if θ + Σφ ≥ 0, and better alone if θ + Σφ ≥ θ + offset.
        self._useless = np.where(self._required, terms.own, np.minimum(prices, terms.own))
        self._useless[subsets.ties.followers != 1] = np.inf

    def inside(self, blocks: Ints, ceilings: Floats, effort: int) -> Listed:
        goal = Goal(INSIDE, blocks, ceilings, ceilings > 0, self._useless)
        return self._list(goal.needed[blocks], goal, effort)

    def touching(self, blocks: Ints, ceilings: Floats, needed: Bools, effort: int) -> Listed:
        goal = Goal(ANY, blocks, ceilings, needed, self._useless)
        return self._list(near_any(self._subsets.reach, needed[blocks]), goal, effort)

    def _list(self, anchors: Bools, goal: Goal, effort: int) -> Listed:
        subsets, problem = self._subsets, self._problem
        found = search_anchors(anchors.nonzero()[0], subsets, self._terms, goal, effort, self._halt)
        columns = Columns(found.sizes, found.members, np.full(len(found.sizes), GROUP))
        reduced, plain = found.costs[::2], found.costs[1::2]
        splits = _splits(
            subsets.phi, subsets.limits, problem.theta, problem.offset, self._required,
            self._pieces, columns.starts, columns.members,
        )  # fmt: skip
        error, paid = float(found.errors.sum()), columns.sums(self._prices[columns.members])
        gains = plain - error < paid + ROUNDING * np.abs(paid)
        wanted = gains | (columns.sums(self._required[columns.members]) > 0)
        kept = ((wanted & ~splits) | (reduced == -np.inf)).nonzero()[0]
        return Listed(columns.take(kept), reduced[kept], plain[kept], error)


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
        is_one_piece = True
        for member in cell:
            holder[member] = column
            is_one_piece &= blocks[member] == blocks[cell[0]]
        for first in cell:
            if is_one_piece or splits[column] or tried[blocks[first]] == column:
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
