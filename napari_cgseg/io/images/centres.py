"""Read ``centres.csv``, which marks each true cell with one point."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import read_rows

_FARTHEST = 1e9


def read_centres(path: Path) -> dict[str, np.ndarray]:
    """Return (frame, z, y, x) rows by image name; the columns frame and z may be left out."""
    centres = defaultdict(list)
    for row in read_rows(path, ("image", "y", "x")):
        if not row.cells["image"]:
            raise row.error("the image has no name")
        point = [row.number(name) if name in row.cells else 0 for name in ("frame", "z", "y", "x")]
        if max(map(abs, point)) > _FARTHEST:
            raise row.error("the point lies outside any image")
        centres[row.cells["image"]].append(point)
    if not centres:
        raise InputError(f"{path} lists no centres.")
    return {name: np.array(points, float) for name, points in centres.items()}
