"""Turn what a detector says (scores, affinities, votes) into log odds."""

from dataclasses import dataclass, field

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.costs.votes import vote_features

LINK_PRIORS = {
    "none": (0.0, 1.0),
    "affinities": (0.0, 1.0, 2.0, 0.5, 2.5),
    "votes": (0.0, 1.0, -1.0, 0.5, -1.5, -1.5, -1.0, 0.5, -2.0),
}
"""Weights of `Calibration.link_features` before any fit, by kind of evidence."""
POINT_PRIOR = (0.0, 1.0)
_AFFINITY_RANGE = (0.15, 1.5)
"""As shares of a true limb's. Lower values say no more: a true limb that is foreshortened
to a few pixels has no direction to integrate along, and gets 0."""
_SUREST = 0.95
"""Detectors saturate at 1, yet are wrong more often than that says."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Two logistic regressions: is a key-point real, and are two of one individual?

    Attributes
    ----------
    evidence
        What the detector says about pairs: ``none``, ``affinities`` or ``votes``.
    point_weights, link_weights
        Weights of `point_features` and `link_features`.
    typical_affinity : (parts, parts) array or None
        The affinity of a true limb, which differs from one pair of parts to another.
    """

    evidence: str = "none"
    point_weights: np.ndarray = field(default_factory=lambda: np.array(POINT_PRIOR))
    link_weights: np.ndarray = field(default_factory=lambda: np.array(LINK_PRIORS["none"]))
    typical_affinity: np.ndarray | None = None

    def link_features(
        self, frame: Frame, scales: np.ndarray, pairs: np.ndarray, geometric: np.ndarray
    ) -> np.ndarray:
        """Describe pairs by their ``geometric`` log odds and the detector's evidence.

        Each kind of evidence has its own block of columns, with its own intercept.
        The first block is for pairs about which the detector is silent.
        """
        blocks = []
        if self.evidence == "votes":
            blocks = vote_features(frame, scales, pairs)
        elif self.typical_affinity is not None:
            typical = self.typical_affinity[frame.part[pairs[:, 0]], frame.part[pairs[:, 1]]]
            ratio = (affinities(frame, pairs) / typical).clip(*_AFFINITY_RANGE)
            blocks = [np.log(ratio)[:, None]]
        # Each column is contiguous, which is much quicker to fill.
        features = np.zeros((len(self.link_weights), len(pairs)))
        silent, column = np.ones(len(pairs), bool), 2
        for block in blocks:
            known = silent & ~np.isnan(block.sum(axis=1))
            for values in [known, geometric, *block.T]:
                np.copyto(features[column], values, where=known)
                column += 1
            silent ^= known
        features[0], features[1] = silent, silent * geometric
        return features.T


def point_features(frame: Frame) -> np.ndarray:
    """Describe each key-point by an intercept and the log odds of its score."""
    features = np.ones((len(frame), 2))
    features[:, 1] = logit(np.minimum(frame.score, _SUREST))
    return features


def affinities(frame: Frame, pairs: np.ndarray) -> np.ndarray:
    """Look up the affinity of each pair, in either order; NaN where the frame has none."""
    if not len(frame.links):
        return np.full(len(pairs), np.nan)
    return _look_up(len(frame), frame.links, frame.affinity.astype(float), pairs)


@kernel
def _look_up(count: int, links: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    rows, found = np.full((count, count), -1, np.int32), np.empty(len(pairs))
    for row in range(len(links)):
        rows[links[row, 0], links[row, 1]] = rows[links[row, 1], links[row, 0]] = row
    for pair in range(len(pairs)):
        row = rows[pairs[pair, 0], pairs[pair, 1]]
        found[pair] = values[row] if row >= 0 else np.nan
    return found


def logit(probability: np.ndarray) -> np.ndarray:
    """Return the log odds, kept finite."""
    probability = np.minimum(np.maximum(probability, 1e-4), 1 - 1e-4)
    return np.log(probability / (1 - probability))
