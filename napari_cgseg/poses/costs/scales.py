"""Estimate the size of the body around each key-point, before any grouping."""

import numpy as np

from napari_cgseg.jit import kernel

_ROUNDS = 3
_OWN_LIMBS = 4
"""This many long, sure limbs that hang together and agree on a size make a body."""
_OWN_SPREAD = 0.35
_OWN_DIFFERENCE = np.log(1.5)
"""A body that differs by more than this from its surroundings keeps its own size."""


@kernel
def limb_scales(
    positions: np.ndarray,
    part: np.ndarray,
    score: np.ndarray,
    tree: np.ndarray,
    lengths: np.ndarray,
) -> np.ndarray:
    """Return the length in pixels of a long limb at each key-point, or 0 if there are no limbs.

    Mutually nearest key-points of neighbouring parts are mostly true limbs. Each key-point takes
    a robust mean over those near it, which leans on the whole frame's where there are few.

    Parameters
    ----------
    tree, lengths : (limbs, 2) and (parts, parts) arrays
        The pairs of parts to look at, and their typical distances in long limbs.
    """
    sureness = np.minimum(np.maximum(score, 0.05), 1.0)
    ends, logs, weights, is_best = _probable_limbs(positions, part, sureness, tree, lengths)
    order = np.argsort(logs, kind="mergesort")
    ends, logs, weights, best = (
        ends[order],
        logs[order],
        weights[order],
        np.nonzero(is_best[order])[0],
    )
    scales = np.zeros(len(part))
    if not len(best):
        return scales
    values, trust = logs[best], weights[best]
    centres = (positions[ends[best, 0]] + positions[ends[best, 1]]) / 2
    reach = 1.3 * np.exp((values + _middle_mean(values, trust)) / 2)
    near, floor = np.empty(len(best)), 1.0 / trust.sum()
    for point in range(len(part)):
        for limb in range(len(best)):
            away = _distance(positions[point], centres[limb]) / reach[limb]
            near[limb] = trust[limb] * (np.exp(-0.5 * away**2) + floor)
        scales[point] = _middle_mean(values, near)
    _keep_own_sizes(scales, positions, ends, logs, weights)
    return np.exp(scales)


@kernel
def _probable_limbs(
    positions: np.ndarray,
    part: np.ndarray,
    sureness: np.ndarray,
    tree: np.ndarray,
    lengths: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Match mutually nearest key-points, and then those that are left over.

    Returns each limb's ends, the log of the scale that it implies, its weight, and whether it
    was matched at once.
    """
    ends, count = np.empty((len(part), 2), np.int64), 0
    logs, weights, is_best = np.empty(len(part)), np.empty(len(part)), np.empty(len(part), np.bool_)
    for edge in tree:
        first, second = np.nonzero(part == edge[0])[0], np.nonzero(part == edge[1])[0]
        length, costs = lengths[edge[0], edge[1]], np.empty((len(first), len(second)))
        for i, a in enumerate(first):
            for j, b in enumerate(second):
                costs[i, j] = _distance(positions[a], positions[b]) / (sureness[a] * sureness[b])
        for turn in range(_ROUNDS):
            matches = [(i, int(np.argmin(costs[i]))) for i in range(len(first))]
            for i, j in [(i, j) for i, j in matches if np.argmin(costs[:, j]) == i]:
                if 0 < costs[i, j] < np.inf:
                    trust = sureness[first[i]] * sureness[second[j]]
                    ends[count, 0], ends[count, 1], is_best[count] = first[i], second[j], turn == 0
                    logs[count] = np.log(costs[i, j] * trust / length)
                    # Short limbs are mostly detector noise, so they count for less.
                    weights[count] = trust * min(max(length, 0.05), 1.0) ** 2
                    count += 1
                costs[i, :], costs[:, j] = np.inf, np.inf
    return ends[:count], logs[:count], weights[:count], is_best[:count]


@kernel
def _keep_own_sizes(
    scales: np.ndarray,
    positions: np.ndarray,
    ends: np.ndarray,
    logs: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Give someone near the camera, or far behind the others, the log scale of their own limbs."""
    body = np.arange(len(scales))
    for limb in range(len(ends)):
        kept, merged = body[ends[limb, 0]], body[ends[limb, 1]]
        for point in range(len(body)):
            body[point] = kept if body[point] == merged else body[point]
    owners, around = body[ends[:, 0]], scales.copy()
    for owner in np.nonzero(np.bincount(owners) >= _OWN_LIMBS)[0]:
        values, trust = logs[owners == owner], weights[owners == owner]
        own = values[np.searchsorted(np.cumsum(trust), trust.sum() / 2)]
        agree = np.abs(values - own) < _OWN_SPREAD
        if (trust[agree] > 0.1).sum() >= _OWN_LIMBS and trust[agree].sum() > 0.75 * trust.sum():
            members = np.nonzero(body == owner)[0]
            if np.abs(scales[members] - own).max() > _OWN_DIFFERENCE:
                scales[members] = _middle_mean(values[agree], trust[agree])
    is_resized = scales != around
    # An arm may hang by a part that is out of the picture.
    for sure in np.nonzero(weights > 0.1)[0]:
        for end in ends[sure]:
            if is_resized[end] or abs(logs[sure] - around[end]) < _OWN_DIFFERENCE:
                continue
            nearest = 2 * np.exp(logs[sure])
            for point in range(len(scales)):
                if is_resized[point] and abs(scales[point] - logs[sure]) < _OWN_SPREAD:
                    away = _distance(positions[end], positions[point])
                    if away < nearest:
                        nearest, scales[end] = away, scales[point]


@kernel
def _middle_mean(sorted_values: np.ndarray, weights: np.ndarray) -> float:
    """Average between the 35th and 85th percentiles.

    The window sits high because foreshortening and wrong neighbours both shorten limbs.
    """
    total, share, before, mean = weights.sum(), 0.0, 0.35, 0.0
    for index in range(len(weights)):
        share += weights[index] / total
        inside = min(max(share, 0.35), 0.85)
        mean += (inside - before) * sorted_values[index]
        before = inside
    return mean / 0.5


@kernel
def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return np.sqrt((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2)
