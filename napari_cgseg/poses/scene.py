"""One frame as a problem to solve, and the way back from a solution to skeletons."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from napari_cgseg.jit import kernel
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
_NOWHERE = np.full((1, 2), np.nan)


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

    def heads(self, groups: Groups) -> np.ndarray:
        """Return (individuals, parts): the index of each global key-point, or -1."""
        count, part = len(self.skeleton.parts), self.part.tolist()
        heads = [[-1] * count for _ in groups]
        for row, group in zip(heads, groups, strict=True):
            for cluster in group:
                row[part[cluster[0]]] = cluster[0]
        return np.array(heads, int).reshape(-1, count)

    def points(self, heads: np.ndarray) -> np.ndarray:
        """Return the positions of `heads`, NaN where a part is absent."""
        return np.concatenate([self.positions, _NOWHERE])[heads]

    def costs_of(self, heads: np.ndarray) -> np.ndarray:
        """Return the cost Γ of each individual's global key-points."""
        problem = self.problem
        return problem.offset + _sums(heads, problem.theta, problem.pairs, problem.phi)

    def poses(self, groups: Groups) -> PoseFrame:
        """Return the individuals of a solution, numbered in its order."""
        frame, heads, costs = self.frame, self.heads(groups), self.costs
        points, expected = self.points(heads), None
        if frame.votes is not None:
            expected = np.reshape(
                [expected_positions(frame, h[h >= 0]) for h in heads], points.shape
            )
        # The log odds of the global key-points and their links, mapped into 0 to 1.
        gain = np.maximum(-_sums(heads, costs.own_theta, costs.links, costs.link_costs), 0.0)
        return PoseFrame(
            points,
            np.append(self.score, np.nan)[heads],
            np.arange(len(groups)),
            gain / (gain + len(self.skeleton.parts)),
            frame.number,
            frame.name,
            expected,
            frame.video,
            self.instances(heads),
        )

    def changes(self, groups: Groups) -> dict[str, int]:
        """Count a grouped frame's key-points that ``groups`` moves or leaves out, if it does.

        Of the pieces of an instance the largest stays, unless it joins a larger one.
        """
        if self.frame.person is None:
            return {}
        heads = self.heads(groups)
        stayed = sum(count for _, _, count in self._matches(heads, self.frame.person))
        used = int(np.count_nonzero(self.frame.person[heads[heads >= 0]] >= 0))
        counts = {"moved": used - stayed, "left_out": int((self.frame.person >= 0).sum()) - used}
        return counts if any(counts.values()) else {}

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

    def instances(self, heads: np.ndarray) -> tuple[Instance, ...]:
        """Give each individual the file's word on the instance that it continues."""
        given, person = self.frame.instances, self.frame.person
        if person is None or not given:
            return ()
        kinds = [given[person[row.max()]].category for row in heads]
        found, names = [Instance(category=kind) for kind in kinds], set()
        for index, source, _ in self._matches(heads, person):
            each = given[source]
            found[index] = each._replace(track="") if each.track in names else each
            names.add(each.track)
        return tuple(found)

    @staticmethod
    def _matches(heads: np.ndarray, person: np.ndarray) -> Iterator[tuple[int, int, int]]:
        """Pair individuals and instances one to one, by how many key-points they share."""
        rows = np.nonzero(heads >= 0)[0].tolist()
        shared = Counter(zip(rows, person[heads[heads >= 0]].tolist(), strict=True))
        indices, sources = set(), {-1}
        for (index, source), count in shared.most_common():
            if index not in indices and source not in sources:
                indices.add(index)
                sources.add(source)
                yield index, source, count


@kernel
def _sums(heads: np.ndarray, theta: np.ndarray, pairs: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Add up θ and φ within each row of ``heads``. Rows may share key-points."""
    sums, is_member = np.zeros(len(heads)), np.zeros(len(theta), np.bool_)
    for row in range(len(heads)):
        is_member[:] = False
        for point in heads[row]:
            if point >= 0:
                is_member[point] = True
                sums[row] += theta[point]
        for pair in range(len(pairs)):
            if is_member[pairs[pair, 0]] and is_member[pairs[pair, 1]]:
                sums[row] += phi[pair]
    return sums


@lru_cache(maxsize=32)
def _filled_in(settings: PoseSettings, offset: float, names: tuple[str, ...]) -> PoseSettings:
    return replace(settings, offset=offset, global_parts=names)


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
    settings = _filled_in(settings, offset, skeleton.global_parts)
    return PoseScene(problem, settings, skeleton, frame, source[kept], costs)
