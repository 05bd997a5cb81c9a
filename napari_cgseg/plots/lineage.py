"""The lineage tree: a line for each track, joined to its parent's at its birth."""

from collections import defaultdict

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from napari_cgseg.plots.axes import chart_axes
from napari_cgseg.plots.colours import group_colours

_POINTS_FOR_A_NAME = 9


def tree_order(tracks: pd.DataFrame) -> list[int]:
    """Return the ids from top to bottom, so that no lines cross."""
    children = defaultdict(list)
    for cell, parent in (
        tracks.sort_values(["first_frame", "id"])[["id", "parent"]].to_numpy().tolist()
    ):
        children[parent].append(cell)
    order, waiting = [], children[0][::-1]
    while waiting:
        order.append(cell := waiting.pop())
        waiting += children[cell]  # the youngest comes next to its mother
    return order


def plot_lineage(tracks: pd.DataFrame, *, chosen: int = 0, ax: Axes | None = None) -> Axes:
    """Draw a table of tracks, each in its id's colour, and ``chosen`` in bold.

    If there are too many to name, only the rows around ``chosen`` are in view.
    """
    ax, ink = chart_axes(ax)
    order = tree_order(tracks)
    row = {cell: place for place, cell in enumerate(order)}
    table = tracks.set_index("id").loc[order, ["parent", "first_frame", "last_frame"]]
    lives, births = [], []
    for cell, parent, first, last in table.itertuples():
        lives.append([(first, row[cell]), (last + 0.3, row[cell])])
        if parent:
            left = min(table["last_frame"][parent], first)
            births.append([(left, row[parent]), (first, row[parent]), (first, row[cell])])
    ax.add_collection(LineCollection(births, colors=ink, linewidths=0.6, alpha=0.6))
    ax.add_collection(
        LineCollection(lives, colors=group_colours(order), linewidths=2 if len(order) < 100 else 1)
    )
    if chosen in row:
        ax.add_collection(LineCollection([lives[row[chosen]]], colors=ink, linewidths=4))
    ax.autoscale()
    room, rows = int(ax.bbox.height / ax.figure.dpi * 72 / _POINTS_FOR_A_NAME), range(len(order))
    if chosen in row and len(order) > room:
        top = min(max(row[chosen] - room // 2, 0), len(order) - room)
        rows = rows[top : top + room]
    named = rows if len(rows) <= room else []
    ax.set_yticks(named, [str(order[each]) for each in named])
    ax.set(xlabel="Frame", ylabel="Cell", ylim=(rows.stop, rows.start - 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="y", visible=False)
    return ax
