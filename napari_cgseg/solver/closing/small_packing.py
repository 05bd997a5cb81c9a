"""Exact set packing on at most 62 elements, by depth-first search on reduced costs.

Where m_V cuts through a cell, the LP is weak and HiGHS needs seconds for a dozen superpixels.
"""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints

MOST_ELEMENTS = 62
EFFORT = 100_000_000


def pack(
    masks: Ints, costs: Floats, reduced: Floats, prices: Floats, required: Bools, dual: float
) -> tuple[Ints, float] | None:
    """Return the cheapest packing and its cost; None if there is none or the search is too long.

    Column ``q`` holds the elements whose bits are set in ``masks[q]``. Any packing must cost at
    least ``dual`` plus the ``reduced`` costs of its columns and the ``prices`` of unused elements.
    """
    # Leaving an element unused is one more column, which costs nothing.
    free = np.flatnonzero(~required)
    masks = np.append(masks, np.left_shift(1, free))
    reduced = np.append(reduced, prices[free])
    lowest = np.log2(masks & -masks).astype(np.int64)
    order = np.lexsort((reduced, lowest))
    starts = np.searchsorted(lowest[order], np.arange(len(prices) + 1))
    padded = np.append(costs, np.zeros(len(free)))
    dual += len(prices) * min(reduced.min(), 0.0)
    path, best = _search(starts, masks[order], padded[order], np.maximum(reduced[order], 0), dual)
    chosen = order[path]
    return (chosen[chosen < len(costs)], best) if best < np.inf else None


@kernel
def _search(
    starts: Ints, masks: Ints, costs: Floats, reduced: Floats, dual: float
) -> tuple[Ints, float]:
    """Cover the lowest open element with each of its columns in turn, cheapest first."""
    size = len(starts) - 1
    used, element, at, best_path = np.zeros((4, size + 1), np.int64)
    cost, bound = np.zeros((2, size + 1))
    bound[0], best, best_depth, depth = dual, np.inf, 0, 0
    cheapest = {0: 0.0}  # the least cost at which each set of elements has been covered
    effort = EFFORT
    while depth >= 0:
        column, last, covered = at[depth], starts[element[depth] + 1], used[depth]
        while column < last and masks[column] & covered and bound[depth] + reduced[column] < best:
            column += 1
        effort -= column - at[depth] + 20
        if effort < 0:
            return best_path[:0], np.inf
        if column == last or bound[depth] + reduced[column] >= best:
            depth -= 1
            continue
        at[depth] = column + 1
        covered, total = covered | masks[column], cost[depth] + costs[column]
        if covered in cheapest and cheapest[covered] <= total:
            continue
        cheapest[covered] = total
        following = element[depth]
        while following < size and covered >> following & 1:
            following += 1
        depth += 1
        if following == size:
            best, best_depth = total, depth
            for level in range(depth):
                best_path[level] = at[level] - 1
            depth -= 1
        else:
            used[depth], element[depth], at[depth] = covered, following, starts[following]
            cost[depth], bound[depth] = total, bound[depth - 1] + reduced[column]
    return best_path[:best_depth], best
