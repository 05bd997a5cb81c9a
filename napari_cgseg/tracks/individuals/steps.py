"""List the candidates and links of a video's frames for the movie's program.

A quick tracker runs ahead of the program. It decides nothing, but gives each candidate a velocity,
remembers who has gone missing, and says where the next frame's key-points should be.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.individuals import PoseFrame
from napari_cgseg.poses.scene import Groups, PoseScene
from napari_cgseg.tracks.individuals.motion import Motion
from napari_cgseg.tracks.individuals.regrouping import is_in_doubt, regroup
from napari_cgseg.tracks.program import Step

REACH = 16
"""The most frames that a link goes back. Longer absences are left to `identities`."""
_STRONG = 0.6
"""An individual that gains this share of a usual one's gain needs no other frame to be believed."""
_OTHER_NAME = 8.0
"""The cost of a link between two of the file's tracks."""
_NO_USES = np.empty((0, 2), int)


class Solved(NamedTuple):
    """A frame's own optimum.

    Attributes
    ----------
    costs, required : (k,) arrays
        Of each individual in the frame's problem, and whether it must be kept.
    is_believed
        Whether they are all kept unless there are too many, as a grouped file's are.
    frame, scene
        The key-points, and what returns their costs; None if the grouping is not to change.
    """

    poses: PoseFrame
    groups: Groups
    costs: np.ndarray
    required: np.ndarray
    is_believed: bool
    frame: Frame
    scene: Callable[[], PoseScene] | None


class Bodies(NamedTuple):
    """Candidates, or the last that was seen of some tracks. Each field has a row for each."""

    points: np.ndarray
    velocity: np.ndarray
    names: np.ndarray
    """Numbers for the file's tracks, or -1."""
    step: np.ndarray
    time: np.ndarray
    candidate: np.ndarray
    is_followed: np.ndarray
    """Whether the quick tracker took it."""

    def take(self, rows: np.ndarray) -> "Bodies":
        return Bodies(*[field[rows] for field in self])


class Listing(NamedTuple):
    """A frame's candidates: its own individuals, and then one for each row of ``rivals``.

    A strong one is worth a track by itself, and a sure one is there on the file's or user's word.
    """

    bodies: Bodies
    rivals: np.ndarray
    is_strong: np.ndarray
    is_sure: np.ndarray


class StepMaker:
    """Turns the frames of one video into steps, and leaves each one's `Listing` in ``listings``.

    Parameters
    ----------
    usual_gain
        What a usual individual lowers its frame's cost by.
    names
        A number for each of the file's tracks that is to be heeded.
    """

    def __init__(self, motion: Motion, usual_gain: float, names: Mapping[str, int]) -> None:
        self._motion, self._usual_gain, self._names = motion, usual_gain, names
        # A new track must cost more than any likely link, yet less than a strong individual gains.
        self._new_track = 20.0 + 3 * len(motion.jitter)
        self._weight = max(1.0, self._new_track / (_STRONG * usual_gain))
        self.listings: list[Listing] = []

    def steps(self, frames: Iterable[Solved]) -> Iterator[Step]:
        """Yield the step of each frame."""
        recent = self._bodies(np.empty((0, len(self._motion.jitter), 2)), (), 0, 0.0)
        for index, solved in enumerate(frames):
            step, recent = self._step(index, solved, recent)
            yield step

    def _step(self, index: int, solved: Solved, recent: Bodies) -> tuple[Step, Bodies]:
        """Return a frame's step, and the bodies that links to the next frame may start from."""
        own, time = len(solved.poses), solved.poses.number / self._motion.interval
        names = [each.track for each in solved.poses.instances]
        here = self._bodies(solved.poses.points, names, index, time)
        costs, uses, rivals = self._weight * solved.costs, _NO_USES, _NO_USES
        link_costs, shifts = self._links(recent, here, time)
        rows, columns = self._follow(link_costs, recent.is_followed, here.is_followed)
        expected = self._expected(recent, time, rows, shifts[rows, columns])
        if (found := self._rivals(solved, expected, columns)) is not None:
            scene, heads, is_kept = found
            rivals = heads[own:]
            names = names and names + [each.track for each in scene.instances(rivals)]
            here = self._bodies(scene.points(heads), names, index, time)
            costs = np.append(costs, self._weight * scene.costs_of(rivals))
            uses = np.column_stack([np.nonzero(heads >= 0)[0], heads[heads >= 0]])
            link_costs, shifts = self._links(recent, here, time)
            options = [here.candidate < own, is_kept]
            totals = [self._total(costs, link_costs, recent.is_followed, each) for each in options]
            here.is_followed[:] = options[int(np.argmin(totals))]
            rows, columns = self._follow(link_costs, recent.is_followed, here.is_followed)
        costs = costs - 2 * self._new_track * solved.is_believed

        source, target = np.nonzero(link_costs < self._new_track)
        # A candidate moves as its best link says, or as the link that the tracker took.
        order = np.argsort(-link_costs[source, target])
        for before, after in ((source[order], target[order]), (rows, columns)):
            here.velocity[after] = shifts[before, after] / (time - recent.time[before, None])
        links = np.full((len(source), 4), -1)
        links[:, 0], links[:, 1] = index - recent.step[source], recent.candidate[source]
        links[:, 2] = target
        ends, required = np.full(len(costs), self._new_track / 2), np.zeros(len(costs), bool)
        required[:own] = solved.required
        usual = here.candidate < own
        is_strong = costs < -self._weight * _STRONG * self._usual_gain
        self.listings.append(Listing(here, rivals, is_strong, required | solved.is_believed))

        is_lost = recent.is_followed & (recent.step > index - REACH)
        is_lost[rows] = False
        if is_lost.any():
            here = Bodies(*map(np.concatenate, zip(here, recent.take(is_lost), strict=True)))
        return Step(
            costs, ends, ends, uses, usual, required, links, link_costs[source, target]
        ), here

    def _bodies(self, points: np.ndarray, names: Iterable[str], step: int, time: float) -> Bodies:
        count = len(points)
        numbers = np.array([self._names.get(name, -1) for name in names] or [-1] * count, int)
        steps, times = np.full(count, step), np.full(count, time)
        return Bodies(
            points,
            np.zeros((count, 2)),
            numbers,
            steps,
            times,
            np.arange(count),
            np.ones(count, bool),
        )

    def _links(self, recent: Bodies, here: Bodies, time: float) -> tuple[np.ndarray, np.ndarray]:
        gaps = time - recent.time
        costs, shifts = self._motion.link_costs(recent.points, recent.velocity, gaps, here.points)
        if self._names:
            # The file is overruled only where it has both tracks jump to another body.
            is_next = (gaps < 1.5) & self._motion.is_continuous
            same = recent.names[:, None] == here.names
            jumps = (same.any(axis=1) & is_next)[:, None] & same[is_next].any(axis=0)
            differ = ~same & (recent.names[:, None] >= 0) & (here.names >= 0)
            costs[differ] += np.where(jumps[differ], _OTHER_NAME, np.inf)
        return costs, shifts

    def _follow(
        self, link_costs: np.ndarray, sources: np.ndarray, targets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best one-to-one links between the marked bodies."""
        savings = np.minimum(link_costs - self._new_track, 0) * (sources[:, None] & targets)
        rows, columns = linear_sum_assignment(savings)
        is_link = savings[rows, columns] < 0
        return rows[is_link], columns[is_link]

    def _total(
        self, costs: np.ndarray, link_costs: np.ndarray, sources: np.ndarray, targets: np.ndarray
    ) -> float:
        """The cost of continuing with the ``targets``, if their tracks last."""
        linked = link_costs[self._follow(link_costs, sources, targets)]
        return float(costs[targets].sum() + (linked - self._new_track / 2).sum())

    def _expected(
        self, recent: Bodies, time: float, rows: np.ndarray, shifts: np.ndarray
    ) -> np.ndarray:
        """Where the followed bodies should be: first those in ``rows``, then those just lost."""
        is_missed = recent.is_followed & (time - recent.time < 2.5)
        is_missed[rows] = False
        if is_missed.any():
            ahead = self._motion.ahead(recent.velocity[is_missed], time - recent.time[is_missed])
            rows, shifts = np.append(rows, np.flatnonzero(is_missed)), np.vstack([shifts, ahead])
        return recent.points[rows] + shifts[:, None]

    def _rivals(
        self, solved: Solved, expected: np.ndarray, matched: np.ndarray
    ) -> tuple[PoseScene, np.ndarray, np.ndarray] | None:
        """Return the frame's scene, and the heads of its own individuals and then of any rivals.

        The mask marks the candidates that together make the rival grouping. The first of the
        ``expected`` bodies are now the ``matched`` individuals.
        """
        jitter, current = self._motion.jitter, np.full(expected.shape, np.nan)
        current[: len(matched)] = solved.poses.points[matched]
        may_change = solved.scene and self._motion.is_continuous
        if not may_change or not is_in_doubt(solved.frame, expected, current, jitter):
            return None
        assert solved.scene is not None
        scene = solved.scene()
        own, heads = scene.heads(solved.groups), regroup(scene, expected, jitter, self._weight)
        is_global = [name in scene.skeleton.global_parts for name in scene.skeleton.parts]
        heads = heads[(heads[:, is_global] >= 0).any(axis=1)]
        same = (heads[:, None] == own).all(axis=2)
        rivals = heads[~same.any(axis=1)]
        is_kept = same.any(axis=0) | ~np.isin(own, heads[heads >= 0]).any(axis=1)
        # A file's own individuals may only exchange points.
        is_exchange = np.array_equal(np.sort(rivals, axis=0), np.sort(own[~is_kept], axis=0))
        if not len(rivals) or (solved.is_believed and not is_exchange):
            return None
        return scene, np.vstack([own, rivals]), np.append(is_kept, np.ones(len(rivals), bool))
