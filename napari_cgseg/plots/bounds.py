"""The two bounds of a solve, closing in on the optimum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from napari_cgseg.plots.axes import chart_axes
from napari_cgseg.plots.colours import BLUE, GREY, ORANGE


def plot_bounds(history: ArrayLike, *, current: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the best answer's cost and the lower bound by iteration, and return the axes.

    Parameters
    ----------
    history : (iterations, 4) array
        Iteration, seconds, lower bound and upper bound, as in ``Snapshot.history``.
    current : int, optional
        An iteration to mark.
    ax : matplotlib.axes.Axes, optional
        A new figure is made by default. Text follows the figure's background colour.
    """
    ax, ink = chart_axes(ax)
    rows = np.asarray(history, dtype=float).reshape(-1, 4)
    iteration, _, lower, upper = np.where(np.isfinite(rows), rows, np.nan).T
    ax.fill_between(iteration, lower, upper, color=GREY, alpha=0.18, linewidth=0)
    ax.plot(iteration, upper, ".-", color=ORANGE, markersize=4, label="best answer")
    ax.plot(iteration, lower, ".-", color=BLUE, markersize=4, label="lower bound")
    if current is not None:
        ax.axvline(current, color=ink, linewidth=1, linestyle=":")
    _crop_early_bounds(ax, lower[np.isfinite(lower)], upper[np.isfinite(upper)])
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel="iteration", ylabel="cost")
    ax.legend(loc="lower right", frameon=False, labelcolor=ink, fontsize="small")
    return ax


def _crop_early_bounds(ax: Axes, lower: np.ndarray, upper: np.ndarray) -> None:
    """The first lower bounds can be many times the optimum, which would flatten all the rest."""
    if not (len(lower) and len(upper)):
        return
    span = max(upper.max() - lower[-1], abs(lower[-1]))
    if span > 0 and lower.min() < lower[-1] - span:
        ax.set_ylim(lower[-1] - span, upper.max() + 0.05 * span)
