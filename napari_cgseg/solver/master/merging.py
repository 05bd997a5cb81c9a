"""Greedy merging: the answer that a solve starts from, so that an early stop is never worse."""

import heapq
from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel, leaf_kernel
from napari_cgseg.solver.arrays import Floats, Ints, bucketed
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.limits import Limits, has_centroid, squared_distance
from napari_cgseg.solver.problem.neighbours import Graph
from napari_cgseg.solver.problem.rules import Rules, Ties


class _Groups(NamedTuple):
    """A group goes by its lowest element, from which ``following`` leads through the rest to -1."""

    group_of: Ints
    following: Ints
    sizes: Ints
    costs: Floats
    """Without the offset."""
    areas: Floats


def merge_greedily(
    phi: Graph, theta: Floats, offset: float, limits: Limits, parts: Ints, rules: Rules
) -> Columns:
    """Merge the two most attracted groups while that is allowed and no loss; keep those that pay.

    No group has two elements with one value of ``parts``. Groups that a rule requires are kept too.
    """
    size = len(theta)
    ties = rules.ties(GROUP, size)
    group_of, costs = _merge(phi, theta, offset, limits, parts, ties)
    kept = (costs + offset < 0) & (ties.zones >= 0)
    if rules.required:
        kept[group_of[[row for row in rules.required if row < size]]] = True
    starts, members = bucketed(np.where(kept[group_of], group_of, -1), size)
    sizes = starts[1:] - starts[:-1]
    sizes = sizes[sizes > 0]
    return Columns(sizes, members, np.full(len(sizes), GROUP))


@kernel
def _merge(
    phi: Graph, theta: Floats, offset: float, limits: Limits, parts: Ints, ties: Ties
) -> tuple[Ints, Floats]:
    """Return each element's group, and each group's cost without the offset.

    Each group queues its best partner. A pair is covered by the group that changed last, so a
    group looks again only when it grows or its turn comes and its partner has grown.
    """
    size = len(theta)
    groups = _Groups(
        np.arange(size), np.full(size, -1), np.full(size, 1), theta.copy(), limits.areas.copy()
    )
    amounts, scratch = np.zeros((2, size + 1)), np.zeros((3, size + 1), np.int64)
    for element in range(size):
        if ties.leaders[element] != element:
            pull = 0.0
            for at in range(phi.starts[element], phi.starts[element + 1]):
                if groups.group_of[phi.neighbours[at]] == ties.leaders[element]:
                    pull += phi.weights[at]
            _join(groups, ties.leaders[element], element, pull)
    queue = [(0.0, 0)][:0]
    tickets, partners, partner_sizes = np.full(size, -1), np.full(size, 0), np.full(size, 0)
    pulls, looked = np.zeros(size), 0
    while looked < size or queue:
        if looked < size:
            group, looked = looked, looked + 1
        else:
            pull, ticket = heapq.heappop(queue)
            low, high = divmod(ticket // 2, size)
            group = high if ticket % 2 else low
            if ticket != tickets[group] or pull != pulls[group] or not groups.sizes[group]:
                continue
            if groups.sizes[partners[group]] == partner_sizes[group]:
                _join(groups, low, high, pull)
                group = low
        tickets[group] = -1
        if groups.sizes[group] and ties.zones[group] >= 0:
            partner, pulls[group] = _best_partner(
                phi, offset, limits, parts, ties, groups, group, amounts, scratch
            )
            if partner >= 0:
                low, high = min(group, partner), max(group, partner)
                tickets[group] = 2 * (low * size + high) + (group == high)
                partners[group], partner_sizes[group] = partner, groups.sizes[partner]
                heapq.heappush(queue, (pulls[group], tickets[group]))
    return groups.group_of, groups.costs


@leaf_kernel
def _best_partner(
    phi: Graph,
    offset: float,
    limits: Limits,
    parts: Ints,
    ties: Ties,
    groups: _Groups,
    group: int,
    amounts: Floats,
    scratch: Ints,
) -> tuple[int, float]:
    """Return the group that this one may merge with at the least φ, or -1, and that φ."""
    group_of, following, _, costs, areas = groups
    between, pulls = amounts[0], amounts[1]
    touched, marks, members = scratch[0], scratch[1], scratch[2]
    count = ours = 0
    member = group
    while member >= 0:
        members[ours], ours = member, ours + 1
        for at in range(phi.starts[member], phi.starts[member + 1]):
            other = group_of[phi.neighbours[at]]
            touched[count] = other
            count += marks[other] == 0
            marks[other] = 1
            between[other] += phi.weights[at]
        member = following[member]
    for index in range(ours):
        for at in range(ties.apart.starts[members[index]], ties.apart.starts[members[index] + 1]):
            other = group_of[ties.apart.neighbours[at]]
            between[other] = np.inf if marks[other] else 0.0
    # The cheap tests come first, and without branches.
    kept, alone = 0, min(costs[group] + offset, 0.0)
    room, span = limits.max_area - areas[group], (2 * limits.max_radius) ** 2 * (1 + 1e-12)
    for index in range(count):
        other = touched[index]
        pull, between[other], marks[other] = between[other], 0.0, 0
        merged = min(costs[group] + costs[other] + pull + offset, 0.0)
        touched[kept], pulls[kept] = other, pull
        kept += (
            (pull < offset)  # a merge also saves one offset
            & (merged <= alone + min(costs[other] + offset, 0.0))
            & (areas[other] <= room)
            & (other != group)
            & (pull != 0)
        )
    best, least = -1, np.inf
    for index in range(kept):
        other, pull = touched[index], pulls[index]
        if pull > least or (pull == least and other > best):
            continue
        if squared_distance(limits, group, other) > span or ties.zones[other] != ties.zones[group]:
            continue
        member, both, clash = other, ours, False
        while member >= 0:
            for at in range(ours):
                clash |= parts[members[at]] == parts[member]
            members[both], both, member = member, both + 1, following[member]
        if not clash and has_centroid(limits, members[:both]):
            best, least = other, pull
    return best, least


@leaf_kernel
def _join(groups: _Groups, kept: int, gone: int, pull: float) -> None:
    member = gone
    while groups.following[member] >= 0:
        groups.group_of[member], member = kept, groups.following[member]
    groups.group_of[member] = kept
    groups.following[member], groups.following[kept] = groups.following[kept], gone
    groups.costs[kept] += groups.costs[gone] + pull
    groups.areas[kept] += groups.areas[gone]
    groups.sizes[kept] += groups.sizes[gone]
    groups.sizes[gone] = 0
