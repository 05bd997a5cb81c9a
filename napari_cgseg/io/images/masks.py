"""Open masks from any tool as labels: 0 for the background, and one number a cell."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import (
    can_hold_masks,
    image_of,
    is_companion,
    is_image,
    is_masks,
    is_result,
)
from napari_cgseg.io.images import mask_files
from napari_cgseg.io.images.experiments.folders import files_of, pattern_for
from napari_cgseg.io.images.experiments.positions import find_positions
from napari_cgseg.io.images.files import count_in_file, read_file
from napari_cgseg.io.images.mask_values import (
    choose_decoder,
    colour_codes,
    renumbered,
    whole_numbers,
)
from napari_cgseg.io.images.raw_image import DOUBTFUL_COLOURS, PlaneArray, RawImage
from napari_cgseg.io.images.reading import as_paths, from_array, open_image, open_position, settle
from napari_cgseg.io.images.source import ImageSource

_SAMPLES = 5
_ROIS = (".zip", ".roi")
_HDF5 = (".h5", ".hdf5")


def open_labels(
    labels: Any,
    axes: str | None = None,
    *,
    pixel_size: float | Sequence[float] | None = None,
    volume: bool | None = None,
    series: int | None = None,
    pattern: str | None = None,
    image: ImageSource | None = None,
    as_stored: bool = False,
    sparse: bool = False,
) -> ImageSource:
    """Open a label image or movie lazily; each frame is read as integers, in one channel.

    Parameters
    ----------
    labels
        A file, a folder or list of one mask a frame, or an array. A stack that does not name its
        axes is time, or depth if ``volume`` is true.
    axes, pixel_size, volume, series, pattern
        As for `open_image`.
    image
        The image that the masks belong to, which tells ImageJ ROIs the size of their field.
    as_stored
        Take each value or colour as one label, without asking which is the background.
    sparse
        Only some cells are labelled, perhaps by a few strokes each, and 0 is all the rest.

    Raises
    ------
    InputError
        If it cannot be read, or its polarity or background is doubtful.
    """
    if paths := as_paths(labels):
        raw, path = _from_paths(paths, series, pattern, image)
    else:
        raw, path = from_array(labels), None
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
        if not stored.has(frame, 0):
            return np.zeros(stored.spatial_shape, int)
        values = whole_numbers(stored.read_channels(frame), name)
        return colour_codes(values) if coloured else values[0]

    # ROIs and our own labels leave no doubt about the background, or about what is one cell.
    as_stored |= path is not None and (path.suffix.lower() in _ROIS or is_result(path))
    samples = [] if as_stored else _samples(stored.n_frames, read_values)
    decode, notes = choose_decoder(samples, name, sparse)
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
        absent=None,
    )


def count_label_series(path: Path) -> int:
    """Return how many fields of view a file of masks holds."""
    if path.suffix.lower() in _HDF5:
        return mask_files.count_fields(path)
    return count_in_file(path) if is_image(path) else 1


def labelled_frames(masks: ImageSource, image: ImageSource) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each frame of ``image`` that has labels, as its index and those labels.

    A frame of a movie without any was left unlabelled, and is no example of an empty field.
    """
    long = [[n for n in each.label_shape if n > 1] for each in (masks, image)]
    if masks.numbers and image.frame_axes == "T" and masks.spatial_shape == image.spatial_shape:
        # Masks that record their frames' numbers, as YeaZ's do, may cover only some frames.
        index_of = {image.frame_number(t): t for t in range(image.n_frames)}
        if not index_of.keys() >= set(masks.numbers) or not image.numbers:
            whole = masks.n_frames == image.n_frames
            index_of = {n: t if whole else n for t, n in enumerate(masks.numbers)}
        if max(places := [index_of[number] for number in masks.numbers]) >= image.n_frames:
            raise InputError(f"{masks.name} has masks for frames that {image.name} does not have.")
        frames = ((place, masks.read(t)) for t, place in enumerate(places))
    elif long[0] == long[1]:
        planes = replace(masks, volume=False)
        depth = planes.n_frames // image.n_frames
        stacks = ([planes.read(i * depth + z) for z in range(depth)] for i in range(image.n_frames))
        frames = ((i, np.reshape(stack, image.spatial_shape)) for i, stack in enumerate(stacks))
    else:
        raise InputError(
            f"{masks.name} has shape {masks.label_shape}, but {image.name} has {image.label_shape}."
        )
    yield from ((index, labels) for index, labels in frames if image.n_frames == 1 or labels.any())


def _samples(count: int, read: Callable[[int], np.ndarray]) -> list[np.ndarray]:
    """Return planes from first to last; or, if those are blank, the first that is not."""
    spaced = np.unique(np.linspace(0, count - 1, _SAMPLES).round().astype(int)).tolist()
    frames = [read(frame) for frame in spaced]
    if not any(map(np.ptp, frames)):
        frames = [next(filter(np.ptp, map(read, range(count))), frames[0])]
    # Of a volume, the slice with the most outline.
    return [f if f.ndim == 2 else f[(np.diff(f) != 0).sum(axis=(1, 2)).argmax()] for f in frames]


def _with_named_axes(raw: RawImage, volume: bool | None) -> RawImage:
    """Masks have no channels, so their unnamed axes are time and then depth."""
    axes = list(raw.axes)
    free = [letter for letter in ("ZT" if volume else "TZ") if letter not in axes]
    unnamed = [i for i, a in enumerate(axes) if a in "QI" + DOUBTFUL_COLOURS]
    unnamed = [index for index in unnamed if raw.data.shape[index] > 1]
    for index, letter in zip(unnamed, sorted(free[: len(unnamed)]), strict=False):
        axes[index] = letter
    return replace(raw, axes="".join(axes))


def _from_paths(
    paths: list[Path], series: int | None, pattern: str | None, image: ImageSource | None
) -> tuple[RawImage, Path]:
    read, files = partial(_read_file, image=image), paths
    if len(paths) == 1 and paths[0].is_dir() and not is_image(paths[0]):
        pattern = pattern_for(paths[0], pattern)
        files = masks_in(paths[0], pattern)
    elif len(paths) == 1:
        path = paths[0]
        count = count_label_series(path)
        if count > 1 and (series is None or not 0 <= series < count):
            raise InputError(
                f"{path} holds {count} series. Choose one, from 0 to {count - 1} (--series)."
            )
        return read(path, (series or 0) if count > 1 else 0), path
    return open_position(find_positions(files, pattern, read), paths, series, read)


def masks_in(folder: Path, pattern: str | None) -> list[Path]:
    """Take the files that are named as masks, of one tool; or all, if none is."""
    files = files_of(folder, pattern, can_hold_masks)
    named = list(filter(is_masks, files))
    if not named:
        named = [path for path in files if not is_companion(path)]
    if not named:
        raise InputError(f"{folder} holds no masks.")
    commonest = Counter(path.suffix for path in named).most_common(1)[0][0]
    return [path for path in named if pattern or path.suffix == commonest]


def _read_file(path: Path, series: int, image: ImageSource | None) -> RawImage:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return mask_files.read_npy(path)
    if suffix == ".npz":
        return mask_files.read_npz(path)
    if suffix in _HDF5:
        return mask_files.read_hdf5(path, series)
    if suffix in _ROIS:
        from napari_cgseg.io.images.roi_masks import read_rois

        if image is None and (beside := image_of(path)) is not None:
            image = open_image(beside, series=series)
        return read_rois(path, image)
    return read_file(path, series, as_labels=True)
