"""Dense candidates that each say where they expect the neighbouring parts, as PoseNet's do."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from napari_cgseg.poses.detections import Frame

MERGE_RADIUS = 0.35
"""The bandwidth of the mean shift, as a share of a long limb's vote."""
MOST_PER_PART = 25
_EVEN_MASS = 3.0
"""The summed score at which a heap is as likely real as false."""
_MOST_CANDIDATES = 2000
_FAITHFUL_REACH = 25.0
"""In the detector's pixels: votes for longer limbs fall short, as they pass its field of view."""
_BLUR = 0.4


def merge_candidates(frame: Frame, lengths: np.ndarray) -> tuple[Frame, np.ndarray]:
    """Replace each heap of candidates by its mode, and keep the heaviest heaps of each part.

    Such a detector reports every cell of its grid, about ten to a key-point. A mode
    lies nearer the truth than its best candidate, and its mass is a better score.

    Returns
    -------
    Frame
        The merged candidates, scored by their mass.
    numpy.ndarray
        For each, the index of the candidate that counts most in it.
    """
    if frame.votes is None or np.isnan(frame.votes).all():
        return frame, np.arange(len(frame))
    radii = MERGE_RADIUS * _reaches(frame, lengths)
    leaders, rows = [], []
    for part in np.unique(frame.part):
        members = np.flatnonzero(frame.part == part)
        members = members[np.argsort(-frame.score[members], kind="stable")][:_MOST_CANDIDATES]
        scores = np.maximum(frame.score[members], 1e-3)
        rows.append((members, _modes(frame.positions[members], scores, radii[members])))
        leaders.append(members[rows[-1][1].argmax(axis=1)])
    kept = np.concatenate(leaders)
    places = np.concatenate([frame.positions[:, None], frame.votes], axis=1)
    table = np.concatenate([_averages(places[members], weights) for members, weights in rows])
    mass = np.concatenate([weights.sum(axis=1) for _, weights in rows])
    score = mass / (mass + _EVEN_MASS)
    return replace(frame.select(kept), positions=table[:, 0], votes=table[:, 1:], score=score), kept


def _modes(positions: np.ndarray, scores: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return the weight of each candidate in each distinct mode, heaviest mode first."""
    modes = positions
    for _ in range(4):
        weights = scores * np.exp(-0.5 * (cdist(modes, positions) / radii[:, None]) ** 2)
        modes = _averages(positions, weights)
    free = np.argsort(-weights.sum(axis=1), kind="stable")
    kept: list[int] = []
    while len(free) and len(kept) < MOST_PER_PART:
        kept.append(free[0])
        free = free[np.linalg.norm(modes[free] - modes[free[0]], axis=1) > radii[free[0]]]
    return weights[kept]


def _averages(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average over the first axis, once for each row of weights, leaving out NaN."""
    totals = np.tensordot(weights, ~np.isnan(values), 1)
    return np.tensordot(weights, np.nan_to_num(values), 1) / np.where(totals > 0, totals, np.nan)


def vote_scales(frame: Frame, lengths: np.ndarray) -> np.ndarray:
    """Estimate the length in pixels of a long limb at each key-point, from the votes near it."""
    reaches = _reaches(frame, lengths)
    return reaches * np.clip(reaches * frame.zoom / _FAITHFUL_REACH, 1.0, 4.0) ** 0.6


def _reaches(frame: Frame, lengths: np.ndarray) -> np.ndarray:
    """Return how far the votes near each key-point reach for a long limb."""
    assert frame.votes is not None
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
    """Return where one individual's votes put each part, (parts, 2) or NaN.

    A part beyond the reach of its own votes follows those of the candidate
    nearest to where the part before it is expected.
    """
    assert frame.votes is not None
    expected = _averages(frame.votes[members], np.maximum(frame.score[None, members], 1e-3))[0]
    expected[frame.part[members]] = frame.positions[members]
    waiting = np.setdiff1d(np.flatnonzero(~np.isnan(expected[:, 0])), frame.part[members]).tolist()
    for part in waiting:
        voters = np.flatnonzero(frame.part == part)
        if len(voters):
            voter = voters[
                np.linalg.norm(frame.positions[voters] - expected[part], axis=1).argmin()
            ]
            reached = np.isnan(expected[:, 0]) & ~np.isnan(frame.votes[voter, :, 0])
            expected[reached] = (
                expected[part] + frame.votes[voter, reached] - frame.positions[voter]
            )
            waiting += np.flatnonzero(reached).tolist()
    return expected
