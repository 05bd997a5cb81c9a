"""Join the files of one position into one image, with no pixel read."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import natural_key, some_names
from napari_cgseg.io.images.axes import guess_axes
from napari_cgseg.io.images.experiments.naming import Naming
from napari_cgseg.io.images.experiments.parts import clock_seconds
from napari_cgseg.io.images.experiments.positions import Position, Reader
from napari_cgseg.io.images.gaps import absence_notes, elapsed, missing_note
from napari_cgseg.io.images.raw_image import ABSENT, PlaneArray, RawImage

MICRO_MANAGER_LOG = "metadata.txt"

_OPEN_FILES = 8
_WORDS = {"T": "time point", "C": "channel", "Z": "slice"}
_LARGEST_NUMBER = 10**7  # beyond it, a number is a date or a clock, and counts no frames


def assemble(position: Position, read: Reader) -> RawImage:
    """Return the image of a position, with a note on how its files were understood."""
    files, naming = position.files, position.naming
    header = lru_cache(_OPEN_FILES)(lambda index: read(files[index], position.series or 0))
    if naming is None or len(files) == 1:
        return header(0)
    keys = {axis: naming.keys(axis) for axis in "TCZ"}
    ranks = {axis: _ranks(keys[axis], axis) for axis in "TCZ"}
    grid = np.full([len(ranks[axis]) for axis in "TCZ"], ABSENT)
    grid[tuple([ranks[axis][key] for key in keys[axis]] for axis in "TCZ")] = range(len(files))
    numbers = _numbers(list(ranks["T"]))
    notes = _drop_unfinished(grid, files, header)
    if (grid[-1] == ABSENT).all():
        grid, numbers = grid[:-1], numbers[:-1]
    firsts = [header(_first(planes)) for planes in grid.swapaxes(0, 1) if planes.max() != ABSENT]
    kept = (grid != ABSENT).any(axis=(0, 2))
    grid, first = grid[:, kept], firsts[0]
    shape = tuple(first.data.shape)
    dtype = np.result_type(*(each.data.dtype for each in firsts)).newbyteorder("=")

    def open_file(index: int) -> Any:
        data = header(index).data
        if tuple(data.shape) != shape or not np.can_cast(data.dtype, dtype):
            raise InputError(
                f"{files[index]} is {data.dtype} of shape {data.shape}, but the sequence "
                f"starts with {dtype} of shape {shape}."
            )
        return data

    for planes in grid.swapaxes(0, 1):
        open_file(_first(planes))
    outer = "".join(axis for axis, length in zip("TCZ", grid.shape, strict=True) if length > 1)
    for axis in outer.replace("C", ""):
        if first.length(axis) > 1:
            raise InputError(
                f"{files[0]} has {_WORDS[axis]}s of its own, and so have the names in its folder. "
                "Say what the names count, as with {position} in --pattern."
            )
    channels = [key for key, keep in zip(ranks["C"], kept, strict=True) if keep]
    names = _channel_names(channels, firsts)
    notes = [_understood(naming, grid, names), *notes, *first.notes]
    notes += missing_note(numbers, _step(numbers))
    slices = _numbers(list(ranks["Z"]))
    notes += missing_note(slices, _step(slices), "slice")
    notes += absence_notes(grid == ABSENT, numbers, names)
    inner = guess_axes(shape) if set(first.axes) <= set("QIYX") else first.axes
    # The files' own T or Z, if the names count it too, has length 1 and means nothing.
    inner = "".join("Q" if axis in outer.replace("C", "") else axis for axis in inner)
    planes = grid.squeeze()
    absent = (planes == ABSENT).reshape(planes.shape + (1,) * len(shape))
    if first.absent is not None and "T" not in outer:
        absent = absent | first.absent
    image = replace(
        first,
        data=PlaneArray(planes, shape, dtype, open_file),
        axes=outer + inner,
        channel_names=tuple(names) if "C" in outer else first.channel_names,
        notes=tuple(notes),
        absent=absent if absent.any() else None,
    )
    if "T" not in outer:
        return image
    return _with_times(image, numbers, list(ranks["T"]), [*map(_first, grid)], header, files)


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


def _drop_unfinished(
    grid: np.ndarray, files: tuple[Path, ...], header: Callable[[int], RawImage]
) -> list[str]:
    """Mark as absent the files of the last time point that an abrupt end cut off."""
    broken = []
    for place, index in np.ndenumerate(grid[-1]) if len(grid) > 1 else ():
        try:
            if index != ABSENT:
                header(int(index))
        except InputError:
            broken.append(files[index])
            grid[-1][place] = ABSENT
    note = f"Left out of the last time point, as they cannot be read: {some_names(broken)}."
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
    doubt = " Nothing but its being a sequence says that the number is time." * naming.assumed_time
    return (
        f"The names are read {naming.source}: {', '.join(parts) or 'one image'}.{doubt} "
        "Give a pattern (--pattern) if that is wrong."
    )


def _with_times(
    image: RawImage,
    numbers: list[int],
    keys: list[tuple[str, ...]],
    leaders: list[int],
    header: Callable[[int], RawImage],
    files: tuple[Path, ...],
) -> RawImage:
    """Take times from the files' tags, Micro-Manager's log, the names, or the interval."""
    logged = _micro_manager_log(files[0].with_name(MICRO_MANAGER_LOG))
    if logged:
        from napari_cgseg.io.images.tiff.metadata import with_micro_manager_keys

        with suppress(TypeError, ValueError):
            about = with_micro_manager_keys(
                image, logged.get("", {}) | logged.get(files[0].name, {})
            )
            image = replace(image, pixel_size=about.pixel_size, interval=about.interval)

    def taken(index: int) -> float | None:
        if isinstance(
            clock := logged.get(files[index].name, {}).get("ElapsedTime-ms"), int | float
        ):
            return clock / 1000
        with suppress(InputError):  # reading its pixels will say why
            return None if image.acquired is None else header(index).acquired
        return None

    times = elapsed(map(taken, leaders))
    for texts in zip(*keys[: len(numbers)], strict=True):
        times = times or elapsed(map(clock_seconds, texts))
    if not times and image.interval is not None:
        times = elapsed(number * image.interval for number in numbers)
    return replace(image, numbers=tuple(numbers), times=times)


def _micro_manager_log(path: Path) -> dict[str, dict[str, Any]]:
    """Return the entries of ``metadata.txt`` by their file's name, and its summary under ''."""
    with suppress(OSError, ValueError, AttributeError, TypeError, RecursionError):
        text = path.read_text("utf-8-sig", errors="replace").rstrip().rstrip(",")
        # The last brace is written only when an acquisition ends well.
        entries = json.loads(text + "}" * (text.count("{") > text.count("}")), strict=False)
        return {
            entry.get("FileName", key).rpartition("/")[2] * (key != "Summary"): entry
            for key, entry in entries.items()
            if not key.startswith("Coords")
        }
    return {}
