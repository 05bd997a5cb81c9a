"""Greedy grouping: quick guesses to calibrate on, and the baseline for benchmarks."""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.problem.pose_problem import PoseProblem

Groups = tuple[tuple[tuple[int, ...], ...], ...]


def greedy_groups(problem: PoseProblem, skeleton: Skeleton, *, limbs_only: bool = False) -> Groups:
    """Return the individuals of `greedy_owners` as a solution has them."""
    person, head = greedy_owners(problem, skeleton, limbs_only=limbs_only)
    is_head = head == np.arange(len(head))
    return tuple(
        tuple(
            (first, *np.flatnonzero((head == first) & ~is_head).tolist())
            for first in np.flatnonzero((person == each) & is_head).tolist()
        )
        for each in range(person.max(initial=-1) + 1)
    )


def greedy_owners(
    problem: PoseProblem, skeleton: Skeleton, *, limbs_only: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Suppress duplicates, then match one part after another outwards from a global part.

    The cheapest match is always taken first, and never undone. A key-point that
    finds no match starts an individual, which is kept if it pays in the end.

    Parameters
    ----------
    problem, skeleton
        The costs, and the limbs that give the order of the parts.
    limbs_only
        Judge a match by one limb alone, as limb matching does, rather than by its
        links to everything that the individual has so far.

    Returns
    -------
    person, head : (n,) arrays
        Each key-point's individual, and the global key-point that it is or is tied to; or -1.
    """
    phi = np.zeros((problem.size, problem.size))
    phi[tuple(problem.pairs.T)] = phi[tuple(problem.pairs.T[::-1])] = problem.phi
    global_parts = np.array([skeleton.index(name) for name in problem.global_parts])
    order = np.argsort(skeleton.hops[global_parts[0]], kind="stable")
    heeded = skeleton.hops <= (1 if limbs_only else np.inf)
    return _grow(problem.theta, phi, problem.part, order, heeded, global_parts, problem.offset)


@kernel
def _grow(
    theta: np.ndarray,
    phi: np.ndarray,
    part: np.ndarray,
    order: np.ndarray,
    heeded: np.ndarray,
    global_parts: np.ndarray,
    offset: float,
) -> tuple[np.ndarray, np.ndarray]:
    head, people, count = np.full(len(part), -1), np.full((len(part), len(order)), -1), 0
    for own in order:
        heads = _suppress(np.nonzero(part == own)[0], theta, phi, head)
        costs = np.full((count, len(heads)), np.inf)
        for row in range(count):
            sums, is_linked = theta[heads], False
            for known in people[row]:
                if known >= 0 and heeded[part[known], own]:
                    for column, point in enumerate(heads):
                        sums[column] += phi[known, point]
                        is_linked |= phi[known, point] != 0
            if is_linked:
                costs[row] = sums
        while costs.size and costs.min() < 0:
            row, column = divmod(int(costs.argmin()), len(heads))
            people[row, own], heads[column] = heads[column], -1
            costs[row, :], costs[:, column] = np.inf, np.inf
        for point in heads[heads >= 0]:
            people[count, own] = point
            count += 1
    person, kept = np.full(len(part), -1), 0
    for row in range(count):
        members = np.array([p for p in range(len(part)) if head[p] == people[row, part[p]] >= 0])
        cost = offset
        for a in members:
            cost += theta[a]
            for b in members:
                cost += phi[a, b] / 2 * (head[a] == head[b] or (head[a] == a and head[b] == b))
        if cost < 0 and people[row][global_parts].max() >= 0:
            person[members] = kept
            kept += 1
    return person, np.where(person >= 0, head, -1)


@kernel
def _suppress(
    members: np.ndarray, theta: np.ndarray, phi: np.ndarray, head: np.ndarray
) -> np.ndarray:
    """Take key-points best first, and tie each to the heap that attracts it most, if any.

    Fills in ``head``, and returns the first key-point of each heap.
    """
    heads, count, pull = np.empty(len(members), np.int64), 0, np.zeros(len(head))
    for point in members[np.argsort(theta[members], kind="mergesort")]:
        pull[members] = 0
        for other in members:
            if head[other] >= 0:
                pull[head[other]] += phi[point, other]
        pulls = pull[heads[:count]]
        if not count or pulls.min() >= 0:
            heads[count] = head[point] = point
            count += 1
        elif pulls.min() + theta[point] < 0:
            head[point] = heads[pulls.argmin()]
    return heads[:count]
