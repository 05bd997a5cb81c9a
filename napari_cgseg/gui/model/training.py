"""Training examples, from a layer of masks or from the user's corrections."""

from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.progress import Progress, checkpoint

Masks = Callable[[int], np.ndarray]
"""The labels of a frame: positive for cells, negative for known background."""

_KNOWN_BACKGROUND = -1
_MOST_FRAMES = 20


def corrected_masks(analysis: Analysis) -> tuple[list[int], Masks]:
    """The frames with edits, and in each the cells and background that these vouch for."""
    results, edits = dict(analysis.results), analysis.edits
    frames = sorted({each.frame for each in edits.items} & results.keys())
    if not frames:
        raise InputError(
            "There is nothing to learn from yet. Lock, correct or paint a few cells, or choose a "
            "Labels layer."
        )

    def masks(frame: int) -> np.ndarray:
        labels = results[frame].labels.array()
        known = np.zeros(labels.shape, np.int64)
        for mark in (mark for edit in edits.in_frame(frame) for mark in edit.marks):
            local = mark - analysis.input.origin
            marked = tuple(local[((local >= 0) & (local < labels.shape)).all(axis=1)].T)
            winner = np.bincount(labels[marked], minlength=1).argmax()
            known[labels == winner if winner else marked] = winner or _KNOWN_BACKGROUND
        return known

    return frames, masks


def layer_masks(layout: Layout, data: Any, frame_on_show: int) -> tuple[list[int], Masks]:
    """A layer with no frames of its own labels the frame on show."""
    single = len(data.shape) == len(layout.spatial)
    frames = [frame_on_show] if single else list(range(layout.frame_count))
    return frames, lambda frame: np.array(layout.frame_of(data, "labels", frame))


def train_model(
    image: ImageInput,
    examples: tuple[list[int], Masks],
    partial: bool,
    path: Path,
    progress: Progress,
    stop: Event,
) -> None:
    """Train on the frames that have labels, evenly thinned if they are many, and save."""
    from napari_cgseg.api.training import train
    from napari_cgseg.io.formats.models import write_model

    frames, masks = examples
    labelled = []
    for done, frame in enumerate(frames):
        checkpoint(progress, stop, "reading the labels", done / len(frames))
        if masks(frame).any():
            labelled.append(frame)
    if not labelled:
        raise InputError("The labels are empty. Paint a few cells first.")
    labelled = labelled[:: -(-len(labelled) // _MOST_FRAMES)]
    model = train(
        [image.read(frame) for frame in labelled],
        [masks(frame) for frame in labelled],
        partial=partial,
        spacing=image.spacing,
        names=[f"frame {frame}" for frame in labelled],
        progress=progress,
        stop=stop,
    )
    write_model(model, path)
