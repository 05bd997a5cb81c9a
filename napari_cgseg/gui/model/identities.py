"""Recognise a cell or an individual from one answer to the next, so that it keeps its colour."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

_CHOICES = 5
_NEIGHBOURS = 7


def inherit(members: Sequence[np.ndarray], earlier: np.ndarray) -> np.ndarray:
    """Give each group the number that most of its members had, and no number twice.

    A group that inherits none gets 0.

    Parameters
    ----------
    members
        The elements of each group.
    earlier
        The number that each element had, or 0.
    """
    votes = Counter(
        (group, number)
        for group, elements in enumerate(members)
        for number in earlier[elements].tolist()
        if number
    )
    numbers = np.zeros(len(members), dtype=np.int64)
    taken = set()
    for (group, number), _ in votes.most_common():
        if not numbers[group] and number not in taken:
            numbers[group] = number
            taken.add(number)
    return numbers


def _fill_in(numbers: np.ndarray, centres: np.ndarray, first_new: int) -> None:
    """Replace each 0 with a new number, whose colour stands out from the neighbours'."""
    from scipy.spatial import KDTree

    from napari_cgseg.plots.colours import group_colours

    fresh = np.flatnonzero(numbers == 0)
    choices = first_new + np.arange(len(fresh) * _CHOICES).reshape(-1, _CHOICES)
    offered, worn = group_colours(choices), group_colours(numbers)
    ranks = list(range(1, min(_NEIGHBOURS, len(centres)) + 1))
    for row, near in enumerate(KDTree(centres).query(centres[fresh], ranks)[1]):
        rivals = worn[near[numbers[near] > 0]]
        contrast = np.abs(offered[row, :, None] - rivals).sum(axis=2)
        # The nearest neighbours matter most.
        best = (contrast + 0.3 * np.arange(len(rivals))).min(axis=1, initial=3).argmax()
        numbers[fresh[row]], worn[fresh[row]] = choices[row, best], offered[row, best]


def skip(numbers: np.ndarray, reserved: np.ndarray) -> np.ndarray:
    """Move numbers from 1 up past the sorted ``reserved`` ones, keeping their order."""
    return numbers + np.searchsorted(reserved - np.arange(len(reserved)), numbers, side="right")


@dataclass(frozen=True)
class Identities:
    """The colour number that the element at each position last wore."""

    positions: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def follow(
        self, positions: np.ndarray, members: Sequence[np.ndarray], reserved: np.ndarray, above: int
    ) -> tuple[np.ndarray, "Identities"]:
        """The colour number of each new group, and the memory to use for the next answer.

        No group gets a ``reserved`` number, and new numbers are higher than ``above``.
        """
        earlier = self._at(positions)
        earlier[np.isin(earlier, reserved)] = 0
        numbers = inherit(members, earlier)
        if not numbers.all():
            centres = np.array([positions[elements].mean(axis=0) for elements in members])
            last = max(self.numbers.max(initial=above), reserved.max(initial=0))
            _fill_in(numbers, centres, int(last) + 1)
        # Elements in no group keep their number, so a cell that comes back looks as it did.
        for elements, number in zip(members, numbers, strict=True):
            earlier[elements] = number
        return numbers, Identities(positions, earlier)

    def _at(self, positions: np.ndarray) -> np.ndarray:
        if np.array_equal(positions, self.positions):
            return self.numbers.copy()
        worn = self.numbers > 0
        if not worn.any() or positions.shape[1] != self.positions.shape[1]:
            return np.zeros(len(positions), dtype=np.int64)
        from scipy.spatial import KDTree

        return self.numbers[worn][KDTree(self.positions[worn]).query(positions)[1]]
