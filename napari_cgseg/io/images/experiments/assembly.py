"""Join the files of one position into one image, with no pixel read."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import natural_key, some_names
from napari_cgseg.io.images.axes import guess_axes
from napari_cgseg.io.images.experiments.micro_manager import read_log, with_log
from napari_cgseg.io.images.experiments.naming import Naming
from napari_cgseg.io.images.experiments.parts import clock_seconds
from napari_cgseg.io.images.experiments.positions import Position, Reader
from napari_cgseg.io.images.gaps import absence_notes, elapsed, missing_note
from napari_cgseg.io.images.raw_image import ABSENT, PlaneArray, RawImage

_OPEN_FILES = 8
_UNFINISHED = 2  # time points that may have been waiting for the disk
_WORDS = {"T": "time point", "C": "channel", "Z": "slice"}
_LARGEST_NUMBER = 10**7  # beyond it, a number is a date or a clock, and counts no frames


_Header = Callable[[int], RawImage]
"""Opens a position's file by its index."""


def assemble(position: Position, read: Reader) -> RawImage:
    """Return the image of a position, with a note on how its files were understood."""
    files, naming, series = position.files, position.naming, position.series or 0
    if naming is None or len(files) == 1:
        return read(files[0], series)
    log = read_log(files[0].parent)

    def header(index: int) -> RawImage:
        return with_log(read(files[index], series), files[index], log)

    keys = {axis: naming.keys(axis) for axis in "TCZ"}
    ranks = {axis: _ranks(keys[axis], axis) for axis in "TCZ"}
    grid = np.full([len(ranks[axis]) for axis in "TCZ"], ABSENT)  # the index of each plane's file
    grid[tuple([ranks[axis][key] for key in keys[axis]] for axis in "TCZ")] = range(len(files))
    dropped = _drop_unfinished(grid, files, header)
    kept = (grid != ABSENT).any(axis=(1, 2)), (grid != ABSENT).any(axis=(0, 2))
    moments, channels = (list(compress(ranks[a], each)) for a, each in zip("TC", kept, strict=True))
    grid = grid[np.ix_(*kept)]

    numbers, slices = _numbers(moments), _numbers(list(ranks["Z"]))
    if naming.assumed_time and numbers[-1] - numbers[0] > 5 * len(numbers) * _step(numbers):
        numbers = list(range(len(numbers)))  # a camera's count of its pictures, and not of frames
    names = _channel_names(channels, [header(_first(each)) for each in grid.swapaxes(0, 1)])
    image = _stacked(grid, names, files, header)
    notes = [_understood(naming, grid, names), *dropped, *image.notes]
    notes += missing_note(numbers, _step(numbers)) + missing_note(slices, _step(slices), "slice")
    image = replace(image, notes=(*notes, *absence_notes(grid == ABSENT, numbers, names)))
    if len(grid) == 1:
        return image
    return replace(image, numbers=tuple(numbers), times=_times(grid, numbers, moments, header))


def _stacked(
    grid: np.ndarray, names: list[str], files: tuple[Path, ...], header: _Header
) -> RawImage:
    """Put the axes of ``grid``, which are TCZ, in front of the files' own."""
    first, leaders = header(_first(grid)), [_first(each) for each in grid.swapaxes(0, 1)]
    shape = tuple(first.data.shape)
    dtype = np.result_type(*(header(index).data.dtype for index in leaders)).newbyteorder("=")

    # A stack is kept open for its other planes. Many positions must not use up the system's files.
    @lru_cache(_OPEN_FILES if len(shape) > 2 else 0)
    def open_file(index: int) -> Any:
        data = header(index).data
        if tuple(data.shape) != shape or not np.can_cast(data.dtype, dtype):
            raise InputError(
                f"{files[index]} is {data.dtype} of shape {data.shape}, but the sequence "
                f"starts with {dtype} of shape {shape}."
            )
        return data

    for index in leaders:
        open_file(index)
    outer = "".join(axis for axis, length in zip("TCZ", grid.shape, strict=True) if length > 1)
    inner = guess_axes(shape) if set(first.axes) <= set("QIYX") else first.axes
    for axis in outer.replace("C", ""):
        if first.length(axis) > 1:
            raise InputError(
                f"{files[0]} has {_WORDS[axis]}s of its own, and so have the names in its folder. "
                "Say what the names count, as with {position} in --pattern."
            )
        inner = inner.replace(axis, "Q")
    planes = grid.squeeze()
    absent = (planes == ABSENT).reshape(planes.shape + (1,) * len(shape))
    if first.absent is not None and "T" not in outer:
        absent = absent | first.absent
    return replace(
        first,
        data=PlaneArray(planes, shape, dtype, open_file),
        axes=outer + inner,
        channel_names=tuple(names) if "C" in outer else first.channel_names,
        absent=absent if absent.any() else None,
    )


def _ranks(keys: list[tuple[str, ...]], axis: str) -> dict[tuple[str, ...], int]:
    def order(key: tuple[str, ...]) -> list[Any]:
        values = [_value(text) if axis != "C" else None for text in key]
        return [(v or 0, natural_key(text)) for v, text in zip(values, key, strict=True)]

    return {key: rank for rank, key in enumerate(sorted(set(keys), key=order))}


def _value(text: str) -> float | None:
    if (seconds := clock_seconds(text)) is not None:
        return seconds
    match = re.fullmatch(r"\D*(\d+(\.\d+)?)\D*", text)
    return float(match[1]) if match else None


def _numbers(keys: list[tuple[str, ...]]) -> list[int]:
    """Return the numbers in the names; or 0, 1, 2... where the names have none that count."""
    for texts in zip(*keys, strict=True):
        values = [None if clock_seconds(text) is not None else _value(text) for text in texts]
        whole = [int(v) for v in values if v is not None and v % 1 == 0 and v < _LARGEST_NUMBER]
        if len(whole) == len(keys) and (np.diff(whole) > 0).all():
            return whole
    return list(range(len(keys)))


def _step(numbers: list[int]) -> int:
    """Every fifth frame of a movie lacks none."""
    return int(np.gcd.reduce(np.diff(numbers))) if len(numbers) > 2 else 1


def _first(planes: np.ndarray) -> int:
    return int(planes[planes != ABSENT][0])


def _drop_unfinished(grid: np.ndarray, files: tuple[Path, ...], header: _Header) -> list[str]:
    """Mark as absent the files of the last time points that an abrupt end cut off."""
    broken: list[Path] = []
    for planes in grid[:0:-1][:_UNFINISHED]:
        for place, index in np.ndenumerate(planes):
            try:
                if index != ABSENT:
                    header(int(index))
            except InputError:
                broken.append(files[index])
                planes[place] = ABSENT
    note = f"Left out at the end, as they cannot be read: {some_names(broken)}."
    return [note] if broken else []


def _channel_names(keys: list[tuple[str, ...]], firsts: list[RawImage]) -> list[str]:
    """Take the metadata's names, or the words in the files' names, or their labels."""
    stored = [image.channel_names[0] for image in firsts if len(image.channel_names) == 1]
    columns = list(zip(*keys, strict=True))
    words = [[re.sub(r"(?i)^(channel|w\d(?=\D))[-_ ]?(?=\D)", "", t) for t in c] for c in columns]
    for names in (stored, *reversed(words)):
        if len(set(names) - {""}) == len(keys):
            from_zero = [_value(name) for name in names] == list(range(len(names)))
            return list(map(str, range(len(names)))) if from_zero else list(names)
    return ["_".join(key) or "0" for key in keys]


def _understood(naming: Naming, grid: np.ndarray, names: list[str]) -> str:
    counts = dict(zip("TCZ", grid.shape, strict=True))
    parts = [
        f"{count:,} {_WORDS[axis]}{'s' * (count > 1)}" + f" ({', '.join(names)})" * (axis == "C")
        for axis, count in counts.items()
        if count > 1
    ]
    doubt = " The number has no label, and is assumed to be time." * naming.assumed_time
    return (
        f"The names are read {naming.source}: {', '.join(parts) or 'one image'}.{doubt} "
        "Give a pattern (--pattern) if that is wrong."
    )


def _times(
    grid: np.ndarray, numbers: list[int], keys: list[tuple[str, ...]], header: _Header
) -> tuple[float | None, ...]:
    """Take times from the files' own clocks, or else from their names, or from the interval."""
    first = header(_first(grid))

    def taken(planes: np.ndarray) -> float | None:
        with suppress(InputError):  # reading its pixels will say why
            return header(_first(planes)).acquired
        return None

    times = () if first.acquired is None else elapsed(map(taken, grid))
    for texts in zip(*keys, strict=True):
        times = times or elapsed(map(clock_seconds, texts))
    if not times and first.interval is not None:
        return elapsed(number * first.interval for number in numbers)
    return times
