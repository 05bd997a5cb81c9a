"""What the scout cannot tell about an image's brightness.

Normalising hides from it that an image glows. It takes small nuclei in noise for dust, and a
vignetted field for one huge cell.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.binning import block_means, enlarge
from napari_cgseg.cells.pixels.tiles import busiest_window

_SIDE = 512
_MANY = 15
_OUTSHINES = 4.0
_BLUR = 1.3  # pixels
_GROUND = 8  # pixels in a block of the ground, which is a low percentile of 7 by 7 blocks


class Spots(NamedTuple):
    """How many bright spots a window of the image has, and their typical diameter."""

    window: np.ndarray
    number: int
    diameter: float


def glows(image: np.ndarray) -> bool:
    """Whether an image is bright spots on a dark ground."""
    smooth = block_means(image, max(3, max(image.shape) // _SIDE))
    low, middle, high = np.percentile(smooth, [0.5, 50, 99.9])
    return bool(middle - low < 0.15 * (high - middle))


def many_spots(image: np.ndarray) -> Spots | None:
    """Find spots that stand out from the noise, if there are many and nothing is as dark."""
    window, height = _heights(image)
    darkest, low, middle, brightest = np.percentile(height, [0.1, 16, 50, 99.9])
    if brightest - middle < 2 * (middle - darkest):
        return None
    spots, _ = ndimage.label(height - middle > max(3 * (middle - low), 0.2 * (brightest - middle)))
    areas = np.bincount(spots.ravel())[1:]
    areas = areas[areas > max(8, 0.15 * np.percentile(areas, 90))] if len(areas) else areas
    if len(areas) < _MANY:
        return None
    return Spots(window, len(areas), round(float(2 * np.sqrt(np.median(areas) / np.pi)), 1))


def brightest_spot(image: np.ndarray) -> Spots | None:
    """Find a spot that is far brighter than anything is dark, with a window around it."""
    window, height = _heights(image)
    height -= np.median(height)
    if height.max() <= -_OUTSHINES * height.min():
        return None
    spots, _ = ndimage.label(height > 0.4 * height.max())
    peak = np.unravel_index(height.argmax(), height.shape)
    diameter = round(float(2 * np.sqrt(np.sum(spots == spots[peak]) / np.pi)), 1)
    reach = int(3 * diameter)
    return Spots(window[*(slice(max(at - reach, 0), at + reach) for at in peak)], 1, diameter)


def _heights(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the busiest window, and how far it rises above its ground."""
    window = image[busiest_window(image, [_SIDE] * 2)]
    ground = ndimage.percentile_filter(block_means(window, _GROUND), 35, 7)
    return window, ndimage.gaussian_filter(window, _BLUR) - enlarge(ground, _GROUND, window.shape)


def evenly_lit(image: np.ndarray) -> np.ndarray:
    """Take off the lighting if that is nearly all there is: from afar it looks like one cell."""
    coarse = block_means(image, max(max(image.shape) // 32, 1))
    if min(coarse.shape) < 16 or (coarse - _lighting(coarse)).std() >= 0.05 * coarse.std():
        return image
    return image - _lighting(image)


def _lighting(image: np.ndarray) -> np.ndarray:
    """The nearest polynomial of degree 8 along each axis."""
    rows, columns = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, size), 9))[0].astype(np.float32)
        for size in image.shape
    )
    return rows @ (rows.T @ image @ columns) @ columns.T
