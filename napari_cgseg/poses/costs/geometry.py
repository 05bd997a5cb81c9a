"""How likely two key-points are one individual's, from where they lie.

Distances are divided by a body scale that is estimated around each key-point, so
nothing here depends on the size of the picture. The unit is one long limb.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from napari_cgseg.poses.bodies.detections import Frame

KNOTS = np.array([-2.0, -1.2, -0.7, -0.35, -0.15, 0.0, 0.15, 0.35, 0.6, 0.9, 1.3, 1.9, 2.6])
"""Log ratios of a distance to its typical value, between which the odds are interpolated."""
_DIRECTION_KNOTS = np.array([-1.5, 0.0, 1.0])
FEATURE_COUNT = len(KNOTS) + 4 * len(_DIRECTION_KNOTS)
_BLUR = 0.1
"""Added to distances: below a tenth of a limb they are detector noise."""
_MIN_SPREAD = 0.2


@dataclass(frozen=True, eq=False)
class Geometry:
    """One logistic regression for each pair of parts.

    Attributes
    ----------
    lengths : (parts, parts) array
        Typical distances, in long limbs.
    weights : (parts, parts, FEATURE_COUNT) array
        Weights of `pair_features` from the first part to the second, for first < second.
    """

    lengths: np.ndarray
    weights: np.ndarray

    @cached_property
    def tree(self) -> list[tuple[int, int]]:
        """The shortest limbs that join all parts."""
        return shortest_tree(self.lengths)

    def select(self, order: list[int]) -> "Geometry":
        """Return the geometry of some of the parts, in the given order."""
        turned = self.weights.transpose(1, 0, 2).copy()
        turned[..., len(KNOTS) : len(KNOTS) + 2 * len(_DIRECTION_KNOTS)] *= -1
        upper = np.triu(np.ones(self.lengths.shape, bool))[..., None]
        grid = np.ix_(order, order)
        return Geometry(self.lengths[grid], np.where(upper, self.weights, turned)[grid])

    def features(self, frame: Frame, scales: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Describe (m, 2) pairs of key-points, each listed with its lower part first."""
        first, second = pairs.T
        steps = frame.positions[second] - frame.positions[first]
        steps /= np.sqrt(scales[first] * scales[second])[:, None]
        return pair_features(steps, self.lengths[frame.part[first], frame.part[second]])

    def log_odds(self, frame: Frame, scales: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Return the log odds that each pair is one individual's."""
        weights = self.weights[frame.part[pairs[:, 0]], frame.part[pairs[:, 1]]]
        return np.einsum("ij,ij->i", self.features(frame, scales, pairs), weights)

    def scales(self, frame: Frame) -> np.ndarray:
        """Estimate the length in pixels of a long limb around each key-point.

        Mutually nearest key-points of neighbouring parts are mostly true limbs.
        Each key-point takes a robust mean over those near it, which leans on
        the whole frame's where there are few.
        """
        centres, logs, trust = self._limb_samples(frame)
        if not len(logs):
            extent = np.ptp(frame.positions, axis=0).max() if len(frame) else 0.0
            return np.full(len(frame), extent / 4 or 1.0)
        overall = _middle_mean(logs, trust[None])[0]
        reach = 1.3 * np.exp((logs + overall) / 2)
        near = np.exp(-0.5 * (cdist(frame.positions, centres) / reach) ** 2)
        return np.exp(_middle_mean(logs, trust * (near + 1.0 / trust.sum())))

    def _limb_samples(self, frame: Frame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the middle, log scale and weight of probable limbs, sorted by scale."""
        present = np.unique(frame.part)
        rows = [np.empty((0, 4))]
        for a, b in shortest_tree(self.lengths[np.ix_(present, present)]):
            length = self.lengths[present[a], present[b]]
            first, second = (np.flatnonzero(frame.part == present[end]) for end in (a, b))
            trust = np.outer(*(np.clip(frame.score[end], 0.05, 1) for end in (first, second)))
            distances = cdist(frame.positions[first], frame.positions[second])
            i, j = mutual_best(-distances / trust)
            i, j = i[distances[i, j] > 0], j[distances[i, j] > 0]
            centres = (frame.positions[first[i]] + frame.positions[second[j]]) / 2
            # Short limbs are mostly detector noise, so they count for less.
            weight = trust[i, j] * np.clip(length, 0.05, 1.0) ** 2
            rows.append(np.column_stack([centres, np.log(distances[i, j] / length), weight]))
        table = np.concatenate(rows)
        table = table[np.argsort(table[:, 2], kind="stable")]
        return table[:, :2], table[:, 2], table[:, 3]


def pair_features(steps: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Describe (m, 2) displacements by their length and, more coarsely, their direction."""
    distance = np.linalg.norm(steps, axis=1)
    ratio = np.log((distance + _BLUR) / (lengths + _BLUR))
    down, right = (steps / (distance[:, None] + _BLUR)).T
    bands = _hats(ratio, _DIRECTION_KNOTS)
    waves = (down, right, down**2 - right**2, 2 * down * right)
    return np.hstack([_hats(ratio, KNOTS), *(bands * wave[:, None] for wave in waves)])


def rough_geometry(distances: dict[tuple[int, int], np.ndarray], part_count: int) -> Geometry:
    """Guess the odds from a few examples of each pair's distance, in any unit.

    The odds peak at the median and fall off with the spread, more slowly on the
    short side, since bodies bend and foreshorten. They ignore direction.
    """
    lengths = np.full((part_count, part_count), np.nan)
    for (first, second), values in distances.items():
        if len(values):
            lengths[first, second] = lengths[second, first] = np.median(values)
    known = lengths[lengths > 0]
    lengths = np.nan_to_num(lengths, nan=known.max() if len(known) else 1.0)
    unit = limb_unit(lengths)
    lengths = np.maximum(lengths / unit, 0.01)
    spreads = np.full(lengths.shape, 0.6)
    for pair, values in distances.items():
        if len(values):
            ratios = np.log((values / unit + _BLUR) / (lengths[pair] + _BLUR))
            seen = 1.48 * np.median(np.abs(ratios))
            spreads[pair] = np.hypot(seen, _MIN_SPREAD + 0.2 / np.sqrt(len(values)))
    deviation = KNOTS / spreads[..., None] * np.where(KNOTS < 0, 0.6, 1.0)
    weights = np.zeros((part_count, part_count, FEATURE_COUNT))
    weights[..., : len(KNOTS)] = 3.0 - 4.0 * np.log1p(deviation**2 / 5)
    return Geometry(lengths, weights)


def limb_unit(lengths: np.ndarray) -> float:
    """Return the mean of the longer half of the limbs that join all parts."""
    limbs = np.sort([lengths[edge] for edge in shortest_tree(lengths)])
    return float(limbs[len(limbs) // 2 :].mean()) if limbs.any() else 1.0


def shortest_tree(lengths: np.ndarray) -> list[tuple[int, int]]:
    """Return the minimum spanning tree of a full table of distances."""
    if len(lengths) < 2:
        return []
    # SciPy takes a length of 0 for no edge.
    first, second = minimum_spanning_tree(np.triu(lengths + 1.0, 1)).nonzero()
    return list(zip(first.tolist(), second.tolist(), strict=True))


def mutual_best(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns of the entries that are the largest of both."""
    if not values.size:
        return np.empty(0, int), np.empty(0, int)
    best = values.argmax(axis=1)
    rows = np.flatnonzero(values.argmax(axis=0)[best] == np.arange(len(values)))
    return rows, best[rows]


def _hats(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Return the weights that interpolate linearly between the knots."""
    place = np.interp(values, knots, np.arange(len(knots)))
    return np.maximum(0.0, 1.0 - np.abs(place[:, None] - np.arange(len(knots))))


def _middle_mean(sorted_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average, for each row of weights, between the 35th and 85th percentiles.

    The window sits high because foreshortening and wrong neighbours both shorten limbs.
    """
    shares = np.clip(np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True), 0.35, 0.85)
    return np.diff(shares, axis=1, prepend=0.35) @ sorted_values / 0.5
