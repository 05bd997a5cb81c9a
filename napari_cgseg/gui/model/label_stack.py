"""The array behind the result layer, and what the user painted into it."""

import tempfile
from dataclasses import dataclass

import numpy as np

from napari_cgseg.gui.model.layout import Layout

_MAX_BYTES_IN_MEMORY = 128 * 2**20


@dataclass(frozen=True, eq=False)
class Painting:
    """Pixels set by hand in one frame: their (k, dimensions) places and their labels."""

    pixels: np.ndarray
    labels: np.ndarray

    @property
    def ids(self) -> np.ndarray:
        return np.unique(self.labels[self.labels > 0])

    def within(self, layout: Layout) -> np.ndarray:
        """Which of the pixels lie in the solved region."""
        local = self.pixels - layout.origin
        return ((local >= 0) & (local < layout.frame_shape)).all(axis=1)

    def stamp(self, frame: np.ndarray, layout: Layout) -> None:
        inside = self.within(layout)
        frame[tuple((self.pixels[inside] - layout.origin).T)] = self.labels[inside]


class LabelStack:
    """Labels of every frame. Whatever differs from what was last written is the user's.

    Comparing, rather than listening to napari's brush, also catches fills, undo and scripts.
    """

    def __init__(self, layout: Layout, paintings: dict[int, Painting]) -> None:
        self.layout = layout
        self._paintings = paintings
        self._filled: set[int] = set()
        # napari colours 16-bit labels without compiling anything.
        self._allocate(np.uint16)

    def write(self, frame: int, labels: np.ndarray) -> None:
        """Replace a frame, but for the pixels that were painted."""
        self.absorb(frame)
        if labels.max(initial=0) > np.iinfo(self.frames.dtype).max:
            self._widen()
        self.frames[frame] = labels
        if frame in self._paintings:
            self._paintings[frame].stamp(self.frames[frame], self.layout)
        self._written[frame] = self.frames[frame]
        self._filled.add(frame)

    def absorb(self, frame: int) -> bool:
        """Record new brush strokes, and say whether there were any.

        A cell that the brush touched becomes the user's as a whole.
        """
        now, before = self.frames[frame], self._written[frame]
        by_hand = now != before
        if not by_hand.any():
            return False
        touched = np.union1d(now[by_hand], before[by_hand])
        by_hand |= np.isin(now, touched[touched > 0])
        earlier = self._paintings.get(frame)
        if earlier is not None:
            inside = earlier.within(self.layout)
            by_hand[tuple((earlier.pixels[inside] - self.layout.origin).T)] = True
        pixels, labels = np.argwhere(by_hand) + self.layout.origin, now[by_hand].astype(np.int64)
        if earlier is not None:
            pixels = np.concatenate([pixels, earlier.pixels[~inside]])
            labels = np.concatenate([labels, earlier.labels[~inside]])
        self._paintings[frame] = Painting(pixels, labels)
        before[...] = now
        self._filled.add(frame)
        return True

    def held(self, frame_on_show: int) -> dict[int, np.ndarray]:
        """The filled frames, for a worker to read. The one that may change meanwhile is a copy."""
        self.absorb(frame_on_show)
        return {
            frame: self.frames[frame].copy() if frame == frame_on_show else self.frames[frame]
            for frame in self._filled
        }

    def _allocate(self, dtype: type) -> None:
        shape = (self.layout.frame_count, *self.layout.frame_shape)
        self.frames, self._written = _blank(shape, dtype), _blank(shape, dtype)
        self.layer_data = self.layout.embed_frames(self.frames)

    def _widen(self) -> None:
        frames, written = self.frames, self._written
        self._allocate(np.uint32)
        for frame in self._filled:
            self.frames[frame], self._written[frame] = frames[frame], written[frame]


def _blank(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros, kept in a temporary file if they are a long movie."""
    if shape[0] == 1 or np.prod(shape) * np.dtype(dtype).itemsize <= _MAX_BYTES_IN_MEMORY:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, dtype=dtype, mode="w+", shape=shape))
