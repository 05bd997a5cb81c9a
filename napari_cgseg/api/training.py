"""Train a model on the user's own cells."""

from collections.abc import Sequence
from threading import Event
from typing import TYPE_CHECKING, Any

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

    frames, labels = _as_list(images), _as_list(masks)
    if not frames:
        raise InputError("There are no images to train on.")
    spacings = _as_list(spacing)
    if not isinstance(spacing, list | tuple) or all(map(np.isscalar, spacings)):
        spacings = [spacing] * len(frames)
    names = names or [f"number {index + 1}" for index in range(len(frames))]
    for what, given in (("label images", labels), ("spacings", spacings), ("names", names)):
        if len(given) != len(frames):
            raise InputError(f"There are {len(frames)} images but {len(given)} {what}.")
    labelled = check_labelled(frames, labels, spacings, names, partial)
    return train_model(labelled, partial, progress, stop)


def _as_list(one_or_many: object) -> list[Any]:
    return list(one_or_many) if isinstance(one_or_many, list | tuple) else [one_or_many]
