"""Open masks from any tool as labels: 0 for the background, and one number a cell."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import companion_of, in_order, is_image
from napari_cgseg.io.images import mask_files
from napari_cgseg.io.images.mask_values import (
    choose_decoder,
    colour_codes,
    renumbered,
    whole_numbers,
)
from napari_cgseg.io.images.raw_image import DOUBTFUL_COLOURS, PlaneArray, RawImage
from napari_cgseg.io.images.reading import from_array, from_file, settle
from napari_cgseg.io.images.source import ImageSource

_SAMPLES = 5


def open_labels(
    labels: Any,
    axes: str | None = None,
    *,
    pixel_size: float | Sequence[float] | None = None,
    volume: bool | None = None,
    series: int | None = None,
    image: ImageSource | None = None,
) -> ImageSource:
    """Open a label image or movie lazily; each frame is read as integers, in one channel.

    Parameters
    ----------
    labels
        A file, a folder of one mask a frame, or an array. A stack that does not name its axes
        is time, or depth if ``volume`` is true.
    axes, pixel_size, volume, series
        As for `open_image`.
    image
        The image that the masks belong to, which tells ImageJ ROIs the size of their field.

    Raises
    ------
    InputError
        If it cannot be read, or its polarity or background is doubtful.
    """
    path = Path(labels) if isinstance(labels, str | os.PathLike) else None
    raw = from_array(labels) if path is None else _from_path(path, series)
    if axes is None:
        raw = _with_named_axes(raw, volume)
    stored = settle(raw, path, axes, False, pixel_size, volume)
    name = "The label array" if path is None else str(path)
    coloured = len(stored.channel_names) > 1
    if coloured and len(stored.channel_names) not in (3, 4):
        raise InputError(
            f"{name} has {len(stored.channel_names)} channels, and masks have one. "
            "Set the axes (--axes) if they are frames."
        )

    def read_values(frame: int) -> np.ndarray:
        values = whole_numbers(stored.read_channels(frame), name)
        return colour_codes(values) if coloured else values[0]

    spaced = np.unique(np.linspace(0, stored.n_frames - 1, _SAMPLES).round().astype(int))
    samples = [read_values(frame) for frame in spaced.tolist()]
    decode, notes = choose_decoder([s[len(s) // 2] if s.ndim == 3 else s for s in samples], name)
    dtype = np.dtype(np.int64 if np.dtype(stored.data.dtype).itemsize >= 4 else np.int32)

    def read_frame(frame: int) -> np.ndarray:
        decoded = decode(read_values(frame))
        return (renumbered(decoded) if coloured else decoded).astype(dtype)

    frames = np.arange(stored.n_frames).reshape(stored.frame_shape)
    return replace(
        stored,
        data=PlaneArray(frames, stored.spatial_shape, dtype, read_frame),
        axes=stored.label_axes,
        channel_names=("0",),
        notes=(*stored.notes, *notes),
    )


def _with_named_axes(raw: RawImage, volume: bool | None) -> RawImage:
    """Masks have no channels, so their unnamed axes are time and then depth."""
    axes = list(raw.axes)
    free = [letter for letter in ("ZT" if volume else "TZ") if letter not in axes]
    unnamed = [i for i, a in enumerate(axes) if a in "QI" + DOUBTFUL_COLOURS]
    unnamed = [index for index in unnamed if raw.data.shape[index] > 1]
    for index, letter in zip(unnamed, sorted(free[: len(unnamed)]), strict=False):
        axes[index] = letter
    return replace(raw, axes="".join(axes))


def _from_path(path: Path, series: int | None) -> RawImage:
    if not path.exists():
        raise InputError(f"Cannot read {path}: there is no such file.")
    if path.is_dir() and not is_image(path):
        paths = [each for each in in_order(path) if is_image(each)]
        paths = [each for each in paths if companion_of(each)] or paths
        if not paths:
            raise InputError(f"{path} holds no masks.")
        first = _from_path(paths[0], None)
        frames = PlaneArray(
            np.arange(len(paths)),
            tuple(first.data.shape),
            first.data.dtype,
            lambda index: np.asarray(_from_path(paths[index], None).data[()]),
        )
        return replace(first, data=frames, axes="T" + first.axes)
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return mask_files.read_npy(path)
    if suffix == ".npz":
        return mask_files.read_npz(path)
    if suffix in (".h5", ".hdf5"):
        return mask_files.read_hdf5(path, series or 0)
    return from_file(path, series or 0, as_labels=True)
