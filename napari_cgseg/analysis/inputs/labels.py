"""Another tool's label movie as an input: its cells are linked, and their outlines are kept."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.results import FrameResult, Request
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.masks import open_labels
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.io.images.source import ImageSource


@dataclass(eq=False, kw_only=True)
class LabelsInput(ImageInput):
    """``image`` gives the axes and times of the results, and intensities if it ``is_measured``."""

    labels: ImageSource
    is_measured: bool

    @property
    def channel(self) -> int:
        """The one that overlays show, and by which cells are told apart."""
        return 0 if self.given_channel is None else choose_channel(self.image, self.given_channel)

    @property
    def paths(self) -> list[Path]:
        return [each.path for each in (self.labels, self.image) if each.path is not None]

    def channels(self, frame: int) -> np.ndarray | None:
        return super().channels(frame) if self.is_measured else None

    def given(self, frame: int, request: Request) -> FrameResult:
        """The report's groups are the labels that the cells had in the input."""
        labels = self.labels.read(frame)
        if labels.max(initial=0) >= 2**32:
            raise InputError(f"{self.labels.name} has labels above {2**32 - 1:,}.")
        runs = LabelRuns.of(labels)
        old, unknown = runs.ids, dict.fromkeys(("upper_bound", "lower_bound", "gap"))
        report = {
            "status": "given",
            **unknown,
            "iterations": 0,
            "seconds": 0.0,
            "groups": old[:, None].tolist(),
        }
        ids = np.arange(1, len(old) + 1)
        return FrameResult(request, report, runs.numbered(old), ids, 0 * ids, np.nan * ids, 0)

    def describe(self, settings: RunSettings, results: Iterable[FrameResult]) -> dict[str, Any]:
        about = super().describe(settings, ())
        paths = [
            None if each.path is None else str(each.path.absolute())
            for each in (self.labels, self.image)
        ]
        about["input"] |= {"path": paths[0], "image": paths[1] if self.is_measured else None}
        return about

    def _look(self, frame: int) -> np.ndarray | None:
        return self.read(frame) if self.is_measured else None


def open_label_movie(labels: Any, settings: RunSettings, image: Any = None) -> LabelsInput:
    """Open labels, and any image to measure, or say why they cannot be tracked."""
    given = settings.image
    options: dict[str, Any] = {
        "pixel_size": given.pixel_size,
        "volume": given.volume,
        "series": given.series,
    }
    masks = open_labels(labels, given.axes, pattern=given.pattern, **options)
    if masks.frame_axes[:1] != "T" or masks.frame_shape[0] < 2:
        raise InputError(
            f"{masks.name if masks.path else 'The label array'} has one time point (its axes are "
            f"{masks.label_axes}). Give a movie or a folder of frames, or set the axes (--axes)."
        )
    if image is None:
        return LabelsInput(masks, labels=masks, is_measured=False)
    options["volume"] = masks.volume
    pixels = open_image(image, **options)
    if pixels.label_shape != masks.label_shape and pixels.data.shape == masks.label_shape:
        pixels = open_image(image, masks.label_axes, **options)
    if pixels.label_shape != masks.label_shape:
        raise InputError(
            f"{pixels.name} has shape {pixels.label_shape}, but the labels {masks.label_shape}."
        )
    # The labels have settled what is time; what only they record still holds.
    letters = dict(zip(pixels.label_axes, masks.label_axes, strict=True))
    known = {
        name: getattr(pixels, name) or getattr(masks, name)
        for name in ("pixel_size", "interval", "times", "numbers")
    }
    axes = "".join(letters.get(axis, axis) for axis in pixels.axes)
    pixels = replace(pixels, axes=axes, notes=(*masks.notes, *pixels.notes), **known)
    return LabelsInput(pixels, given.channel, labels=masks, is_measured=True)
