"""Estimate the size of the body around each key-point, before any grouping.

The kernels keep to plain loops, which compile several times faster than array expressions.
"""

import numpy as np

from napari_cgseg.jit import kernel

_ROUNDS = 3
_OWN_LIMBS = 4
"""This many long, sure limbs that hang together and agree on a size make a body."""
_SURE_AND_LONG = 0.1
_OWN_SPREAD = 0.35
_OWN_DIFFERENCE = np.log(1.5)
"""A body that differs by more than this from its surroundings keeps its own size."""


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
    places = positions @ (1, 1j)
    limbs = _probable_limbs(places, part, score.clip(0.05, 1.0), tree, lengths)
    order = np.argsort(limbs[1], kind="stable")
    ends, logs, weights, is_best = (each[order] for each in limbs)
    if not is_best.any():
        return np.zeros(len(part))
    around = _local_means(places, ends, logs, weights * is_best)
    scales = _with_own_sizes(around, ends, logs, weights)
    return np.exp(_with_loose_limbs(scales, around, places, ends, logs, weights))


@kernel
def _probable_limbs(
    places: np.ndarray,
    part: np.ndarray,
    sureness: np.ndarray,
    tree: np.ndarray,
    lengths: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Match mutually nearest key-points, and then those that are left over.

    Returns each limb's ends, the log of the scale that it implies, its weight, and whether it
    was matched at once.
    """
    size, count = len(part), 0
    ends, logs, weights = np.empty((size, 2), np.int64), np.empty(size), np.empty(size)
    is_best, partner, least = np.empty(size, np.bool_), np.empty(size, np.int64), np.empty(size)
    for edge in range(len(tree)):
        first, second = tree[edge, 0], tree[edge, 1]
        is_taken = np.zeros(size, np.bool_)
        for turn in range(_ROUNDS):
            for point in range(size):
                partner[point], least[point] = -1, np.inf
            for a in range(size):
                for b in range(size if part[a] == first and not is_taken[a] else 0):
                    if part[b] == second and not is_taken[b]:
                        cost = abs(places[a] - places[b]) / (sureness[a] * sureness[b])
                        if cost < least[a]:
                            partner[a], least[a] = b, cost
                        if cost < least[b]:
                            partner[b], least[b] = a, cost
            for a in range(size):
                b = partner[a]
                if part[a] == first and b >= 0 and partner[b] == a:
                    is_taken[a] = is_taken[b] = True
                    if least[a] > 0:
                        length = lengths[first, second]
                        ends[count, 0], ends[count, 1], is_best[count] = a, b, turn == 0
                        logs[count] = np.log(abs(places[a] - places[b]) / length)
                        # Short limbs are mostly detector noise, so they count for less.
                        weights[count] = (
                            sureness[a] * sureness[b] * min(max(length, 0.05), 1.0) ** 2
                        )
                        count += 1
    return ends[:count], logs[:count], weights[:count], is_best[:count]


@kernel
def _local_means(
    places: np.ndarray, ends: np.ndarray, logs: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    means, near = np.empty(len(places)), np.empty(len(logs))
    overall, floor = _middle_mean(logs, weights), 1.0 / weights.sum()
    for point in range(len(places)):
        for limb in range(len(logs)):
            step = places[point] - (places[ends[limb, 0]] + places[ends[limb, 1]]) / 2
            away = (step.real**2 + step.imag**2) / (1.3**2 * np.exp(logs[limb] + overall))
            near[limb] = weights[limb] * (np.exp(-0.5 * away) + floor)
        means[point] = _middle_mean(logs, near)
    return means


@kernel
def _with_own_sizes(
    around: np.ndarray, ends: np.ndarray, logs: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Give someone near the camera, or far behind the others, the log scale of their own limbs."""
    scales, body, trust = around.copy(), np.arange(len(around)), np.empty(len(logs))
    for limb in range(len(ends)):
        kept, merged = body[ends[limb, 0]], body[ends[limb, 1]]
        for point in range(len(body)):
            body[point] = kept if body[point] == merged else body[point]
    for owner in range(len(body)):
        if body[owner] != owner:
            continue
        for limb in range(len(logs)):
            trust[limb] = weights[limb] * (body[ends[limb, 0]] == owner)
        total, below, median, sure, difference = trust.sum(), 0.0, 0.0, 0, 0.0
        for limb in range(len(logs)):
            median = logs[limb] if below < total / 2 else median
            below += trust[limb]
        for limb in range(len(logs)):
            trust[limb] *= abs(logs[limb] - median) < _OWN_SPREAD
            sure += trust[limb] > _SURE_AND_LONG
        for point in range(len(body)):
            difference = max(difference, abs(around[point] - median) * (body[point] == owner))
        if sure >= _OWN_LIMBS and trust.sum() > 0.75 * total and difference > _OWN_DIFFERENCE:
            own = _middle_mean(logs, trust)
            for point in range(len(body)):
                scales[point] = own if body[point] == owner else scales[point]
    return scales


@kernel
def _with_loose_limbs(
    own: np.ndarray,
    around: np.ndarray,
    places: np.ndarray,
    ends: np.ndarray,
    logs: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Give such a body's size also to an arm that hangs by a part which is out of the picture."""
    scales = own.copy()
    for limb in range(len(logs)):
        for end in (ends[limb, 0], ends[limb, 1]):
            is_odd = own[end] == around[end] and abs(logs[limb] - around[end]) >= _OWN_DIFFERENCE
            nearest = 2 * np.exp(logs[limb])
            for point in range(len(own) if is_odd and weights[limb] > _SURE_AND_LONG else 0):
                fits = own[point] != around[point] and abs(own[point] - logs[limb]) < _OWN_SPREAD
                if fits and abs(places[end] - places[point]) < nearest:
                    nearest, scales[end] = abs(places[end] - places[point]), own[point]
    return scales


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
