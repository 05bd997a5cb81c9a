"""Superpixels that follow the maps: SLIC, cut along ridges and grown back over them."""

from collections.abc import Sequence
from threading import Event

import numpy as np
from scipy import ndimage
from skimage.measure import label
from skimage.segmentation import relabel_sequential, watershed

from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.maps.given_maps import matching_frame
from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.cells.settings import ball_size
from napari_cgseg.cells.superpixels.clustering import cluster
from napari_cgseg.errors import InputError
from napari_cgseg.progress import Progress

_STAGE = "Cutting superpixels"
_DOUBTFUL = 0.15
"""Foreground above this keeps a superpixel, so that a correction can claim it."""
_VOTE_SCALE = 0.2
"""In diameters. Voting for centres this far apart counts in SLIC as one grid step."""
_RIM = 2
_CERTAIN = 0.85
"""Foreground more than `_RIM` voxels from the inside of any cell must exceed this to be sure."""
_MARGIN = 8


def cut_superpixels(
    maps: CellMaps, size: float, progress: Progress | None = None, stop: Event | None = None
) -> np.ndarray:
    """Label the possible foreground with superpixels from 1; the rest is 0.

    Tiles leave no seam in the cells: the edge of a tile is one more cut between
    superpixels, which φ joins like any other.

    Parameters
    ----------
    size
        Spacing of SLIC's grid, in diameters.
    """
    spacing = max(2.0, size / float(np.median(maps.grid.step)))
    superpixels = np.zeros(maps.grid.shape, np.int32)
    count = 0
    for tile in tiles(maps.grid.shape, _MARGIN, _STAGE, progress, stop):
        foreground, boundary = maps.foreground[tile.padded], maps.boundary[tile.padded]
        if foreground.max() <= _DOUBTFUL:
            continue
        vectors = maps.to_centre[:, *tile.padded].astype(np.float32)
        inside = (foreground > 0.5) & ~_ridges(vectors, boundary, maps.grid)
        sure, doubtful = _zones(foreground, inside)
        clusters = _slic(vectors, sure | doubtful, maps.grid, spacing)
        cores = _cores(clusters, inside, sure, 0.2 * spacing**sure.ndim)
        cores += _faint_patches(clusters, doubtful, maps.grid) + cores.max() * doubtful
        # Only the rims of the cores take part, which halves the watershed's time.
        rims = sure & _dilated(cores == 0)
        grown = np.where(rims, watershed(boundary, cores, mask=rims), cores)
        pieces, found = label(grown[tile.crop], connectivity=1, return_num=True)
        superpixels[tile.core] = np.where(pieces > 0, pieces + count, 0)
        count += found
    return superpixels


def _zones(foreground: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sure foreground, and the doubtful patches that are more than its fringe.

    Where three cells meet, the blurred maps leave wisps of weak foreground. Grown into a
    cell they would give it spikes, and swallow any bud that lies there.
    """
    near = inside
    for _ in range(_RIM):
        near = _dilated(near)
    sure = foreground > np.where(near, 0.5, _CERTAIN)
    doubtful = (foreground > _DOUBTFUL) & ~sure
    # An opening by a square, for which all beyond the edge counts as not doubtful.
    rest = np.pad(~doubtful, 1, constant_values=True)
    for axis in range(sure.ndim):
        rest = _dilated(rest, [axis])
    doubtful = ~rest[(slice(1, -1),) * sure.ndim]
    for axis in range(sure.ndim):
        doubtful = _dilated(doubtful, [axis])
    return sure, doubtful


def _dilated(mask: np.ndarray, axes: Sequence[int] | None = None) -> np.ndarray:
    """Add the neighbours along some axes, or all; shifting is far quicker than SciPy's way."""
    result = mask.copy()
    for axis in range(mask.ndim) if axes is None else axes:
        source, target = mask.swapaxes(0, axis), result.swapaxes(0, axis)
        target[1:] |= source[:-1]
        target[:-1] |= source[1:]
    return result


def _cores(clusters: np.ndarray, inside: np.ndarray, sure: np.ndarray, least: float) -> np.ndarray:
    """Label the parts of SLIC's clusters that lie clear of every outline."""
    cores = label(clusters * inside, connectivity=1)
    sizes = np.bincount(cores.ravel())
    patches, count = ndimage.label(inside)
    patch_of = np.zeros(len(sizes), np.intp)
    patch_of[cores] = patches
    largest = np.zeros(count + 1, sizes.dtype)
    np.maximum.at(largest, patch_of, sizes)
    # Slivers only slow the solver, but the largest core of a patch may be a whole small bud.
    cores *= ((sizes >= least) | ((sizes == largest[patch_of]) & (sizes > 1)))[cores]

    islands, count = ndimage.label(sure)
    bare = np.bincount(islands[cores > 0], minlength=count + 1) == 0
    return np.where(bare[islands] & sure, islands + len(sizes), cores)


def _faint_patches(clusters: np.ndarray, doubtful: np.ndarray, grid: Grid) -> np.ndarray:
    """Label doubtful patches whole, so that one click claims one, unless they exceed a cell."""
    patches, count = ndimage.label(doubtful)
    large = np.bincount(patches.ravel()) * grid.step.prod() > 2 * ball_size(1, doubtful.ndim)
    return np.where(large[patches], clusters + count, patches) * doubtful


def _slic(vectors: np.ndarray, mask: np.ndarray, grid: Grid, spacing: float) -> np.ndarray:
    """Cluster voxels by position and by the centre that they vote for."""
    votes = np.empty_like(vectors)
    for axis, position in enumerate(np.ix_(*map(np.arange, mask.shape))):
        votes[axis] = position * grid.step[axis] + vectors[axis] * mask
    compactness = _VOTE_SCALE / (float(np.ptp(votes)) or 1.0)  # colours are scaled to a range of 1
    return cluster(votes, max(1, round(mask.size / spacing**mask.ndim)), compactness)


def _ridges(vectors: np.ndarray, boundary: np.ndarray, grid: Grid) -> np.ndarray:
    """Find outlines: where the boundary map is high, or the vectors point apart.

    A small bud is all outline, so the point on which vectors converge is never a ridge.
    """
    divergence = np.zeros(boundary.shape, np.float32)
    for axis, part in enumerate(vectors):
        if part.shape[axis] > 1:
            divergence += np.gradient(part, np.float32(grid.step[axis]), axis=axis)
    near_centre = np.square(vectors).sum(axis=0) < (1.5 * grid.step.max()) ** 2
    return ((boundary > 0.5) | (divergence > 0)) & ~(near_centre & (divergence < -1))


def as_superpixels(array: object, shape: tuple[int, ...]) -> np.ndarray:
    """Check a user's superpixels, and number them from 1 without gaps; 0 stays none."""
    values = matching_frame(array, shape, "superpixel image")
    if not np.all((values >= 0) & (values == np.floor(values)) & (values < 2**53)):
        raise InputError("Superpixels must be whole numbers from 0, where 0 means none.")
    return relabel_sequential(values.astype(np.int64))[0].astype(np.int32)
