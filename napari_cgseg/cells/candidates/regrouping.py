"""The splits and merges of a frame's cells that would cost little more than its optimum."""

import numpy as np

from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.jit import kernel

_WEAKEST_BOND = -3.3
"""A split is offered if the mean φ across it is above this."""
_WEAKEST_WALL = 4.0
"""A merge is offered if the mean φ across it is below this."""
_LARGEST_SEARCH = 12  # of a cell with more superpixels, only single ones are split off


def cheapest_splits(
    problem: CellProblem, cell_of: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the superpixels on the far side of each cell's weakest cut, and each cut's mean φ.

    ``cell_of`` has the cell of each superpixel, or -1. A cell with no weak cut gets NaN.
    """
    members = np.argsort(cell_of, kind="stable")[np.count_nonzero(cell_of < 0) :]
    starts = np.searchsorted(cell_of[members], np.arange(count + 1))
    rank = np.zeros(problem.size, np.int64)
    rank[members] = np.arange(len(members)) - starts[cell_of[members]]
    first, second = cell_of[problem.pairs].T
    inner = np.flatnonzero((first == second) & (first >= 0))
    inner = inner[np.argsort(first[inner], kind="stable")]
    pair_starts = np.searchsorted(first[inner], np.arange(count + 1))
    far, bonds = np.zeros(len(members), np.bool_), np.full(count, -np.inf)
    _weakest_cuts(starts, pair_starts, rank[problem.pairs[inner]], problem.phi[inner], far, bonds)
    weak = bonds > _WEAKEST_BOND
    return members[far & weak[cell_of[members]]], np.where(weak, bonds, np.nan)


def cheapest_merges(
    problem: CellProblem, cell_of: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return (k, 2) cells that could be one, no cell twice, and the mean φ between each two."""
    first, second = (pick(*cell_of[problem.pairs.T]) for pick in (np.minimum, np.maximum))
    across = (first >= 0) & (first != second)
    keys, which, pairs = np.unique(
        (first * count + second)[across], return_inverse=True, return_counts=True
    )
    walls = np.bincount(which, problem.phi[across], len(keys)) / pairs
    merges, taken = {}, set[int]()
    for index in np.argsort(walls, kind="stable")[: np.count_nonzero(walls < _WEAKEST_WALL)]:
        both = divmod(int(keys[index]), count)
        if taken.isdisjoint(both) and _fits(problem, np.flatnonzero(np.isin(cell_of, both))):
            merges[both] = walls[index]
            taken.update(both)
    return np.array(list(merges), int).reshape(-1, 2), np.array(list(merges.values()))


def _fits(problem: CellProblem, members: np.ndarray) -> bool:
    places = problem.positions[members]
    radius = np.linalg.norm(places[:, None] - places, axis=2).max(axis=1).min()
    return radius <= problem.max_radius and problem.areas[members].sum() <= problem.max_area


@kernel
def _weakest_cuts(
    starts: np.ndarray,
    pair_starts: np.ndarray,
    pairs: np.ndarray,
    phi: np.ndarray,
    far: np.ndarray,
    bonds: np.ndarray,
) -> None:
    for cell in range(len(bonds)):
        size = starts[cell + 1] - starts[cell]
        search = size <= _LARGEST_SEARCH
        side = np.zeros(size, np.bool_)
        for cut in range(1, 2 ** max(size - 1, 0)) if search else range(size):
            for member in range(size):
                side[member] = (cut >> member) & 1 == 1 if search else member == cut
            total, crossing = 0.0, 0
            for pair in range(pair_starts[cell], pair_starts[cell + 1]):
                if side[pairs[pair, 0]] != side[pairs[pair, 1]]:
                    total, crossing = total + phi[pair], crossing + 1
            if crossing and total / crossing > bonds[cell]:
                bonds[cell] = total / crossing
                far[starts[cell] : starts[cell + 1]] = side
