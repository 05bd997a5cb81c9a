"""From each frame's own individuals to those of the whole video."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import compress, groupby
from threading import Event
from typing import NamedTuple

import numpy as np

from napari_cgseg.poses.bodies.individuals import extents
from napari_cgseg.poses.scene import Groups
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.tracks.individuals.identities import End, Stretch, fill_absences, give_identities
from napari_cgseg.tracks.individuals.motion import Motion, measure_motion
from napari_cgseg.tracks.individuals.steps import REACH, Bodies, Solved, StepMaker
from napari_cgseg.tracks.linking import Linking
from napari_cgseg.tracks.program import MovieSolver

_LASTING, _BRIEF = 30, 3
"""The frames that a weak and a strong track need to be someone; a fifth of the video also does."""
_NOTES = {
    "unheeded": "The file's numbers or names do not follow its individuals, who are tracked anew.",
    "swaps": "Times that one of the file's tracks is joined to another: {}.",
    "guessed": "Times that someone was lost, and recognised only by who was missing and where: {}.",
    "left out": "Individuals of single frames that fit no lasting track, and are left out: {}. "
    "--individuals sets how many there may be.",
}


class Change(NamedTuple):
    """The individuals of a frame that are kept, and the heads of those that follow them."""

    kept: np.ndarray
    added: np.ndarray

    def applied_to(self, groups: Groups) -> tuple[list[list[int]], ...]:
        """Return the frame's new groups. A duplicate that another individual takes is untied."""
        taken = set(self.added.ravel().tolist())
        kept = ([[p for p in each if p not in taken] for each in groups[n]] for n in self.kept)
        return (*kept, *([[p] for p in sorted(row) if p >= 0] for row in self.added.tolist()))


def link_individuals(
    frames: Sequence[Solved],
    names: Sequence[str],
    most: int | None,
    seconds: float | None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> tuple[dict[int, Change], Linking]:
    """Return what the video changes in some frames, by their index, and everyone's identity.

    Parameters
    ----------
    frames
        Of one video after another. Those share nobody but the tracks that the file names.
    names
        The file's tracks, in the order in which to number them.
    most
        At most this many individuals in each video. By default there are as many as the tracks
        need that are lasting or strong.
    seconds
        The time limit of each of the program's windows.
    """
    linker = _Linker(MovieSolver(seconds, most, reach=REACH, stop=stop), names)
    for _, group in groupby(frames, lambda solved: solved.poses.video):
        for done in linker.link(list(group)):
            checkpoint(progress, stop, "Linking the frames", done / len(frames))
    return linker.finish(frames)


class _Linker:
    def __init__(self, solver: MovieSolver, names: Sequence[str]) -> None:
        self._solver, self._names = solver, {name: number for number, name in enumerate(names)}
        self._stretches: list[tuple[Stretch, ...]] = []
        """For each frame, those of the chosen candidates."""
        self._changes: dict[int, Change] = {}
        self._keys: dict[Stretch, tuple[int, int]] = {}
        self._counts: Counter[str] = Counter()

    def link(self, frames: list[Solved]) -> Iterator[int]:
        """Link one video, and yield after each frame how many are done."""
        motion = measure_motion([solved.poses for solved in frames])
        gains = -np.concatenate([solved.costs for solved in frames])
        usual_gain = max(float(np.median(gains)), 0.1) if len(gains) else 1.0
        if not motion.is_continuous:
            frames = [each._replace(is_believed=True) for each in frames]
        maker = StepMaker(motion, usual_gain, self._names if motion.keeps_names else {})
        self._counts["unheeded"] += not motion.keeps_names
        stretches: list[Stretch] = []
        growing: dict[int, tuple[Stretch, Bodies, int]] = {}
        votes: Counter[tuple[Stretch, int]] = Counter()
        credit: defaultdict[int, float] = defaultdict(float)
        lasting, brief = (min(length, len(frames) / 5) for length in (_LASTING, _BRIEF))
        for step, choice in enumerate(self._solver.solve(maker.steps(frames))):
            bodies, rivals, is_strong, is_sure = maker.listings.pop(0)
            before, growing = growing, {}
            for row, track in zip(choice.candidates.tolist(), choice.tracks.tolist(), strict=True):
                if track in before:
                    stretch, earlier, place = before.pop(track)
                    name = earlier.names[place]
                    self._counts["swaps"] += bool(0 <= name != bodies.names[row] >= 0)
                    if step == stretch.first.step + 1:
                        stretch.first = stretch.first._replace(velocity=bodies.velocity[row])
                else:
                    first = _end(bodies, row)
                    stretches.append(stretch := Stretch(track, first, first, motion.size))
                growing[track] = stretch, bodies, row
                votes[stretch, int(bodies.names[row])] += 1
                credit[track] += 1 if is_sure[row] else 1 / (brief if is_strong[row] else lasting)
            _close(before, motion)
            chosen, own = choice.candidates, len(frames[step].costs)
            if len(chosen) != own or (own and chosen[-1] >= own):
                change = Change(chosen[chosen < own], rivals[chosen[chosen >= own] - own])
                self._changes[len(self._stretches)] = change
            self._stretches.append(tuple(stretch for stretch, _, _ in growing.values()))
            yield len(self._stretches)
        _close(growing, motion)
        least = 0.999 if self._solver.most is None else 0.0
        credible = [stretch for stretch in stretches if credit[stretch.track] > least]
        give_identities(credible, self._solver.most, _area(frames))
        fill_absences(credible, [stretch for stretch in stretches if stretch.identity < 0])
        self._counts["guessed"] += sum(stretch.is_guessed for stretch in stretches)
        self._give_keys([stretch for stretch in stretches if stretch.identity >= 0], votes)

    def _give_keys(self, stretches: list[Stretch], votes: Counter[tuple[Stretch, int]]) -> None:
        """Sort identities by the file's track that most of each had, which also joins videos."""
        pooled: Counter[tuple[int, int]] = Counter()
        for (stretch, name), count in votes.items():
            pooled[stretch.identity, name] += count
        named: dict[int, int] = {}
        for (identity, name), _ in pooled.most_common():
            if min(identity, name) >= 0 and identity not in named and name not in named.values():
                named[identity] = name
        earlier = len(self._keys)
        for stretch in stretches:
            own = stretch.identity
            self._keys[stretch] = (0, named[own]) if own in named else (1, earlier + own)

    def finish(self, frames: Sequence[Solved]) -> tuple[dict[int, Change], Linking]:
        """Number the identities, and leave out the stretches that are nobody's."""
        numbers = {key: number for number, key in enumerate(sorted(set(self._keys.values())))}
        tracks, as_array = [], cache(partial(np.array, dtype=int))
        for index, stretches in enumerate(self._stretches):
            own, kept = len(frames[index].costs), [each.identity >= 0 for each in stretches]
            tracks.append(
                as_array(tuple(numbers[self._keys[s]] for s in compress(stretches, kept)))
            )
            if not all(kept):
                rows, added = self._changes.get(index, (np.arange(own), np.empty((0, 1), int)))
                self._changes[index] = Change(rows[kept[: len(rows)]], added[kept[len(rows) :]])
            self._counts["left out"] += max(own - sum(kept), 0)
        said = (_NOTES[kind].format(count) for kind, count in self._counts.items() if count)
        report = self._solver.report() | {"individuals": len(numbers)}
        notes = (*self._solver.notes(), *said)
        return self._changes, Linking(tracks, report=report, notes=notes)


def _end(bodies: Bodies, row: int) -> End:
    points = bodies.points[row]
    place = points[~np.isnan(points[:, 0])].mean(axis=0)
    return End(int(bodies.step[row]), place, bodies.velocity[row], int(bodies.names[row]))


def _close(ended: dict[int, tuple[Stretch, Bodies, int]], motion: Motion) -> None:
    for stretch, bodies, row in ended.values():
        stretch.last = _end(bodies, row)
        stretch.size = max(motion.size, float(extents(bodies.points[[row]])[0]))


def _area(frames: list[Solved]) -> np.ndarray:
    """Return the least and the greatest corner of where anyone was seen."""
    sample = frames[:: len(frames) // 2000 + 1]
    points = np.concatenate(
        [np.full((1, 2), np.nan), *(s.poses.points.reshape(-1, 2) for s in sample)]
    )
    return np.array([np.fmin.reduce(points), np.fmax.reduce(points)])
