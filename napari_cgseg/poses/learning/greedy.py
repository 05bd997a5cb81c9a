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
    head = _suppress(np.argsort(problem.theta, kind="stable"), problem.part, problem.theta, phi)
    is_head = head == np.arange(len(head))
    heads = np.flatnonzero(is_head)[np.argsort(problem.theta[is_head], kind="stable")]
    person = np.append(_grow(heads, problem.part, problem.theta, phi, order, heeded), -1)[head]

    first, second = problem.pairs.T
    counts = (is_head[first] & is_head[second]) | (head[first] == head[second])
    inside = np.where(counts & (person[first] == person[second]), person[first], -1)
    slots = person.max(initial=-1) + 2
    costs = np.bincount(person + 1, problem.theta, slots) + np.bincount(
        inside + 1, problem.phi, slots
    )
    is_kept = np.zeros(slots, bool)
    is_kept[person[np.isin(problem.part, global_parts)] + 1] = True
    is_kept[0] = False
    is_kept &= problem.offset + costs < 0
    person = np.where(is_kept, is_kept.cumsum() - 1, -1)[person + 1]
    return person, np.where(person >= 0, head, -1)


@kernel
def _suppress(
    order: np.ndarray, part: np.ndarray, theta: np.ndarray, phi: np.ndarray
) -> np.ndarray:
    """Take key-points best first, and tie each to the heap that attracts it most, if any.

    Returns the first key-point of each one's heap, or -1 if it would not pay there.
    """
    head = np.full(len(part), -1)
    for point in order:
        pull, best = np.zeros(len(part)), point
        for other in order:
            if head[other] >= 0 and part[other] == part[point]:
                pull[head[other]] += phi[point, other]
        for other in order:
            best = other if pull[other] < pull[best] else best
        if best == point or pull[best] + theta[point] < 0:
            head[point] = best
    return head


@kernel
def _grow(
    heads: np.ndarray,
    part: np.ndarray,
    theta: np.ndarray,
    phi: np.ndarray,
    order: np.ndarray,
    heeded: np.ndarray,
) -> np.ndarray:
    """Return the individual of each of the ``heads``, and -1 for other key-points."""
    person, count = np.full(len(part), -1), 0
    for own in order:
        links, is_open = np.zeros((count, len(part))), np.zeros(count, np.bool_)
        for point in heads:
            for known in heads[: len(heads) * (part[point] == own)]:
                if person[known] >= 0 and heeded[part[known], own] and phi[known, point] != 0:
                    links[person[known], point] += phi[known, point]
                    is_open[person[known]] = True
        while True:
            least, best_row, best = 0.0, -1, -1
            for row in range(count):
                for point in heads[: len(heads) * is_open[row]]:
                    cost = links[row, point] + theta[point]
                    if part[point] == own and person[point] < 0 and cost < least:
                        least, best_row, best = cost, row, point
            if best < 0:
                break
            person[best], is_open[best_row] = best_row, False
        for point in heads:
            if part[point] == own and person[point] < 0:
                person[point], count = count, count + 1
    return person
