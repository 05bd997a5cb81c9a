"""The compiled search among the subsets around an anchor.

A subset of what anchor ``a`` can reach costs ``own[a] + Σ unary[d] + Σ φ[d, e] + Σ κ[c]·[two or
more of c]``, and its area must fit. Cells and local poses are both priced so, and cells are listed
so. This file reduces each anchor's problem to a small dense one, for `subset_branching`.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints
from napari_cgseg.solver.pricing.subset_branching import ACROSS, CHEAPEST, INSIDE, Dense, branch
from napari_cgseg.solver.problem.limits import Limits, is_centroid
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.problem.rules import Ties


class Subsets(NamedTuple):
    """The subsets to choose among."""

    phi: Graph
    pulls: Graph
    """The negative φ alone."""
    reach: Graph
    limits: Limits
    ranks: Ints
    """A subset with several centroids is left to one of lower rank. Equal ranks turn this off."""
    ties: Ties


class Terms(NamedTuple):
    """The part of the objective that moves with the prices."""

    own: Floats
    unary: Floats
    triples: Ints
    triple_prices: Floats
    triples_of: Graph
    """The indices of each element's triples."""


class Goal(NamedTuple):
    """Which subsets to find."""

    kind: int
    """`CHEAPEST`, `INSIDE` or `ACROSS`."""
    blocks: Ints
    ceilings: Floats
    """By block. A subset must cost less than the sum for the blocks that it touches."""
    useless: Floats
    """By element: it is of no use in a subset to whose cost it adds this much."""


class Found(NamedTuple):
    """The subsets, each with its anchor first, and what is known of each anchor."""

    sizes: Ints
    members: Ints
    costs: Floats
    """For each subset in turn, its cost with κ and without."""
    bounds: Floats
    """A lower bound on each anchor's minimum, but for rounding."""
    errors: Floats
    """The most that rounding can have added to it."""
    finished: Bools


@kernel
def search_anchors(
    anchors: Ints, subsets: Subsets, terms: Terms, goal: Goal, effort: int, halt: Ints
) -> Found:
    """Search each anchor for ``effort`` steps; for `INSIDE`, a block's anchors share them.

    An `ACROSS` search that is cut short gives one subset of cost -inf, which holds all others.
    """
    reach, limits, ties = subsets.reach, subsets.limits, subsets.ties
    widest, size = 1, len(terms.own)
    for anchor in anchors:
        widest = max(widest, reach.starts[anchor + 1] - reach.starts[anchor] + 1)
    node_of = np.full(size, widest)  # `widest` is a bin for all outsiders
    halves, efforts, counted = np.zeros(size), np.full(size, effort), np.full(size, -1)
    elements, flags = np.empty(widest, np.int64), np.full(widest, -1)
    square = widest + 1, widest + 1
    dense = Dense(
        np.empty(square), np.empty(widest + 1), np.empty(widest + 1), np.empty(widest, np.int64),
        np.empty(widest), np.empty(square), np.empty(square), np.empty(square, np.int64),
    )  # fmt: skip
    triples, prices = np.empty((0, 3), np.int64), np.empty(0)
    bounds, errors = np.full(len(anchors), -np.inf), np.zeros(len(anchors))
    finished = np.zeros(len(anchors), np.bool_)
    sizes, members, costs, found, found_costs = [0][:0], [0][:0], [0.0][:0], [0][:0], [0.0][:0]
    subset = 0
    for index, anchor in enumerate(anchors):
        block = goal.blocks[anchor]
        if halt[0] or efforts[block] < 0:
            continue
        bounds[index], finished[index] = np.inf, True
        if ties.zones[anchor] < 0 or limits.areas[anchor] > limits.max_area:
            continue
        count, ceiling = _gather(anchor, subsets, terms.unary, goal, elements, counted)
        count, bounds[index] = _sift(
            subsets, terms, goal, ceiling, elements, count, node_of, halves, dense
        )
        count = _leave_to_others(subsets, elements, count, flags)
        count, nodes = _bundle(ties.leaders, ties.followers, elements, count, node_of)
        if nodes:
            gains = _fill(subsets, terms, goal, elements[:count], node_of, nodes, dense)
            if len(terms.triples):
                triples, prices = _local_triples(terms, elements[:count], node_of, nodes)
            bound, finished[index], left = branch(
                nodes, dense, limits.max_area, triples, prices,
                ceiling, goal.kind, efforts[block], halt, found, found_costs,
            )  # fmt: skip
            bounds[index], errors[index] = min(bounds[index], bound), ROUNDING * gains
            if goal.kind == INSIDE:
                efforts[block] = left
            elif goal.kind == ACROSS and not finished[index]:
                found = [nodes if at == 0 else at - 1 for at in range(nodes + 1)]
                found_costs = [-np.inf, -np.inf]
            first = 0
            for at in range(0, len(found_costs), 2):
                subset -= 1
                for step in range(found[first]):
                    flags[found[first + step + 1]] = subset - 1
                first += found[first] + 1
                before = len(members)
                for element in elements[:count]:
                    if flags[node_of[element]] == subset - 1:
                        members.append(element)
                sizes.append(len(members) - before)
                costs.append(found_costs[at])
                costs.append(found_costs[at + 1])
            found.clear()
            found_costs.clear()
        for element in elements[:count]:
            node_of[element] = widest
    return Found(np.array(sizes), np.array(members), np.array(costs), bounds, errors, finished)


@kernel
def _gather(
    anchor: int, subsets: Subsets, unary: Floats, goal: Goal, elements: Ints, counted: Ints
) -> tuple[int, float]:
    """List the anchor and what may join it; return their number and the highest ceiling."""
    reach, areas, zones = subsets.reach, subsets.limits.areas, subsets.ties.zones
    block = goal.blocks[anchor]
    elements[0], count, ceiling, counted[block] = anchor, 1, goal.ceilings[block], anchor
    for other in reach.neighbours[reach.starts[anchor] : reach.starts[anchor + 1]]:
        if zones[other] != zones[anchor] or areas[anchor] + areas[other] > subsets.limits.max_area:
            continue
        if goal.kind == ACROSS and counted[goal.blocks[other]] != anchor:
            counted[goal.blocks[other]] = anchor
            ceiling += goal.ceilings[goal.blocks[other]]
        if counted[goal.blocks[other]] == anchor and unary[other] < np.inf:
            elements[count] = other
            count += 1
    return count, ceiling


@kernel
def _sift(
    subsets: Subsets,
    terms: Terms,
    goal: Goal,
    ceiling: float,
    elements: Ints,
    count: int,
    slot_of: Ints,
    halves: Floats,
    scratch: Dense,
) -> tuple[int, float]:
    """Drop the elements that no subset below the ceiling holds, by the bound of the search.

    This needs only the few negative φ, and near the optimal prices it leaves little or nothing.
    Returns how many elements are left, and a lower bound on the subsets that were ruled out.
    Every sum is rounded downwards.
    """
    phi, pulls, linear, lowest = subsets.phi, subsets.pulls, scratch.weight, scratch.useless
    anchor, outside, floor = elements[0], len(elements), np.inf
    for at in range(1, count):
        slot_of[elements[at]], halves[elements[at]] = at, 0.5
        linear[at] = _below(terms.unary[elements[at]])
    linear[outside] = 0.0
    for at in range(phi.starts[anchor], phi.starts[anchor + 1] if count > 1 else 0):
        linear[slot_of[phi.neighbours[at]]] += _below(phi.weights[at])
    for at in range(1, count):
        slot_of[elements[at]] = outside
    before = count + 1
    while 0 < count < before:
        gain, before = 0.0, count
        for at in range(1, count):
            element, half = elements[at], 0.0
            for entry in range(pulls.starts[element], pulls.starts[element + 1]):
                half += halves[pulls.neighbours[entry]] * pulls.weights[entry]
            lowest[at] = linear[at] + _below(half)
            # Pricing must keep what is useless, since its bounds are carried to other prices.
            if goal.kind != CHEAPEST and lowest[at] + _below(half) >= goal.useless[element]:
                lowest[at] = np.inf
            gain += min(lowest[at], 0.0)
        bound, count = _below(terms.own[anchor]) + _below(gain), 1
        for at in range(1, before):
            holding = bound + max(lowest[at], 0.0)
            if holding >= ceiling:
                floor, halves[elements[at]] = min(floor, holding), 0.0
            else:
                elements[count], linear[count] = elements[at], linear[at]
                count += 1
        if bound >= ceiling:
            floor, count = min(floor, bound), 0
    for at in range(1, count):
        halves[elements[at]] = 0.0
    return count, floor


@kernel
def _below(value: float) -> float:
    return value - ROUNDING * abs(value)


@kernel
def _leave_to_others(subsets: Subsets, elements: Ints, count: int, flags: Ints) -> int:
    """Drop each element of lower rank that reaches all the rest: its own search covers it."""
    for at in range(count):
        earlier = subsets.ranks[elements[at]] < subsets.ranks[elements[0]]
        flags[at] = earlier and is_centroid(subsets.limits, elements[at], elements[:count])
    kept = 0
    for at in range(count):
        elements[kept] = elements[at]
        kept += flags[at] == 0
    return kept


@kernel
def _fill(
    subsets: Subsets,
    terms: Terms,
    goal: Goal,
    elements: Ints,
    node_of: Ints,
    nodes: int,
    dense: Dense,
) -> float:
    """Write the dense problem, and return the sum of all its gains."""
    linear, gains = dense.linear, 0.0
    for node in range(nodes):
        linear[0, node] = dense.weight[node] = 0.0
    for at, element in enumerate(elements):
        node, term = node_of[element], terms.unary[element] if at else terms.own[element]
        linear[0, node] += term
        gains -= min(term, 0.0)
        dense.weight[node] += subsets.limits.areas[element]
        dense.useless[node] = goal.useless[element]
        if goal.kind == ACROSS:
            first = 0
            while goal.blocks[elements[first]] != goal.blocks[element]:
                first += 1
            dense.block[node] = node_of[elements[first]]
            dense.ceiling[node] = goal.ceilings[goal.blocks[element]]
    coupling = subsets.phi, subsets.ties.apart, elements, len(elements), node_of, nodes
    return gains + _couple(*coupling, dense.pair, linear)


@kernel
def _bundle(
    leaders: Ints, followers: Ints, elements: Ints, near: int, node_of: Ints
) -> tuple[int, int]:
    """Make a node of each bundle that is whole, the anchor's first; count elements and nodes."""
    outside, nodes, count = len(elements), 0, 0
    for first in range(near):
        leader = leaders[elements[first]]
        if node_of[elements[first]] != outside:
            continue
        last = first + 1
        if followers[leader] > 1:
            last, present = near, 0
            for at in range(near):
                present += leaders[elements[at]] == leader
            if present < followers[leader]:
                if first == 0:
                    break
                continue
        for at in range(first, last):
            if leaders[elements[at]] == leader:
                node_of[elements[at]] = nodes
        nodes += 1
    for at in range(near):
        if node_of[elements[at]] != outside:
            elements[count] = elements[at]
            count += 1
    return count, nodes


@kernel
def _couple(
    phi: Graph,
    apart: Graph,
    elements: Ints,
    count: int,
    node_of: Ints,
    nodes: int,
    pair: Floats,
    linear: Floats,
) -> float:
    """Sum φ between nodes, infinite for those kept apart; φ within a node becomes linear.

    Returns the sum of the gains among these φ.
    """
    gains = 0.0
    for node in range(nodes):
        for other in range(nodes):
            pair[node, other] = 0.0
    for index in range(count):
        element = elements[index]
        node = node_of[element]
        for at in range(phi.starts[element], phi.starts[element + 1]):
            other = node_of[phi.neighbours[at]]
            if other < nodes:
                pair[node, other] += phi.weights[at]
                gains -= 0.5 * min(phi.weights[at], 0.0)
        for at in range(apart.starts[element], apart.starts[element + 1]):
            pair[node, node_of[apart.neighbours[at]]] = np.inf
    for node in range(nodes):
        linear[0, node] += 0.5 * pair[node, node]
        pair[node, node] = 0.0
    return gains


@kernel
def _local_triples(terms: Terms, elements: Ints, node_of: Ints, nodes: int) -> tuple[Ints, Floats]:
    """Return the nodes and price of each triple in reach; ``nodes`` stands for an outsider."""
    found = [0][:0]
    for element in elements:
        for at in range(terms.triples_of.starts[element], terms.triples_of.starts[element + 1]):
            if terms.triples_of.neighbours[at] not in found:
                found.append(terms.triples_of.neighbours[at])
    triples, prices = np.empty((len(found), 3), np.int64), np.empty(len(found))
    for index in range(len(found)):
        prices[index] = terms.triple_prices[found[index]]
        for corner in range(3):
            triples[index, corner] = min(node_of[terms.triples[found[index], corner]], nodes)
    return triples, prices
