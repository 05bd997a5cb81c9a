"""One row for each track: its parent, its births and its growth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

GROWTH_COLUMNS = ("frame", "time_s", "label", "touches_border", "link_confidence", "state")
"""With the one that `volume_column` names, all that is read of the table of cells."""

_FEWEST_POINTS = 3


def volume_column(cells: pd.DataFrame) -> str:
    """Name the best measure of a cell's volume that a table of cells has."""
    names = ("volume_um3", "est_volume_um3", "volume", "est_volume")
    return next(name for name in names if name in cells)


def tracks_table(
    cells: pd.DataFrame, parents: Mapping[int, tuple[int, float]], fission: bool
) -> pd.DataFrame:
    """Return the content of ``NAME_tracks.csv``.

    Parameters
    ----------
    cells
        The table of cells of a tracked movie, in order of the frames.
    parents
        By id, the parent's id and the confidence in it.
    fission
        Whether a cell's own birth counts as the one before its daughters'.
    """
    by_id, clocks = cells.groupby("label"), [name for name in ("frame", "time_s") if name in cells]
    first, last = by_id[clocks].first(), by_id["frame"].last()
    ids = first.index
    known = {cell: each for cell, each in parents.items() if cell in ids and each[0] in ids}
    parent = pd.Series([known.get(cell, (0,))[0] for cell in ids], ids, int)
    generation = {0: -1}
    for cell in first["frame"].sort_values(kind="stable").index:
        generation[cell] = generation.get(parent[cell], 0) + 1
    births = first[parent > 0].assign(cell=parent[parent > 0]).drop_duplicates()
    table = pd.DataFrame(
        {
            "id": ids,
            "parent": parent,
            "first_frame": first["frame"],
            "last_frame": last,
            "generation": [generation[cell] for cell in ids],
            "daughters": parent.value_counts().reindex(ids, fill_value=0),
        }
    )
    if fission:
        births = pd.concat([births, first[parent > 0].assign(cell=ids[parent > 0])])
    whole = cells[~cells["touches_border"] & (cells.get("state", "") == "")]
    names = {"frame": ("frame", "frames", "frame", 1), "time_s": ("time_s", "seconds", "h", 3600)}
    for clock in clocks:
        at, unit, per, scale = names[clock]
        times = births.groupby("cell")[clock]
        table[f"birth_{at}"] = (
            first[clock].where(parent > 0).astype("Int64" if clock == "frame" else float)
        )
        table[f"{unit}_between_births"] = (times.max() - times.min()) / (times.count() - 1).replace(
            0, np.nan
        )
        table[f"growth_rate_per_{per}"] = scale * _slopes(
            whole["label"], whole[clock], whole[volume_column(cells)]
        )
    table["parent_confidence"] = pd.Series(
        {cell: each[1] for cell, each in known.items()}, dtype=float
    )
    table["lowest_link_confidence"] = (
        cells[cells.duplicated("label")].groupby("label")["link_confidence"].min()
    )
    if "state" in cells:
        table["state"] = by_id["state"].last()
    return table.reset_index(drop=True)


def _slopes(ids: pd.Series, time: pd.Series, volume: pd.Series) -> pd.Series:
    """By id, the least-squares slope of the log of the volume."""
    points = pd.DataFrame({"id": ids, "x": time, "y": np.log(volume.where(volume > 0))}).dropna()
    groups = points.groupby("id")
    x, y = (points[axis] - groups[axis].transform("mean") for axis in "xy")
    slopes = (x * y).groupby(points["id"]).sum() / (x * x).groupby(points["id"]).sum()
    return slopes[groups.size() >= _FEWEST_POINTS]
