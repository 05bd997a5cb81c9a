"""An image as something to solve."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.layout import Layout, Region
from napari_cgseg.gui.model.view import Subject
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.source import ImageSource

if TYPE_CHECKING:
    import pandas as pd

    from napari_cgseg.cells.model import CellModel
    from napari_cgseg.cells.pipeline import CellPipeline
    from napari_cgseg.cells.settings import CellSettings
    from napari_cgseg.gui.model.corrections import Correction
    from napari_cgseg.gui.model.image_view import ImageView
    from napari_cgseg.gui.model.pictures import Overlay
    from napari_cgseg.progress import Progress


@dataclass(eq=False)
class ImageSubject(Subject):
    """Reads one frame at a time, and only when it is prepared.

    Attributes
    ----------
    image
        The whole image, with every channel that goes into the table.
    layout
        That of its layer.
    spacing
        The voxel size that the pipeline gets, in any unit.
    own
        The user's ``foreground``, ``boundary`` or ``superpixels``, as the data of layers.
    """

    image: ImageSource
    layout: Layout
    channel: int | str | None = None
    spacing: tuple[float, ...] | None = None
    model_path: Path | None = None
    own: Mapping[str, Any] = field(default_factory=dict)

    noun = "cell"
    has_pixels = True

    def __post_init__(self) -> None:
        self._pipeline: tuple[int, CellPipeline] | None = None
        self._view: ImageView | None = None

    @property
    def notes(self) -> Sequence[str]:
        return self.image.notes

    @cached_property
    def model(self) -> CellModel | None:
        from napari_cgseg.io.formats.models import read_model

        return None if self.model_path is None else read_model(self.model_path)

    @cached_property
    def channel_index(self) -> int:
        return choose_channel(self._cropped, self.channel)

    def read(self, frame: int) -> np.ndarray:
        from napari_cgseg.cells.pixels.limits import check_size

        check_size(self.layout.frame_shape)
        return self._cropped.read(frame, self.channel_index)

    def frame_of(self, data: Any, frame: int, name: str) -> np.ndarray:
        """The part of another layer's ``data`` that lies on this frame."""
        image, shape = self.image, tuple(data.shape)
        if shape == image.spatial_shape:
            return np.asarray(data[self.layout.window])
        if shape == image.label_shape:
            return np.asarray(data[(*image.position(frame).values(), *self.layout.window)])
        lengths = zip(shape, self.layout.shape, self.layout.axes, strict=False)
        if len(shape) == len(self.layout.shape) and all(a == b or c == "C" for a, b, c in lengths):
            part = np.asarray(data[self.layout.index(frame)])
            return part.transpose(np.argsort(np.argsort(self.layout.spatial)))
        raise InputError(f"The {name} layer has shape {shape}, but the image {image.label_shape}.")

    def prepare(
        self,
        frame: int,
        settings: CellSettings,
        corrections: Sequence[Correction],
        progress: Progress | None,
        stop: Event,
    ) -> ImageView:
        from napari_cgseg.cells.pipeline import CellPipeline
        from napari_cgseg.gui.model.image_view import ImageView

        if (kept := self._pipeline) is None or kept[0] != frame:
            own = {name: self.frame_of(data, frame, name) for name, data in self.own.items()}
            pipeline = CellPipeline(self.read(frame), model=self.model, spacing=self.spacing, **own)
            kept = self._pipeline = frame, pipeline
        origin = self.layout.origin
        seeds = [each.marks[0][0] - origin for each in corrections if each.kind == "cell"]
        view = ImageView(kept[1].prepare(settings, progress, stop, seeds), origin, self._view)
        self._view = view
        return view

    def tracker(self) -> Callable[[Overlay], np.ndarray]:
        from napari_cgseg.tracks.overlap import Tracker

        tracker = Tracker()

        def follow(overlay: Overlay) -> np.ndarray:
            assert overlay.labels is not None
            plane = tuple(self.image.position(overlay.request.frame).values())[1:]
            new = tracker.follow(overlay.labels, plane)[1]
            return np.array([new.get(old, 0) for old in overlay.outcome.ids.tolist()], int)

        return follow

    def table(
        self, frame: int, labels: np.ndarray, confidence: Mapping[int, float]
    ) -> pd.DataFrame:
        """One row a cell, with positions in the whole frame."""
        from napari_cgseg.cells.labels.measurements import measure_cells

        image, channels = self.image, self._cropped.read_channels(frame)
        table = measure_cells(labels, channels, image.channel_names, image.spacing, confidence)
        for axis, letter in enumerate(image.spatial_axes.lower()):
            table[letter] += self.layout.origin[axis]
            if image.spacing is not None:
                table[f"{letter}_um"] = table[letter] * image.spacing[axis]
        return table

    @cached_property
    def _cropped(self) -> ImageSource:
        image, region = self.image, self.layout.region
        return image if region is None else replace(image, data=_Window(image, region))


class _Window:
    """A region of an image's data that, unlike a slice of a zarr array, reads nothing."""

    def __init__(self, image: ImageSource, region: Region) -> None:
        self._data, self.dtype = image.data, image.data.dtype
        places = map(image.axes.index, image.spatial_axes)
        self._parts = {axis: slice(*ends) for axis, ends in zip(places, region, strict=True)}
        self.shape = tuple(
            len(range(length)[self._parts.get(axis, slice(None))])
            for axis, length in enumerate(image.data.shape)
        )

    def __getitem__(self, index: tuple[int | slice, ...]) -> Any:
        """Frames are always read whole, so the spatial entries of ``index`` are ignored."""
        return self._data[tuple(self._parts.get(axis, at) for axis, at in enumerate(index))]
