"""Cells outlined on their image."""

import numpy as np
from matplotlib.axes import Axes
from skimage.segmentation import find_boundaries

from napari_cgseg.errors import InputError
from napari_cgseg.plots.axes import picture_axes
from napari_cgseg.plots.colours import group_colours
from napari_cgseg.plots.grey import middle_plane, to_grey

_FILL = 0.22


def overlay_picture(image: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Tint and outline each cell on its image, pixel for pixel.

    Parameters
    ----------
    image, labels : (Y, X) or (Z, Y, X) arrays
        Of a volume, the middle plane is drawn.

    Returns
    -------
    (Y, X, 3) array of uint8
    """
    if image.shape != labels.shape or image.ndim not in (2, 3):
        raise InputError(
            "an overlay needs an image and labels of one 2D or 3D shape, "
            f"not {image.shape} and {labels.shape}"
        )
    labels = np.asarray(middle_plane(labels))
    picture = np.repeat(to_grey(middle_plane(image))[..., None], 3, axis=-1)
    palette = (group_colours(np.arange(int(labels.max(initial=0)) + 1)) * 255).astype(np.uint8)
    inside = labels > 0
    tints = (palette * _FILL).astype(np.uint8)
    dimmed = (np.arange(256) * (1 - _FILL)).astype(np.uint8)
    picture[inside] = dimmed[picture[inside]] + tints[labels[inside]]
    outline = find_boundaries(labels, mode="inner")
    picture[outline] = palette[labels[outline]]
    return picture


def plot_overlay(image: np.ndarray, labels: np.ndarray, *, ax: Axes | None = None) -> Axes:
    """Draw `overlay_picture` on ``ax``, or on a new figure, and return the axes."""
    return picture_axes(ax, overlay_picture(image, labels))
