"""One frame as a problem to solve, and the way back from a solution to skeletons."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.individuals import Instance, PoseFrame
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.frame_costs import (
    Costs,
    PartPairs,
    default_offset,
    frame_costs,
    linked_parts,
)
from napari_cgseg.poses.costs.merging import merge_candidates
from napari_cgseg.poses.costs.model import PoseModel
from napari_cgseg.poses.costs.votes import expected_positions
from napari_cgseg.poses.global_parts import for_cut_bodies, for_instances, has_cut_body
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
        frame, instances = self.frame, self._instances(owner, len(groups))
        return PoseFrame(
            points,
            scores,
            ids,
            confidence,
            frame.number,
            frame.name,
            expected,
            frame.video,
            instances,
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

    def _instances(self, owner: np.ndarray, count: int) -> tuple[Instance, ...]:
        """Give each individual the file's word on the instance that it has the most points of.

        A track goes to one individual only.
        """
        person, given = self.costs.person, self.frame.instances
        if person is None or not given:
            return ()
        pairs = Counter(zip(owner.tolist(), person.tolist(), strict=True))
        found: dict[int, Instance] = {}
        for (index, source), _ in pairs.most_common():
            if min(index, source) >= 0 and index not in found:
                each = given[source]
                is_taken = each.track and any(each.track == other.track for other in found.values())
                found[index] = each._replace(track="") if is_taken else each
        return tuple(found.get(index, Instance()) for index in range(count))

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
    measured: PartPairs,
    settings: PoseSettings,
    *,
    is_calibrated: bool = False,
) -> PoseScene:
    """Compute a frame's costs, and apply the offsets.

    ``measured`` are the pairs of parts that the detector gives affinities for.
    """
    source = np.flatnonzero(frame.score >= settings.min_score)
    frame, kept = merge_candidates(frame.select(source), model.geometry)
    costs = frame_costs(frame, model, linked_parts(skeleton, measured), is_calibrated=is_calibrated)
    if settings.global_parts is None and not is_calibrated:
        if costs.person is not None:
            skeleton = for_instances(skeleton, frame.part, costs.person)
        elif has_cut_body(skeleton, frame, costs):
            skeleton, across = for_cut_bodies(skeleton)
            costs = frame_costs(frame, model, linked_parts(skeleton, measured + across))
    offset = default_offset(skeleton, costs) if settings.offset is None else settings.offset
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
