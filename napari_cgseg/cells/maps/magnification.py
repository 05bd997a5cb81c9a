"""Find the magnification at which a trained classifier recognises its cells."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from skimage.segmentation import find_boundaries

from napari_cgseg.cells.maps.basins import find_basins, region_sizes, typical_size
from napari_cgseg.cells.maps.network import WORKING_DIAMETER
from napari_cgseg.cells.pixels.resampling import Grid, resize
from napari_cgseg.cells.pixels.tiles import busiest_window
from napari_cgseg.cells.settings import MIN_DIAMETER, ball_size

Classify = Callable[[np.ndarray], Sequence[np.ndarray]]

_FACTORS = (1 / 2.8, 1 / 1.7, 1.7, 2.8)
_TOLERANCE = 1.35
"""Training covers about this range of sizes either way, so less is no reason to change."""
_WINDOW = 11
"""Side of the sample, in diameters."""


def match_diameter(
    image: np.ndarray, spacing: Sequence[float], trained: float, classify: Classify
) -> float:
    """Return the ``trained`` diameter, unless another clearly suits a standardised image better.

    At the right magnification, most of the foreground is crisp cells of the expected size.
    At a wrong one it is hesitant, or falls into fragments or clumps.
    """

    def look(diameter: float) -> tuple[float, float]:
        window = image[busiest_window(image, [_WINDOW * diameter / size for size in spacing])]
        grid = Grid.isotropic(window.shape, spacing, diameter, WORKING_DIAMETER)
        fit, ratio = _judge(classify(resize(window, grid.shape)))
        return fit, ratio * diameter

    def familiar(diameter: float) -> bool:
        return 1 / _TOLERANCE < diameter / trained < _TOLERANCE

    own_fit, seen = look(trained)
    if own_fit > 0.35 and familiar(seen):
        return trained
    fit, seen = max(look(trained * each) for each in _FACTORS if trained * each >= MIN_DIAMETER)
    return seen if fit > max(0.2, 1.4 * own_fit) and not familiar(seen) else trained


def _judge(maps: Sequence[np.ndarray]) -> tuple[float, float]:
    """Return the share of foreground in well-formed cells, and their diameter over the expected."""
    foreground, boundary, _ = maps
    basins, expected_area = find_basins(*maps), ball_size(WORKING_DIAMETER, 2)
    typical = typical_size(region_sizes(basins))
    if typical is None:
        return 0.0, 1.0

    def means(values: np.ndarray, where: np.ndarray) -> np.ndarray:
        ids, count = basins[where], basins.max() + 1
        return np.bincount(ids, values[where], count) / np.bincount(ids, None, count).clip(1)

    outline = find_boundaries(basins)
    crisp = means(boundary, outline) * means(foreground * (1 - boundary), ~outline)
    sizes = np.bincount(basins.ravel()).clip(1) / expected_area
    merit = sizes * crisp * np.exp(-np.square(np.log(sizes)))
    # Two imagined cells of no merit keep a few lucky blobs from winning.
    total = foreground.sum() / expected_area + 2
    return float(merit[1:].sum() / total), math.sqrt(typical / expected_area)
