"""Training examples, from a layer of masks or from the user's corrections."""

from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.image_subject import ImageSubject
from napari_cgseg.progress import Progress, checkpoint

Masks = Callable[[int], np.ndarray]
"""The labels of a frame: positive for cells, negative for known background."""

_KNOWN_BACKGROUND = -1
_MOST_FRAMES = 20


def corrected_masks(document: Document, frame_on_show: int) -> tuple[list[int], Masks]:
    """The frames with corrections or painting, and in each the cells that these vouch for."""
    document.absorb(frame_on_show)
    layout, corrections = document.subject.layout, document.edits.corrections
    paintings = dict(document.edits.paintings)
    held = {} if document.stack is None else document.stack.held(frame_on_show)
    frames = sorted(({each.frame for each in corrections} | paintings.keys()) & held.keys())
    if not frames:
        raise InputError(
            "There is nothing to learn from yet. Lock, correct or paint a few cells, or choose a "
            "Labels layer."
        )

    def within(pixels: np.ndarray) -> tuple[np.ndarray, ...]:
        local = pixels - layout.origin
        return tuple(local[((local >= 0) & (local < layout.frame_shape)).all(axis=1)].T)

    def masks(frame: int) -> np.ndarray:
        labels = held[frame]
        known = np.zeros(labels.shape, np.int64)
        marks = [mark for each in corrections if each.frame == frame for mark in each.marks]
        for mark in marks:
            under = labels[within(mark)]
            winner = np.bincount(under, minlength=1).argmax()
            known[labels == winner if winner else within(mark)] = winner or _KNOWN_BACKGROUND
        if frame in paintings:
            painted = within(paintings[frame].pixels)
            values = labels[painted].astype(np.int64)
            known[painted] = np.where(values > 0, values, _KNOWN_BACKGROUND)
        return known

    return frames, masks


def layer_masks(subject: ImageSubject, data: Any, frame_on_show: int) -> tuple[list[int], Masks]:
    """A layer with no frames of its own labels the frame on show."""
    single = tuple(data.shape) == subject.image.spatial_shape
    frames = [frame_on_show] if single else list(subject.frames)
    return frames, lambda frame: np.array(subject.frame_of(data, frame, "labels"))


def train_model(
    subject: ImageSubject,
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
        [subject.read(frame) for frame in labelled],
        [masks(frame) for frame in labelled],
        partial=partial,
        spacing=subject.spacing,
        names=[f"frame {frame}" for frame in labelled],
        progress=progress,
        stop=stop,
    )
    write_model(model, path)
