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
    _frame_the_end(ax, lower, upper)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel="iteration", ylabel="cost")
    ax.legend(loc="best", frameon=False, labelcolor=ink, fontsize="small")
    return ax


def _frame_the_end(ax: Axes, lower: np.ndarray, upper: np.ndarray) -> None:
    """Let the empty first answer and the wildest lower bounds run off the chart.

    They can lie many times the final gap away, which would flatten all the rest.
    """
    answered = np.isfinite(lower) & np.isfinite(upper) & (upper != 0)
    if not answered.any():
        return
    lower, upper = lower[answered], upper[answered]
    low, high = max(lower.min(), lower[-1] - abs(lower[-1])), upper.max()
    # Bounds that meet still differ by rounding, which is not worth a scale of its own.
    if margin := 0.25 * (high - low) if high - low > 1e-6 * abs(low) else 0.01 * abs(low):
        ax.set_ylim(low - margin, high + margin)
