"""Random numbers and random images that the parts of the simulator share."""

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.binning import enlarge

Shape = tuple[int, int]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_noise(rng: np.random.Generator, shape: Shape, grain: float) -> np.ndarray:
    """Draw a field of unit variance that varies over about ``grain`` pixels."""
    step = max(1, int(grain / 1.5))
    coarse = rng.standard_normal((shape[0] // step + 2, shape[1] // step + 2), dtype=np.float32)
    coarse = ndimage.gaussian_filter(coarse, grain / step, mode="wrap", truncate=3)
    coarse = (coarse - coarse.mean()) / (coarse.std() + 1e-6)
    return enlarge(coarse, step, shape)


def window(
    centre: np.ndarray, reach: float, shape: Shape
) -> tuple[tuple[slice, slice], np.ndarray, np.ndarray]:
    """Return the pixels within ``reach`` of a point, and their row and column offsets from it."""
    row, column = float(centre[0]), float(centre[1])
    top, left = max(0, int(row - reach)), max(0, int(column - reach))
    bottom = max(top, min(shape[0], int(row + reach) + 2))
    right = max(left, min(shape[1], int(column + reach) + 2))
    rows = np.arange(top, bottom, dtype=np.float32)[:, None] - row
    columns = np.arange(left, right, dtype=np.float32)[None, :] - column
    return (slice(top, bottom), slice(left, right)), rows, columns
