"""An image as its file describes it, before axes are settled."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError

MAX_PLANE_VALUES = 2**32
"""The most values, over all channels, that are read at once."""

DOUBTFUL_COLOURS = "?"
"""Marks three or four planes that tifffile stored as colours for no reason but their number."""

ABSENT = -1
"""In a table of planes, one that was never acquired."""

_NOT_SUPPORTED = re.compile("not supported|unsupported|not implemented|requires the|is not a known")
_MICROMETRES = {
    **dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "micrometer", "micrometre"), 1.0),
    **{"nm": 1e-3, "nanometer": 1e-3, "mm": 1e3, "millimeter": 1e3, "cm": 1e4, "m": 1e6},
}
_SECONDS = {"m": 1e-3, "msec": 1e-3, "": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0}
_SECONDS |= {"millisecond": 1e-3, "minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0}


@dataclass(frozen=True)
class RawImage:
    """Pixels, read or not, with whatever the metadata says.

    Attributes
    ----------
    data
        Anything with ``shape`` and ``dtype`` that takes a tuple of integers and slices.
    axes
        A letter a dimension: T, Z, C, Y, X, S for the colours of a picture, or any other for
        an axis of unknown meaning.
    pixel_size
        Micrometres by axis letter, where known.
    interval
        Seconds between frames, where known.
    numbers, times
        The true number and the seconds of each index along T, where the file records them.
    absent
        True for the planes that were never acquired, with the axes of ``data``; those that it
        does not depend on have length 1. ``None`` if there are none.
    acquired
        When a file of one time point was taken, in seconds on any clock.
    """

    data: Any
    axes: str
    pixel_size: dict[str, float] = field(default_factory=dict)
    interval: float | None = None
    channel_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    numbers: tuple[int, ...] = ()
    times: tuple[float | None, ...] = ()
    absent: np.ndarray | None = None
    acquired: float | None = None

    def length(self, axis: str) -> int:
        """Return the length of an axis; 1 if there is none."""
        return int(self.data.shape[self.axes.index(axis)]) if axis in self.axes else 1


class PlaneArray:
    """An array that reads only the planes that an index asks for.

    ``read_plane`` is given the entries of ``planes``, whose axes are the leading ones, and may
    itself return an array that is not read yet. An entry of `ABSENT` stands for zeros.
    """

    def __init__(
        self,
        planes: np.ndarray,
        plane_shape: tuple[int, ...],
        dtype: np.dtype,
        read_plane: Callable[[int], Any],
    ) -> None:
        self.shape = planes.shape + plane_shape
        self.ndim = len(self.shape)
        self.dtype = dtype
        self._planes = planes
        self._plane_shape = plane_shape
        self._read_plane = read_plane

    def __getitem__(self, index: Any) -> np.ndarray:
        index = index if isinstance(index, tuple) else (index,)
        wanted = np.asarray(self._planes[index[: self._planes.ndim]])
        inner = index[self._planes.ndim :]
        if wanted.ndim == 0:
            return self._part(int(wanted), inner)
        inner_shape = np.broadcast_to(0, self._plane_shape)[inner].shape
        result = np.empty(wanted.shape + inner_shape, self.dtype)
        for position, plane in np.ndenumerate(wanted):
            result[position] = self._part(int(plane), inner)
        return result

    def _part(self, number: int, inner: tuple[Any, ...]) -> np.ndarray:
        if number == ABSENT:
            return np.zeros(self._plane_shape, self.dtype)[inner]
        plane = self._read_plane(number)
        if isinstance(plane, np.ndarray):
            plane = plane.reshape(self._plane_shape)
        return np.asarray(plane[inner], self.dtype)


def check_readable(shape: tuple[int, ...], name: object) -> None:
    """Refuse, before allocating, what is too large to read at once."""
    if math.prod(shape) > MAX_PLANE_VALUES:
        raise InputError(
            f"{name} is too large: {' × '.join(map(str, shape))} is over "
            f"{MAX_PLANE_VALUES:,} values a frame. Crop or split it."
        )


@contextmanager
def reading(name: object, reader: str | None = None) -> Iterator[None]:
    """Turn whatever a decoder raises into a message about the file.

    ``reader`` names a library that fails on some sound files, so that it takes the blame.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from error
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        if reader or isinstance(error, NotImplementedError) or _NOT_SUPPORTED.search(cause):
            raise InputError(
                f"Cannot read {name}: {reader or 'the reader'} cannot handle it ({cause}). "
                "Export it as an OME-TIFF."
            ) from error
        raise InputError(f"Cannot read {name}: it is damaged or cut off ({cause}).") from error


def known_sizes(sizes: dict[str, float | None]) -> dict[str, float]:
    """Keep the pixel sizes that are known."""
    return {axis: size for axis, size in sizes.items() if size}


def micrometres(value: Any, unit: Any) -> float | None:
    """Convert a length from metadata; ``None`` if it is no length, or the unit is unknown."""
    return _scaled(value, _MICROMETRES.get(str(unit).strip().lower().removesuffix("s")))


def seconds(value: Any, unit: Any) -> float | None:
    """Convert a duration from metadata, likewise."""
    return _scaled(value, _SECONDS.get(str(unit).strip().lower().removesuffix("s")))


def _scaled(value: Any, factor: float | None) -> float | None:
    try:
        result = float(value) * (factor or math.nan)
    except (TypeError, ValueError):
        return None
    # Seven digits undo the rounding of a resolution stored as a fraction.
    return float(f"{result:.7g}") if 1e-9 < result < 1e9 else None
