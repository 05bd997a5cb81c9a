"""Local normalisation, which makes the network blind to intensity range and uneven light."""

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.binning import block_means, enlarge

BLOCK = 8
SMOOTHING = 3.0
"""Width of the local averages, in blocks: about one cell."""
NEIGHBOURHOOD = 33
"""Blocks over which strong contrast keeps faint dust from being amplified to look like cells."""


def normalise(image: np.ndarray) -> np.ndarray:
    """Subtract the local mean and divide by the local contrast; a blank image gives zeros."""
    low, span = float(image.min()), float(image.max()) - float(image.min())
    if span == 0:
        return np.zeros(image.shape, np.float32)
    detail = ((image - low) / span).astype(np.float32, copy=False)
    mean = ndimage.gaussian_filter(block_means(detail, BLOCK), SMOOTHING)
    detail -= enlarge(mean, BLOCK, image.shape)
    variance = ndimage.gaussian_filter(block_means(detail**2, BLOCK), SMOOTHING)
    nearby = ndimage.uniform_filter(ndimage.maximum_filter(variance, NEIGHBOURHOOD), 9)
    detail /= enlarge(np.sqrt(variance + 0.15 * np.abs(nearby) + 1e-10), BLOCK, image.shape)
    # Compress highlights, so that a halo does not drown the faint outline beside it.
    return np.arcsinh(detail, out=detail)
