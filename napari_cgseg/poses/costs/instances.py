"""A grouped file's own individuals as evidence.

A key-point stays with its instance unless it fits another far better, and every point of an
instance is kept, however odd. Only an instance that repeats a better one, or that the detector
itself hardly believes, has to earn its place as loose candidates do.
"""

from dataclasses import dataclass

import numpy as np

from napari_cgseg.poses.bodies.detections import Frame

OFFSET = 2.0
"""The default Γ offset. A single key-point of an instance pays it."""
LEAST_SCORE = 0.1
"""An instance that its detector scores lower is not believed."""
_KEPT = -3.0
_TRUST = 2.0
"""Log odds that the file's word adds to a link within an instance, and takes from any other."""
_LEAST_ODDS = 0.25
_NEVER = -30.0
_SAME_PLACE, _SAME_PLACE_ON_TRACKS = 0.25, 0.12
"""In long limbs. Two instances that both have a track must lie closer to be one."""


def is_grouped(frame: Frame) -> bool:
    """Whether a frame has instances, none of which has a part twice."""
    if frame.person is None:
        return False
    keys = (frame.person * (frame.part.max(initial=0) + 1) + frame.part)[frame.person >= 0].tolist()
    return 0 < len(keys) == len(set(keys))


@dataclass(frozen=True, eq=False)
class Instances:
    """The instances of a frame that `is_grouped`.

    Attributes
    ----------
    person : (n,) array
        Each key-point's instance, or -1 if it has none that is believed.
    repeats : (twins,) array
        Which pairs of one part are a key-point and its copy in a weaker instance.
    """

    frame: Frame
    person: np.ndarray
    repeats: np.ndarray

    @classmethod
    def of(cls, frame: Frame, twins: np.ndarray, gaps: np.ndarray) -> "Instances":
        """Judge the instances, given the pairs of one part and their distances in long limbs."""
        assert frame.person is not None
        person = frame.person.copy()
        count = max(int(person.max()) + 1, len(frame.instances))
        scores, is_named = np.full(count, np.nan), np.zeros(count, bool)
        if frame.instances:
            scores[:], is_named[:] = zip(
                *((s, bool(t)) for s, t, _ in frame.instances), strict=True
            )
        ends = person[twins]
        radius = np.where(is_named[ends].all(axis=1), _SAME_PLACE_ON_TRACKS, _SAME_PLACE)
        close = (gaps < radius) & (ends >= 0).all(axis=1)
        is_doubted = scores < LEAST_SCORE
        if close.any():
            shared = np.zeros((count, count))
            np.add.at(shared, tuple(ends[close].T), 1)
            sizes = np.bincount(person + 1, minlength=count + 1)[1:]
            mass = np.bincount(person + 1, frame.score, count + 1)[1:]
            # A user's own instance has no score, and comes first.
            order = np.lexsort((~is_named, -mass, -np.nan_to_num(scores, nan=np.inf)))
            for rank, each in enumerate(order):
                better = order[:rank][~is_doubted[order[:rank]]]
                copied = (shared[each, better] + shared[better, each]).max(initial=0)
                is_doubted[each] |= copied > 0.6 * sizes[each]
        person[is_doubted[person]] = -1
        return cls(frame, person, close & ((person[twins] >= 0).sum(axis=1) == 1))

    @property
    def theta(self) -> np.ndarray:
        return np.where(self.person >= 0, _KEPT, 0.0)

    @property
    def twin_costs(self) -> np.ndarray:
        return np.where(self.repeats, -1.0, -_NEVER)

    def link_odds(self, links: np.ndarray, odds: np.ndarray, hops: np.ndarray) -> np.ndarray:
        """Add the file's word to the log odds that the key-points' places give.

        Parts more than two limbs apart, by ``hops``, say little: they may only repel.
        """
        assert self.frame.person is not None
        first, second = self.person[links.T]
        is_own = (first == second) & (first >= 0)
        odds = np.where(is_own, np.maximum(odds + _TRUST, _LEAST_ODDS), odds - _TRUST)
        # Points of unbelieved instances may fill a gap in another, but make nobody by themselves.
        given = self.frame.person[links]
        are_doubted = (first < 0) & (second < 0) & (given >= 0).all(axis=1)
        are_remote = hops[tuple(self.frame.part[links.T])] > 2
        np.minimum(odds, is_own * _LEAST_ODDS, out=odds, where=are_doubted | are_remote)
        categories = [each.category or 0 for each in self.frame.instances]
        if len(set(categories)) > 1:
            odds[np.ptp(np.array(categories)[given], axis=1) > 0] = _NEVER
        return odds

    def with_barriers(self, links: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the links and their costs, with a charge for joining two instances.

        Two fragments with no part in common would otherwise be joined just to save the offset.
        """
        owners, firsts = np.unique(self.person, return_index=True)
        has_part = np.zeros((len(owners), self.frame.part.max() + 1))
        has_part[np.searchsorted(owners, self.person), self.frame.part] = 1
        are_disjoint = np.triu(has_part @ has_part.T == 0) & (owners >= 0)[:, None]
        if not are_disjoint.any():
            return links, costs
        pairs = np.sort(np.vstack([links, firsts[np.argwhere(are_disjoint)]]), axis=1)
        links, rows = np.unique(pairs, axis=0, return_inverse=True)
        charges = np.full(len(pairs) - len(costs), 2 * OFFSET)
        return links, np.bincount(rows.ravel(), np.append(costs, charges))
