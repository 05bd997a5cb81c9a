"""Score poses against a reference: average precision by part, and counts of points."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_cgseg.poses.bodies.individuals import PoseFrame, Poses, extents
from napari_cgseg.poses.bodies.pairing import pair_frames
from napari_cgseg.poses.bodies.skeleton import Skeleton

_SHARE_OF_EXTENT = 0.08
"""Half a human head, as a share of the diagonal of the body's box."""


@dataclass(frozen=True)
class PointCounts:
    """How many points were placed rightly, placed at all, and in the reference; ``+`` pools."""

    right: int = 0
    found: int = 0
    true: int = 0

    def __add__(self, other: "PointCounts") -> "PointCounts":
        return PointCounts(
            self.right + other.right, self.found + other.found, self.true + other.true
        )

    @property
    def precision(self) -> float:
        return self.right / self.found if self.found else 1.0

    @property
    def recall(self) -> float:
        return self.right / self.true if self.true else 1.0

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.found + self.true) if self.found + self.true else 1.0


@dataclass(frozen=True)
class PoseScores:
    """Average precision for each part that the reference has, and counts over all parts."""

    average_precision: dict[str, float]
    counts: PointCounts

    @property
    def mean(self) -> float:
        """The mean over parts (mAP)."""
        values = list(self.average_precision.values())
        return sum(values) / len(values) if values else 0.0


def right_points(
    found: PoseFrame, truth: PoseFrame, skeleton: Skeleton, tolerance: float | None = None
) -> np.ndarray:
    """Mark the points of ``found`` that lie near the same part of their matched individual.

    Individuals are matched one to one, for the most such points.

    Parameters
    ----------
    tolerance
        In pixels. By default half the distance from neck to head top (PCKh), or,
        without those parts, 8% of the diagonal of the reference individual's box.
    """
    right = np.zeros(found.present.shape, bool)
    if len(found) and len(truth):
        limits = _tolerances(truth, skeleton) if tolerance is None else np.array([tolerance])
        misses = np.linalg.norm(found.points[:, None] - truth.points, axis=3)
        near = misses <= limits[:, None]
        rows, columns = linear_sum_assignment(near.sum(axis=2), maximize=True)
        right[rows] = near[rows, columns]
    return right


def count_points(
    found: PoseFrame, truth: PoseFrame, skeleton: Skeleton, tolerance: float | None = None
) -> PointCounts:
    """Count the `right_points` of one frame."""
    right = right_points(found, truth, skeleton, tolerance)
    return PointCounts(int(right.sum()), int(found.present.sum()), int(truth.present.sum()))


def score_poses(*pairs: tuple[Poses, Poses], tolerance: float | None = None) -> PoseScores:
    """Pool (found, reference) pairs, on the reference's parts and frames.

    Points are ranked by their scores. Frames are matched by `pair_frames`; one that
    ``found`` lacks counts as empty.
    """
    ranked: dict[str, list[np.ndarray]] = {}
    totals: dict[str, int] = {}
    for found, reference in pairs:
        skeleton = reference.skeleton
        frames = found.with_skeleton(skeleton).frames
        for frame, truth in pair_frames(frames, reference.frames, found.name):
            for name, count in zip(skeleton.parts, truth.present.sum(axis=0), strict=True):
                totals[name] = totals.get(name, 0) + int(count)
            if frame is not None:
                right = right_points(frame, truth, skeleton, tolerance)
                table = np.stack([frame.scores, right], axis=2)
                for part, name in enumerate(skeleton.parts):
                    ranked.setdefault(name, []).append(table[frame.present[:, part], part])
    tables = {name: np.concatenate([np.empty((0, 2)), *ranked.get(name, [])]) for name in totals}
    counts = PointCounts(
        right=int(sum(table[:, 1].sum() for table in tables.values())),
        found=sum(map(len, tables.values())),
        true=sum(totals.values()),
    )
    precision = {name: _area(tables[name], total) for name, total in totals.items() if total}
    return PoseScores(precision, counts)


def _area(table: np.ndarray, total: int) -> float:
    """Return the area under the interpolated precision-recall curve of (score, right) rows."""
    scores, right = table[np.argsort(-table[:, 0], kind="stable")].T
    # Points of equal score stand or fall together, so their order cannot matter.
    last = np.flatnonzero(np.diff(scores, append=-np.inf))
    hits = right.cumsum()[last]
    precision = np.maximum.accumulate((hits / (last + 1))[::-1])[::-1]
    return float(precision @ np.diff(hits, prepend=0) / total)


def _tolerances(truth: PoseFrame, skeleton: Skeleton) -> np.ndarray:
    limits = _SHARE_OF_EXTENT * extents(truth.points)
    neck, top = skeleton.find("neck"), skeleton.find("head_top")
    # An insect has a head and a neck too, but they say little about its size.
    if neck is None or top is None or skeleton.find("l_shoulder") is None:
        return limits
    head = np.linalg.norm(truth.points[:, top] - truth.points[:, neck], axis=1)
    return np.where(np.isnan(head), limits, head / 2)
