"""Where frames and space lie among the axes of a layer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_cgseg.analysis.inputs.base import Region
from napari_cgseg.errors import InputError

_UNBOUNDED = 2**31


@dataclass(frozen=True)
class Layout:
    """The axes of an input layer, and the part of it that is solved.

    Attributes
    ----------
    axes
        A letter for each axis of the layer. Results stretch across any that is not one of
        TZYX, such as the channels.
    shape
        The length of each axis; for points, their extent.
    volume
        Whether Z belongs to a frame. Otherwise it is walked frame by frame, like T.
    region
        By default everything.
    """

    axes: str
    shape: tuple[int, ...]
    volume: bool = False
    region: Region | None = None

    @classmethod
    def of_points(cls, dimensions: int, frames: int | None = None) -> "Layout":
        """The layout of a Points layer, with a time axis if it has ``frames``."""
        axes, shape = "ZYX"[-dimensions:], (_UNBOUNDED,) * dimensions
        return (
            cls(axes, shape, dimensions == 3)
            if frames is None
            else cls("T" + axes, (frames, *shape))
        )

    @property
    def spatial(self) -> list[int]:
        """The positions of the axes of a frame."""
        return [self.axes.index(letter) for letter in ("ZYX" if self.volume else "YX")]

    @property
    def walked(self) -> list[int]:
        """The positions of the axes that run through the frames, the slowest first."""
        letters = "T" if self.volume else "TZ"
        return [self.axes.index(letter) for letter in letters if letter in self.axes]

    @property
    def frame_count(self) -> int:
        return math.prod(self._walked_shape)

    @property
    def window(self) -> tuple[slice, ...]:
        """The solved part of a frame."""
        region = self.region or tuple((0, self.shape[axis]) for axis in self.spatial)
        return tuple(slice(*ends) for ends in region)

    @property
    def origin(self) -> np.ndarray:
        return np.array([part.start for part in self.window])

    @property
    def frame_shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.window)

    def frame_at(self, point: np.ndarray) -> int:
        """The frame nearest to a point of the layer."""
        if not self.walked:
            return 0
        index = np.rint(np.asarray(point)[self.walked]).astype(int)
        return int(np.ravel_multi_index(index, self._walked_shape, mode="clip"))

    def embed_frames(self, frames: np.ndarray) -> np.ndarray:
        """View all frames, or just one, of shape (frames, (Z,) Y, X) with the layer's axes."""
        leading = self._walked_shape if len(frames) > 1 else (1,) * len(self.walked)
        order = self.walked + self.spatial
        array = frames.reshape(leading + frames.shape[1:]).transpose(np.argsort(order))
        return np.expand_dims(array, [i for i in range(len(self.axes)) if i not in order])

    def embed_points(self, points: np.ndarray, frame: int) -> np.ndarray:
        """Turn coordinates within the solved part of a frame into those of the layer."""
        embedded = np.zeros((*points.shape[:-1], len(self.axes)))
        embedded[..., self.spatial] = points + self.origin
        if self.walked:
            embedded[..., self.walked] = np.unravel_index(frame, self._walked_shape)
        return embedded

    def index(self, frame: int) -> tuple[int | slice, ...]:
        """Picks the solved part of a frame, in its stored axis order, from the layer's data."""
        corner = self.embed_points(-self.origin, frame).astype(int).tolist()
        window = dict(zip(self.spatial, self.window, strict=True))
        return tuple(window.get(axis, at) for axis, at in enumerate(corner))

    def frame_of(self, data: Any, name: str, frame: int) -> np.ndarray:
        """The part of another layer's ``data`` that lies on a frame, with its axes in order."""
        shape, plane = tuple(data.shape), tuple(self.shape[axis] for axis in self.spatial)
        if shape == plane:
            return np.asarray(data[self.window])
        if shape == (whole := self._walked_shape + plane):
            return np.asarray(data[(*np.unravel_index(frame, self._walked_shape), *self.window)])
        lengths = zip(shape, self.shape, self.axes, strict=False)
        if len(shape) == len(self.shape) and all(a == b or c == "C" for a, b, c in lengths):
            part = np.asarray(data[self.index(frame)])
            return part.transpose(np.argsort(np.argsort(self.spatial)))
        raise InputError(f"The {name} layer has shape {shape}, but the image {whole}.")

    @property
    def _walked_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.walked)
