"""Places where a frame gives faint evidence of one more cell, such as a young bud.

They are superpixels that the optimum left out, peaks of the foreground map that got none, and
bulges in the outline of a cell.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from napari_cgseg.cells.labels.moments import moment_sums, moments
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.cells.settings import BUD_RADIUS
from napari_cgseg.jit import kernel

_FAINTEST = 0.05
"""The least foreground that counts as evidence."""
_BULGE = 0.04
"""In diameters: how far an outline must stand out from its cell's ellipse."""
_WALL = 0.93  # of an ellipse's radius: what lies beyond may be a bud's


def unused_groups(problem: CellProblem, unused: np.ndarray) -> np.ndarray:
    """Number the groups of ``unused`` superpixels that attract each other; others get -1."""
    first, second = problem.pairs[unused[problem.pairs].all(axis=1) & (problem.phi < 0)].T
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(problem.size,) * 2)
    groups, parts = np.full(problem.size, -1), connected_components(graph, directed=False)[1]
    groups[unused] = np.unique(parts[unused], return_inverse=True)[1]
    return groups


class Hosts:
    """A frame's cells as ellipses. A spot may borrow what stands out from one that ``lends``."""

    def __init__(self, labels: LabelRuns, lends: np.ndarray) -> None:
        self._runs, self.labels, ndim = labels, labels.array(), len(labels.shape)
        _, self._centre, covariance = moments(moment_sums(self.labels, len(lends)))
        self._inverse = np.linalg.inv((covariance + np.eye(ndim) / 12) * (ndim + 2))
        faces = np.concatenate([self.labels.take([0, -1], axis).ravel() for axis in range(ndim)])
        self._lends = np.append(False, lends)
        self._lends[faces] = False  # a cell that the border cuts is no ellipse

    def lent(self, pixels: np.ndarray) -> np.ndarray:
        """Tell which of some (..., dimensions) pixels a spot may borrow."""
        cell = self.labels[tuple(np.moveaxis(pixels, -1, 0))].astype(int)
        lent = self._lends[cell]
        lent[lent] = self._remoteness(pixels[lent], cell[lent]) > _WALL
        return lent

    def bulges(self, maps: CellMaps) -> np.ndarray:
        """Return the voxel of the maps at the tip of each cell's bulge, the boldest first."""
        runs, grid = self._runs, maps.grid
        kept, stops = self._lends[runs.values], np.cumsum(runs.lengths, dtype=np.int64)
        ends = np.concatenate([(stops - runs.lengths)[kept], stops[kept] - 1])
        pixels, cell = (
            np.column_stack(np.unravel_index(ends, runs.shape)),
            np.tile(runs.values[kept], 2).astype(int),
        )
        distance = (
            np.linalg.norm((pixels - self._centre[cell - 1]) * grid.spacing, axis=1) / grid.diameter
        )
        excess = distance * (1 - 1 / np.maximum(self._remoteness(pixels, cell), 0.1))
        order = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > _BULGE)]
        tips = order[np.sort(np.unique(cell[order], return_index=True)[1])]
        return ((pixels[tips] + 0.5) / grid.scale).astype(int)

    def _remoteness(self, pixels: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """The distance from a cell's centre, where its ellipse is at 1."""
        offset = pixels - self._centre[cell - 1]
        return np.sqrt(np.einsum("ni,nij,nj->n", offset, self._inverse[cell - 1], offset))


def more_centres(
    maps: CellMaps, taken: np.ndarray, known: np.ndarray, bulges: np.ndarray
) -> np.ndarray:
    """Return the peaks of the foreground clear of ``taken`` voxels, and then the ``bulges``.

    None lies near another, or near one of the ``known`` centres. All are voxels of the maps.
    """
    peaks = np.argwhere(~taken & (maps.foreground > _FAINTEST))
    for reach in (1.0, 2.0):
        near = _around(peaks, _offsets(np.full(taken.ndim, reach)), taken.shape)
        peaks = peaks[~taken[_index(near)].any(axis=1)]
    peaks = peaks[np.argsort(-maps.foreground[tuple(peaks.T)], kind="stable")]
    voxels, ball = (
        np.concatenate([known, peaks, bulges]),
        _offsets(1.8 * BUD_RADIUS / maps.grid.step),
    )
    margin = ball.max(axis=0)
    free = np.ones(taken.shape + 2 * margin, bool)
    strides, kept = np.array(free.strides), np.ones(len(voxels), bool)
    _claim((voxels + margin) @ strides, ball @ strides, len(known), free.ravel(), kept)
    return voxels[len(known) :][kept[len(known) :]]


@kernel
def _claim(
    places: np.ndarray, ball: np.ndarray, known: int, free: np.ndarray, kept: np.ndarray
) -> None:
    """Keep each place in turn if it is known or still free, and let it claim its surroundings."""
    for index in range(len(places)):
        kept[index] = index < known or free[places[index]]
        if kept[index]:
            for offset in ball:
                free[places[index] + offset] = False


def discs(maps: CellMaps, centres: np.ndarray) -> np.ndarray:
    """Return the (spots, k, dimensions) pixels of a smallest bud around each voxel of the maps."""
    grid = maps.grid
    ball = _offsets(BUD_RADIUS * grid.diameter / np.array(grid.spacing))
    return _around(np.rint(grid.to_input(centres)).astype(int), ball, grid.input_shape)


def spot_evidence(maps: CellMaps, centres: np.ndarray) -> np.ndarray:
    """Return around each voxel the mean foreground and boundary, and how vectors point at it."""
    ball = _offsets(0.7 * BUD_RADIUS / maps.grid.step)
    near, offsets = (
        _index(_around(centres, ball, maps.grid.shape)),
        (ball * maps.grid.step).T[:, None],
    )
    inwards = -(np.array([axis[near] for axis in maps.to_centre]) * offsets).sum(axis=(0, 2)) / max(
        np.square(offsets).sum(), 1e-9
    )
    means = (each[near].mean(axis=1) for each in (maps.foreground, maps.boundary))
    return np.column_stack([*means, np.clip(inwards, -2, 2)])


def _offsets(reach: np.ndarray) -> np.ndarray:
    """The offsets within an ellipse of these half axes."""
    half = reach.astype(int)
    box = np.argwhere(np.ones(2 * half + 1)) - half
    return box[np.square(box / reach).sum(axis=1) <= 1]


def _around(centres: np.ndarray, offsets: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.clip(centres[:, None] + offsets, 0, np.subtract(shape, 1))


def _index(points: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(np.moveaxis(points, -1, 0))
