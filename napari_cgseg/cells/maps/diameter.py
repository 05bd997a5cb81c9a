"""Estimate how large the cells are, so that nobody has to measure them.

The network recognises cells over a few-fold range of sizes. A look at the busiest windows of
the image at three magnifications finds the range, and a look at the working size refines it.
"""

from dataclasses import dataclass
from threading import Event

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.maps.network import WORKING_DIAMETER, Network, NetworkOutput
from napari_cgseg.cells.pixels.binning import block_means
from napari_cgseg.cells.pixels.resampling import resize

REDUCTIONS = (1, 2, 4)
WINDOW = 144
"""Side of a window as the network sees it, in pixels."""
WINDOW_COUNTS = (3, 40)
"""Windows for a first look, and for a wider search if dirt or walls took up the first."""
ENOUGH_CELLS = 5


@dataclass(frozen=True)
class _Sighting:
    """Diameters of the cells seen, in the input's pixels, and a trust in each from 0 to 1."""

    diameters: np.ndarray
    trust: np.ndarray

    @property
    def evidence(self) -> float:
        """Large cells count for more, or their own granules would outvote them."""
        return float(np.sum(self.trust * self.diameters**1.5))

    @property
    def typical(self) -> float:
        """A median weighted by diameter, which buds and specks hardly move."""
        weights = self.trust * self.diameters
        return float(np.quantile(self.diameters, 0.5, weights=weights, method="inverted_cdf"))


def estimate_diameter(
    image: np.ndarray, network: Network, stop: Event | None = None
) -> float | None:
    """Estimate the diameter of a typical cell, for cells of about 10 to 120 pixels.

    Parameters
    ----------
    image : (Y, X) array
        Finite intensities of any range.
    network
        The network that recognises the cells.
    stop
        Setting it raises `Cancelled`.

    Returns
    -------
    float or None
        The diameter of a disc of that cell's area, in pixels; None if no cell was seen.
    """
    image = np.asarray(image, np.float32)
    for windows in WINDOW_COUNTS:
        looks = [_look(image, network, reduction, windows, stop) for reduction in REDUCTIONS]
        best = max(looks, key=lambda sighting: sighting.evidence)
        if best.trust.sum() >= ENOUGH_CELLS:
            break
    if not best.diameters.size:
        return None
    closer = _look(image, network, max(best.typical / WORKING_DIAMETER, 0.25), windows + 2, stop)
    return round((closer if closer.diameters.size else best).typical, 1)


def _look(
    image: np.ndarray, network: Network, reduction: float, count: int, stop: Event | None
) -> _Sighting:
    """Find the cells in the ``count`` busiest windows, each shrunk by ``reduction``."""
    found = [np.empty((2, 0))]
    for window in _busiest_windows(image, reduction, count):
        shape = tuple(round(size / reduction) for size in window.shape)
        if min(shape) >= 8:
            found.append(_whole_cells(network.predict(resize(window, shape), stop=stop)))
    diameters, trust = np.concatenate(found, axis=1)
    return _Sighting(diameters * reduction, trust)


def _busiest_windows(image: np.ndarray, reduction: float, count: int) -> list[np.ndarray]:
    """Choose windows with the most detail at the scale of an outline, overlapping little."""
    side = round(WINDOW * reduction)
    if image.size <= count * side**2:
        return [image]
    step, cell = max(1, round(2 * reduction)), 6
    coarse = block_means(image, step)
    busy = block_means(np.abs(coarse - ndimage.uniform_filter(coarse, 3)), cell)
    busy = np.maximum(busy - np.quantile(busy, 0.1), 0)
    pitch = step * cell
    windows = []
    for _ in range(count):
        totals = ndimage.uniform_filter(busy, side // pitch, mode="constant")
        centre = (np.array(np.unravel_index(totals.argmax(), busy.shape)) + 0.5) * pitch
        corner = np.maximum(np.minimum(centre - side / 2, np.array(image.shape) - side), 0)
        top, left = corner.astype(int)
        windows.append(image[top : top + side, left : left + side])
        busy[
            top // pitch : (top + side) // pitch + 1, left // pitch : (left + side) // pitch + 1
        ] = 0
        if not busy.any():
            break
    return windows


def _whole_cells(maps: NetworkOutput) -> np.ndarray:
    """Return (2, k): diameter and trust of each group of pixels that agree on a centre.

    A group is trusted if the network is sure of it, and if its area is the one that the network
    predicts for it. Parts of larger cells and clumps of smaller ones fail the second test.
    """
    shape, inside = maps.foreground.shape, maps.foreground > 0.5
    aims = np.rint(np.array(np.nonzero(inside)) + maps.to_centre[:, inside]).astype(np.intp)
    aims = np.ravel_multi_index(tuple(aims), shape, mode="clip")
    # Each pixel casts its share of its cell's area, so that every cell gathers one vote.
    shares = 4 / np.pi * np.exp(-2 * maps.log_diameter[inside])
    votes = np.bincount(aims, shares, inside.size).reshape(shape)
    centres, count = ndimage.label(ndimage.uniform_filter(votes, 3) > 0.1 / 9)
    owners = centres.ravel()[aims]
    areas = np.maximum(np.bincount(owners, minlength=count + 1), 1)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, values[inside], count + 1) / areas

    diameters = 2 * np.sqrt(areas / np.pi)
    mismatch = np.log(diameters) - mean(maps.log_diameter)
    trust = np.clip((mean(maps.foreground) - 0.75) / 0.2, 0, 1) * np.exp(-((mismatch / 0.15) ** 2))
    keep = (trust > 0.2) & (diameters > 6)
    keep[0] = False
    return np.stack([diameters[keep], trust[keep]])
