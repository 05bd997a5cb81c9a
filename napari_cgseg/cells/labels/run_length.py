"""Label arrays stored as runs of equal values, so that a movie's frames take little memory."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class LabelRuns:
    """A label array, flattened: ``values[i]`` repeats ``lengths[i]`` times.

    Attributes
    ----------
    origin
        Where the array's first pixel lies in the whole frame, if only a region was solved.
    """

    lengths: np.ndarray
    values: np.ndarray
    shape: tuple[int, ...]
    origin: tuple[int, ...]

    @classmethod
    def of(cls, labels: np.ndarray, origin: Sequence[int] | np.ndarray = ()) -> "LabelRuns":
        """Encode an array of whole numbers, in which 0 is the background."""
        flat = labels.ravel()
        starts = np.flatnonzero(np.append(True, flat[1:] != flat[:-1])[: len(flat)])
        lengths = np.diff(starts, append=len(flat)).astype(np.int32)
        corner = tuple(map(int, origin)) or (0,) * labels.ndim
        return cls(lengths, flat[starts].astype(np.uint32), labels.shape, corner)

    @classmethod
    def from_table(
        cls, table: np.ndarray, shape: Sequence[int], origin: Sequence[int]
    ) -> "LabelRuns":
        """Undo `table`, raising `ValueError` if the runs do not fill the shape."""
        lengths, values = table.astype(np.uint32)
        if lengths.sum(dtype=np.int64) != math.prod(shape) or len(shape) != len(origin):
            raise ValueError("some labels do not fill their frame")
        return cls(
            lengths.astype(np.int32), values, tuple(map(int, shape)), tuple(map(int, origin))
        )

    def table(self) -> np.ndarray:
        """Return the lengths and the values as two rows, for a file."""
        return np.stack([self.lengths.astype(np.uint32), self.values])

    @property
    def ids(self) -> np.ndarray:
        """The labels that occur, sorted, without the background."""
        return np.unique(self.values[self.values > 0]).astype(np.int64)

    def array(self) -> np.ndarray:
        """Decode, as uint32."""
        return np.repeat(self.values, self.lengths).reshape(self.shape)

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """Return the labels of (k, dimensions) pixels of the whole frame; 0 outside this region."""
        local = pixels - self.origin
        inside = ((local >= 0) & (local < self.shape)).all(axis=1)
        places = np.ravel_multi_index(local.T, self.shape, mode="clip")
        runs = np.searchsorted(np.cumsum(self.lengths, dtype=np.int64), places, side="right")
        return self.values[runs].astype(np.int64) * inside

    def pixels(self, label: int) -> np.ndarray:
        """Return the (k, dimensions) pixels of the whole frame that have a label."""
        own = self.values == label
        lengths, stops = self.lengths[own], np.cumsum(self.lengths, dtype=np.int64)[own]
        places = np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        return np.column_stack(np.unravel_index(places, self.shape)) + self.origin

    def painted(self, parts: Iterable[tuple[np.ndarray, int]]) -> "LabelRuns":
        """Return the labels with some pixels of the whole frame set to a value each."""
        labels = self.array()
        for pixels, value in parts:
            local = pixels - self.origin
            labels[tuple(local[((local >= 0) & (local < self.shape)).all(axis=1)].T)] = value
        return LabelRuns.of(labels, self.origin)

    def renamed(self, ids: np.ndarray) -> "LabelRuns":
        """Give label ``i + 1`` the value ``ids[i]``."""
        return replace(self, values=np.append(0, ids).astype(np.uint32)[self.values])

    def numbered(self, ids: np.ndarray) -> "LabelRuns":
        """Undo `renamed`; ``ids`` must hold every label that occurs, once."""
        known = np.append(0, ids)
        order = np.argsort(known)
        return replace(self, values=order[np.searchsorted(known[order], self.values)].astype("u4"))

    def within(self, origin: tuple[int, ...], shape: tuple[int, ...]) -> "LabelRuns":
        """Crop or pad to another region of the same frame."""
        if (origin, shape) == (self.origin, self.shape):
            return self
        start = np.maximum(origin, self.origin)
        stop = np.maximum(np.minimum(np.add(origin, shape), np.add(self.origin, self.shape)), start)
        labels = np.zeros(shape, np.uint32)
        here, there = (tuple(map(slice, start - at, stop - at)) for at in (self.origin, origin))
        labels[there] = self.array()[here]
        return LabelRuns.of(labels, origin)

    def overlaps(self, other: "LabelRuns") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the labels here and in ``other`` that meet, and on how many pixels."""
        both = self, other.within(self.origin, self.shape)
        ends = [np.cumsum(each.lengths, dtype=np.int64) for each in both]
        cuts = np.sort(np.concatenate(ends), kind="stable")  # merges the two sorted runs
        cuts = cuts[np.diff(cuts, prepend=-1) > 0]
        ours, theirs = (
            each.values[np.searchsorted(end, cuts)].astype(np.uint64)
            for each, end in zip(both, ends, strict=True)
        )
        met = (ours > 0) & (theirs > 0)
        keys, pair = np.unique((ours << np.uint64(32) | theirs)[met], return_inverse=True)
        pixels = np.bincount(pair, np.diff(cuts, prepend=0)[met], len(keys))
        first, second = np.divmod(keys, np.uint64(2**32))
        return first.astype(np.int64), second.astype(np.int64), pixels
