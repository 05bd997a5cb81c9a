"""Find the black surround of a picture that was taken through an eyepiece."""

import numpy as np
from scipy import ndimage
from skimage.morphology import reconstruction

from napari_cgseg.cells.pixels.binning import block_means

_BLOCKS = 64  # along the longer side
_DARK = 0.1  # of the way from the darkest part to the level of the lit field
_PLAIN, _FAINTEST = 10.0, 0.005  # times the surround's noise, and of the lit field's level


def find_field_stop(pixels: np.ndarray) -> np.ndarray | None:
    """Return a coarse mask of the unlit corners of a 2D image; ``None`` if it has none.

    Local contrast turns the noise there, that of JPEG above all, into blobs like cells.
    """
    coarse = block_means(pixels, max(max(pixels.shape) // _BLOCKS, 2))
    low, lit = np.percentile(coarse, [0.5, 75])
    dark = coarse < low + _DARK * (lit - low)
    parts = ndimage.label(dark)[0]
    corners = parts[[0, 0, -1, -1], [0, -1, 0, -1]]
    stop = dark & np.isin(parts, corners)
    # Unlike the gaps between glowing cells, it leaves a field that is lit almost all over.
    if np.count_nonzero(corners) < 2 or stop.mean() < 0.02:
        return None
    inside = coarse[~stop]
    is_lit = np.mean(inside > low + 0.5 * (lit - low)) > 0.85
    if not is_lit or coarse[stop].std() >= 0.04 * (lit - low):
        return None
    # The ground around a glowing colony passes these tests too, so spots on it are spared.
    spots = coarse - reconstruction(np.where(stop, coarse.min(), coarse), coarse)
    noise = np.median(np.abs(np.diff(coarse[stop])))
    plain = spots > max(_PLAIN * noise, _FAINTEST * (lit - low))
    return stop & ~ndimage.maximum_filter(plain, 3)
