"""The compiled search for the cheapest subset around an anchor.

It minimises ``own[a] + Σ unary[d] + Σ φ[d, e] + Σ κ[c]·[two or more of c]`` over the subsets of
what anchor ``a`` can reach whose weight fits a capacity. Cells and local poses are both priced so.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.graph import Graph


class Subsets(NamedTuple):
    """The subsets to choose among."""

    phi: Graph
    reach: Graph
    weights: Floats
    capacity: float
    zones: Ints
    """Members share their anchor's zone, and no anchor is in zone -1."""
    leaders: Ints
    """Elements of one leader are taken all or none."""
    followers: Ints
    """How many elements each leader has, itself included."""
    apart: Graph


class Terms(NamedTuple):
    """The part of the objective that moves with the prices."""

    own: Floats
    unary: Floats
    triples: Ints
    triple_prices: Floats
    triples_of: Graph
    """The indices of each element's triples."""


@kernel
def search_anchors(
    anchors: Ints,
    subsets: Subsets,
    terms: Terms,
    ceilings: Floats,
    most: int,
    effort: int,
    halt: Ints,
) -> tuple[Ints, Ints, Floats, int]:
    """Search each anchor for subsets cheaper than its ceiling.

    With ``most`` 0 it finds the cheapest one an anchor; otherwise all, up to ``most`` in total.
    Returns their sizes and members (anchor first), a lower bound on each anchor's minimum, and
    the number of searches cut short.
    """
    widest = 1
    for anchor in anchors:
        widest = max(widest, subsets.reach.starts[anchor + 1] - subsets.reach.starts[anchor] + 1)
    node_of = np.full(len(terms.own), widest, np.int64)  # `widest` is a bin for all outsiders
    elements = np.empty(widest, np.int64)
    pair = np.empty((widest + 1, widest + 1))
    # One row for each depth of the search: the free nodes, and their linear and pulling terms.
    free = np.empty((widest + 1, widest + 1), np.int64)
    linear = np.empty((widest + 1, widest + 1))
    pull = np.empty((widest + 1, widest + 1))
    weight = np.empty(widest + 1)
    bounds = np.full(len(anchors), -np.inf)
    sizes, members, unfinished = [0][:0], [0][:0], 0
    for index in range(len(anchors)):
        anchor = anchors[index]
        if halt[0] or len(sizes) > most > 0:
            unfinished += 1
            continue
        count, nodes = _gather(anchor, subsets, terms, node_of, elements, linear[0], weight)
        bounds[index] = np.inf
        if nodes:
            _couple(subsets, elements[:count], node_of, nodes, pair, linear[0])
            triples, prices = _local_triples(terms, elements[:count], node_of, nodes)
            found, bounds[index], finished = _branch(
                nodes, pair, weight, subsets.capacity, triples, prices,
                free, linear, pull, ceilings[anchor], most, effort, halt,
            )  # fmt: skip
            unfinished += not finished
            for first in range(0, len(found), nodes):
                before = len(members)
                for element in elements[:count]:
                    if found[first + node_of[element]]:
                        members.append(element)
                sizes.append(len(members) - before)
        for element in elements[:count]:
            node_of[element] = widest
    return np.array(sizes), np.array(members), bounds, unfinished


@kernel
def _gather(
    anchor: int,
    subsets: Subsets,
    terms: Terms,
    node_of: Ints,
    elements: Ints,
    linear: Floats,
    weight: Floats,
) -> tuple[int, int]:
    """Make a node of each whole bundle in reach, the anchor's first; count elements and nodes."""
    zone, leaders, outside = subsets.zones[anchor], subsets.leaders, len(elements)
    if zone < 0:
        return 0, 0
    elements[0], near = anchor, 1
    for at in range(subsets.reach.starts[anchor], subsets.reach.starts[anchor + 1]):
        other = subsets.reach.neighbours[at]
        if subsets.zones[other] == zone and terms.unary[other] < np.inf:
            elements[near] = other
            near += 1
    nodes = 0
    for first in range(near):
        element = elements[first]
        if node_of[element] != outside:
            continue
        last = first + 1
        if subsets.followers[leaders[element]] > 1:
            last, present = near, 0
            for other in elements[:near]:
                present += leaders[other] == leaders[element]
            if present < subsets.followers[leaders[element]]:
                if first == 0:
                    return 0, 0
                continue
        linear[nodes] = weight[nodes] = 0.0
        for at in range(first, last):
            other = elements[at]
            if leaders[other] == leaders[element]:
                node_of[other] = nodes
                linear[nodes] += terms.own[other] if other == anchor else terms.unary[other]
                weight[nodes] += subsets.weights[other]
        nodes += 1
    count = 0
    for at in range(near):
        if node_of[elements[at]] != outside:
            elements[count] = elements[at]
            count += 1
    return count, nodes


@kernel
def _couple(
    subsets: Subsets, elements: Ints, node_of: Ints, nodes: int, pair: Floats, linear: Floats
) -> None:
    """Sum φ between nodes, infinite for those kept apart; φ within a node becomes linear."""
    phi, apart = subsets.phi, subsets.apart
    for node in range(nodes):
        for other in range(nodes):
            pair[node, other] = 0.0
    for element in elements:
        node = node_of[element]
        for at in range(phi.starts[element], phi.starts[element + 1]):
            other = node_of[phi.neighbours[at]]
            if other < nodes:
                pair[node, other] += phi.weights[at]
        for at in range(apart.starts[element], apart.starts[element + 1]):
            pair[node, node_of[apart.neighbours[at]]] = np.inf
    for node in range(nodes):
        linear[node] += 0.5 * pair[node, node]
        pair[node, node] = 0.0


@kernel
def _local_triples(terms: Terms, elements: Ints, node_of: Ints, nodes: int) -> tuple[Ints, Floats]:
    """Return the nodes and price of each triple in reach; ``nodes`` stands for an outsider."""
    found = [0][:0]
    for element in elements if len(terms.triples) else elements[:0]:
        for at in range(terms.triples_of.starts[element], terms.triples_of.starts[element + 1]):
            if terms.triples_of.neighbours[at] not in found:
                found.append(terms.triples_of.neighbours[at])
    triples, prices = np.empty((len(found), 3), np.int64), np.empty(len(found))
    for index in range(len(found)):
        prices[index] = terms.triple_prices[found[index]]
        for corner in range(3):
            triples[index, corner] = min(node_of[terms.triples[found[index], corner]], nodes)
    return triples, prices


@kernel
def _branch(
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
) -> tuple[list[int], float, bool]:
    """Depth-first branch and bound over the subsets that hold node 0.

    The bound: each free node adds min(0, its linear term + half its pull), where its pull is
    its negative φ to the other free nodes. Returns the subsets found, as ``nodes`` flags each,
    a lower bound on the minimum, and whether the search ended.
    """
    found = [0][:0]
    if weight[0] > capacity:
        return found, np.inf, True
    # By depth: the node taken, how many are free, the cost without and with κ, and the weight.
    state = np.zeros((nodes + 1, 5))
    taken = np.zeros(nodes + 1, np.int64)
    for node in range(nodes):
        free[0, node], total = node, 0.0
        for other in range(nodes):
            total += min(pair[node, other], 0.0)
        pull[0, node] = total
    floor, depth, count, chosen = np.inf, 0, nodes, 0
    while True:
        if chosen >= 0:  # take free[depth, chosen]; on return, this depth goes on without it
            node = free[depth, chosen]
            cost = state[depth, 2] + linear[depth, node]
            count = _release(chosen, count, free[depth], pull[depth], pair)
            state[depth, 1] = count
            for at in range(count):
                other = free[depth + 1, at] = free[depth, at]
                linear[depth + 1, other] = linear[depth, other] + pair[node, other]
                pull[depth + 1, other] = pull[depth, other]
            depth += 1
            taken[node] = 1
            state[depth, 0], state[depth, 2] = node, cost
            state[depth, 4] = state[depth - 1, 4] + weight[node]
            for triple in range(len(triples)):
                held = taken[triples[triple, 0]] + taken[triples[triple, 1]]
                if held + taken[triples[triple, 2]] >= 2:
                    cost += triple_prices[triple]
            state[depth, 3] = cost
            floor = min(floor, cost)
            if cost < ceiling:
                if not most:
                    ceiling = cost
                    found.clear()
                for other in range(nodes):
                    found.append(taken[other])
        # Drop what cannot fit or, unless all subsets are wanted, cannot pay.
        at, room, dropped = 0, capacity - state[depth, 4], False
        while at < count or dropped:
            if at >= count:
                at, dropped = 0, False
                continue
            node = free[depth, at]
            best_case = linear[depth, node] + pull[depth, node]
            if weight[node] > room or best_case >= (np.inf if most else 0.0):
                count = _release(at, count, free[depth], pull[depth], pair)
                effort -= count
                dropped = True
            else:
                at += 1
        bound, chosen, lowest = state[depth, 3], -1, np.inf
        for at in range(count):
            node = free[depth, at]
            term = linear[depth, node] + 0.5 * pull[depth, node]
            bound += min(term, 0.0)
            if term < lowest:
                chosen, lowest = at, term
        effort -= 4 * count + 8 + len(triples)
        exhausted = effort < 0 or halt[0] != 0 or len(found) > most * nodes > 0
        if bound >= ceiling or count == 0 or (exhausted and (most > 0 or lowest >= 0 or halt[0])):
            floor = min(floor, bound)
            if exhausted and bound < ceiling:
                return found, min(floor, _open_bound(depth, state, free, linear, pull)), False
            taken[int(state[depth, 0])] = 0
            depth -= 1
            if depth == 0:
                return found, floor, True
            if exhausted:
                return found, min(floor, _open_bound(depth + 1, state, free, linear, pull)), False
            count, chosen = int(state[depth, 1]), -1


@kernel
def _release(at: int, count: int, free: Ints, pull: Floats, pair: Floats) -> int:
    """Remove ``free[at]`` from the free nodes, and its pull on the others."""
    node = free[at]
    free[at] = free[count - 1]
    for other in range(count - 1):
        pull[free[other]] -= min(pair[node, free[other]], 0.0)
    return count - 1


@kernel
def _open_bound(depth: int, state: Floats, free: Ints, linear: Floats, pull: Floats) -> float:
    """Return the least bound of the branches that wait above ``depth``."""
    floor = np.inf
    for level in range(1, depth):
        bound = state[level, 3]
        for node in free[level, : int(state[level, 1])]:
            bound += min(linear[level, node] + 0.5 * pull[level, node], 0.0)
        floor = min(floor, bound)
    return floor
