"""The compiled search among the subsets around an anchor.

A subset of what anchor ``a`` can reach costs ``own[a] + Σ unary[d] + Σ φ[d, e] + Σ κ[c]·[two or
more of c]``, and its area must fit. Cells and local poses are both priced so, and cells are listed
so. This file reduces each anchor's problem to a small dense one, for `subset_branching`.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import inner_kernel, kernel, leaf_kernel
from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints
from napari_cgseg.solver.pricing.pulls import Pulls, pull_on
from napari_cgseg.solver.pricing.subset_branching import ANY, CHEAPEST, Dense, branch, couple
from napari_cgseg.solver.problem.limits import Limits, is_centroid
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.problem.rules import Ties

MOST_FOUND = 2_000_000
"""The room for one anchor's list, in members."""


class Subsets(NamedTuple):
    """The subsets to choose among."""

    phi: Graph
    pulls: Pulls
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
    """`CHEAPEST`, `INSIDE` or `ANY`."""
    blocks: Ints
    ceilings: Floats
    """By block. A subset must cost less than the sum for the blocks that it touches."""
    needed: Bools
    """By block. For `ANY`, a subset must touch one of these."""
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
    """Search each anchor for ``effort`` steps; in listing, a block's anchors share them.

    Listing that is cut short gives one subset of cost -inf, which holds all the others.
    """
    reach, limits, ties = subsets.reach, subsets.limits, subsets.ties
    widest, size = 1, len(terms.own)
    for anchor in anchors:
        widest = max(widest, reach.starts[anchor + 1] - reach.starts[anchor] + 1)
    dense = _dense_for(subsets, widest, widest + 1 if goal.kind == CHEAPEST else MOST_FOUND)
    node_of, found, found_costs = dense.node_of, dense.found, dense.found_costs
    is_free, efforts, counted = np.zeros(size), np.full(size, effort), np.full(size, -1)
    elements, flags = np.zeros(widest, np.int64), np.zeros(widest, np.int64)
    triples, prices = np.empty((0, 3), np.int64), np.empty(0)
    bounds, errors = np.full(len(anchors), -np.inf), np.zeros(len(anchors))
    finished = np.zeros(len(anchors), np.bool_)
    sizes, members, costs = [0][:0], [0][:0], [0.0][:0]
    subset = 0
    for index, anchor in enumerate(anchors):
        block = goal.blocks[anchor]
        if halt[0]:
            continue
        bounds[index], finished[index] = np.inf, True
        if ties.zones[anchor] < 0 or limits.areas[anchor] > limits.max_area:
            continue
        count, ceiling = _gather(anchor, subsets, terms.unary, goal, elements, counted)
        count, bounds[index] = _sift(
            subsets, terms, goal, ceiling, elements, count, node_of, is_free, dense
        )
        count = _leave_to_others(subsets, elements, count, flags)
        count, nodes = _bundle(ties, elements, count, node_of)
        if nodes:
            gains = _fill(subsets, terms, goal, elements[:count], nodes, dense)
            if len(terms.triples):
                triples, prices = _local_triples(terms, elements[:count], node_of, nodes)
            bound, finished[index], left, subsets_found = branch(
                elements[:count], nodes, dense, limits.max_area, triples, prices,
                ceiling, goal.kind, efforts[block], halt,
            )  # fmt: skip
            bounds[index], errors[index] = min(bounds[index], bound), ROUNDING * gains
            if goal.kind != CHEAPEST:
                efforts[block] = left
                if not finished[index]:
                    subsets_found, found_costs[0], found_costs[1] = 1, -np.inf, -np.inf
                    for at in range(nodes + 1):
                        found[at] = at - 1 if at else nodes
            first = 0
            for at in range(0, 2 * subsets_found, 2):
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
        for element in elements[:count]:
            node_of[element] = widest
    return Found(np.array(sizes), np.array(members), np.array(costs), bounds, errors, finished)


@inner_kernel
def _dense_for(subsets: Subsets, widest: int, most_found: int) -> Dense:
    """Return room for problems of up to ``widest`` nodes; node ``widest`` is for all outsiders."""
    side, most = widest + 2, min(widest**2, len(subsets.pulls.phi))
    pulls = Pulls(
        np.zeros(side, np.int64), np.empty(most, np.int64), np.empty(most), np.empty(most)
    )
    return Dense(
        phi=subsets.phi,
        apart=subsets.ties.apart,
        node_of=np.full(len(subsets.ranks), widest),
        pair=np.empty((side, side)),
        pulls=pulls,
        weight=np.empty(side),
        useless=np.empty(side),
        block=np.empty(side, np.int64),
        ceiling=np.empty(side),
        linear=np.empty((side, side)),
        free=np.empty((side, side), np.int64),
        counters=np.zeros((5, side), np.int64),
        amounts=np.zeros((6, side)),
        found=np.empty(most_found, np.int64),
        found_costs=np.empty(most_found),
        limits=subsets.limits,
        ranks=subsets.ranks,
    )


@leaf_kernel
def _gather(
    anchor: int, subsets: Subsets, unary: Floats, goal: Goal, elements: Ints, counted: Ints
) -> tuple[int, float]:
    """List the anchor and what may join it; return their number and their blocks' ceilings."""
    reach, areas, zones = subsets.reach, subsets.limits.areas, subsets.ties.zones
    block = goal.blocks[anchor]
    elements[0], count, ceiling, counted[block] = anchor, 1, goal.ceilings[block], anchor
    for other in reach.neighbours[reach.starts[anchor] : reach.starts[anchor + 1]]:
        if zones[other] != zones[anchor] or areas[anchor] + areas[other] > subsets.limits.max_area:
            continue
        if goal.kind == ANY and counted[goal.blocks[other]] != anchor:
            counted[goal.blocks[other]] = anchor
            ceiling += goal.ceilings[goal.blocks[other]]
        if counted[goal.blocks[other]] == anchor and unary[other] < np.inf:
            elements[count] = other
            count += 1
    return count, ceiling


@leaf_kernel
def _sift(
    subsets: Subsets,
    terms: Terms,
    goal: Goal,
    ceiling: float,
    elements: Ints,
    count: int,
    slot_of: Ints,
    is_free: Floats,
    scratch: Dense,
) -> tuple[int, float]:
    """Drop the elements that are useless, or that no subset below the ceiling holds.

    This needs only the few negative φ, and near the optimal prices it leaves little or nothing.
    Returns how many elements are left, and a lower bound on the subsets that were ruled out.
    Every sum is rounded downwards.
    """
    phi, areas, linear, lowest = subsets.phi, subsets.limits.areas, scratch.weight, scratch.useless
    anchor, outside, floor = elements[0], len(elements), np.inf
    room = subsets.limits.max_area - areas[anchor]
    for at in range(1, count):
        slot_of[elements[at]], is_free[elements[at]] = at, 1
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
            element = elements[at]
            left = max(room - areas[element], 0.0)
            pull = _below(pull_on(subsets.pulls, element, is_free, left))
            lowest[at] = linear[at] + 0.5 * pull
            if linear[at] + pull >= goal.useless[element]:
                lowest[at], is_free[element] = np.inf, 0
            gain += min(lowest[at], 0.0)
        bound, count = _below(terms.own[anchor]) + _below(gain), 1
        for at in range(1, before):
            holding = bound + max(lowest[at], 0.0)
            if holding >= ceiling:
                floor, is_free[elements[at]] = min(floor, holding), 0
            else:
                elements[count], linear[count] = elements[at], linear[at]
                count += 1
        if bound >= ceiling:
            floor, count = min(floor, bound), 0
    for at in range(1, count):
        is_free[elements[at]] = 0
    return count, floor


@leaf_kernel
def _below(value: float) -> float:
    return value - ROUNDING * abs(value)


@leaf_kernel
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


@leaf_kernel
def _fill(
    subsets: Subsets, terms: Terms, goal: Goal, elements: Ints, nodes: int, dense: Dense
) -> float:
    """Write the dense problem, and return the sum of all its gains.

    ``elements`` come in the order of their nodes.
    """
    node_of, linear, ours, whole = dense.node_of, dense.linear[0], dense.pulls, subsets.pulls
    gains, end, last = 0.0, 0, -1
    for at, element in enumerate(elements):
        node, block = node_of[element], goal.blocks[element]
        is_bundle = subsets.ties.followers[element] != 1
        if node != last:
            linear[node] = dense.weight[node] = 0.0
            dense.useless[node], dense.ceiling[node] = goal.useless[element], goal.ceilings[block]
            if is_bundle:
                couple(dense, elements, node, nodes)
                linear[node] = 0.5 * dense.pair[node, node]
            first = 0
            while goal.blocks[elements[first]] != block:
                first += 1
            first = node_of[elements[first]]
            dense.block[node], last = first if goal.needed[block] else ~first, node
        term = terms.unary[element] if at else terms.own[element]
        linear[node] += term
        gains -= min(term, 0.0)
        dense.weight[node] += subsets.limits.areas[element]
        for entry in range(whole.starts[element], whole.starts[element + 1]):
            other = node_of[whole.others[entry]]
            if other < nodes:
                gains -= 0.5 * whole.phi[entry]
                ours.others[end], ours.phi[end] = other, whole.phi[entry]
                # Several of a bundle may pull on one element, whose area must not count twice.
                ours.areas[end] = 0.0 if is_bundle else whole.areas[entry]
                end += other != node
        ours.starts[node + 1] = end
    return gains


@leaf_kernel
def _bundle(ties: Ties, elements: Ints, near: int, node_of: Ints) -> tuple[int, int]:
    """Make a node of each bundle that is whole, the anchor's first; count elements and nodes.

    The elements of these nodes move to the front, in order.
    """
    nodes = count = first = 0
    while first < near:
        leader, end = ties.leaders[elements[first]], first + 1
        for at in range(end, near if ties.followers[leader] > 1 else 0):
            if ties.leaders[elements[at]] == leader:
                elements[end], elements[at] = elements[at], elements[end]
                end += 1
        if end - first == ties.followers[leader]:
            for at in range(first, end):
                elements[count], node_of[elements[at]] = elements[at], nodes
                count += 1
            nodes += 1
        first = end if nodes else near
    return count, nodes


@inner_kernel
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
