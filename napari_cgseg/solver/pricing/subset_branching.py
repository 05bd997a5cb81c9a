"""Depth-first branch and bound for a small binary quadratic problem with a capacity.

The bound: each free node adds min(0, its linear term + half its pull), where its pull is the sum
of its negative φ to the other free nodes. κ is never negative, so the bound may leave it out.
"""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints


@kernel
def branch(
    nodes: int,
    pair: Floats,
    weight: Floats,
    capacity: float,
    triples: Ints,
    triple_prices: Floats,
    free: Ints,
    linear: Floats,
    pull: Floats,
    ceiling: float,
    most: int,
    effort: int,
    halt: Ints,
    found: list[int],
) -> tuple[float, bool]:
    """Search the subsets that hold node 0 for the cheapest one or, with ``most``, for all.

    ``free``, ``linear`` and ``pull`` have a row for each depth, and ``linear[0]`` is given. Subsets
    below ``ceiling`` go into ``found`` as ``nodes`` flags each. Returns a lower bound on the
    minimum, and whether the search ended.
    """
    if weight[0] > capacity:
        return np.inf, True
    # By depth: the node taken and the number left free; the cost without κ and with it, the
    # weight, and the bound of what still waits there.
    path, counts, taken = np.zeros((3, nodes + 1), np.int64)
    plain, costs, load, waiting, terms = np.zeros((5, nodes + 1))
    for node in range(nodes):
        free[0, node], total = node, 0.0
        for other in range(nodes):
            total += min(pair[node, other], 0.0)
        pull[0, node] = total
    floor, depth, count, chosen = np.inf, 0, nodes, 0
    while True:
        if chosen >= 0:  # take free[depth, chosen]; on return, this depth goes on without it
            node = free[depth, chosen]
            count -= 1
            free[depth, chosen], counts[depth] = free[depth, count], count
            for at in range(count):
                other = free[depth + 1, at] = free[depth, at]
                pull[depth, other] -= min(pair[node, other], 0.0)
                pull[depth + 1, other] = pull[depth, other]
                linear[depth + 1, other] = linear[depth, other] + pair[node, other]
            cost = plain[depth + 1] = plain[depth] + linear[depth, node]
            load[depth + 1] = load[depth] + weight[node]
            depth += 1
            path[depth], taken[node] = node, 1
            for triple in range(len(triples)):
                held = taken[triples[triple, 0]] + taken[triples[triple, 1]]
                if held + taken[triples[triple, 2]] >= 2:
                    cost += triple_prices[triple]
            costs[depth], floor = cost, min(floor, cost)
            if cost < ceiling:
                if not most:
                    ceiling = cost
                    found.clear()
                for other in range(nodes):
                    found.append(taken[other])
        before, bound = count + 1, -np.inf
        while count < before and bound < ceiling:
            before, bound, chosen, lowest = count, costs[depth], -1, np.inf
            for at in range(count):
                node = free[depth, at]
                term = terms[at] = linear[depth, node] + 0.5 * pull[depth, node]
                bound += min(term, 0.0)
                if term < lowest:
                    chosen, lowest = at, term
            # Drop what cannot fit, cannot stay below the ceiling, or cannot pay its way.
            for at in range(count - 1 if bound < ceiling else -1, -1, -1):
                node, term = free[depth, at], terms[at]
                useless = not most and linear[depth, node] + pull[depth, node] >= 0
                if not useless and load[depth] + weight[node] <= capacity:
                    if bound + term < ceiling:
                        continue
                    floor = min(floor, bound + term)
                count -= 1
                free[depth, at] = free[depth, count]
                for other in range(count):
                    pull[depth, free[depth, other]] -= min(pair[node, free[depth, other]], 0.0)
                effort -= count
            effort -= 4 * before + 8 + len(triples)
        waiting[depth] = bound
        dead = bound >= ceiling or count == 0
        # A search for the best finishes its dive first, so that it has a good subset to show.
        if halt[0] or len(found) > most * nodes > 0 or (effort < 0 and (dead or most > 0)):
            for level in range(1, depth + 1):
                floor = min(floor, waiting[level])
            return floor, dead and depth == 1
        if dead:
            floor, taken[path[depth]] = min(floor, bound), 0
            depth -= 1
            if depth == 0:
                return floor, True
            count, chosen = counts[depth], -1
