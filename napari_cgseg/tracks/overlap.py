"""Keep a cell's id from frame to frame, by overlap. This is not lineage tracking."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse import coo_array

from napari_cgseg.cells.labels.measurements import compact_labels

MIN_OVERLAP = 0.3
"""The share of the smaller of two cells that they must have in common to be one cell."""


class Tracker:
    """Renumber frames, given in order, so that a cell that overlaps an earlier one takes its id.

    Pairs are matched one to one, the greatest intersection over union first. Any other cell
    gets an id that was never used, so a bud is a new cell with no link to its mother.
    """

    def __init__(self) -> None:
        self._previous: dict[Hashable, tuple[np.ndarray, np.ndarray]] = {}
        self._last_id = 0

    def follow(
        self, labels: np.ndarray, view: Hashable = None
    ) -> tuple[np.ndarray, dict[int, int]]:
        """Return the renumbered labels, and the new id of each old one.

        Frames of one ``view``, such as one slice of a stack, are compared with each other only.
        """
        compact, ids = compact_labels(labels)
        new_ids = np.zeros(len(ids) + 1, np.int32)
        if len(ids) and view in self._previous:
            earlier, earlier_ids = self._previous[view]
            for before, now in _matches(earlier, compact):
                new_ids[now] = earlier_ids[before]
        fresh = np.flatnonzero(new_ids[1:] == 0) + 1
        new_ids[fresh] = self._last_id + 1 + np.arange(len(fresh))
        self._last_id += len(fresh)
        if len(ids):  # a dropped frame should not end every track
            self._previous[view] = compact, new_ids
        return new_ids[compact], dict(zip(ids.tolist(), new_ids[1:].tolist(), strict=True))


def _matches(earlier: np.ndarray, later: np.ndarray) -> list[tuple[int, int]]:
    both = (earlier > 0) & (later > 0)
    sizes = [np.bincount(frame[frame > 0].astype(np.intp)) for frame in (earlier, later)]
    overlap = coo_array(
        (np.ones(both.sum(), np.int32), (earlier[both], later[both])),
        shape=(len(sizes[0]), len(sizes[1])),
    )
    overlap = overlap.tocsr().tocoo()  # sums the pixels of each pair
    before, now = sizes[0][overlap.row], sizes[1][overlap.col]
    order = np.argsort(-overlap.data / (before + now - overlap.data), kind="stable")
    order = order[(overlap.data >= MIN_OVERLAP * np.minimum(before, now))[order]]
    matches: dict[int, int] = {}
    taken = set()
    for old, new in zip(overlap.row[order].tolist(), overlap.col[order].tolist(), strict=True):
        if old not in matches and new not in taken:
            matches[old] = new
            taken.add(new)
    return list(matches.items())
