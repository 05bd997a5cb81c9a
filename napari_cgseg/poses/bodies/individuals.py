"""Key-points grouped into individuals: a result, a reference or training labels."""

from dataclasses import dataclass, replace

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class PoseFrame:
    """The individuals of one picture.

    Attributes
    ----------
    points : (k, parts, 2) array
        Row and column of each part, NaN where it is absent.
    scores : (k, parts) array
        The detector's score for each point.
    ids : (k,) array
        A number for each individual.
    confidence : (k,) array
        From 0 to 1; ranks the individuals.
    number, name
        Those of the frame of detections.
    expected : (k, parts, 2) array or None
        Where the detector's votes put the absent parts.
    """

    points: np.ndarray
    scores: np.ndarray
    ids: np.ndarray
    confidence: np.ndarray
    number: int = 0
    name: str = ""
    expected: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.points)

    @property
    def present(self) -> np.ndarray:
        """A (k, parts) mask of the parts that each individual has."""
        return ~np.isnan(self.points[..., 0])

    def limbs(self, skeleton: Skeleton) -> tuple[np.ndarray, np.ndarray]:
        """Return the limbs as (m, 2, 2) start and direction, and each one's individual."""
        ends = self.points[:, np.array(skeleton.edges, int).reshape(-1, 2)]
        owner, edge = np.nonzero(~np.isnan(ends).any(axis=(2, 3)))
        start, end = ends[owner, edge, 0], ends[owner, edge, 1]
        return np.stack([start, end - start], axis=1), owner


@dataclass(frozen=True, eq=False)
class Poses:
    """The individuals of one or many frames, and the name of their video where known."""

    skeleton: Skeleton
    frames: tuple[PoseFrame, ...]
    video: str = ""

    def with_skeleton(self, skeleton: Skeleton) -> "Poses":
        """Match the parts by name to another skeleton; those that it lacks are left out."""
        found = [self.skeleton.find(name) for name in skeleton.parts]
        if all(index is None for index in found):
            raise InputError(
                f"the parts {', '.join(self.skeleton.parts)} have no name in common with "
                f"{', '.join(skeleton.parts)}"
            )
        order = [index or 0 for index in found]
        absent = np.array([np.nan if index is None else 0.0 for index in found])
        frames = tuple(
            replace(
                frame,
                points=frame.points[:, order] + absent[:, None],
                scores=frame.scores[:, order] + absent,
                expected=None,
            )
            for frame in self.frames
        )
        return Poses(skeleton, frames, self.video)


def extents(points: np.ndarray) -> np.ndarray:
    """Return the diagonal of the box around each of (k, parts, 2) individuals."""
    spans = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
    return np.linalg.norm(spans, axis=1)
