"""Depth-first branch and bound for a small binary quadratic problem with a capacity.

The bound: each free node adds min(0, its linear term + half its pull), as far as the capacity goes,
which is a fractional knapsack. κ is never negative, so the bound may leave it out.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import leaf_kernel
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.pricing.pulls import Pulls, pull_on
from napari_cgseg.solver.problem.limits import Limits, squared_distance
from napari_cgseg.solver.problem.neighbours import Graph

CHEAPEST, INSIDE, ANY = range(3)
"""What is searched for: the cheapest subset, all within the anchor's block, or all."""
EFFORT_A_SUBSET = 100
"""What listing a subset counts for, so that the effort also limits the memory."""


class Dense(NamedTuple):
    """One anchor's problem, in arrays that are large enough for any anchor's."""

    phi: Graph
    apart: Graph
    node_of: Ints
    """By element. Outsiders go to a node beyond all others."""
    pair: Floats
    """φ between nodes. A row is only filled in once its node is taken, which few ever are."""
    pulls: Pulls
    weight: Floats
    useless: Floats
    """A node is of no use in a subset once its linear term there reaches this."""
    block: Ints
    """For `ANY`: the first node of the same block, or its complement if the block is not needed."""
    ceiling: Floats
    """For `ANY`: what that block adds to the ceiling."""
    linear: Floats
    """By depth and node. Row 0 is given."""
    free: Ints
    counters: Ints
    """Five rows to work in."""
    amounts: Floats
    """Six more."""
    found: Ints
    """The size and the nodes of each subset that was found."""
    found_costs: Floats
    """The cost of each, with κ and without."""
    limits: Limits
    ranks: Ints


@leaf_kernel
def branch(
    elements: Ints,
    nodes: int,
    dense: Dense,
    capacity: float,
    triples: Ints,
    triple_prices: Floats,
    ceiling: float,
    goal: int,
    effort: int,
    halt: Ints,
) -> tuple[float, bool, int, int]:
    """Search the subsets that hold node 0 and cost less than ``ceiling``.

    Returns a lower bound on the minimum, whether the search ended, the effort that is left, and
    how many subsets are in ``dense.found``.
    """
    pair, pulls, weight, useless, _, _, linear, free, counters, amounts = dense[3:13]
    found, found_costs = dense.found, dense.found_costs
    if weight[0] > capacity:
        return np.inf, True, effort, 0
    # By depth: the node taken and the number left free; the cost without κ and with it, the
    # room left, and the bound of what still waits there.
    path, counts, taken, marks = counters[0], counters[1], counters[2], counters[3]
    plain, costs, room, waiting = amounts[0], amounts[1], amounts[2], amounts[3]
    is_coupled, is_free, terms = counters[4], amounts[4], amounts[5]
    for node in range(nodes + 1):
        free[0, node], taken[node], is_coupled[node], is_free[node] = node, 0, 0, 0
    subsets = written = 0
    # A list needs each subset once, but pricing takes fewer rounds if every anchor finds one.
    single = elements if len(elements) == nodes and goal != CHEAPEST else elements[:0]
    room[0], floor, depth, count, chosen = capacity, np.inf, 0, nodes, 0
    while True:
        if chosen >= 0:  # take free[depth, chosen]; on return, this depth goes on without it
            node = path[depth + 1] = free[depth, chosen]
            if not is_coupled[node]:
                couple(dense, elements, node, nodes)
                is_coupled[node], pair[node, node] = 1, 0.0
            count -= 1
            free[depth, chosen], counts[depth] = free[depth, count], count
            for at in range(count):
                other = free[depth + 1, at] = free[depth, at]
                linear[depth + 1, other] = linear[depth, other] + pair[node, other]
            for level in range(1, depth + 2):
                other = path[level]
                linear[depth + 1, other] = linear[depth, other] + pair[node, other]
            cost = plain[depth + 1] = plain[depth] + linear[depth, node]
            room[depth + 1] = room[depth] - weight[node]
            depth += 1
            taken[node], is_free[node] = 1, 0
            for triple in range(len(triples)):
                held = taken[triples[triple, 0]] + taken[triples[triple, 1]]
                if held + taken[triples[triple, 2]] >= 2:
                    cost += triple_prices[triple]
            costs[depth], floor = cost, min(floor, cost)
            wanted = cost < (_ceiling(dense, path, depth, 0, marks) if goal == ANY else ceiling)
            for level in range(2, depth + 1 if wanted and goal != CHEAPEST else 0):
                wanted &= linear[depth, path[level]] < useless[path[level]]
            if wanted and not _left_to_another(dense, single, depth, 0):
                if goal == CHEAPEST:
                    ceiling, subsets, written = cost, 0, 0
                if written + depth >= len(found):
                    return -np.inf, False, effort, subsets
                for level in range(depth + 1):
                    found[written + level] = path[level] if level else depth
                found_costs[2 * subsets], found_costs[2 * subsets + 1] = cost, plain[depth]
                subsets, written = subsets + 1, written + depth + 1
                effort -= EFFORT_A_SUBSET
        for at in range(count):
            is_free[free[depth, at]] = 1
        before, bound, dead = count + 1, -np.inf, False
        while count < before and not dead:
            before, wanted_room = count, 0.0
            effort -= (count + depth) * (8 + count // 4) + len(triples)
            for at in range(count):
                node = free[depth, at]
                left, terms[at] = room[depth] - weight[node], np.inf
                if left >= 0:
                    pull = pull_on(pulls, node, is_free, left)
                    if linear[depth, node] + pull < useless[node]:
                        terms[at] = linear[depth, node] + 0.5 * pull
                        wanted_room += weight[node] * (terms[at] < 0)
                is_free[node] = terms[at] < np.inf
            rent = 0.0
            if wanted_room > room[depth]:
                rent = _rent(terms, free[depth], count, weight, room[depth])
            bound, chosen, lowest = costs[depth] - rent * room[depth], -1, np.inf
            for at in range(count):
                term = terms[at] = terms[at] + rent * weight[free[depth, at]]
                bound += min(term, 0.0)
                if term < lowest:
                    chosen, lowest = at, term
            if goal == ANY:
                ceiling = _ceiling(dense, path, depth, count, marks)
            for level in range(2, depth + 1 if bound < ceiling else 0):
                node = path[level]
                pull = pull_on(pulls, node, is_free, room[depth])
                if linear[depth, node] + pull >= useless[node]:
                    bound = np.inf
            if bound < ceiling and _left_to_another(dense, single, depth, count):
                bound = np.inf
            dead = bound >= ceiling or chosen < 0
            # Drop what cannot fit, cannot pay its way, or cannot stay below the ceiling.
            for at in range(-1 if dead else count - 1, -1, -1):
                if bound + terms[at] >= ceiling:
                    floor, is_free[free[depth, at]] = min(floor, bound + terms[at]), 0
                    count -= 1
                    free[depth, at] = free[depth, count]
        waiting[depth] = bound
        # A search for the best finishes its dive first, so that it has a good subset to show.
        if halt[0] or (effort < 0 and (dead or goal != CHEAPEST)):
            for level in range(1, depth + 1):
                floor = min(floor, waiting[level])
            return floor, dead and depth == 1, effort, subsets
        if dead:
            floor, taken[path[depth]] = min(floor, bound), 0
            depth -= 1
            if depth == 0:
                return floor, True, effort, subsets
            count, chosen = counts[depth], -1


@leaf_kernel
def couple(dense: Dense, elements: Ints, node: int, nodes: int) -> None:
    """Sum the φ from one node to each; it is infinite for those kept apart."""
    phi, apart, node_of, row = dense.phi, dense.apart, dense.node_of, dense.pair[node]
    for other in range(nodes):
        row[other] = 0.0
    for element in elements:
        if node_of[element] == node:
            for at in range(phi.starts[element], phi.starts[element + 1]):
                row[node_of[phi.neighbours[at]]] += phi.weights[at]
            for at in range(apart.starts[element], apart.starts[element + 1]):
                row[node_of[apart.neighbours[at]]] = np.inf


@leaf_kernel
def _left_to_another(dense: Dense, elements: Ints, depth: int, count: int) -> bool:
    """Tell whether a taken node of lower rank reaches those taken and ``count`` free ones.

    Its own search then covers these subsets. ``elements`` are by node; with none, it never does.
    """
    path, most = dense.counters[0], dense.limits.max_radius**2
    for level in range(2, depth + 1 if len(elements) else 0):
        rival, at = elements[path[level]], 0
        while dense.ranks[rival] < dense.ranks[elements[0]]:
            if at == count + depth:
                return True
            node = dense.free[depth, at] if at < count else path[at - count + 1]
            if squared_distance(dense.limits, rival, elements[node]) > most:
                break
            at += 1
    return False


@leaf_kernel
def _rent(terms: Floats, free: Ints, count: int, weight: Floats, room: float) -> float:
    """Return a charge on weight at which the nodes that still gain just about fit.

    Any charge gives a bound. This one is found by bisection, since sorting would take longer.
    """
    low = high = 0.0
    for at in range(count):
        if weight[free[at]] > 0:
            high = max(high, -terms[at] / weight[free[at]])
    rent, above = high, count
    while above > 0:
        load, above = 0.0, 0
        for at in range(count):
            if terms[at] + rent * weight[free[at]] < 0:
                load += weight[free[at]]
        low, high = (rent, high) if load > room else (low, rent)
        for at in range(count):
            size = weight[free[at]]
            if low * size * (1 + 1e-9) < -terms[at] < high * size * (1 - 1e-9):
                rent, above = -terms[at] / size, 1
    return high


@leaf_kernel
def _ceiling(dense: Dense, path: Ints, depth: int, count: int, marks: Ints) -> float:
    """Sum the ceilings of the blocks taken and of ``count`` free nodes; -inf if none is needed."""
    total, needed = 0.0, False
    marks[-1] += 1
    for at in range(count + depth):
        block = dense.block[dense.free[depth, at] if at < count else path[at - count + 1]]
        needed |= block >= 0
        block = max(block, ~block)
        if marks[block] != marks[-1]:
            marks[block] = marks[-1]
            total += dense.ceiling[block]
    return total if needed else -np.inf
