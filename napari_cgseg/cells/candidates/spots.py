"""Faint places between the cells where the maps give some evidence of one more, such as a bud."""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.problem.cell_problem import CellProblem

_FAINTEST = 0.05
"""The least foreground that counts as evidence."""
_RADIUS = 0.13
"""In diameters: of the smallest bud that can be told from its mother's wall."""


def unused_groups(problem: CellProblem, unused: np.ndarray) -> np.ndarray:
    """Number the groups of ``unused`` superpixels that attract each other; others get -1."""
    first, second = problem.pairs[unused[problem.pairs].all(axis=1) & (problem.phi < 0)].T
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(problem.size,) * 2)
    groups = np.full(problem.size, -1)
    groups[unused] = np.unique(
        connected_components(graph, directed=False)[1][unused], return_inverse=True
    )[1]
    return groups


def bare_peaks(maps: CellMaps, taken: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """Return the voxels where the foreground peaks, clear of ``taken`` ones and of ``spots``.

    ``spots`` are the centres, on the maps' grid, of the places that are already offered.
    """
    clear = ~ndimage.binary_dilation(taken, iterations=2)
    voxels = np.argwhere(clear & (maps.foreground > _FAINTEST))
    voxels = voxels[np.argsort(-maps.foreground[tuple(voxels.T)], kind="stable")]
    ball = _ball(maps, 2 * _RADIUS)
    for centre in np.rint(spots).astype(int):
        clear[_around(centre, ball, clear.shape)] = False
    peaks = []
    for voxel in voxels.tolist():
        if clear[tuple(voxel)]:
            peaks.append(voxel)
            clear[_around(voxel, ball, clear.shape)] = False
    return np.array(peaks, int).reshape(-1, taken.ndim)


def spot_evidence(maps: CellMaps, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean foreground around each voxel, and how far the vectors there point at it."""
    ball = _ball(maps, 0.75 * _RADIUS)
    near = tuple(
        np.moveaxis(np.clip(centres[:, None] + ball, 0, np.subtract(maps.grid.shape, 1)), -1, 0)
    )
    offsets = (ball * maps.grid.step).T[:, None]
    inwards = -(maps.to_centre[:, *near] * offsets).sum(axis=(0, 2)) / max(
        np.square(offsets).sum(), 1e-9
    )
    return maps.foreground[near].mean(axis=1), np.clip(inwards, -2, 2)


def draw_spot(pieces: np.ndarray, value: int, centre: np.ndarray, maps: CellMaps) -> None:
    """Fill the free pixels of a smallest bud around a voxel of the maps."""
    grid = maps.grid
    reach = _RADIUS * grid.diameter / np.array(grid.spacing)
    ball = _offsets(reach)
    where = _around(np.rint(grid.to_input(centre)).astype(int), ball, pieces.shape)
    pieces[where] = np.where(pieces[where] == 0, value, pieces[where])


def _ball(maps: CellMaps, radius: float) -> np.ndarray:
    return _offsets(radius / maps.grid.step)


def _offsets(reach: np.ndarray) -> np.ndarray:
    """The offsets within an ellipse of these half axes."""
    half = reach.astype(int)
    box = np.argwhere(np.ones(2 * half + 1)) - half
    return box[np.square(box / reach).sum(axis=1) <= 1]


def _around(
    centre: np.ndarray | list[int], offsets: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, ...]:
    return tuple(np.clip(centre + offsets, 0, np.subtract(shape, 1)).T)
