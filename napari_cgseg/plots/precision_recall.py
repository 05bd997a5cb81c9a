"""Precision against recall as the Γ offset varies."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from napari_cgseg.plots.axes import chart_axes
from napari_cgseg.plots.colours import BLUE, ORANGE


def plot_precision_recall(
    offsets: ArrayLike,
    precision: ArrayLike,
    recall: ArrayLike,
    *,
    current: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one point for each offset, name the one with the best F1, and return the axes.

    Parameters
    ----------
    offsets, precision, recall : (n,) arrays
        In any order.
    current : float, optional
        The point with the nearest offset is ringed.
    ax : matplotlib.axes.Axes, optional
        A new figure is made by default. Text follows the figure's background colour.
    """
    ax, ink = chart_axes(ax)
    ax.set(xlabel="recall", ylabel="precision")
    points = np.array([offsets, recall, precision], dtype=float)
    offset, x, y = points[:, np.argsort(points[0])]
    ax.plot(x, y, "o-", color=BLUE, markersize=4)
    if len(offset):
        f1 = np.nan_to_num(2 * x * y / np.maximum(x + y, 1e-12))
        best = f1.argmax()
        label = f"best F1 {f1[best]:.3f} at offset {offset[best]:.3g}"
        ax.plot(x[best], y[best], "*", color=ORANGE, markersize=10, label=label)
        if current is not None:
            near = np.abs(offset - current).argmin()
            ax.plot(x[near], y[near], "o", color=ink, fillstyle="none", markersize=12)
        ax.legend(loc="lower left", frameon=False, labelcolor=ink, fontsize="small")
    ax.margins(0.1)
    return ax


def nearest_offset(
    ax: Axes,
    click: tuple[float, float],
    offsets: ArrayLike,
    precision: ArrayLike,
    recall: ArrayLike,
) -> float:
    """The offset whose point lies nearest on screen to a click at (recall, precision)."""
    points = ax.transData.transform(np.array([recall, precision], dtype=float).T)
    distances = np.linalg.norm(points - ax.transData.transform(click), axis=1)
    return float(np.asarray(offsets, dtype=float)[np.nanargmin(distances)])
