"""Key-points grouped into individuals: a result, a reference or training labels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.skeleton import Skeleton


class Instance(NamedTuple):
    """What a grouped file says about one individual in one frame, besides its points."""

    score: float = math.nan
    """On the file's own scale; NaN if it gives none."""
    track: str = ""
    category: int | None = None


@dataclass(frozen=True, eq=False, slots=True)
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
    number, name, video
        Those of the frame of detections.
    expected : (k, parts, 2) array or None
        Where the detector's votes put the absent parts.
    instances
        If the input was grouped, what it said about each individual.
    """

    points: np.ndarray
    scores: np.ndarray
    ids: np.ndarray
    confidence: np.ndarray
    number: int = 0
    name: str = ""
    expected: np.ndarray | None = None
    video: str = ""
    instances: tuple[Instance, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def present(self) -> np.ndarray:
        """A (k, parts) mask of the parts that each individual has."""
        return ~np.isnan(self.points[..., 0])

    def described(self) -> list[Instance]:
        """Return an `Instance` for each individual, scored by its confidence if by nothing else."""
        given = self.instances or (Instance(),) * len(self)
        return [
            each._replace(score=confidence) if math.isnan(each.score) else each
            for each, confidence in zip(given, self.confidence.tolist(), strict=True)
        ]

    def track_names(self) -> list[str]:
        """Return each individual's name: that of its track in the input, or else its number."""
        given = [each.track for each in self.described()]
        spare = (f"individual_{number}" for number in self.ids.tolist())
        return [
            own or name + "_new" * (name in given) for own, name in zip(given, spare, strict=True)
        ]

    def limbs(self, skeleton: Skeleton) -> tuple[np.ndarray, np.ndarray]:
        """Return the limbs as (m, 2, 2) start and direction, and each one's individual."""
        ends = self.points[:, np.array(skeleton.edges, int).reshape(-1, 2)]
        owner, edge = np.nonzero(~np.isnan(ends).any(axis=(2, 3)))
        start, end = ends[owner, edge, 0], ends[owner, edge, 1]
        return np.stack([start, end - start], axis=1), owner


@dataclass(frozen=True, eq=False)
class Poses:
    """The individuals of one or many frames. The other fields are those of `Detections`."""

    skeleton: Skeleton
    frames: tuple[PoseFrame, ...]
    name: str = ""
    is_sequence: bool = True
    categories: Mapping[int, tuple[str, ...]] = field(default_factory=dict)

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
        return Poses(skeleton, frames, self.name, self.is_sequence)


def extents(points: np.ndarray) -> np.ndarray:
    """Return the diagonal of the box around each of (k, parts, 2) individuals."""
    spans = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
    return np.linalg.norm(spans, axis=1)
