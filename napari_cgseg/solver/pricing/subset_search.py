"""The compiled search for the cheapest subset around an anchor.

It minimises ``own[a] + Σ unary[d] + Σ φ[d, e] + Σ κ[c]·[two or more of c]`` over the subsets of
what anchor ``a`` can reach whose weight fits a capacity. Cells and local poses are both priced so.
This file reduces each anchor's problem to a small dense one, for `subset_branching`.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.pricing.subset_branching import branch
from napari_cgseg.solver.problem.neighbours import Graph


class Subsets(NamedTuple):
    """The subsets to choose among."""

    phi: Graph
    pulls: Graph
    """The negative φ alone."""
    reach: Graph
    weights: Floats
    capacity: float
    zones: Ints
    """Members share their anchor's zone, and no anchor is in zone -1."""
    leaders: Ints
    """Elements of one leader are a bundle, taken all or none."""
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
    phi, pulls, reach, weights, capacity, zones, leaders, followers, apart = subsets
    own, unary = terms.own, terms.unary
    widest = 1
    for anchor in anchors:
        widest = max(widest, reach.starts[anchor + 1] - reach.starts[anchor] + 1)
    node_of = np.full(len(own), widest, np.int64)  # `widest` is a bin for all outsiders
    halves = np.zeros(len(own))
    elements, weight = np.empty(widest, np.int64), np.empty(widest + 1)
    pair, first_linear = np.zeros((widest + 1, widest + 1)), np.empty(widest + 1)
    free = np.empty((widest + 1, widest + 1), np.int64)
    linear, pull = np.empty((widest + 1, widest + 1)), np.empty((widest + 1, widest + 1))
    triples, prices = np.empty((0, 3), np.int64), np.empty(0)
    bounds = np.full(len(anchors), -np.inf)
    sizes, members, found, unfinished = [0][:0], [0][:0], [0][:0], 0
    for index in range(len(anchors)):
        anchor = anchors[index]
        if halt[0] or len(sizes) > most > 0:
            unfinished += 1
            continue
        bounds[index] = np.inf
        if zones[anchor] < 0:
            continue
        elements[0], count = anchor, 1
        for at in range(reach.starts[anchor], reach.starts[anchor + 1]):
            other = reach.neighbours[at]
            if zones[other] == zones[anchor] and unary[other] < np.inf:
                elements[count] = other
                count += 1
        count, bounds[index] = _sift(
            phi, pulls, own[anchor], unary, ceilings[anchor],
            elements, count, node_of, halves, first_linear, weight,
        )  # fmt: skip
        count, nodes = _bundle(leaders, followers, elements, count, node_of)
        if nodes:
            for node in range(nodes):
                linear[0, node] = weight[node] = 0.0
            for at in range(count):
                element = elements[at]
                linear[0, node_of[element]] += unary[element] if at else own[element]
                weight[node_of[element]] += weights[element]
            _couple(phi, apart, elements, count, node_of, nodes, pair, linear)
            if len(terms.triples):
                triples, prices = _local_triples(terms, elements[:count], node_of, nodes)
            bound, finished = branch(
                nodes, pair, weight, capacity, triples, prices,
                free, linear, pull, ceilings[anchor], most, effort, halt, found,
            )  # fmt: skip
            bounds[index] = min(bounds[index], bound)
            unfinished += not finished
            for first in range(0, len(found), nodes):
                before = len(members)
                for at in range(count):
                    if found[first + node_of[elements[at]]]:
                        members.append(elements[at])
                sizes.append(len(members) - before)
            found.clear()
        for at in range(count):
            node_of[elements[at]] = widest
    return np.array(sizes), np.array(members), bounds, unfinished


@kernel
def _sift(
    phi: Graph,
    pulls: Graph,
    own: float,
    unary: Floats,
    ceiling: float,
    elements: Ints,
    count: int,
    slot_of: Ints,
    halves: Floats,
    linear: Floats,
    terms: Floats,
) -> tuple[int, float]:
    """Drop the elements that no subset below the ceiling holds, by the bound of the search.

    This needs only the few negative φ, and near the optimal prices it leaves little or nothing.
    Returns how many elements are left, and a lower bound on the subsets that were ruled out.
    """
    anchor, outside, floor = elements[0], len(elements), np.inf
    for at in range(1, count):
        slot_of[elements[at]], halves[elements[at]], linear[at] = at, 0.5, unary[elements[at]]
    for at in range(phi.starts[anchor], phi.starts[anchor + 1]):
        linear[slot_of[phi.neighbours[at]]] += phi.weights[at]
    for at in range(1, count):
        slot_of[elements[at]] = outside
    before = count + 1
    while 0 < count < before:
        bound, before = own, count
        for at in range(1, count):
            term = linear[at]
            for entry in range(pulls.starts[elements[at]], pulls.starts[elements[at] + 1]):
                term += halves[pulls.neighbours[entry]] * pulls.weights[entry]
            terms[at] = term
            bound += min(term, 0.0)
        count = 1
        for at in range(1, before):
            holding = bound + max(terms[at], 0.0)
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
) -> None:
    """Sum φ between nodes, infinite for those kept apart; φ within a node becomes linear."""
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
        for at in range(apart.starts[element], apart.starts[element + 1]):
            pair[node, node_of[apart.neighbours[at]]] = np.inf
    for node in range(nodes):
        linear[0, node] += 0.5 * pair[node, node]
        pair[node, node] = 0.0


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
