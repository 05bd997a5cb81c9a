"""Write tracks as a GEFF graph, through the geff library, which is optional."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from napari_cgseg.errors import InputError


def require_geff() -> None:
    """Raise `InputError` unless the library is installed."""
    if find_spec("geff") is None:
        raise InputError("Writing GEFF needs the geff library: pip install geff")


def write_geff(folder: Path, cells: pd.DataFrame, parents: Mapping[int, int]) -> None:
    """Write a node for each row of a table of cells, in pixels, and an edge for each link or birth.

    ``cells`` has the columns t (the frame's index in the label movie), label, y, x and perhaps z.
    """
    require_geff()
    from geff import GeffMetadata
    from geff.core_io import write_arrays
    from geff_spec import Axis

    cells = cells.reset_index(drop=True)
    rows = cells.groupby("label").indices
    edges = [np.column_stack([each[:-1], each[1:]]) for each in rows.values()]
    for cell, parent in parents.items():
        if cell in rows and parent in rows:
            earlier = rows[parent][cells["t"].to_numpy()[rows[parent]] < cells["t"][rows[cell][0]]]
            edges += [np.array([[row, rows[cell][0]]]) for row in earlier[-1:]]
    axes = [Axis(name="t", type="time", unit="frame")]
    axes += [Axis(name=name, type="space", unit="pixel") for name in "zyx" if name in cells]
    write_arrays(
        folder,
        node_ids=np.arange(len(cells), dtype=np.uint64),
        node_props={name: {"values": cells[name].to_numpy(), "missing": None} for name in cells},
        edge_ids=np.concatenate([np.empty((0, 2)), *edges]).astype(np.uint64),
        edge_props={},
        metadata=GeffMetadata(
            directed=True, axes=axes, node_props_metadata={}, edge_props_metadata={}
        ),
        overwrite=True,
    )
