"""One image made ready to segment, and its frames segmented in order."""

import os
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import asdict, replace
from math import prod
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.api.cell_exports import CellFrame
from napari_cgseg.api.display import CellView, draw_live
from napari_cgseg.cells.model import CellModel, builtin_model
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.pixels.limits import check_size
from napari_cgseg.cells.scene import CellScene
from napari_cgseg.cores import thread_count
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import split_channel
from napari_cgseg.io.formats.models import read_model
from napari_cgseg.io.formats.settings import IN_REPORT, RunSettings, settings_to_dict
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.reading import open_image, read_labels
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.solver.solver import Solver
from napari_cgseg.tracks.overlap import Tracker

_PIXELS_AT_ONCE = 2**24  # frames are segmented side by side only while they fit in this


class CellJob:
    """An image with its channel, model and maps settled; nothing heavy has been done yet.

    Parameters
    ----------
    image
        Whatever `open_image` takes, or what it returns.
    settings
        Its image settings are not applied to an image that is already open, but for the
        channel and the tracking.
    model
        Overrides the model that the settings name.
    maps
        Arrays or files under ``"foreground"``, ``"boundary"`` and ``"superpixels"``.
    """

    def __init__(
        self,
        image: Any,
        settings: RunSettings,
        model: CellModel | None = None,
        maps: Mapping[str, Any] | None = None,
    ) -> None:
        self.settings = settings
        self.model = model or (None if settings.model is None else read_model(settings.model))
        given = {name: value for name, value in (maps or {}).items() if value is not None}
        self._given = {n: str(v) if _is_path(v) else "an array" for n, v in given.items()}
        source = image if isinstance(image, ImageSource) else self._open(image)
        check_size(source.spatial_shape)
        self.channel = choose_channel(source, settings.image.channel)
        notes = list(source.notes)
        if settings.image.channel is None and len(source.channel_names) > 1:
            notes.append(f"Channel {source.channel_names[self.channel]} is segmented (--channel).")
        if source.volume and source.spacing is None:
            notes.append(
                "The voxel size is not known, so voxels are taken as cubes (--pixel-size)."
            )
        self.source = replace(source, notes=tuple(notes))
        self._maps = {name: _open_map(name, value, source) for name, value in given.items()}

    def about(self) -> dict[str, Any]:
        """Return the report's account of the input, the model and the settings."""
        about = describe(self.source, self.settings, self.model, self.channel)
        about["input"] |= self._given
        return about

    def frames(
        self, progress: Progress | None = None, stop: Event | None = None, live: bool = False
    ) -> Iterator[CellFrame]:
        """Yield the cells of each frame, reading only a few frames ahead."""
        source = self.source
        if source.n_frames == 1:
            yield self._segment(0, None, progress, stop, live)
            return
        tracker = Tracker()
        for index, frame in enumerate(self._in_order(progress, stop, live)):
            if self.settings.image.track:
                # Where there are times and slices, each slice is followed through time.
                view = tuple(source.position(index).values())[1:]
                frame = _renumbered(frame, *tracker.follow(frame.labels, view))
            yield frame

    def _open(self, image: Any) -> ImageSource:
        options = asdict(self.settings.image)
        del options["track"]
        if options["volume"] is None and self.model is not None and self.model.ndim == 3:
            options["volume"] = True
        source = open_image(image, **options)
        if options["volume"] and not source.volume:
            raise InputError(
                f"{source.name} has no Z axis (its axes are {source.label_axes}), so it cannot be "
                "segmented in 3D. Set the axes (--axes), or use a 2D model."
            )
        own_maps = self.model is None and self._given.keys() & {"foreground", "boundary"}
        if source.volume and options["volume"] is None and not own_maps:
            note = (
                "The model is for 2D images, so the slices are segmented one by one. For cells in "
                "3D, give a model trained on volumes (--model) or your own maps (--boundary)."
            )
            return replace(source, volume=False, notes=(*source.notes, note))
        return source

    def _in_order(
        self, progress: Progress | None, stop: Event | None, live: bool
    ) -> Iterator[CellFrame]:
        count = self.source.n_frames
        threads = self.settings.solver.threads or thread_count()
        fitting = _PIXELS_AT_ONCE // prod(self.source.spatial_shape)
        at_once = 1 if live else max(min(threads, fitting, count), 1)
        halt = Event()  # also ends the frames in hand when the caller fails or gives up
        pending: deque[Future[CellFrame]] = deque()
        with ThreadPoolExecutor(at_once) as pool:
            try:
                for index in range(count):
                    for ahead in range(index + len(pending), min(index + at_once + 1, count)):
                        share = max(threads // at_once, 1)
                        pending.append(pool.submit(self._segment, ahead, share, None, halt, live))
                    checkpoint(progress, stop, f"Frame {index + 1} of {count}", index / count)
                    while not wait([pending[0]], timeout=0.05).done:
                        checkpoint(None, stop, "", 0)
                    yield pending.popleft().result()
            finally:
                halt.set()
                pool.shutdown(cancel_futures=True)

    def _segment(
        self,
        index: int,
        threads: int | None,
        progress: Progress | None,
        stop: Event | None,
        live: bool,
    ) -> CellFrame:
        image = self.source.read(index, self.channel)
        maps = {name: source.read(index, at) for name, (source, at) in self._maps.items()}
        # The pipeline is not kept, so that its caches are freed before the solve.
        scene = CellPipeline(image, model=self.model, spacing=self.source.spacing, **maps).prepare(
            self.settings.cells, progress, stop
        )
        checkpoint(progress, stop, "Solving", 0)
        options = replace(self.settings.solver, threads=threads or self.settings.solver.threads)
        if live:
            solution = draw_live(
                Solver().iterate(scene.problem, options, stop=stop),
                lambda snapshot: CellView(snapshot, image, scene.labels(snapshot.groups)),
            )
        else:
            solution = Solver().solve(scene.problem, options, stop=stop)
        return solved_frame(scene, solution)


def solved_frame(scene: CellScene, solution: Snapshot) -> CellFrame:
    """Draw a solution, with group ``i`` as cell ``i + 1``."""
    ids = list(range(1, len(solution.groups) + 1))
    report = solution.report()
    report["settings"] = report["settings"] | asdict(scene.settings)
    return CellFrame(
        scene.labels(solution.groups),
        dict(zip(ids, scene.confidence(solution.groups).tolist(), strict=True)),
        report | {"labels": ids},
        solution,
        scene.superpixels if solution.fractionality.any() else None,
    )


def describe(
    source: ImageSource, settings: RunSettings, model: CellModel | None = None, channel: int = 0
) -> dict[str, Any]:
    """Return what a report needs, besides the versions, for its run to be repeated."""
    model = model or builtin_model()
    return {
        "input": {
            "path": None if source.path is None else str(source.path.absolute()),
            "axes": source.label_axes,
            "shape": source.label_shape,
            "channel": channel,
            "channel_names": source.channel_names,
            "pixel_size_um": source.pixel_size,
            "interval_s": source.interval,
        },
        "notes": source.notes,
        "model": {"name": model.name, "fingerprint": model.fingerprint},
        IN_REPORT: settings_to_dict(settings),
    }


def _renumbered(frame: CellFrame, labels: np.ndarray, new_ids: dict[int, int]) -> CellFrame:
    confidence = {new_ids[old]: value for old, value in frame.confidence.items() if old in new_ids}
    report = frame.report or {}
    ids = [new_ids.get(old, 0) for old in report["labels"]]
    return replace(frame, labels=labels, confidence=confidence, report=report | {"labels": ids})


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _open_map(name: str, value: Any, image: ImageSource) -> tuple[ImageSource, int]:
    """Open a user's map lazily, with the image's frames; return it and its channel."""
    what, channel = f"The {name} array", None
    if _is_path(value):
        path, channel = split_channel(value)
        what, value = str(path), read_labels(path) if name == "superpixels" else path
    source = open_image(value, channel=channel, volume=image.volume or None)
    if len(source.channel_names) > 1 or source.label_shape != image.label_shape:
        long = [length for length in source.data.shape if length > 1]
        if long == [length for length in image.label_shape if length > 1]:
            source = open_image(value, image.label_axes)
    if source.label_shape != image.label_shape:
        raise InputError(
            f"{what} has shape {source.label_shape}, but the image has {image.label_shape}."
        )
    # The map's own metadata may call time depth, so only the order of its axes is used.
    letters = dict(zip(source.label_axes, image.label_axes, strict=True))
    axes = "".join(letters.get(axis, axis) for axis in source.axes)
    source = replace(source, axes=axes, volume=image.volume)
    try:
        return source, choose_channel(source, channel)
    except InputError as error:
        raise InputError(
            f"{what} has {len(source.channel_names)} channels. Name the one that holds the {name} "
            "after a colon, counting from 0, as in map.tif:1."
        ) from error
