"""Train a model on the user's own cells."""

from collections.abc import Sequence
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.progress import Progress

if TYPE_CHECKING:
    from napari_cgseg.cells.model import CellModel

Spacing = Sequence[float]


def train(
    images: np.ndarray | Sequence[np.ndarray],
    masks: np.ndarray | Sequence[np.ndarray],
    *,
    partial: bool = False,
    spacing: Spacing | Sequence[Spacing | None] | None = None,
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> "CellModel":
    """Learn the maps, θ, φ, m_R and m_V from labelled cells, in under a minute on a CPU.

    Parameters
    ----------
    images
        One 2D image or 3D volume, or a list of them. A 3D array is a volume; give the frames
        of a movie as a list.
    masks
        Labels of the same shapes: a whole number for each cell, and 0 for the rest.
    partial
        Whether only some of the cells are labelled. Then 0 means unlabelled, and a negative
        value may mark known background.
    spacing
        Voxel size by axis, in any unit: one for all the images, or a list with one for each.
    names
        What error messages call the images.
    progress
        Called with the name of a stage and the share of it that is done.
    stop
        Setting this event ends the training with `Cancelled`.

    Returns
    -------
    CellModel
        To pass to `segment`, or to save with `write_model`.

    Raises
    ------
    InputError
        If the labels are empty or do not match their images.
    """
    from napari_cgseg.cells.learning.labelled import check_labelled
    from napari_cgseg.cells.learning.training import train_model

    images, masks = (each if isinstance(each, list | tuple) else [each] for each in (images, masks))
    if not images:
        raise InputError("There are no images to train on.")
    one_each = isinstance(spacing, list | tuple) and any(
        item is None or np.ndim(item) for item in spacing
    )
    spacings = list(spacing) if one_each else [spacing] * len(images)
    names = names or [f"number {index + 1}" for index in range(len(images))]
    for what, given in (("label images", masks), ("spacings", spacings), ("names", names)):
        if len(given) != len(images):
            raise InputError(f"There are {len(images)} images but {len(given)} {what}.")
    labelled = check_labelled(images, masks, spacings, names, partial)
    return train_model(labelled, partial, "trained", progress, stop)
