"""Individuals drawn as skeletons."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from napari_cgseg.plots.axes import picture_axes
from napari_cgseg.plots.colours import GREY, group_colours


def plot_skeletons(
    poses: np.ndarray,
    edges: ArrayLike,
    *,
    candidates: np.ndarray | None = None,
    image: np.ndarray | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each individual's key-points and limbs in one colour, and return the axes.

    Parameters
    ----------
    poses : (individuals, parts, 2) array
        Rows and columns; NaN where a part is absent.
    edges : (limbs, 2) array of int
        The parts that each limb joins.
    candidates : (n, 2) array, optional
        All detections, drawn in grey underneath.
    image : (Y, X) or (Y, X, 3) array, optional
        The picture to draw on.
    ax : matplotlib.axes.Axes, optional
        A new figure is made by default.
    """
    ax = picture_axes(ax, image)
    if candidates is not None:
        ax.scatter(candidates[:, 1], candidates[:, 0], s=5, color=GREY, linewidths=0)
    ends = np.asarray(edges, dtype=int).reshape(-1, 2)
    for pose, colour in zip(poses, group_colours(np.arange(len(poses)) + 1), strict=True):
        points = pose[:, ::-1]
        limbs = [limb for limb in points[ends] if np.isfinite(limb).all()]
        ax.add_collection(LineCollection(limbs, colors=[colour], linewidths=2))
        x, y = points.T
        ax.scatter(x, y, s=16, color=colour, edgecolors="black", linewidths=0.4, zorder=3)
    return ax
