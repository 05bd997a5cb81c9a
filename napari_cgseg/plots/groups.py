"""A solution drawn from its problem alone, with no image or skeleton at hand."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from napari_cgseg.plots.axes import picture_axes
from napari_cgseg.plots.colours import GREY, group_colours


def plot_groups(positions: np.ndarray, assignment: np.ndarray, *, ax: Axes | None = None) -> Axes:
    """Draw elements as dots, tied to the centre of their group, and return the axes.

    Parameters
    ----------
    positions : (n, 2) or (n, 3) array
        Depth is left out.
    assignment : (n,) array of int
        The group of each element, or -1 for none.
    ax : matplotlib.axes.Axes, optional
        A new figure is made by default.
    """
    ax = picture_axes(ax)
    points = positions[:, [-1, -2]]
    used = assignment >= 0
    members, group = points[used], assignment[used]
    centres = np.column_stack([np.bincount(group, weights=axis)[group] for axis in members.T])
    centres = centres / np.bincount(group)[group, None]
    colours = group_colours(group + 1)
    x, y = points.T
    ax.scatter(x[~used], y[~used], s=6, color=GREY, linewidths=0)
    ax.add_collection(LineCollection(list(np.stack([members, centres], axis=1)), colors=colours))
    ax.scatter(x[used], y[used], s=14, color=colours, linewidths=0)
    return ax
