"""Depth-first branch and bound for a small binary quadratic problem with a capacity.

The bound: each free node adds min(0, its linear term + half its pull), where its pull is the sum
of its negative φ to the other free nodes. κ is never negative, so the bound may leave it out.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints

CHEAPEST, INSIDE, ACROSS = range(3)
"""What is searched for: the cheapest subset, all within one block, or all of several blocks."""
EFFORT_A_SUBSET = 100
"""What listing a subset counts for, so that the effort also limits the memory."""


class Dense(NamedTuple):
    """One anchor's problem, in arrays that are large enough for any anchor's."""

    pair: Floats
    weight: Floats
    useless: Floats
    """A node is of no use in a subset once its linear term there reaches this."""
    block: Ints
    """For `ACROSS`: the first node of the same block."""
    ceiling: Floats
    """For `ACROSS`: what that block adds to the ceiling."""
    linear: Floats
    """By depth and node. Row 0 is given."""
    pull: Floats
    free: Ints


@kernel
def branch(
    nodes: int,
    dense: Dense,
    capacity: float,
    triples: Ints,
    triple_prices: Floats,
    ceiling: float,
    goal: int,
    effort: int,
    halt: Ints,
    found: list[int],
    found_costs: list[float],
) -> tuple[float, bool, int]:
    """Search the subsets that hold node 0 and cost less than ``ceiling``.

    Each one found adds its size and nodes to ``found``, and its cost with κ and without to
    ``found_costs``. Returns a lower bound on the minimum, whether the search ended, and the
    effort that is left.
    """
    pair, weight, useless, _, _, linear, pull, free = dense
    if weight[0] > capacity:
        return np.inf, True, effort
    # By depth: the node taken and the number left free; the cost without κ and with it, the
    # weight, and the bound of what still waits there.
    path, counts, taken, marks = np.zeros((4, nodes + 1), np.int64)
    plain, costs, load, waiting, terms = np.zeros((5, nodes + 1))
    for node in range(nodes):
        free[0, node], total = node, 0.0
        for other in range(nodes):
            total += min(pair[node, other], 0.0)
        pull[0, node] = total
    floor, depth, count, chosen = np.inf, 0, nodes, 0
    while True:
        if chosen >= 0:  # take free[depth, chosen]; on return, this depth goes on without it
            node = path[depth + 1] = free[depth, chosen]
            count -= 1
            free[depth, chosen], counts[depth] = free[depth, count], count
            for at in range(count):
                free[depth + 1, at] = free[depth, at]
            for at in range(count + depth + 1):
                other = free[depth, at] if at < count else path[at - count + 1]
                pull[depth, other] -= min(pair[node, other], 0.0)
                pull[depth + 1, other] = pull[depth, other]
                linear[depth + 1, other] = linear[depth, other] + pair[node, other]
            cost = plain[depth + 1] = plain[depth] + linear[depth, node]
            load[depth + 1] = load[depth] + weight[node]
            depth += 1
            taken[node] = 1
            for triple in range(len(triples)):
                held = taken[triples[triple, 0]] + taken[triples[triple, 1]]
                if held + taken[triples[triple, 2]] >= 2:
                    cost += triple_prices[triple]
            costs[depth], floor = cost, min(floor, cost)
            wanted = cost < (_across(dense, path, depth, 0, marks) if goal == ACROSS else ceiling)
            for level in range(2, depth + 1 if wanted and goal != CHEAPEST else 0):
                wanted &= linear[depth, path[level]] < useless[path[level]]
            if wanted:
                if goal == CHEAPEST:
                    ceiling = cost
                    found.clear()
                    found_costs.clear()
                for level in range(depth + 1):
                    found.append(path[level] if level else depth)
                found_costs.append(cost)
                found_costs.append(plain[depth])
                effort -= EFFORT_A_SUBSET
        before, bound, dead = count + 1, -np.inf, False
        while count < before and not dead:
            before, bound, chosen, lowest = count, costs[depth], -1, np.inf
            if goal == ACROSS:
                ceiling = _across(dense, path, depth, count, marks)
            for at in range(count):
                node = free[depth, at]
                term = terms[at] = linear[depth, node] + 0.5 * pull[depth, node]
                bound += min(term, 0.0)
                if term < lowest:
                    chosen, lowest = at, term
            for level in range(2, depth + 1):
                node = path[level]
                if linear[depth, node] + pull[depth, node] >= useless[node]:
                    bound = np.inf
            dead = bound >= ceiling or count == 0
            # Drop what cannot fit, cannot stay below the ceiling, or cannot pay its way.
            for at in range(-1 if dead else count - 1, -1, -1):
                node, term = free[depth, at], terms[at]
                fits = load[depth] + weight[node] <= capacity
                if fits and linear[depth, node] + pull[depth, node] < useless[node]:
                    if bound + term < ceiling:
                        continue
                    floor = min(floor, bound + term)
                count -= 1
                free[depth, at] = free[depth, count]
                for index in range(count + depth):
                    other = free[depth, index] if index < count else path[index - count + 1]
                    pull[depth, other] -= min(pair[node, other], 0.0)
                effort -= count
            effort -= 4 * before + 2 * depth + 8 + len(triples)
        waiting[depth] = bound
        # A search for the best finishes its dive first, so that it has a good subset to show.
        if halt[0] or (effort < 0 and (dead or goal != CHEAPEST)):
            for level in range(1, depth + 1):
                floor = min(floor, waiting[level])
            return floor, dead and depth == 1, effort
        if dead:
            floor, taken[path[depth]] = min(floor, bound), 0
            depth -= 1
            if depth == 0:
                return floor, True, effort
            count, chosen = counts[depth], -1


@kernel
def _across(dense: Dense, path: Ints, depth: int, count: int, marks: Ints) -> float:
    """Sum the ceilings of the blocks taken and of ``count`` free nodes; -inf for a single block."""
    total, blocks = 0.0, 0
    marks[-1] += 1
    for at in range(count + depth):
        block = dense.block[dense.free[depth, at] if at < count else path[at - count + 1]]
        if marks[block] != marks[-1]:
            marks[block] = marks[-1]
            total += dense.ceiling[block]
            blocks += 1
    return total if blocks > 1 else -np.inf
