"""A first guess at cells from two maps alone, for maps that come with no vectors."""

from threading import Event

import numpy as np
from scipy import ndimage
from skimage.morphology import local_maxima, reconstruction
from skimage.segmentation import watershed

from napari_cgseg.cells.maps.cell_maps import CellMaps, in_diameters
from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.progress import Progress

_NECK = 0.8
"""Two bulges are two basins if the neck between them is narrower than this share of both."""


def find_basins(
    foreground: np.ndarray, boundary: np.ndarray, core: np.ndarray | None = None
) -> np.ndarray:
    """Label the foreground by a watershed that cuts along boundaries and at necks.

    ``core`` is the probability of lying in the inner half of a cell, if that is known.
    """
    mask = foreground > 0.5
    inside = mask & (boundary < 0.5)
    if inside.all() or not inside.any():
        return inside.astype(np.int32)
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(inside), 1.0)
    height = np.log1p(depth).astype(np.float32)
    if core is not None:
        height = (height + 2 * ndimage.gaussian_filter(core, 1.0)) / 2
    domes = reconstruction(height + np.float32(np.log(_NECK)), height)
    peaks = local_maxima(domes) & inside
    markers, _ = ndimage.label(peaks, np.ones((3,) * peaks.ndim))
    return watershed(boundary - height, markers, mask=mask)


def vectors_to_centres(labels: np.ndarray) -> np.ndarray:
    """Return the vectors, in voxels, from each labelled voxel to its label's centroid."""
    flat = labels.ravel()
    sizes = np.maximum(np.bincount(flat), 1)
    vectors: np.ndarray = np.indices(labels.shape, np.float32)
    for part in vectors:
        part[...] = ((np.bincount(flat, part.ravel()) / sizes)[labels] - part) * (labels > 0)
    return vectors


def maps_with_vectors(
    grid: Grid,
    foreground: np.ndarray,
    boundary: np.ndarray,
    core: np.ndarray | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> CellMaps:
    """Complete two maps with vectors to the centres of their basins."""
    vectors = np.empty((foreground.ndim, *grid.shape), np.float16)
    for tile in tiles(grid.shape, basin_margin(grid), "Finding centres", progress, stop):
        middles = None if core is None else core[tile.padded]
        basins = find_basins(foreground[tile.padded], boundary[tile.padded], middles)
        vectors[:, *tile.core] = in_diameters(vectors_to_centres(basins)[:, *tile.crop], grid)
    return CellMaps(grid, foreground, boundary, vectors)


def basin_margin(grid: Grid) -> int:
    """Return the context, in voxels, that holds the whole of a cell cut by a tile's edge."""
    return round((3.0 if len(grid.shape) == 2 else 1.5) / grid.step.max())


def typical_size(sizes: np.ndarray) -> float | None:
    """Return the median size of regions, passing over specks; ``None`` if there are none."""
    sizes = sizes[sizes > 0]
    if sizes.size == 0:
        return None
    return float(np.median(sizes[sizes >= 0.15 * np.percentile(sizes, 75)]))


def region_sizes(labels: np.ndarray) -> np.ndarray:
    """Return the sizes of regions, without those cut by the edge where enough others remain."""
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    whole = sizes.copy()
    for axis in range(labels.ndim):
        whole[np.take(labels, [0, -1], axis)] = 0
    enough = whole.sum() >= 0.1 * sizes.sum() and np.count_nonzero(whole) >= 3
    return (whole if enough else sizes)[(whole if enough else sizes) > 0]
