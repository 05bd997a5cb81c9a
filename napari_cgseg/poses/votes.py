"""Dense candidates that each say where they expect the neighbouring parts, as PoseNet's do."""

from dataclasses import replace

import numpy as np

from napari_cgseg.poses.detections import Frame

MERGE_RADIUS = 0.35
"""In long limbs: candidates this near, with votes this alike, are one key-point."""
MOST_PER_PART = 20
_BLUR = 0.1


def merge_candidates(frame: Frame, lengths: np.ndarray) -> tuple[Frame, np.ndarray]:
    """Average each heap of near-identical candidates, and keep the best heaps of each part.

    Such a detector reports every cell of its grid, about ten to a key-point.

    Returns
    -------
    Frame
        The merged candidates.
    numpy.ndarray
        For each, the index of the best candidate in its heap.
    """
    if frame.votes is None or not len(frame):
        return frame, np.arange(len(frame))
    scales = vote_scales(frame, lengths)
    places = np.concatenate([frame.positions[:, None], frame.votes], axis=1)
    weights = np.maximum(frame.score, 1e-3) ** 2
    leaders, merged = [], []
    for part in np.unique(frame.part):
        free = np.flatnonzero(frame.part == part)
        free = free[np.argsort(-frame.score[free], kind="stable")]
        for _ in range(MOST_PER_PART):
            if not len(free):
                break
            apart = np.linalg.norm(places[free] - places[free[0]], axis=2)
            distance = (apart[:, 0] + np.nanmean(apart, axis=1)) / 2
            near = distance <= MERGE_RADIUS * scales[free[0]]
            heap = places[free[near]]
            heap = np.where(np.isnan(heap), heap[0], heap)
            leaders.append(free[0])
            merged.append(np.average(heap, axis=0, weights=weights[free[near]]))
            free = free[~near]
    kept, table = np.array(leaders), np.array(merged)
    return replace(frame.select(kept), positions=table[:, 0], votes=table[:, 1:]), kept


def vote_scales(frame: Frame, lengths: np.ndarray) -> np.ndarray:
    """Estimate the length in pixels of a long limb at each key-point, from the votes near it."""
    if frame.votes is None:
        return np.ones(len(frame))
    reach = np.linalg.norm(frame.votes - frame.positions[:, None], axis=2)
    expected = np.where(np.isnan(reach), 0.0, lengths[frame.part]).sum(axis=1)
    own = np.log(np.maximum(np.nansum(reach, axis=1) / np.maximum(expected, 1e-9), 1e-6))
    trust = expected * np.maximum(frame.score, 1e-3)
    if not trust.any():
        return np.ones(len(frame))
    overall = np.average(own, weights=trust)
    witnesses = np.argsort(-trust, kind="stable")[:500]
    steps = frame.positions[:, None] - frame.positions[witnesses]
    near = np.exp(-(steps**2).sum(axis=2) / np.exp(2 * own[witnesses]).clip(1e-9))
    near *= trust[witnesses]
    return np.exp((near @ own[witnesses] + 1e-3 * overall) / (near.sum(axis=1) + 1e-3))


def vote_features(frame: Frame, scales: np.ndarray, pairs: np.ndarray) -> list[np.ndarray]:
    """Measure how well the votes of pairs agree; NaN where they cannot be compared.

    The first block holds the smaller and larger miss of two key-points that vote
    for each other. The second holds the disagreement of two that vote for the
    same third part, which ties a body together where that part is hidden.
    """
    if frame.votes is None:
        return [np.full((len(pairs), 2), np.nan), np.full((len(pairs), 1), np.nan)]
    first, second = pairs.T
    scale = np.sqrt(scales[first] * scales[second])[:, None]
    forth, back = (
        np.linalg.norm(frame.votes[voter, frame.part[target]] - frame.positions[target], axis=1)
        for voter, target in ((first, second), (second, first))
    )
    misses = np.column_stack([np.fmin(forth, back), np.fmax(forth, back)])
    shared = np.linalg.norm(frame.votes[first] - frame.votes[second], axis=2)
    disagreement = np.fmin.reduce(shared, axis=1, keepdims=True)
    return [np.log(misses / scale + _BLUR), np.log(disagreement / scale + _BLUR)]


def expected_positions(frame: Frame, members: np.ndarray) -> np.ndarray:
    """Return where one individual's key-points expect each part, (parts, 2) or NaN."""
    assert frame.votes is not None
    votes = frame.votes[members]
    weights = ~np.isnan(votes) * np.maximum(frame.score[members], 1e-3)[:, None, None]
    total = weights.sum(axis=0)
    return np.nansum(votes * weights, axis=0) / np.where(total > 0, total, np.nan)
