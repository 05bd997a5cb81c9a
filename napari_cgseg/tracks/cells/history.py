"""The chosen cells of a whole movie, as one table."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.tracks.cells.shapes import Shapes


class History:
    """One row for each cell and frame, in order of the frames.

    Attributes
    ----------
    shapes, frame, track
        Of each row.
    starts
        The first row of each frame, and the number of rows.
    first
        The first row of each track, in order of their numbers.
    """

    def __init__(self, shapes: Sequence[Shapes], tracks: Sequence[np.ndarray]) -> None:
        sizes = [len(each) for each in tracks]
        self.shapes, self.track = Shapes.join(shapes), np.concatenate(tracks)
        self.frame, self.starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
        self.first = np.unique(self.track, return_index=True)[1]
        keys = self._key(self.track, self.frame)
        self._order = np.argsort(keys)
        self._keys = np.append(keys[self._order], -1)

    def later(self, rows: np.ndarray, frames: int | np.ndarray) -> np.ndarray:
        """Return the rows of the same tracks so many frames later, or -1 where there is none."""
        frame = self.frame[rows] + frames
        wanted = self._key(self.track[rows], frame)
        at = np.searchsorted(self._keys[:-1], wanted)
        found = (self._keys[at] == wanted) & (frame >= 0) & (frame < len(self.starts))
        return np.where(found, np.append(self._order, -1)[at], -1)

    def neighbours(self, rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return pairs of one of ``rows`` and one of the ``count`` nearest cells of its frame."""
        pairs = [np.empty((0, 2), int)]
        for frame in np.unique(self.frame[rows]).tolist():
            start, stop = self.starts[frame : frame + 2]
            own, ranks = (
                rows[self.frame[rows] == frame],
                list(range(1, min(count + 1, stop - start) + 1)),
            )
            near = (
                start
                + KDTree(self.shapes.centre[start:stop]).query(self.shapes.centre[own], ranks)[1]
            )
            pairs.append(np.column_stack([np.repeat(own, len(ranks)), near.ravel()]))
        first, second = np.concatenate(pairs).T
        return first[first != second], second[first != second]

    def _key(self, track: np.ndarray, frame: np.ndarray) -> np.ndarray:
        return track * len(self.starts) + frame
