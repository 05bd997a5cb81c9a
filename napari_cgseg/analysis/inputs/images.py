"""An image, a movie or a volume as an input."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from pathlib import Path
from threading import Event, Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.inputs.base import FrameProblem, Input, Region
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.analysis.warnings import warnings_of
from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.pixels.limits import check_size
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.tracks.linking import Linking

if TYPE_CHECKING:
    import pandas as pd

    from napari_cgseg.analysis.inputs.image_linking import EditMemory
    from napari_cgseg.cells.maps.survey import Survey
    from napari_cgseg.cells.model import CellModel
    from napari_cgseg.cells.pipeline import CellPipeline
    from napari_cgseg.cells.settings import CellSettings

Reader = Callable[[int], np.ndarray]
"""Returns the solved region of a frame of a map."""

_PIXELS_AT_ONCE = 2**24  # frames are segmented side by side only while they fit in this
_SURVEYED = (0, 1, 0.5, 0.25, 0.75)  # where in a movie to look for cells, until enough are seen


@dataclass(eq=False)
class ImageInput(Input):
    """Reads one frame at a time, and only when it is prepared.

    Attributes
    ----------
    image
        The whole image, with every channel that goes into the table.
    given_channel, given_model
        As the user named them; None leaves each automatic.
    maps, map_names
        The user's own ``foreground``, ``boundary`` or ``superpixels``, and what reports call them.
    voxel_shape
        The voxel size in any unit, for an image that has none in micrometres.
    keep_stages
        Keep the last frame's maps and superpixels, so that another setting is quick to try.
    measured
        By name, channels to measure in place of the image's own. They decide no result, so they
        may be set at any time.
    """

    image: ImageSource
    given_channel: int | str | None = None
    given_model: CellModel | str | Path | None = None
    maps: Mapping[str, Reader] = field(default_factory=dict)
    region: Region | None = None
    map_names: Mapping[str, str] = field(default_factory=dict)
    voxel_shape: tuple[float, ...] | None = None
    keep_stages: bool = False
    measured: Mapping[str, Reader] = field(default_factory=dict)

    section = "cells"
    has_pixels = True

    def __post_init__(self) -> None:
        image = self.image
        self.frames, self.is_sequence = range(image.n_frames), image.n_frames > 1
        self.notes, self.spacing = image.notes, image.spacing or self.voxel_shape
        self.origin = np.array(
            [start for start, _ in self.region or [(0, 0)] * len(image.spatial_shape)]
        )
        self._cropped = image
        if self.region is not None:
            self._cropped = replace(image, data=_Window(image, self.region))
        self.shape = self._cropped.spatial_shape
        self._edits: Sequence[Edit] = ()
        self._edit_memory: EditMemory = {}
        self._pipeline: tuple[int, CellPipeline] | None = None
        self._surveyed: Survey | None = None
        self._surveying = Lock()

    @property
    def frames_at_once(self) -> int:
        return max(_PIXELS_AT_ONCE // prod(self.shape), 1)

    @property
    def paths(self) -> list[Path]:
        """The files that are read, which no export may replace; results take the first's name."""
        return [] if self.image.path is None else [self.image.path]

    @property
    def is_time_lapse(self) -> bool:
        """Whether it has several time points, rather than only slices."""
        return self.image.frame_axes[:1] == "T" and self.image.frame_shape[0] > 1

    @cached_property
    def model(self) -> CellModel | None:
        """None stands for whichever built-in one suits the image."""
        from napari_cgseg.io.formats.models import read_model

        given = self.given_model
        return read_model(given) if isinstance(given, str | Path) else given

    @cached_property
    def channel(self) -> int:
        """The index of the channel to segment."""
        image = self.image
        check_size(self.shape)
        channel = choose_channel(self._cropped, self.given_channel)
        notes = []
        if self.given_channel is None and len(image.channel_names) > 1:
            notes.append(f"Channel {image.channel_names[channel]} is segmented (--channel).")
        if image.volume and self.spacing is None:
            notes.append(
                "The voxel size is not known, so voxels are taken as cubes (--pixel-size)."
            )
        self.notes = (*image.notes, *notes)
        return channel

    def check(self) -> None:
        """Raise `InputError` now if the image is too large, or its channel must be named."""
        _ = self.channel

    def read(self, frame: int) -> np.ndarray:
        """Return the pixels that are segmented."""
        return self._cropped.read(frame, self.channel)

    def channels(self, frame: int) -> np.ndarray | None:
        """Return the intensities that are measured, with the channels first."""
        return self._cropped.read_channels(frame)

    def prepare(
        self,
        frame: int,
        settings: CellSettings,
        edits: Sequence[Edit],
        progress: Progress | None,
        stop: Event | None,
    ) -> FrameProblem:
        from napari_cgseg.analysis.inputs.image_frame import ImageFrame
        from napari_cgseg.analysis.inputs.painting import combine_strokes
        from napari_cgseg.cells.pipeline import CellPipeline

        if (kept := self._pipeline) is None or kept[0] != frame:
            pixels = self.read(frame)
            maps = {name: read(frame) for name, read in self.maps.items()}
            known = self._survey(frame, pixels, progress, stop)
            kept = (
                frame,
                CellPipeline(
                    pixels, model=self.model, spacing=self.spacing, surveyed=known, **maps
                ),
            )
            self._pipeline = kept if self.keep_stages else None
        seeds = [each.marks[0][0] - self.origin for each in edits if each.kind == "cell"]
        painting, outlines = combine_strokes(edits, self.origin, self.shape)
        scene = kept[1].prepare(settings, progress, stop, seeds, painting)
        return ImageFrame(
            scene, self.origin, outlines, kept[1].image if self.is_time_lapse else None
        )

    def _survey(
        self, frame: int, pixels: np.ndarray, progress: Progress | None, stop: Event | None
    ) -> Survey | None:
        """Find the kind and size of a movie's cells once; None leaves it to each frame."""
        from napari_cgseg.cells.maps.survey import STAGE, survey
        from napari_cgseg.cells.pipeline import needs_survey
        from napari_cgseg.cells.pixels.cleaning import as_frame, clean

        own_maps = bool(self.maps.keys() - {"superpixels"})
        if not self.is_sequence or self.image.volume or not needs_survey(self.model, own_maps):
            return None

        def samples() -> Iterator[np.ndarray]:
            for each in dict.fromkeys(round(share * self.frames[-1]) for share in _SURVEYED):
                checkpoint(progress, stop, STAGE, 0)
                with suppress(InputError):  # a damaged frame is reported when its own turn comes
                    image = clean(as_frame(pixels if each == frame else self.read(each)))
                    if not image.blank:
                        yield image.pixels

        with self._surveying:
            kind = self.model.kind if self.model else None
            self._surveyed = self._surveyed or survey(samples(), stop, kind)
        return self._surveyed if self._surveyed.diameter else None

    def obeying(self, edits: Sequence[Edit]) -> ImageInput:
        other = copy.copy(self)
        other._edits = edits
        return other

    def link(
        self,
        results: Sequence[FrameResult],
        settings: RunSettings,
        progress: Progress | None,
        stop: Event | None,
    ) -> tuple[Iterable[FrameResult], Linking]:
        from napari_cgseg.analysis.inputs.image_linking import link_image

        kind = _kind_of(results)
        usual = KINDS[kind].division if kind and not self.maps else None
        division = (settings.division or usual) if self.is_time_lapse else "none"
        spacing = self.spacing or (1.0,) * len(self.shape)
        return link_image(
            results,
            self.image,
            self._look,
            spacing,
            division,
            self._edits,
            self._edit_memory,
            settings.solver.time_limit,
            progress,
            stop,
        )

    def _look(self, frame: int) -> np.ndarray | None:
        """The pixels by which the cells of a frame are told apart."""
        return self.read(frame)

    def table(
        self, frame: int, result: FrameResult, linking: Linking | None = None
    ) -> pd.DataFrame:
        """Measure each cell in every channel, with positions in the whole frame."""
        from napari_cgseg.cells.labels.measurements import measure_cells

        image, measured = self.image, self.measured
        names = tuple(measured) or image.channel_names
        layers = [read(frame) for read in measured.values()]
        channels = np.stack(layers) if layers else self.channels(frame)
        confidence = dict(zip(result.ids.tolist(), result.confidence.tolist(), strict=True))
        labels = result.labels.array()
        table = measure_cells(labels, channels, names, image.spacing, confidence)
        for axis, letter in enumerate(image.spatial_axes.lower()):
            table[letter] += self.origin[axis]
            if image.spacing is not None:
                table[f"{letter}_um"] = table[letter] * image.spacing[axis]
        if linking is not None and self.is_time_lapse:
            chances = linking.confidence[frame] if linking.confidence else np.nan * result.ids
            table["link_confidence"] = (
                table["label"].map(dict(zip(result.ids, chances, strict=False))).astype(float)
            )
        position = image.position(frame)
        t = position.get("T", 0)
        if "T" in position and (image.times or image.interval is not None):
            table.insert(0, "time_s", np.nan if image.time(t) is None else image.time(t))
        if "Z" in position or image.chosen_slice is not None:
            chosen = image.chosen_slice
            table.insert(0, "slice", position["Z"] if chosen is None else chosen(t))
        table.insert(0, "frame", image.frame_number(t))
        return table

    def describe(self, settings: RunSettings, results: Iterable[FrameResult]) -> dict[str, Any]:
        from napari_cgseg.cells.model import builtin_model

        kind = _kind_of(results)
        image, model = self.image, self.model or (builtin_model(kind) if kind else None)
        about = {
            "path": None if image.path is None else str(image.path.absolute()),
            "axes": image.label_axes,
            "shape": image.label_shape,
            "channel": self.channel,
            "channel_names": image.channel_names,
            "pixel_size_um": image.pixel_size,
            "interval_s": image.interval,
            **({} if self.region is None else {"region": self.region}),
            **self.map_names,
        }
        used = model and {"model": {"name": model.name, "fingerprint": model.fingerprint}}
        return {"input": about, "notes": list(self.notes), **(used or {})}

    def warnings(self, results: Mapping[int, FrameResult]) -> list[str]:
        doubts = {frame: result.report.get("doubt") for frame, result in sorted(results.items())}
        return warnings_of(doubts, self._frame_name if self.is_sequence else None)

    def _frame_name(self, frame: int) -> int:
        return self.image.frame_number(frame) if self.image.frame_axes == "T" else frame


def _kind_of(results: Iterable[FrameResult]) -> str | None:
    """The built-in model that found most of the cells, if any made the maps."""
    counts: Counter[str] = Counter()
    for result in results:
        if kind := result.report.get("built_in_model"):
            counts[kind] += result.count
    return max(counts, key=counts.__getitem__, default=None)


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
