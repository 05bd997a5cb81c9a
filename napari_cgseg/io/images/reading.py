"""Open any image, from a file, a folder or an array, without reading its pixels."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import is_image
from napari_cgseg.io.images.axes import check_pixel_size, guess_axes, settle_axes
from napari_cgseg.io.images.experiments.assembly import assemble
from napari_cgseg.io.images.experiments.folders import common_folder, files_of, pattern_for
from napari_cgseg.io.images.experiments.positions import Experiment, Reader, find_positions
from napari_cgseg.io.images.files import read_file
from napari_cgseg.io.images.focus import pick_plane
from napari_cgseg.io.images.gaps import usual_interval
from napari_cgseg.io.images.raw_image import RawImage
from napari_cgseg.io.images.source import ImageSource

MAX_FRAMES = 1_000_000
MAX_CHANNELS = 256

_COLOURS = ("red", "green", "blue", "alpha")


def open_image(
    image: Any,
    axes: str | None = None,
    *,
    channel: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    volume: bool | None = None,
    series: int | None = None,
    plane: int | str | None = None,
    pattern: str | None = None,
) -> ImageSource:
    """Open an image lazily, and settle its axes and pixel size.

    Parameters
    ----------
    image
        A file, the folder or the list of files of one experiment, or a numpy, dask or zarr array.
    axes
        Letters of TZCYX that override the metadata.
    channel
        The channel that will be asked for. Giving one marks a short unknown axis as channels.
    pixel_size
        Micrometres a pixel, overriding the metadata: one number, (y, x) or (z, y, x).
    volume
        Whether Z is segmented as one volume (the default) or slice by slice. True also marks
        an unknown axis as Z.
    series
        Which of several images, such as stage positions, to open; from 0.
    plane
        The one slice of each stack to keep: from 0, or ``"best"``.
    pattern
        What the parts of the files' names mean, as in ``img_{t}_{channel}.tif``.
    """
    if paths := as_paths(image):
        raw, path = open_position(find_experiment(paths, pattern), paths, series)
    else:
        raw, path = from_array(image), None
    if plane is None:
        return settle(raw, path, axes, channel is not None, pixel_size, volume)
    if volume:
        raise InputError("One plane (--plane) cannot be segmented in 3D (--3d, or a 3D model).")
    # Asking for a plane shows that there is an axis of slices.
    return pick_plane(
        settle(raw, path, axes, channel is not None, pixel_size, True), plane, channel
    )


def as_paths(image: Any) -> list[Path]:
    """Return a path, or a list of them, as a list; anything else gives none."""
    given = image if isinstance(image, list | tuple) else [image]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        return []
    paths = list(map(Path, given))
    if missing := next((path for path in paths if not path.exists()), None):
        raise InputError(f"Cannot read {missing}: there is no such file.")
    return paths


def find_experiment(paths: Sequence[Path], pattern: str | None = None) -> Experiment:
    """Return the positions of a file, of a folder, or of several files."""
    if len(paths) == 1 and paths[0].is_dir() and not is_image(paths[0]):
        folder, pattern = paths[0], pattern_for(paths[0], pattern)
        paths = files_of(folder, pattern)
        if not paths:
            raise InputError(f"{folder} holds no images.")
    return find_positions(paths, pattern)


def open_position(
    experiment: Experiment, paths: Sequence[Path], series: int | None, read: Reader = read_file
) -> tuple[RawImage, Path]:
    """Return the chosen position of what ``paths`` hold, and the file or folder to call it by."""
    path = paths[0] if len(paths) == 1 else common_folder(paths)
    count = len(experiment.positions)
    if (series is None and count > 1) or not 0 <= (series or 0) < count:
        labels = [position.label for position in experiment.positions if position.naming]
        which = f" ({', '.join(labels[:4])}{', ...' * (count > 4)})" if any(labels) else ""
        raise InputError(
            f"{path} holds {count} series{which}. Choose one, from 0 to {count - 1} (--series)."
        )
    raw = assemble(experiment.positions[series or 0], read)
    return replace(raw, notes=(*raw.notes, *experiment.notes)), path


def settle(
    raw: RawImage,
    path: Path | None,
    axes: str | None,
    wants_channel: bool,
    pixel_size: float | Sequence[float] | None,
    volume: bool | None,
) -> ImageSource:
    """Join what a file says with what the user says; see `open_image`."""
    name = "The image" if path is None else str(path)
    shape = tuple(raw.data.shape)
    if len(shape) < 2 or 0 in shape:
        raise InputError(f"{name} has shape {shape}; an image needs rows and columns.")
    if np.dtype(raw.data.dtype).kind not in "buif":
        raise InputError(f"{name} holds {raw.data.dtype} values; an image needs real numbers.")
    letters, notes = settle_axes(raw, name, axes, wants_channel, volume)
    count = math.prod(length for length, axis in zip(shape, letters, strict=True) if axis == "C")
    if count > MAX_CHANNELS:
        raise InputError(
            f"{name} has {count} channels, and the limit is {MAX_CHANNELS}. Check --axes."
        )
    source = ImageSource(
        raw.data,
        letters,
        volume is not False and "Z" in letters,
        raw.pixel_size | _given_pixel_size(pixel_size),
        raw.interval,
        _channel_names(raw, letters, count),
        (*raw.notes, *notes),
        path,
        absent=raw.absent,
    )
    if letters.find("T") == raw.axes.find("T") != -1:
        interval = raw.interval or usual_interval(raw.numbers or range(len(raw.times)), raw.times)
        source = replace(source, numbers=raw.numbers, times=raw.times, interval=interval)
    if source.n_frames > MAX_FRAMES:
        raise InputError(f"{name} has {source.n_frames:,} frames, and the limit is {MAX_FRAMES:,}.")
    return source


def from_array(image: Any) -> RawImage:
    """Wrap anything like an array, which has no metadata."""
    try:
        data = image if hasattr(image, "shape") and hasattr(image, "dtype") else np.asarray(image)
    except ValueError as error:
        raise InputError("The image's rows or frames are of different sizes.") from error
    return RawImage(data, guess_axes(tuple(data.shape)))


def _given_pixel_size(given: float | Sequence[float] | None) -> dict[str, float]:
    if given is None:
        return {}
    sizes = check_pixel_size(given)
    return dict(zip("XYZ", reversed(sizes * 2 if len(sizes) == 1 else sizes), strict=False))


def _channel_names(raw: RawImage, letters: str, count: int) -> tuple[str, ...]:
    stored = [raw.axes[index] for index, letter in enumerate(letters) if letter == "C"]
    if stored == ["S"] and count in (3, 4):
        return _COLOURS[:count]
    names = tuple(" ".join(name.split()) for name in raw.channel_names)
    if stored[-1:] == ["S"] and names and count == 3 * len(names):  # a colour camera, and filters
        filters = names if len(names) > 1 else ("",)
        names = tuple(f"{name} {colour}".strip() for name in filters for colour in _COLOURS[:3])
    if len(names) == len({name.casefold() for name in names} - {""}) == count:
        return names
    return tuple(map(str, range(count)))
