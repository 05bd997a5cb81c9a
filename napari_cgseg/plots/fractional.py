"""Where the linear program cannot decide, and the triples that make it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from napari_cgseg.plots.axes import picture_axes
from napari_cgseg.plots.colours import CYAN, GREY, MAGENTA
from napari_cgseg.plots.grey import middle_plane

_INTEGRAL = 1e-6


def plot_fractional(
    positions: np.ndarray,
    fractionality: np.ndarray,
    triples: np.ndarray,
    *,
    image: np.ndarray | None = None,
    superpixels: np.ndarray | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Mark fractional elements in magenta and active triples in cyan, and return the axes.

    Parameters
    ----------
    positions : (n, 2) or (n, 3) array
        In the image's pixels; depth is left out.
    fractionality : (n,) array
        0 where the linear program is integral.
    triples : (k, 3) array of int
    image : (Y, X) or (Y, X, 3) array, optional
        The picture to draw on.
    superpixels : (Y, X) or (Z, Y, X) array, optional
        Element + 1 at each pixel; fractional ones are filled.
    ax : matplotlib.axes.Axes, optional
        A new figure is made by default.
    """
    ax = picture_axes(ax, image)
    points = positions[:, [-1, -2]]
    undecided = fractionality > _INTEGRAL
    if superpixels is not None:
        palette = np.zeros((len(points) + 1, 4), np.uint8)
        palette[1:][undecided] = np.multiply(to_rgba(MAGENTA, 0.5), 255)
        ax.imshow(palette[middle_plane(superpixels)], interpolation="nearest")
    x, y = points.T
    ax.scatter(x[~undecided], y[~undecided], s=4, color=GREY, linewidths=0)
    label = f"fractional elements: {undecided.sum()}"
    ax.scatter(x[undecided], y[undecided], s=24, color=MAGENTA, linewidths=0, label=label, zorder=3)
    corners = points[np.asarray(triples, dtype=int).reshape(-1, 3)]
    label = f"active triples: {len(corners)}"
    ax.add_collection(
        PolyCollection(list(corners), facecolors="none", edgecolors=CYAN, label=label, zorder=4)
    )
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize="small")
    return ax
