"""Save a Labels layer from napari's File menu."""

from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import to_csv
from napari_cgseg.io.files.text import write_text
from napari_cgseg.io.results.rois import write_rois


def save_rois(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Write one ImageJ ROI for each cell and plane."""
    labels = data[0] if attributes.get("multiscale") else data
    axes = attributes.get("metadata", {}).get("cgseg_axes")
    if labels.ndim > 2 and axes is None:
        # Results have an axis of length 1 where their image has its channels.
        labels = np.squeeze(labels, tuple(np.flatnonzero(np.equal(labels.shape[:-2], 1))))
    write_rois(path, labels, axes)
    return [path]


def save_table(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Write the layer's features, one row a cell."""
    table = attributes.get("features")
    if table is None or not len(table.columns):
        name = attributes.get("name", "This layer")
        raise InputError(f"{name} has no table. Choose the cells that Segment cells made.")
    write_text(path, to_csv(table))
    return [path]
