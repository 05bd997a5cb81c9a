"""One frame as a problem to solve, and the way back from a solution to skeletons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.individuals import PoseFrame
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.frame_costs import Costs, PartPairs, default_offset, frame_costs
from napari_cgseg.poses.costs.merging import merge_candidates
from napari_cgseg.poses.costs.model import PoseModel
from napari_cgseg.poses.costs.votes import expected_positions
from napari_cgseg.poses.problem.pose_problem import PoseProblem
from napari_cgseg.poses.settings import PoseSettings

Groups = Sequence[Sequence[Sequence[int]]]
"""Individuals, each a list of clusters of key-points with the global one first."""


@dataclass(frozen=True, eq=False)
class PoseScene:
    """A frame's key-points with their costs.

    Attributes
    ----------
    problem
        What the solver takes. Its elements are the key-points of ``frame``.
    settings
        With every automatic value filled in.
    skeleton
        With limbs to draw, and the global parts in use.
    frame
        The candidates that take part.
    source : (n,) array
        The index of each in the frame as it was read.
    """

    problem: PoseProblem
    settings: PoseSettings
    skeleton: Skeleton
    frame: Frame
    source: np.ndarray
    costs: Costs

    @property
    def positions(self) -> np.ndarray:
        """Row and column of each key-point."""
        return self.frame.positions

    @property
    def part(self) -> np.ndarray:
        """Each key-point's index into the skeleton's parts."""
        return self.frame.part

    @property
    def score(self) -> np.ndarray:
        """The detector's score for each key-point."""
        return self.frame.score

    def poses(self, groups: Groups) -> PoseFrame:
        """Return the individuals of a solution, numbered in its order."""
        shape = (len(groups), len(self.skeleton.parts))
        points, scores = np.full((*shape, 2), np.nan), np.full(shape, np.nan)
        expected = None if self.frame.votes is None else points.copy()
        owner = np.full(len(self.frame), -1)
        for index, group in enumerate(groups):
            heads = np.array([cluster[0] for cluster in group], int)
            owner[heads] = index
            points[index, self.part[heads]] = self.positions[heads]
            scores[index, self.part[heads]] = self.score[heads]
            if expected is not None:
                expected[index] = expected_positions(self.frame, heads)
        confidence = self._confidence(owner, len(groups))
        ids = np.arange(len(groups))
        return PoseFrame(
            points, scores, ids, confidence, self.frame.number, self.frame.name, expected
        )

    def limbs(self, groups: Groups) -> tuple[np.ndarray, np.ndarray]:
        """Return the limbs as (m, 2, 2) start and direction, and each one's index in ``groups``."""
        return self.poses(groups).limbs(self.skeleton)

    def ties(self, groups: Groups) -> tuple[np.ndarray, np.ndarray]:
        """Return, like `limbs`, the lines from global key-points to their duplicates."""
        rows = [
            (index, cluster[0], duplicate)
            for index, group in enumerate(groups)
            for cluster in group
            for duplicate in cluster[1:]
        ]
        owner, start, end = np.array(rows, int).reshape(-1, 3).T
        steps = self.positions[end] - self.positions[start]
        return np.stack([self.positions[start], steps], axis=1), owner

    def _confidence(self, owner: np.ndarray, count: int) -> np.ndarray:
        """Map the log odds of each individual's global key-points and links into 0 to 1."""
        first, second = owner[self.costs.links.T]
        inside = np.where(first == second, first, -1)
        cost = np.bincount(owner + 1, self.costs.own_theta, count + 1)
        cost = cost + np.bincount(inside + 1, self.costs.link_costs, count + 1)
        gain = np.maximum(-cost[1:], 0.0)
        return gain / (gain + len(self.skeleton.parts))


def build_scene(
    frame: Frame,
    model: PoseModel,
    skeleton: Skeleton,
    part_pairs: PartPairs,
    settings: PoseSettings,
    *,
    is_calibrated: bool = False,
) -> PoseScene:
    """Compute a frame's costs, and apply the offsets."""
    source = np.flatnonzero(frame.score >= settings.min_score)
    frame, kept = merge_candidates(frame.select(source), model.geometry)
    costs = frame_costs(frame, model, part_pairs, is_calibrated=is_calibrated)
    offset = default_offset(skeleton) if settings.offset is None else settings.offset
    problem = PoseProblem(
        positions=frame.positions,
        theta=costs.theta + settings.theta_offset,
        pairs=np.concatenate([costs.links, costs.twins]),
        phi=np.concatenate([costs.link_costs + settings.phi_offset, costs.twin_costs]),
        part=frame.part,
        parts=skeleton.parts,
        global_parts=skeleton.global_parts,
        offset=offset,
    )
    settings = replace(settings, offset=offset, global_parts=skeleton.global_parts)
    return PoseScene(problem, settings, skeleton, frame, source[kept], costs)
