"""Growth curves: the volume of each tracked cell over time."""

from collections.abc import Hashable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from napari_cgseg.plots.axes import chart_axes
from napari_cgseg.plots.colours import group_colours


def growth_points(cells: pd.DataFrame, volume: str) -> tuple[pd.DataFrame, str]:
    """Return the label, time and volume of the cells wholly in view, and the time's name."""
    timed = "time_s" in cells and cells["time_s"].notna().all()
    points = cells[["label"]].assign(
        x=cells["time_s"] / 60 if timed else cells["frame"], y=cells[volume]
    )
    return points[~cells["touches_border"]], "Time (min)" if timed else "Frame"


def plot_growth(
    cells: pd.DataFrame, volume: str, *, chosen: int = 0, ax: Axes | None = None
) -> Axes:
    """Draw a line for each id of a table of cells, in its colour, and ``chosen`` in bold."""
    ax, ink = chart_axes(ax)
    points, clock = growth_points(cells, volume)
    values, rows = points[["x", "y"]].to_numpy(float), points.groupby("label").indices
    faint = 0.3 if chosen in rows else 0.85
    lines = [values[each] for each in rows.values()]
    ax.add_collection(
        LineCollection(lines, colors=group_colours(list(rows)), linewidths=1, alpha=faint)
    )
    if chosen in rows:
        ax.plot(*values[rows[chosen]].T, ".-", color=ink, linewidth=2)
    ax.autoscale()
    name = "Estimated volume" if volume.startswith("est") else "Volume"
    ax.set(
        xlabel=clock,
        ylabel=f"{name} ({'µm³' if volume.endswith('um3') else 'voxels'})",
        ylim=(0, None),
    )
    return ax


def nearest_row(
    ax: Axes, click: tuple[float, float], cells: pd.DataFrame, volume: str
) -> Hashable | None:
    """Return the index in ``cells`` of the drawn point that is nearest to a click on the screen."""
    points = growth_points(cells, volume)[0].dropna()
    if points.empty:
        return None
    on_screen = ax.transData.transform(points[["x", "y"]].to_numpy(float))
    return points.index[((on_screen - ax.transData.transform(click)) ** 2).sum(axis=1).argmin()]
