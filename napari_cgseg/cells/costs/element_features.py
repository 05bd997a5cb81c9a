"""What the maps say about each superpixel."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logit

from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.cells.settings import ball_size

ELEMENT_SIGNS = (-1, -1, 0, 0, 1, 0, -1)
"""Whether each feature can only raise (1) or lower (-1) the odds of lying in a cell."""

_SAME_VOTE = 0.2
"""In diameters. Superpixels that vote for centres this close support each other."""


@dataclass(frozen=True)
class Elements:
    """Measurements of the superpixels, one row each; lengths are in diameters.

    Attributes
    ----------
    centres
        Centroids, as indices of the maps' grid.
    anchors
        Likewise, but drawn away from outlines, so that they lie well inside a cell.
    voxels
        Number of voxels.
    sizes
        Area or volume, in typical cells.
    foreground, boundary
        Means of the maps.
    votes
        The centre that the superpixel's vectors point at.
    scatter
        Root mean square distance of its voxels' votes from that.
    reach
        Root mean square length of its vectors, which grows with the size of its cell.
    support
        Foreground that votes for the same centre, in typical cells.
    """

    centres: np.ndarray
    anchors: np.ndarray
    voxels: np.ndarray
    sizes: np.ndarray
    foreground: np.ndarray
    boundary: np.ndarray
    votes: np.ndarray
    scatter: np.ndarray
    reach: np.ndarray
    support: np.ndarray

    def __len__(self) -> int:
        return len(self.sizes)

    def features(self) -> np.ndarray:
        """Return the features from which θ is found; the first is the share of background."""
        background = 1 - self.foreground
        return np.column_stack(
            [
                background,
                logit(np.clip(background, 0.01, 0.99)),
                self.boundary,
                np.log(self.sizes + 0.005),
                np.log(self.support + 0.005),
                np.minimum(self.support, 0.1),
                np.minimum(self.scatter / (self.reach + 0.05), 2),
            ]
        )


def measure_elements(superpixels: np.ndarray, maps: CellMaps) -> Elements:
    """Measure superpixels that are numbered from 1 without gaps."""
    ndim, step = superpixels.ndim, maps.grid.step
    sums = np.zeros((6 + 3 * ndim, int(superpixels.max())))
    for tile in tiles(superpixels.shape):
        part = superpixels[tile.core]
        inside = part > 0
        ids = part[inside] - 1
        if ids.size == 0:
            continue
        places = np.array(np.nonzero(inside), float) + [[span.start] for span in tile.core]
        boundary = maps.boundary[tile.core][inside]
        vectors = np.array([axis[tile.core][inside] for axis in maps.to_centre], float)
        votes = places * step[:, None] + vectors
        weight = np.square(1.05 - boundary.astype(float))
        rows = [
            None,
            maps.foreground[tile.core][inside],
            boundary,
            weight,
            weight * np.square(votes).sum(axis=0),
            weight * np.square(vectors).sum(axis=0),
            *places,
            *(weight * places),
            *(weight * votes),
        ]
        first, last = ids.min(), ids.max()
        local = (ids - first).astype(np.intp)
        sums[:, first : last + 1] += [np.bincount(local, row) for row in rows]

    voxels, foreground, boundary, weight, vote_squares, vector_squares = sums[:6]
    centres, anchors, votes = np.split(sums[6:], 3)
    votes = (votes / weight).T
    voxel_size = step.prod() / ball_size(1, ndim)
    return Elements(
        centres=(centres / voxels).T,
        anchors=np.ascontiguousarray((anchors / weight).T),
        voxels=voxels,
        sizes=voxels * voxel_size,
        foreground=foreground / voxels,
        boundary=boundary / voxels,
        votes=votes,
        scatter=np.sqrt(np.maximum(vote_squares / weight - np.square(votes).sum(axis=1), 0)),
        reach=np.sqrt(vector_squares / weight),
        support=_support(votes, foreground * voxel_size),
    )


def _support(votes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    first, second = KDTree(votes).query_pairs(_SAME_VOTE, output_type="ndarray").T
    count = len(amounts)
    gained = np.bincount(first, amounts[second], count) + np.bincount(second, amounts[first], count)
    return amounts + gained
