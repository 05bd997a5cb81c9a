"""Merge the candidates of a detector that reports every cell of its grid."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.costs.geometry import Geometry
from napari_cgseg.poses.costs.votes import vote_reaches, weighted_means

_SHARE_OF_REACH = 0.35
"""The bandwidth of the mean shift, as a share of a long limb's vote."""
_FEW = 15
"""Up to this many candidates a part are left to the solver, as in the paper."""
_HEAP = 4
_LIGHT_MODES = 25
"""Light heaps are kept only until a part has this many."""
_EVEN_MASS = 3.0
"""The summed score at which a heap is as likely real as false."""
_MOST_CANDIDATES = 4000


def merge_candidates(frame: Frame, geometry: Geometry) -> tuple[Frame, np.ndarray]:
    """Replace each heap of dense candidates by its mode; leave any other frame as it is.

    A mode lies nearer the truth than its best candidate, and its mass is a better score.

    Returns
    -------
    Frame
        The merged candidates, scored by their mass.
    numpy.ndarray
        For each, the index of the candidate that counts most in it.
    """
    radii = _bandwidths(frame, geometry)
    if radii is None:
        return frame, np.arange(len(frame))
    heaps = []
    for part in np.unique(frame.part):
        members = np.flatnonzero(frame.part == part)
        members = members[np.argsort(-frame.score[members], kind="stable")][:_MOST_CANDIDATES]
        scores = np.maximum(frame.score[members], 1e-3)
        heaps.append((members, _modes(frame.positions[members], scores, radii[members])))

    def means(values: np.ndarray) -> np.ndarray:
        return np.concatenate([weighted_means(values[ids], weights) for ids, weights in heaps])

    kept = np.concatenate([members[weights.argmax(axis=1)] for members, weights in heaps])
    mass = np.concatenate([weights.sum(axis=1) for _, weights in heaps])
    merged = replace(
        frame.select(kept),
        positions=means(frame.positions),
        score=mass / (mass + _EVEN_MASS),
        votes=None if frame.votes is None else means(frame.votes),
    )
    return merged, kept


def _bandwidths(frame: Frame, geometry: Geometry) -> np.ndarray | None:
    """Return a radius in pixels for each candidate, or None if they are not dense."""
    if frame.has_votes:
        return _SHARE_OF_REACH * vote_reaches(frame, geometry.lengths)
    if frame.person is not None or len(frame.links) or len(geometry.lengths) == 1:
        return None
    if (counts := np.bincount(frame.part, minlength=1)).max() <= _FEW:
        return None
    spacing = np.full(len(frame), np.inf)
    for part in np.flatnonzero(counts > _FEW):
        places = frame.positions[frame.part == part]
        spacing[frame.part == part] = KDTree(places).query(places, [_HEAP + 1])[0][:, 0]
    typical = float(np.median(spacing[counts[frame.part] > _FEW]))
    is_dense = _is_dense(frame, typical, geometry)
    return np.full(len(frame), max(1.5 * typical, 1e-6)) if is_dense else None


def _is_dense(frame: Frame, spacing: float, geometry: Geometry) -> bool:
    """Tell heaps from a tight crowd, by either of two signs that a crowd does not show.

    Several candidates of a part lie within a limb's length (``spacing``), or most
    candidates are weak and have their own part for neighbours unusually often.
    """
    best = frame.select(np.argsort(-frame.score, kind="stable")[:_MOST_CANDIDATES])
    if spacing <= np.median(geometry.scales(best)):
        return True
    neighbours = KDTree(frame.positions).query(frame.positions, 2 * _HEAP + 1)[1][:, 1:]
    by_chance = ((np.bincount(frame.part) / len(frame)) ** 2).sum()
    alike = (frame.part[neighbours] == frame.part[:, None]).mean() - by_chance
    return bool(alike > 0.12 and np.median(frame.score) < 0.4 * frame.score.max())


def _modes(positions: np.ndarray, scores: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return the weight of each candidate in each distinct mode, heaviest mode first."""
    modes = positions
    for _ in range(4):
        weights = scores * np.exp(-0.5 * (cdist(modes, positions) / radii[:, None]) ** 2)
        modes = weighted_means(positions, weights)
    mass = weights.sum(axis=1)
    free = np.argsort(-mass, kind="stable")
    kept: list[int] = []
    while len(free) and (len(kept) < _LIGHT_MODES or mass[free[0]] >= _EVEN_MASS):
        kept.append(free[0])
        free = free[np.linalg.norm(modes[free] - modes[free[0]], axis=1) > radii[free[0]]]
    return weights[kept]
