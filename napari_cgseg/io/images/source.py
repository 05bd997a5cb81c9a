"""An image with settled axes, read one frame at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.io.images.raw_image import check_readable, reading


@dataclass(frozen=True, eq=False)
class ImageSource:
    """A file or array whose pixels are read only when a frame is asked for.

    A frame is what is segmented at once: a plane, or a volume if ``volume`` is set.

    Attributes
    ----------
    data
        The pixels in their stored order; has ``shape`` and ``dtype``, and can be indexed.
    axes
        A letter of TZCYX for each axis of ``data``, or ``1`` for one of length 1.
    volume
        Whether the Z axis belongs to a frame, rather than being walked slice by slice.
    pixel_size
        Micrometres by axis letter, where known.
    interval
        Seconds between time points, where known.
    channel_names
        One distinct name a channel.
    notes
        What was assumed about the image, in sentences for the user.
    path
        The file or folder, if there is one.
    numbers, times
        For each index along T, the frame's true number and its seconds. Empty where they follow
        from the index and ``interval``.
    absent
        True for the planes that were never acquired, which are read as NaN. It has the axes of
        ``data``, with length 1 for those that it does not depend on.
    chosen_slice
        Where one slice stands for each focus stack, returns the slice of an index along T.
    """

    data: Any
    axes: str
    volume: bool
    pixel_size: dict[str, float]
    interval: float | None
    channel_names: tuple[str, ...]
    notes: tuple[str, ...] = ()
    path: Path | None = None
    numbers: tuple[int, ...] = ()
    times: tuple[float | None, ...] = ()
    absent: np.ndarray | None = None
    chosen_slice: Callable[[int], int] | None = None

    @property
    def name(self) -> str:
        """What to call the image in messages."""
        return "The image" if self.path is None else str(self.path)

    @property
    def spatial_axes(self) -> str:
        """The axes of one frame."""
        return "ZYX" if self.volume else "YX"

    @property
    def frame_axes(self) -> str:
        """The axes that are walked frame by frame."""
        return "".join(a for a in "TZ" if a in self.axes and a not in self.spatial_axes)

    @property
    def label_axes(self) -> str:
        """The axes of the labels of the whole image: all but the channels."""
        return self.frame_axes + self.spatial_axes

    @property
    def spatial_shape(self) -> tuple[int, ...]:
        """The lengths of `spatial_axes`."""
        return self._lengths(self.spatial_axes)

    @property
    def frame_shape(self) -> tuple[int, ...]:
        """The lengths of `frame_axes`."""
        return self._lengths(self.frame_axes)

    @property
    def label_shape(self) -> tuple[int, ...]:
        """The lengths of `label_axes`."""
        return self._lengths(self.label_axes)

    @property
    def n_frames(self) -> int:
        """How many frames there are."""
        return math.prod(self.frame_shape)

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """Micrometres a pixel along `spatial_axes`, if all are known."""
        if all(axis in self.pixel_size for axis in self.spatial_axes):
            return tuple(self.pixel_size[axis] for axis in self.spatial_axes)
        return None

    def position(self, frame: int) -> dict[str, int]:
        """Return the index of a frame along each of `frame_axes`."""
        indices = np.unravel_index(frame, self.frame_shape) if self.frame_axes else ()
        return dict(zip(self.frame_axes, map(int, indices), strict=True))

    def frame_number(self, t: int) -> int:
        """Return the true number of index ``t`` along T; the two differ after a missing frame."""
        return self.numbers[t] if self.numbers else t

    def time(self, t: int) -> float | None:
        """Return the seconds from the first time point to index ``t`` along T, if known."""
        if self.times:
            return self.times[t]
        return None if self.interval is None else round(self.frame_number(t) * self.interval, 6)

    def has(self, frame: int, channel: int) -> bool:
        """Tell whether a channel of a frame was acquired."""
        return not self.absent_at(self._index(frame, channel)).all()

    def read(self, frame: int = 0, channel: int = 0) -> np.ndarray:
        """Return one channel of one frame, with `spatial_axes`."""
        return self._read(frame, channel)[0]

    def read_channels(self, frame: int = 0) -> np.ndarray:
        """Return every channel of one frame, with the channels first."""
        return self._read(frame, None)

    def _lengths(self, axes: str) -> tuple[int, ...]:
        return tuple(int(self.data.shape[self.axes.index(axis)]) for axis in axes)

    def _index(self, frame: int, channel: int | None) -> tuple[int | slice, ...]:
        position = self.position(frame)
        index: list[int | slice] = [
            slice(None) if axis in "C" + self.spatial_axes else position.get(axis, 0)
            for axis in self.axes
        ]
        if channel is not None and "C" in self.axes:
            places = [place for place, axis in enumerate(self.axes) if axis == "C"]
            chosen = np.unravel_index(channel, [self.data.shape[place] for place in places])
            for place, value in zip(places, chosen, strict=True):
                index[place] = int(value)
        return tuple(index)

    def absent_at(self, index: tuple[int | slice, ...]) -> np.ndarray:
        """Return which of the pixels at ``index`` are absent, in a shape that broadcasts."""
        if self.absent is None:
            return np.array(False)
        places = zip(index, self.absent.shape, strict=True)
        return self.absent[tuple(at if n > 1 or isinstance(at, slice) else 0 for at, n in places)]

    def _read(self, frame: int, channel: int | None) -> np.ndarray:
        count = len(self.channel_names) if channel is None else 1
        check_readable((count, *self.spatial_shape), self.name)
        index = self._index(frame, channel)
        kept = [axis for axis, at in zip(self.axes, index, strict=True) if isinstance(at, slice)]
        with reading(self.name):
            pixels = np.asarray(self.data[index])
        if (absent := self.absent_at(index)).any():
            pixels = np.where(absent, np.float32("nan"), pixels)
        order = np.argsort(["CZYX".index(axis) for axis in kept], kind="stable")
        native = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
        return native.transpose(order).reshape(count, *self.spatial_shape)
