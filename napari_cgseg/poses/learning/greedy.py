"""Greedy grouping: quick guesses to calibrate on, and the baseline for benchmarks."""

import numpy as np
from scipy.sparse import coo_array

from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.problem.pose_problem import PoseProblem

Groups = tuple[tuple[tuple[int, ...], ...], ...]


def greedy_groups(problem: PoseProblem, skeleton: Skeleton, *, limbs_only: bool = False) -> Groups:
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
    """
    count = len(problem.theta)
    phi = coo_array((problem.phi, tuple(problem.pairs.T)), shape=(count, count)).toarray()
    phi += phi.T
    global_parts = [skeleton.index(name) for name in problem.global_parts]
    people: list[dict[int, list[int]]] = []
    placed: list[int] = []
    for part in np.argsort(skeleton.hops[global_parts[0]], kind="stable").tolist():
        clusters = _suppress(np.flatnonzero(problem.part == part), problem.theta, phi)
        heads = [cluster[0] for cluster in clusters]
        costs = np.full((len(people), len(heads)), np.inf)
        for row, person in enumerate(people):
            known = [other for other in placed if other in person]
            if limbs_only:
                known = [other for other in known if skeleton.hops[other, part] == 1]
            links = phi[np.ix_([person[other][0] for other in known], heads)]
            if links.any():
                costs[row] = links.sum(axis=0) + problem.theta[heads]
        free = set(range(len(heads)))
        while costs.size and costs.min() < 0:
            row, column = divmod(int(costs.argmin()), len(heads))
            people[row][part] = clusters[column]
            costs[row], costs[:, column] = np.inf, np.inf
            free.remove(column)
        people += [{part: clusters[column]} for column in sorted(free)]
        placed.append(part)
    return tuple(
        tuple(tuple(cluster) for cluster in person.values())
        for person in people
        if any(part in person for part in global_parts) and _cost(person, problem, phi) < 0
    )


def _suppress(members: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> list[list[int]]:
    """Take key-points best first, and tie each to the heap that attracts it most, if any."""
    clusters: list[list[int]] = []
    for point in members[np.argsort(theta[members], kind="stable")].tolist():
        attraction = [phi[point, cluster].sum() for cluster in clusters]
        if not attraction or min(attraction) >= 0:
            clusters.append([point])
        elif min(attraction) + theta[point] < 0:
            clusters[int(np.argmin(attraction))].append(point)
    return clusters


def _cost(person: dict[int, list[int]], problem: PoseProblem, phi: np.ndarray) -> float:
    heads = [cluster[0] for cluster in person.values()]
    together = sum(phi[np.ix_(ids, ids)].sum() / 2 for ids in (heads, *person.values()))
    return problem.offset + together + sum(problem.theta[ids].sum() for ids in person.values())
