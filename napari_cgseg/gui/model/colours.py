"""Keep the colour of a cell or individual while tuning changes its id."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from napari_cgseg.analysis.ids import inherit

_CHOICES = 5
_NEIGHBOURS = 7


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


@dataclass(frozen=True)
class ColourMemory:
    """The colour number that the element at each position last wore."""

    positions: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def follow(
        self, positions: np.ndarray, members: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, "ColourMemory"]:
        """The colour number of each new group, and the memory to use for the next answer."""
        earlier = self._at(positions)
        worn = ((group, n) for group, each in enumerate(members) for n in earlier[each].tolist())
        kept = inherit(Counter(vote for vote in worn if vote[1]))
        numbers = np.array([kept.get(group, 0) for group in range(len(members))], np.int64)
        if not numbers.all():
            centres = np.array([positions[elements].mean(axis=0) for elements in members])
            _fill_in(numbers, centres, int(self.numbers.max(initial=0)) + 1)
        return numbers, self.wearing(positions, members, numbers)

    def wearing(
        self, positions: np.ndarray, members: Sequence[np.ndarray], numbers: np.ndarray
    ) -> "ColourMemory":
        """The memory after groups were shown in these colours."""
        # Elements in no group keep their number, so a cell that comes back looks as it did.
        worn = self._at(positions)
        for elements, number in zip(members, numbers, strict=True):
            worn[elements] = number
        return ColourMemory(positions, worn)

    def _at(self, positions: np.ndarray) -> np.ndarray:
        if np.array_equal(positions, self.positions):
            return self.numbers.copy()
        worn = self.numbers > 0
        if not worn.any() or positions.shape[1] != self.positions.shape[1]:
            return np.zeros(len(positions), dtype=np.int64)
        from scipy.spatial import KDTree

        return self.numbers[worn][KDTree(self.positions[worn]).query(positions)[1]]
