"""Open any image, from a file, a folder or an array, without reading its pixels."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import BIOIO_READERS, companion_of, in_order, is_image
from napari_cgseg.io.images.axes import check_pixel_size, guess_axes, settle_axes
from napari_cgseg.io.images.raw_image import PlaneArray, RawImage, check_readable, reading
from napari_cgseg.io.images.source import ImageSource

MAX_FRAMES = 1_000_000
MAX_CHANNELS = 256

_TIFF_MARKS = (b"II", b"MM")
_COLOURS = ("red", "green", "blue", "alpha")


def open_image(
    image: Any,
    axes: str | None = None,
    *,
    channel: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    volume: bool | None = None,
    series: int | None = None,
) -> ImageSource:
    """Open an image lazily, and settle its axes and pixel size.

    Parameters
    ----------
    image
        A file, a folder whose images are the frames of one movie, or a numpy, dask or zarr array.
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
        Which of a file's several images, such as stage positions, to open; from 0.
    """
    path = Path(image) if isinstance(image, str | os.PathLike) else None
    raw = from_array(image) if path is None else _from_path(path, series)
    return settle(raw, path, axes, channel is not None, pixel_size, volume)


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
    )
    if letters.find("T") == raw.axes.find("T") != -1:
        source = replace(source, numbers=raw.numbers, times=raw.times)
    if source.n_frames > MAX_FRAMES:
        raise InputError(f"{name} has {source.n_frames:,} frames, and the limit is {MAX_FRAMES:,}.")
    return source


def count_series(path: Path) -> int:
    """Return how many separate images, such as stage positions, a file holds."""
    if path.suffix.lower() in BIOIO_READERS:
        from napari_cgseg.io.images.microscopes import count_scenes

        return count_scenes(path)
    if not path.is_dir() and _first_bytes(path) in _TIFF_MARKS:
        from napari_cgseg.io.images.tiff import count_tiff_series

        return count_tiff_series(path)
    return 1


def read_labels(path: str | Path) -> np.ndarray:
    """Read a whole label image: 0 for background, and one number or colour a cell."""
    raw = from_file(Path(path), 0, as_labels=True)
    check_readable(raw.data.shape, path)
    with reading(path):
        labels = np.asarray(raw.data[()])
    axes = raw.axes
    if axes.endswith("S"):
        colours = np.moveaxis(labels, -1, 0)[:3].astype(np.int64)
        labels, axes = colours[0], axes[:-1]
        if (colours != labels).any():
            codes = np.sum([colour << 16 * place for place, colour in enumerate(colours)], axis=0)
            labels = np.searchsorted(np.union1d(codes, [0]), codes)
    unused = [i for i, axis in enumerate(axes) if labels.shape[i] == 1 and axis not in "YX"]
    labels = labels.squeeze(axis=tuple(unused))
    if labels.dtype.kind not in "iub" and not (np.isfinite(labels) & (labels % 1 == 0)).all():
        raise InputError(f"{path} is not a label image: its values are not whole numbers.")
    return labels if labels.dtype.kind in "iu" else labels.astype(np.int64)


def read_masks(path: Path, image: ImageSource) -> np.ndarray:
    """Read the labels that belong to ``image``, with one entry for each of its frames."""
    masks = read_labels(path)
    if masks.squeeze().shape != tuple(length for length in image.label_shape if length > 1):
        raise InputError(
            f"{path} has shape {masks.shape}, but {image.name} has {image.label_shape}."
        )
    return masks.reshape(-1, *image.spatial_shape)


def from_array(image: Any) -> RawImage:
    """Wrap anything like an array, which has no metadata."""
    try:
        data = image if hasattr(image, "shape") and hasattr(image, "dtype") else np.asarray(image)
    except ValueError as error:
        raise InputError("The image's rows or frames are of different sizes.") from error
    return RawImage(data, guess_axes(tuple(data.shape)))


def _from_path(path: Path, series: int | None) -> RawImage:
    if not path.exists():
        raise InputError(f"Cannot read {path}: there is no such file.")
    count = count_series(path)
    if (series is None and count > 1) or not 0 <= (series or 0) < count:
        raise InputError(
            f"{path} holds {count} series. Choose one, from 0 to {count - 1} (--series)."
        )
    if path.is_dir() and not is_image(path):
        return _from_folder(path)
    return from_file(path, series or 0)


def from_file(path: Path, series: int, *, as_labels: bool = False) -> RawImage:
    """Go by content where it tells, since files are often renamed to the wrong suffix."""
    if path.suffix.lower() in BIOIO_READERS:
        from napari_cgseg.io.images.microscopes import read_microscope

        return read_microscope(path, series)
    start = _first_bytes(path)
    if start in _TIFF_MARKS:
        from napari_cgseg.io.images.tiff import read_tiff

        return read_tiff(path, series, as_labels=as_labels)
    from napari_cgseg.io.images.pictures import DECODERS, read_picture

    if start in DECODERS:
        return read_picture(path, as_labels=as_labels)
    cause = "it is not a TIFF, PNG, JPEG, BMP, ND2, CZI, LIF or OME-Zarr image"
    raise InputError(f"Cannot read {path}: {cause if start else 'the file is empty'}.")


def _from_folder(folder: Path) -> RawImage:
    paths = [path for path in in_order(folder) if is_image(path) and not companion_of(path)]
    if not paths:
        raise InputError(f"{folder} holds no images.")
    first = from_file(paths[0], 0)
    shape, dtype = tuple(first.data.shape), np.dtype(first.data.dtype)

    def read_file(index: int) -> np.ndarray:
        data = from_file(paths[index], 0).data
        if (tuple(data.shape), data.dtype) != (shape, dtype):
            raise InputError(
                f"{paths[index]} is {data.dtype} of shape {data.shape}, but the sequence "
                f"starts with {dtype} of shape {shape}."
            )
        check_readable(shape, paths[index])
        return np.asarray(data[()])

    inner = guess_axes(shape) if set(first.axes) <= set("QIYX") else first.axes
    data = PlaneArray(np.arange(len(paths)), shape, dtype, read_file)
    return replace(first, data=data, axes="T" + inner)


def _first_bytes(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        return file.read(2)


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
    if len(names) == len({name.casefold() for name in names} - {""}) == count:
        return names
    return tuple(map(str, range(count)))
