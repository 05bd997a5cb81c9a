"""How likely two key-points are one individual's, from where they lie.

Distances are divided by a body scale that is estimated around each key-point, so
nothing here depends on the size of the picture. The unit is one long limb.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from napari_cgseg.jit import kernel
from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.costs.scales import limb_scales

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
        Weights of `features` from the first part to the second, for first < second.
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
        return _features(frame.positions, frame.part, scales, pairs, self.lengths)

    def log_odds(self, frame: Frame, scales: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Return the log odds that each pair is one individual's."""
        weights = self.weights[frame.part[pairs[:, 0]], frame.part[pairs[:, 1]]]
        return np.einsum("ij,ij->i", self.features(frame, scales, pairs), weights)

    def scales(self, frame: Frame) -> np.ndarray:
        """Estimate the length in pixels of a long limb around each key-point."""
        tree = _tree_of(self, frozenset(frame.part.tolist()))
        scales = limb_scales(frame.positions, frame.part, frame.score, tree, self.lengths)
        if len(frame) and not scales[0]:
            scales[:] = np.ptp(frame.positions, axis=0).max() / 4 or 1.0
        return scales


@lru_cache(maxsize=1024)
def _tree_of(geometry: Geometry, parts: frozenset[int]) -> np.ndarray:
    """Return the shortest limbs that join some of the parts."""
    present = np.array(sorted(parts), int)
    tree = shortest_tree(geometry.lengths[np.ix_(present, present)])
    return present[np.array(tree, int).reshape(-1, 2)]


@kernel
def _features(
    positions: np.ndarray,
    part: np.ndarray,
    scales: np.ndarray,
    pairs: np.ndarray,
    lengths: np.ndarray,
) -> np.ndarray:
    """Describe displacements by their length and, more coarsely, their direction."""
    features, bands = np.zeros((len(pairs), FEATURE_COUNT)), len(_DIRECTION_KNOTS)
    for row in range(len(pairs)):
        first, second = pairs[row, 0], pairs[row, 1]
        scale = np.sqrt(scales[first] * scales[second])
        down = (positions[second, 0] - positions[first, 0]) / scale
        right = (positions[second, 1] - positions[first, 1]) / scale
        distance = np.sqrt(down**2 + right**2) + _BLUR
        ratio = np.log(distance / (lengths[part[first], part[second]] + _BLUR))
        knot, share = _between(ratio, KNOTS)
        features[row, knot], features[row, knot + 1] = 1 - share, share
        down, right = down / distance, right / distance
        knot, share = _between(ratio, _DIRECTION_KNOTS)
        for index, wave in enumerate((down, right, down**2 - right**2, 2 * down * right)):
            column = len(KNOTS) + index * bands + knot
            features[row, column], features[row, column + 1] = wave * (1 - share), wave * share
    return features


@kernel
def _between(value: float, knots: np.ndarray) -> tuple[int, float]:
    """Return the knot below a value, and how far the value is on the way to the next."""
    knot = 0
    while knot < len(knots) - 2 and value > knots[knot + 1]:
        knot += 1
    return knot, min(max((value - knots[knot]) / (knots[knot + 1] - knots[knot]), 0.0), 1.0)


def rough_geometry(parts: np.ndarray, distances: np.ndarray, part_count: int) -> Geometry:
    """Guess the odds from (m, 2) pairs of parts and an example of each's distance, in any unit.

    The odds peak at the median and fall off with the spread, more slowly on the
    short side, since bodies bend and foreshorten. They ignore direction.
    """
    lengths, counts = pair_medians(parts, distances, part_count)
    known = lengths[lengths > 0]
    lengths = np.nan_to_num(lengths, nan=known.max() if len(known) else 1.0)
    unit = limb_unit(lengths)
    lengths = np.maximum(lengths / unit, 0.01)
    ratios = np.log((distances / unit + _BLUR) / (lengths[tuple(parts.T)] + _BLUR))
    seen = 1.48 * pair_medians(parts, np.abs(ratios), part_count)[0]
    spreads = np.nan_to_num(np.hypot(seen, _MIN_SPREAD + 0.2 / np.sqrt(counts.clip(1))), nan=0.6)
    deviation = KNOTS / spreads[..., None] * np.where(KNOTS < 0, 0.6, 1.0)
    weights = np.zeros((part_count, part_count, FEATURE_COUNT))
    weights[..., : len(KNOTS)] = 3.0 - 4.0 * np.log1p(deviation**2 / 5)
    return Geometry(lengths, weights)


def pair_medians(
    parts: np.ndarray, values: np.ndarray, part_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the median (or NaN) and the number of the values of each pair of parts, as tables."""
    keys = np.minimum(*parts.T) * part_count + np.maximum(*parts.T)
    order = np.argsort(values)
    ranked = np.append(values[order[np.argsort(keys[order].astype(np.uint16), stable=True)]], 0)
    counts = np.bincount(keys, minlength=part_count**2)
    starts = counts.cumsum() - counts
    medians = (ranked[starts + (counts - 1) // 2] + ranked[starts + counts // 2]) / 2
    medians, counts = (each.reshape(part_count, -1) for each in (medians, counts))
    medians[counts == 0] = np.nan
    return np.fmax(medians, medians.T), np.maximum(counts, counts.T)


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
