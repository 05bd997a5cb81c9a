"""Read true tracks: ``marks.csv`` with a point in each cell, and any table of parents."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import read_rows


def read_marks(path: Path, ndim: int) -> dict[int, np.ndarray]:
    """Return (id, (z,) y, x) rows by frame."""
    marks, names = defaultdict(list), ("id", *"zyx"[-ndim:])
    for row in read_rows(path, ("frame", *names)):
        marks[int(row.number("frame"))].append([row.number(name) for name in names])
    if not marks:
        raise InputError(f"{path} lists no cells.")
    return {frame: np.array(rows) for frame, rows in marks.items()}


def read_parents(path: Path) -> dict[int, int]:
    """Return the parent of each id that has one, from a table with the columns id and parent."""
    rows = (
        (row.number("id"), row.number("parent"))
        for row in read_rows(path, ("id", "parent"))
        if row.cells["parent"]
    )
    return {int(cell): int(parent) for cell, parent in rows if parent > 0}
