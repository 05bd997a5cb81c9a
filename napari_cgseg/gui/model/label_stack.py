"""The array behind the result layer, and what the user painted into it."""

import tempfile

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.gui.model.layout import Layout

_MAX_BYTES_IN_MEMORY = 128 * 2**20


class LabelStack:
    """Labels of every frame. Whatever differs from what was last written is the user's.

    Comparing, rather than only listening to napari's brush, also catches its undo and scripts.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._written: dict[int, LabelRuns] = {}
        self._decoded: tuple[LabelRuns, np.ndarray] | None = None
        self._changed_rows: dict[int, np.ndarray] = {}
        # napari colours 16-bit labels without compiling anything.
        self._allocate(np.uint16)

    def write(self, frame: int, labels: LabelRuns) -> None:
        """Replace a frame. Call `take_strokes` first, or they are lost."""
        if labels.values.max(initial=0) > np.iinfo(self.frames.dtype).max:
            narrow = self.frames
            self._allocate(np.uint32)
            for each in self._written:
                self.frames[each] = narrow[each]
        pixels = self._decode(labels)
        rows = (self.frames[frame] != pixels).any(axis=-1)
        self.frames[frame][rows], self._written[frame] = pixels[rows], labels
        self._changed_rows[frame] = rows | self._changed_rows.get(frame, False)

    def take_changed_rows(self, frame: int) -> np.ndarray:
        """Return the rows of a plane in which `write` has changed anything since the last call."""
        return np.flatnonzero(self._changed_rows.pop(frame, False))

    def holds(self, frame: int, labels: LabelRuns) -> bool:
        """Whether these are the labels that were last written."""
        last = self._written.get(frame)
        return (
            last is not None
            and np.array_equal(last.lengths, labels.lengths)
            and np.array_equal(last.values, labels.values)
        )

    def take_strokes(self, frame: int) -> Edit | None:
        """Return what was painted since the last call, with every cell that it touched whole."""
        now, last = self.frames[frame], self._written.get(frame)
        before = np.zeros_like(now) if last is None else self._decode(last)
        by_hand = now != before
        if not by_hand.any():
            return None
        touched = np.union1d(now[by_hand], before[by_hand])
        place = np.argwhere(by_hand).mean(axis=0) + self.layout.origin
        by_hand |= np.isin(now, touched[touched > 0])
        self._written[frame] = LabelRuns.of(now)
        return Edit.painting(frame, np.argwhere(by_hand) + self.layout.origin, now[by_hand], place)

    def _decode(self, labels: LabelRuns) -> np.ndarray:
        """Keep the last, since the frame on show is compared with it at every step."""
        if self._decoded is None or self._decoded[0] is not labels:
            pixels = np.repeat(labels.values.astype(self.frames.dtype), labels.lengths)
            self._decoded = labels, pixels.reshape(labels.shape)
        return self._decoded[1]

    def _allocate(self, dtype: type) -> None:
        self.frames = _blank((self.layout.frame_count, *self.layout.frame_shape), dtype)
        self.layer_data = self.layout.embed_frames(self.frames)


def _blank(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros, kept in a temporary file if they are a long movie."""
    if shape[0] == 1 or np.prod(shape) * np.dtype(dtype).itemsize <= _MAX_BYTES_IN_MEMORY:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, dtype=dtype, mode="w+", shape=shape))
