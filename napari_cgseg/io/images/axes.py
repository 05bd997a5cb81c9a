"""Decide what each axis of an image means, and how long its pixels are."""

from numbers import Real
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import DOUBTFUL_COLOURS, RawImage, check_readable

UNUSED = "1"
"""Stands for an axis of length 1, which means nothing."""

_MOST_COLOURS = 4
_MOST_CHANNELS = 8


def check_axes(given: str) -> str:
    """Return a user's axes in capitals, with C for S."""
    letters = given.strip().upper().replace("S", "C")
    if not {"Y", "X"} <= set(letters) <= set("TZCYX") or len(set(letters)) < len(letters):
        raise InputError(
            "The axes must be letters of TZCYX, each at most once and with Y and X, "
            f"not {given!r:.60}."
        )
    return letters


def check_pixel_size(given: Any) -> tuple[float, ...]:
    """Return a user's pixel size as one to three numbers."""
    sizes = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    numbers = all(isinstance(size, Real) and not isinstance(size, bool) for size in sizes)
    if not (numbers and 1 <= len(sizes) <= 3 and all(1e-9 < size < 1e9 for size in sizes)):
        raise InputError(
            "The pixel size must be a positive number of µm, or one for each of (y, x) or "
            f"(z, y, x), not {given!r:.60}."
        )
    return tuple(map(float, sizes))


def check_plane(given: Any) -> int | str:
    """Return a user's choice of a slice as ``"best"`` or an index."""
    text = str(given).strip().lower()
    if text != "best" and not (text.isascii() and text.isdigit()):
        raise InputError(f"The plane must be 'best' or a slice from 0, not {given!r:.60}.")
    return text if text == "best" else int(text)


def guess_axes(shape: tuple[int, ...]) -> str:
    """Find the rows and columns of an array without metadata; the other axes are unknown."""
    long = [index for index, length in enumerate(shape) if length > 1]
    letters = ["Q"] * len(shape)
    if len(long) < 2:
        return "Q" * (len(shape) - 2) + "YX"
    if len(long) > 2 and shape[long[-1]] <= _MOST_COLOURS < min(shape[i] for i in long[-3:-1]):
        letters[long.pop()] = "C"
    letters[long[-2]], letters[long[-1]] = "Y", "X"
    return "".join(letters)


def settle_axes(
    image: RawImage, name: str, given: str | None, wants_channel: bool, volume: bool | None
) -> tuple[str, list[str]]:
    """Return a letter of TZCYX, or `UNUSED`, for each axis, and notes on what was assumed.

    Parameters
    ----------
    image, name
        The image, and what to call it in messages.
    given
        The user's axes, which override the metadata.
    wants_channel
        Whether the user chose a channel, which shows that there is an axis for them.
    volume
        True if an axis of unknown meaning is depth.
    """
    shape = tuple(image.data.shape)
    notes: list[str] = []
    if given is not None:
        letters = _fit(given, image, name)
    else:
        letters = list(image.axes)
        if set(image.axes) <= set("QIYX"):
            # Without metadata, a writer calls the last two axes rows and columns whatever they are.
            letters = list(guess_axes(shape))
    for index, letter in enumerate(letters):
        if shape[index] == 1 and letter not in "YX":
            letters[index] = UNUSED
    letters = ["C" if letter == "S" else letter for letter in letters]
    unknown = [index for index, letter in enumerate(letters) if letter not in "TZCYX" + UNUSED]
    if len(unknown) == 1:
        index = unknown[0]
        letters[index] = _meaning(image, letters, index, name, wants_channel, volume)
        taken = {"T": "frames, segmented one by one", "Z": "slices of a stack", "C": "channels"}
        notes.append(
            f"Nothing says what the axis of length {shape[index]} is, so it is taken as "
            f"{taken[letters[index]]}. Set the axes (--axes) if that is wrong."
        )
    # Several axes of channels are one list of channels: a colour camera behind several filters.
    single = [letter for letter in letters if letter not in "C" + UNUSED]
    if len(unknown) > 1 or len(set(single)) < len(single) or not {"Y", "X"} <= set(single):
        example = "TZCYX"[-sum(length > 1 for length in shape) :]
        raise InputError(
            f"{name} has shape {shape}, and its metadata does not say what each axis is. "
            f"Set the axes, such as --axes {example}."
        )
    return "".join(letters), notes


def _fit(given: str, image: RawImage, name: str) -> list[str]:
    """Lay the user's letters over the axes; they may leave out colours and axes of length 1."""
    letters = check_axes(given)
    shape = tuple(image.data.shape)
    colours = ("S", DOUBTFUL_COLOURS)
    every = list(range(len(shape)))
    long = [index for index in every if shape[index] > 1 or image.axes[index] in "YX"]
    for covered in (every, long, [index for index in long if image.axes[index] not in colours]):
        if len(covered) == len(letters):
            assigned = dict(zip(covered, letters, strict=True))
            return [assigned.get(index, "C") for index in every]
    raise InputError(
        f"The axes {letters} have {len(letters)} letters, but {name} has shape {shape}. "
        "Give one letter for each axis."
    )


def _meaning(
    image: RawImage,
    letters: list[str],
    axis: int,
    name: str,
    wants_channel: bool,
    volume: bool | None,
) -> str:
    length = image.data.shape[axis]
    if "C" not in letters and wants_channel and length <= _MOST_CHANNELS:
        return "C"
    if "C" not in letters and length == 2:
        if volume or "T" in letters or not _is_movie(_samples(image, letters, axis, name)):
            return "C"
    elif letters[axis] == DOUBTFUL_COLOURS:
        samples = _samples(image, letters, axis, name)
        copies = (samples[1] == samples[0]).all()
        if wants_channel or copies or "T" in letters or not _is_movie(samples):
            return "C"
    return "Z" if (volume or "T" in letters) and "Z" not in letters else "T"


def _samples(image: RawImage, letters: list[str], axis: int, name: str) -> np.ndarray:
    """Return the same finite pixels of each plane along an axis."""
    index: list[int | slice] = [slice(None) if letter in "YX" else 0 for letter in letters]
    check_readable(tuple(image.data.shape[letters.index(letter)] for letter in "YX"), name)
    samples = []
    for position in range(image.data.shape[axis]):
        index[axis] = position
        plane = np.asarray(image.data[tuple(index)]).ravel()
        samples.append(plane[:: max(plane.size // 100_000, 1)].astype(float))
    return np.array(samples)[:, np.isfinite(samples).all(axis=0)]


def _is_movie(samples: np.ndarray) -> bool:
    """Unlike channels, neighbouring frames have much the same grey levels and the same picture."""
    if samples.size == 0 or not np.ptp(samples, axis=1).all():
        return False
    samples = samples / np.abs(samples).max()
    levels = np.percentile(samples, (1, 50, 99), axis=1)
    same_levels = np.ptp(levels, axis=1).max() <= 0.25 * (levels[2] - levels[0]).min()
    return bool(same_levels and np.corrcoef(samples).diagonal(1).min() > 0.2)
