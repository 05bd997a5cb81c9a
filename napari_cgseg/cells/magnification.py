"""Find the magnification at which a trained classifier recognises its cells."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage
from skimage.segmentation import find_boundaries

from napari_cgseg.cells.basins import find_basins, typical_size
from napari_cgseg.cells.resampling import Grid, resize
from napari_cgseg.cells.settings import MIN_DIAMETER, ball_diameter, ball_size
from napari_cgseg.cells.tiles import busiest_window

Classify = Callable[[np.ndarray], Sequence[np.ndarray]]

_FACTORS = (1 / 2.8, 1 / 1.7, 1.7, 2.8)
_TOLERANCE = 1.25
"""Training covers this range of sizes either way, so a smaller difference changes nothing."""
_WINDOW = {2: 11, 3: 3.5}
"""Side of the sample in diameters, by number of axes."""


def match_diameter(
    image: np.ndarray, spacing: Sequence[float], trained: float, working: float, classify: Classify
) -> float:
    """Return the ``trained`` diameter, unless another clearly suits a standardised image better.

    At the right magnification, most of the foreground is crisp cells of the expected size.
    At a wrong one it is hesitant, or falls into fragments or clumps.
    """

    def look(diameter: float) -> tuple[float, float]:
        sides = [_WINDOW[image.ndim] * diameter / size for size in spacing]
        window = image[busiest_window(image, sides)]
        grid = Grid.isotropic(window.shape, spacing, diameter, working)
        return _judge(classify(resize(window, grid.shape)), grid)

    def familiar(diameter: float) -> bool:
        return 1 / _TOLERANCE < diameter / trained < _TOLERANCE

    fit, seen = look(trained)
    if fit > 0.4 and familiar(seen):
        return trained
    others = (look(trained * factor) for factor in _FACTORS if trained * factor >= MIN_DIAMETER)
    fit, seen = max((fit, seen), *others)
    return trained if fit < 0.2 or familiar(seen) else seen


def _judge(maps: Sequence[np.ndarray], grid: Grid) -> tuple[float, float]:
    """Return the share of the foreground in well-formed cells, and their typical diameter."""
    foreground, boundary, _ = maps
    basins, ndim = find_basins(*maps), foreground.ndim
    sizes = np.bincount(basins.ravel())[1:] * grid.step.prod() / ball_size(1, ndim)
    typical = typical_size(sizes)
    if typical is None:
        return 0.0, grid.diameter
    outline = find_boundaries(basins)
    cells = np.arange(len(sizes)) + 1
    walls = np.bincount(basins[outline], boundary[outline], len(cells) + 1)[1:]
    walls /= np.maximum(np.bincount(basins[outline], minlength=len(cells) + 1)[1:], 1)
    crisp = walls * ndimage.mean(np.where(outline, 1, foreground * (1 - boundary)), basins, cells)
    expected = np.exp(-0.5 * np.square(np.log(sizes) / ndim / 0.35))
    # Two imagined cells of no merit keep a few lucky blobs from winning.
    total = foreground.sum() * grid.step.prod() / ball_size(1, ndim) + 2
    diameter = grid.diameter * ball_diameter(typical * ball_size(1, ndim), ndim)
    return float(np.sum(sizes * crisp * expected) / total), diameter
