"""Dense candidates that each say where they expect the neighbouring parts, as PoseNet's do."""

import numpy as np

from napari_cgseg.poses.bodies.detections import Frame

_FAITHFUL_REACH = 25.0
"""In the detector's pixels: votes for longer limbs fall short, as they pass its field of view."""
_BLUR = 0.4


def weighted_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average over the first axis, once for each row of weights, leaving out NaN."""
    totals = np.tensordot(weights, ~np.isnan(values), 1)
    return np.tensordot(weights, np.nan_to_num(values), 1) / np.where(totals > 0, totals, np.nan)


def vote_scales(frame: Frame, lengths: np.ndarray) -> np.ndarray:
    """Estimate the length in pixels of a long limb at each key-point, from the votes near it."""
    reaches = vote_reaches(frame, lengths)
    return reaches * np.clip(reaches * frame.zoom / _FAITHFUL_REACH, 1.0, 4.0) ** 0.6


def vote_reaches(frame: Frame, lengths: np.ndarray) -> np.ndarray:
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
    expected = weighted_means(frame.votes[members], np.maximum(frame.score[None, members], 1e-3))[0]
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
