"""Run the scout: a small network that tells which kind of cells an image shows, and their size."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.maps.network import WORKING_DIAMETER, open_session, shipped_weights
from napari_cgseg.cells.pixels.contrast import normalise

BLOCK = 8
"""The scout gives one answer for each square of this many pixels a side."""


class Sighting(NamedTuple):
    """What the scout sees in each block of an image.

    Attributes
    ----------
    cells : (kinds, Y, X) array
        The share that each of `KINDS` is expected to cover.
    strange : (Y, X) array
        Likewise, for things that are neither such cells nor background and dirt.
    diameter : (Y, X) array
        Of the typical cell there, in pixels. For rods it is 1.8 widths, whatever their length.
    """

    cells: np.ndarray
    strange: np.ndarray
    diameter: np.ndarray


def look(image: np.ndarray) -> Sighting:
    """Look at a finite 2D image of any range, best with cells 11 to 45 pixels wide."""
    padded = np.pad(normalise(image), [(0, -size % (2 * BLOCK)) for size in image.shape])
    rows, columns = (-(-size // BLOCK) for size in image.shape)
    maps = _session().run(["maps"], {"image": padded[None, None]})[0][0, :, :rows, :columns]
    shares = softmax(maps[:-1], axis=0)
    return Sighting(shares[1 : 1 + len(KINDS)], shares[-1], WORKING_DIAMETER * np.exp(maps[-1]))


@cache
def _session() -> Any:
    return open_session(shipped_weights("scout"))
