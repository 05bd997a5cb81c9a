"""A user's own foreground or boundary map, in place of a model's."""

from threading import Event

import numpy as np
from scipy import ndimage
from skimage.segmentation import find_boundaries

from napari_cgseg.cells.maps.basins import (
    basin_margin,
    find_basins,
    maps_with_vectors,
    region_sizes,
    typical_size,
)
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.pixels.cleaning import as_frame
from napari_cgseg.cells.pixels.resampling import Grid, resize
from napari_cgseg.cells.pixels.tiles import busiest_window, tiles
from napari_cgseg.cells.settings import ball_diameter, ball_size
from napari_cgseg.errors import InputError
from napari_cgseg.progress import Progress

_LARGEST_ENCLOSURE = 8.0
"""In typical cells. With only a boundary map, anything larger is background."""


def matching_frame(array: object, shape: tuple[int, ...], name: str) -> np.ndarray:
    """Return ``array`` as a frame, which must have the image's ``shape``."""
    frame = as_frame(array, name)
    if frame.shape != shape:
        raise InputError(f"The {name} has shape {frame.shape}, but the image has {shape}.")
    return frame


def as_probability(array: object, shape: tuple[int, ...], name: str) -> np.ndarray:
    """Return a map from 0 to 1; one stored as 0 to 255, as logits or as labels is converted."""
    frame = matching_frame(array, shape, name)
    if _holds_labels(frame):
        return (frame > 0).astype(np.float32)
    values = np.nan_to_num(frame.astype(np.float32), posinf=1, neginf=0)
    low, high = values.min(), values.max()
    if low < -0.5:
        return 0.5 + 0.5 * np.tanh(values / 2)
    return np.clip(values / high if high > 1.5 else values, 0, 1)


def _holds_labels(frame: np.ndarray) -> bool:
    """Labels come in flat patches, and unlike scaled probabilities stop short of full scale."""
    if frame.dtype.kind not in "iu" or frame.min() < 0:
        return False
    top, filled = frame.max(), frame[..., 1:] > 0
    full_scale = 240 <= top <= 255 or 61_000 <= top <= 65_535
    flat = np.count_nonzero(filled & (frame[..., 1:] == frame[..., :-1]))
    return bool(not full_scale and flat > 0.7 * np.count_nonzero(filled))


def diameter_from_maps(
    foreground: np.ndarray | None, boundary: np.ndarray | None, spacing: tuple[float, ...]
) -> float | None:
    """Estimate the cell diameter from the basins around the strongest part of the maps."""
    given = foreground if foreground is not None else boundary
    assert given is not None
    window = busiest_window(given, (768, 768) if given.ndim == 2 else (100, 200, 200))
    if foreground is None:
        basins, walled = _walled_basins(given[window])
        basins *= walled[basins]
    else:
        walls = np.zeros_like(given[window]) if boundary is None else boundary[window]
        basins = find_basins(given[window], walls)
    size = typical_size(region_sizes(basins)) if given.max() > 0.5 else None
    return None if size is None else ball_diameter(size * np.prod(spacing), given.ndim)


def complete_maps(
    grid: Grid,
    foreground: np.ndarray | None,
    boundary: np.ndarray | None,
    predicted_foreground: np.ndarray | None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> CellMaps:
    """Bring the given maps onto ``grid``, and derive the one that is missing.

    Without a foreground map, the cells are what the boundaries enclose. The model's
    ``predicted_foreground`` is preferred where it sees those cells too, since it can tell
    a cell from a gap between cells; it knows nothing of other kinds of specimen.
    """
    walls = None if boundary is None else resize(boundary, grid.shape)
    if foreground is not None:
        cells = resize(foreground, grid.shape).copy()
    else:
        assert walls is not None
        cells = _enclosed(walls, grid)
        if predicted_foreground is not None and (
            np.sum(predicted_foreground * cells) > 0.6 * cells.sum()
        ):
            cells = predicted_foreground
    if walls is None:
        walls = _outlines(cells, grid)
    return maps_with_vectors(grid, cells, walls, None, progress, stop)


def _outlines(foreground: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the edges of the foreground, with cuts across its necks."""
    boundary = ndimage.morphological_gradient(foreground, size=3)
    for tile in tiles(grid.shape, basin_margin(grid)):
        part = foreground[tile.padded]
        cuts = find_boundaries(find_basins(part, np.zeros_like(part)))[tile.crop]
        boundary[tile.core] = np.maximum(boundary[tile.core], cuts)
    return boundary


def _enclosed(boundary: np.ndarray, grid: Grid) -> np.ndarray:
    """Return what the boundaries enclose, without wide open spaces and their inlets."""
    largest = _LARGEST_ENCLOSURE * ball_size(1, boundary.ndim) / grid.step.prod()
    foreground = np.zeros(grid.shape, np.float32)
    for tile in tiles(grid.shape, basin_margin(grid)):
        walls = boundary[tile.padded]
        if walls.max() > 0.5:
            basins, walled = _walled_basins(walls)
            spaces, _ = ndimage.label(walls < 0.5)
            in_the_open = (np.bincount(spaces.ravel()) > largest)[spaces] & (spaces > 0)
            inlet = (np.bincount(basins.ravel(), in_the_open.ravel()) > 0) & ~walled
            cell = (np.bincount(basins.ravel()) <= largest) & ~inlet
            foreground[tile.core] = cell[basins[tile.crop]]
    return foreground


def _walled_basins(boundary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the basins of a boundary map, and whether each has walls nearly all round."""
    basins = find_basins(np.ones_like(boundary), boundary)
    rim, count = find_boundaries(basins), basins.max() + 1
    walls = np.bincount(basins[rim], boundary[rim] > 0.3, count)
    return basins, walls > 0.85 * np.bincount(basins[rim], minlength=count)
