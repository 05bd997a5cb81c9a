"""Keep an individual's number from one frame of a video to the next."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_cgseg.poses.bodies.individuals import PoseFrame, extents

_MEMORY = 5
"""For how many frames a lost individual's number is held for it."""


class PoseTracker:
    """Hands out numbers by nearness to the previous frames. It does not recognise anyone."""

    def __init__(self) -> None:
        self._last_seen: dict[int, tuple[int, np.ndarray]] = {}
        self._count = 0
        self._step = 0

    def follow(self, frame: PoseFrame) -> PoseFrame:
        """Return the next frame with its individuals numbered."""
        self._step += 1
        self._last_seen = {
            number: seen
            for number, seen in self._last_seen.items()
            if self._step - seen[0] <= _MEMORY
        }
        ids = np.full(len(frame), -1)
        if self._last_seen and len(frame):
            before = np.array([points for _, points in self._last_seen.values()])
            moves = np.linalg.norm(frame.points[:, None] - before, axis=3)
            sizes = np.maximum(extents(frame.points)[:, None], extents(before)).clip(1e-9)
            likeness = np.nansum(np.maximum(1 - moves / sizes[..., None], 0) ** 2, axis=2)
            rows, columns = linear_sum_assignment(likeness, maximize=True)
            matched = likeness[rows, columns] > 0
            ids[rows[matched]] = np.array(list(self._last_seen))[columns[matched]]
        new = np.flatnonzero(ids < 0)
        ids[new] = self._count + np.arange(len(new))
        self._count += len(new)
        for number, points in zip(ids.tolist(), frame.points, strict=True):
            self._last_seen[number] = self._step, points
        return replace(frame, ids=ids)
