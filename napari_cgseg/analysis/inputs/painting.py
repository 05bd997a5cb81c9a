"""The brush strokes of a frame, laid on top of each other."""

from collections.abc import Sequence

import numpy as np

from napari_cgseg.analysis.edits import DRAWN, Edit
from napari_cgseg.cells.superpixels.by_hand import Painting


def combine_strokes(
    edits: Sequence[Edit], origin: np.ndarray, shape: tuple[int, ...]
) -> tuple[Painting | None, list[tuple[int, Edit]]]:
    """Return what is painted in a region, and for each outline its id or 0, and last edit.

    "This is background" erases the paint under it, and "This is a cell" lifts an erasure.
    """

    def places(mark: np.ndarray) -> np.ndarray:
        local = mark - origin
        return np.ravel_multi_index(local[((local >= 0) & (local < shape)).all(axis=1)].T, shape)

    painted = np.empty((0, 3), np.int64)  # of each pixel: its place, its label and its edit
    for index, edit in enumerate(edits):
        if edit.kind in DRAWN:
            # An outline that was given no id is known by a negative number of its own.
            unnamed = range(-2 * index - 1, -2 * index - 1 - len(edit.marks), -1)
            for mark, label in zip(edit.marks, edit.labels or unnamed, strict=True):
                new = np.column_stack(np.broadcast_arrays(places(mark), label, index))
                painted = np.concatenate([painted[~np.isin(painted[:, 0], new[:, 0])], new])
        elif edit.kind in ("background", "cell") and len(painted):
            under, erased = np.isin(painted[:, 0], places(edit.marks[0])), painted[:, 1] == 0
            if edit.kind == "background":
                painted[under, 1:] = 0, index
            else:
                painted = painted[~(erased & np.isin(painted[:, 2], painted[under & erased, 2]))]
    if not len(painted):
        return None, []
    place, labels, by = painted.T
    ids = np.setdiff1d(labels, [0])
    outlines = (np.searchsorted(ids, labels) + 1) * (labels != 0)
    painting = Painting(np.column_stack(np.unravel_index(place, shape)), outlines)
    return painting, [(max(each, 0), edits[by[labels == each].max()]) for each in ids.tolist()]
