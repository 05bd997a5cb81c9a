"""The evidence for each cell of a solution, from which its confidence is found."""

import numpy as np

from napari_cgseg.cells.costs.element_features import Elements
from napari_cgseg.cells.costs.weights import PHI_RANGE

CELL_SIGNS = (1, -1, 0, 0, 1, -1, -1, -1, -1, 1)
"""Whether each feature can only raise (1) or lower (-1) a cell's confidence."""


def cell_features(
    assignment: np.ndarray,
    count: int,
    elements: Elements,
    theta: np.ndarray,
    pairs: np.ndarray,
    phi: np.ndarray,
) -> np.ndarray:
    """Return one row for each of ``count`` cells.

    A cell is doubtful when its foreground is faint, its pixels disagree on a centre, its
    parts are weakly bound, or something outside nearly belongs to it.

    Parameters
    ----------
    assignment
        The cell of each superpixel, or -1.
    theta, phi
        Without their offsets, so that tuning does not change a given cell's confidence.
    """
    used = assignment >= 0
    cell, sizes = assignment[used], elements.sizes[used]
    size = np.maximum(np.bincount(cell, sizes, count), 1e-9)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, sizes * values[used], count) / size

    variance = mean(np.square(elements.scatter))
    for votes in elements.votes.T:
        variance += np.maximum(mean(np.square(votes)) - np.square(mean(votes)), 0)
    reach = np.sqrt(mean(np.square(elements.reach)))

    first, second = assignment[pairs[:, 0]], assignment[pairs[:, 1]]
    inner = (first == second) & (first >= 0)
    rival = (first != second) & (phi < PHI_RANGE[1])
    weakest_bond = np.full(count, PHI_RANGE[0])
    np.maximum.at(weakest_bond, first[inner], phi[inner])
    weakest_wall = np.full(count, PHI_RANGE[1])
    for side in (first, second):
        np.minimum.at(weakest_wall, side[rival & (side >= 0)], phi[rival & (side >= 0)])

    return np.column_stack(
        [
            mean(elements.foreground),
            mean(theta),
            mean(elements.boundary),
            np.log(size + 0.005),
            np.minimum(size, 0.15),
            np.maximum(np.log(size), 0),
            np.minimum(np.sqrt(variance) / (reach + 0.05), 2),
            np.minimum(np.sqrt(variance), 0.5),
            weakest_bond,
            weakest_wall,
        ]
    )
