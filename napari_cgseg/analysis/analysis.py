"""An input, its settings and the user's edits, which together determine the results."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.analysis.constraints import constraints_of, explain_conflict
from napari_cgseg.analysis.edits import OF_TRACKS, Edit, Edits
from napari_cgseg.analysis.ids import give_ids, parents_by_id, with_swaps
from napari_cgseg.analysis.inputs.base import FrameProblem, Input
from napari_cgseg.analysis.results import FrameResult, Request
from napari_cgseg.analysis.storage import FrameStore
from napari_cgseg.cells.settings import BUD_RADIUS
from napari_cgseg.cores import thread_count
from napari_cgseg.errors import ContradictionError
from napari_cgseg.io.formats.settings import IN_REPORT, RunSettings, settings_to_dict
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.tracks.linking import Linking

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot
    from napari_cgseg.solver.solver import Solver

Watch = Callable[[int, FrameProblem, Iterator["Snapshot"]], "Snapshot"]
"""Runs through the snapshots of a frame's solve, and returns the last."""


class Analysis:
    """Solves frames, links them and gives their ids, for every interface.

    Its input, settings and edits never change. `changed` and `edited` return another analysis
    that starts from this one's results and redoes only those that the change outdates, so a
    worker thread can go on with the old one.

    Attributes
    ----------
    results
        The latest result of each frame, which may be outdated: see `is_solved`.
    """

    def __init__(self, input: Input, settings: RunSettings, edits: Edits | None = None) -> None:
        self.input, self.settings, self.edits = input, settings, edits or Edits()
        self.results: dict[int, FrameResult] = {}
        # The results whose ids are final, and what those ids depended on.
        self._numbered: tuple[dict[int, FrameResult], object] = {}, None
        self._linking: Linking | None = None
        self._keep: Callable[[str, FrameResult], FrameResult] = lambda _, result: result

    def changed(self, **state: Any) -> Analysis:
        """Return the analysis with another ``input``, ``settings`` or ``edits``."""
        other = copy.copy(self)
        vars(other).update(state)
        other.results = dict(self.results)
        return other

    def edited(self, items: Sequence[Edit]) -> Analysis:
        """Return the analysis with this list of edits, which keeps the present ids where it can."""
        current = {f: r.labels for f, r in dict(self.results).items() if self.is_solved(f)}
        return self.changed(edits=Edits(tuple(items), {**self.edits.ids_seen, **current}))

    def request(self, frame: int) -> Request:
        """Return what the answer for a frame depends on."""
        costs = getattr(self.settings, self.input.section)
        return Request(
            self.input, (costs, self.settings.solver), self.tracks, self.edits.in_frame(frame)
        )

    def is_solved(self, frame: int) -> bool:
        """Whether a frame's result is for the present input, settings and edits."""
        return frame in self.results and self.results[frame].request == self.request(frame)

    @property
    def tracks(self) -> bool:
        """Whether ids are to follow cells or individuals from frame to frame."""
        return self.input.is_sequence and self.settings.image.track

    @property
    def is_linked(self) -> bool:
        """Whether they now do."""
        return self._numbered == (self.results, self._numbering(linked=True))

    def count_tracks(self) -> int:
        """Return the number of tracks, which is 0 until the frames are linked."""
        results = self.results.values() if self.is_linked else ()
        return len({each for result in results for each in result.ids.tolist()})

    @property
    def linking(self) -> Linking | None:
        """The tracks, once the frames are linked."""
        return self._linking if self.is_linked else None

    def prepare(
        self, frame: int, progress: Progress | None = None, stop: Event | None = None
    ) -> FrameProblem:
        """Return a frame's problem."""
        costs = getattr(self.settings, self.input.section)
        return self.input.prepare(frame, costs, self.edits.in_frame(frame), progress, stop)

    def iterate(
        self,
        frame: int,
        problem: FrameProblem,
        stop: Event | None = None,
        solver: Solver | None = None,
        threads: int | None = None,
    ) -> Iterator[Snapshot]:
        """Yield the snapshots of a solve under the frame's edits.

        A ``solver`` that has been used starts warm, and may then pick another of several
        equally good answers. So only the answers of a new one are kept as results.

        Raises
        ------
        ContradictionError
            With the edits that cannot hold together as its ``constraints``.
        """
        from napari_cgseg.solver.solver import Solver

        causes = constraints_of(self.edits.in_frame(frame), problem)
        options = replace(self.settings.solver, threads=threads or self.settings.solver.threads)
        try:
            yield from (solver or Solver()).iterate(problem.problem, options, causes, stop)
        except ContradictionError as error:
            involved = list(dict.fromkeys(causes[c] for c in error.constraints if c in causes))  # type: ignore[index]
            raise ContradictionError(explain_conflict(involved, problem), involved) from error

    def result_of(self, frame: int, problem: FrameProblem, report: dict[str, Any]) -> FrameResult:
        """Draw a solver's report, with the ids that the frame has before it is linked."""
        return self._alone(frame, problem.result(self.request(frame), report))

    def sketch(self, frame: int) -> FrameResult | None:
        """Return the frame's last result with the newest edit drawn on it, to show at once."""
        result, edit = self.results.get(frame), self.edits.items[-1] if self.edits.items else None
        if result is None or edit is None or not self.input.has_pixels:
            return None
        labels, new = result.labels, max(self.edits.last_id, result.ids.max(initial=0)) + 1
        parts, ids = [pixels for at, pixels in edit.parts() if at == frame], list[int]()
        if edit.kind in ("same", "different"):
            (first, earlier), (last, _) = edit.parts()
            if last != frame or self.is_linked:
                return None
            old = _id_under(self.results[first], earlier)
            ids = [old if edit.kind == "same" and old not in result.ids else new]
        elif edit.kind in OF_TRACKS or self.is_solved(frame):
            return None
        elif edit.kind == "cell" and not _id_under(result, edit.marks[0]):
            parts = _free_disc(result, edit.marks[0][0])
        for pixels in parts[len(ids) :]:
            under = _id_under(result, pixels)
            ids.append(0 if edit.kind == "background" else under if under not in (0, *ids) else new)
        return result.with_labels(labels.painted(zip(parts, ids, strict=True))) if parts else None

    def solve_frames(
        self,
        frames: Sequence[int],
        progress: Progress | None = None,
        stop: Event | None = None,
        watch: Watch | None = None,
    ) -> Iterator[int]:
        """Solve frames, a few side by side, and yield each once its result is kept.

        Setting ``stop`` ends an input of one frame with its best answer, and otherwise raises
        `Cancelled`.
        """

        def solve(
            frame: int, progress: Progress | None, stop: Event | None, threads: int | None = None
        ) -> FrameResult:
            if (given := self.input.given(frame, self.request(frame))) is not None:
                return given
            problem = self.prepare(frame, progress, stop)
            checkpoint(progress, stop, "Solving", 0)
            snapshots = self.iterate(frame, problem, stop, threads=threads)
            last = watch(frame, problem, snapshots) if watch else deque(snapshots, maxlen=1).pop()
            return self.result_of(frame, problem, last.report())

        if len(self.input.frames) == len(frames) == 1:
            self.results[frames[0]] = solve(frames[0], progress, stop)
            yield frames[0]
            return
        threads = self.settings.solver.threads or thread_count()
        at_once = max(min(threads, self.input.frames_at_once, len(frames)), 1)
        if not self.input.has_pixels:
            # Handing a frame of points to a thread takes about as long as solving it.
            for done, frame in enumerate(frames):
                checkpoint(progress, stop, f"Frame {done + 1} of {len(frames)}", done / len(frames))
                result = solve(frame, None, stop, threads)
                checkpoint(None, stop, "", 0)
                self.results[frame] = result
                yield frame
            return
        halt = Event()  # also ends the frames in hand when the caller fails or gives up
        pending: deque[Future[FrameResult]] = deque()
        with ThreadPoolExecutor(at_once) as pool:
            try:
                for done, frame in enumerate(frames):
                    for ahead in frames[done + len(pending) : done + at_once + 1]:
                        pending.append(pool.submit(solve, ahead, None, halt, threads // at_once))
                    stage = f"Frame {done + 1} of {len(frames)}"
                    checkpoint(progress, stop, stage, done / len(frames))
                    while not wait([pending[0]], timeout=0.05).done:
                        checkpoint(None, stop, "", 0)
                    self.results[frame] = self._keep(f"{frame}", pending.popleft().result())
                    yield frame
            finally:
                halt.set()
                pool.shutdown(cancel_futures=True)

    def unsolved(self) -> list[int]:
        """The frames that have no present result, or one that was stopped early."""
        return [
            frame
            for frame in self.input.frames
            if not self.is_solved(frame) or self.results[frame].status == "stopped"
        ]

    def run(
        self,
        progress: Progress | None = None,
        stop: Event | None = None,
        watch: Watch | None = None,
    ) -> Analysis:
        """Bring every frame and all ids up to date, and return this analysis."""
        deque(self.solve_frames(self.unsolved(), progress, stop, watch), maxlen=0)
        return self.update(progress, stop)

    def update(self, progress: Progress | None = None, stop: Event | None = None) -> Analysis:
        """Solve the frames whose edits have changed, renew the ids, and return this analysis.

        Frames are linked once all of them are solved. Until then each is numbered alone.
        """
        edited = {
            e.frame for e in self.edits.items if e.kind not in OF_TRACKS
        } - self.results.keys()
        edited |= {f for f, r in self.results.items() if r.request.edits != self.edits.in_frame(f)}
        frames = [frame for frame in self.input.frames if frame in edited]
        deque(self.solve_frames(frames, progress, stop), maxlen=0)

        frames = [frame for frame in self.input.frames if self.is_solved(frame)]
        linked = self.tracks and len(frames) == len(self.input.frames)
        final = self._numbered[0] if self._numbered[1] == self._numbering(linked) else {}
        results = {f: self.results[f] for f in frames if final.get(f) is not self.results[f]}
        if linked and results:
            checkpoint(progress, stop, "Linking the frames", 0)
            own = [self.results[frame].alone or self.results[frame] for frame in frames]
            chosen, linking = self.input.obeying(self.edits.items).link(
                own, self.settings, progress, stop
            )
            movie = [
                self._keep(f"{f}-linked", each) for f, each in zip(frames, chosen, strict=True)
            ]
            linking = with_swaps(linking, dict(zip(frames, movie, strict=True)), self.edits.items)
            seen = [self.edits.ids_seen.get(frame) for frame in frames]
            ids = give_ids(movie, linking.tracks, seen, self.edits.last_id)
            numbered = (each.with_ids(new) for each, new in zip(movie, ids, strict=True))
            self.adopt(dict(zip(frames, numbered, strict=True)), linking)
        else:
            self.adopt(
                {frame: self._alone(frame, each) for frame, each in results.items()},
                self._linking if linked else None,
            )
        return self

    def adopt(self, results: dict[int, FrameResult], linking: Linking | None) -> None:
        """Take results whose ids are final, such as those of a project, with any tracks."""
        self.results |= results
        self._linking = linking
        self._numbered = dict(self.results), self._numbering(linking is not None)

    def keep_on_disk(self, store: FrameStore) -> None:
        """Hold an image's results in a store, and take those that an earlier run left there."""
        found = {frame: store.get(f"{frame}", self.request(frame)) for frame in self.input.frames}
        self.results |= {frame: result for frame, result in found.items() if result is not None}
        self._keep = store.put

    def parents(self) -> dict[int, tuple[int, float]]:
        """Return, by the id of a cell that was born, its parent's id and the confidence in that."""
        if (linking := self.linking) is None:
            return {}
        return parents_by_id(linking, [self.results[frame].ids for frame in self.input.frames])

    def about(self) -> dict[str, Any]:
        """Return the fields of a report that say how to repeat the run."""
        about = self.input.describe(self.settings, self.results.values())
        about[IN_REPORT] = settings_to_dict(self.settings)
        about["notes"] = [*self.input.warnings(self.results), *about["notes"]]
        if (linking := self.linking) is not None:
            about["notes"] = [*about["notes"], *linking.notes]
            about |= {"movie": linking.report} if linking.report else {}
        return about

    def frame_reports(self) -> Iterator[dict[str, Any]]:
        """Yield the report of each frame, with the id of each of its groups."""
        for result in map(self.results.__getitem__, self.input.frames):
            if result.poses is None:
                yield result.report | {
                    "labels": result.ids[: len(result.report["groups"])].tolist()
                }
            else:
                yield {
                    "frame": result.poses.number,
                    **result.report,
                    "persons": (result.ids - 1).tolist(),
                }

    def _numbering(self, linked: bool) -> object:
        """What the ids depend on."""
        return self.request(-1), self.edits, self.settings.division, linked

    def _alone(self, frame: int, result: FrameResult) -> FrameResult:
        result, seen, last_id = result.alone or result, self.edits.ids_seen.get(frame), 0
        if seen is not None:
            # In a movie, a new cell must not take the id of a track in other frames.
            last_id = self.edits.last_id if self.tracks else int(seen.values.max(initial=0))
        tracks = np.arange(len(result.ids))
        return result.with_ids(give_ids([result], [tracks], [seen], last_id)[0])


def _id_under(result: FrameResult, pixels: np.ndarray) -> int:
    return int(np.bincount(result.labels.at(pixels)).argmax())


def _free_disc(result: FrameResult, pixel: np.ndarray) -> list[np.ndarray]:
    """The empty pixels of a young bud around a click on the background."""
    labels = result.labels
    radius = BUD_RADIUS * result.report.get("settings", {}).get("diameter", 0)
    offsets = np.argwhere(np.ones((2 * int(radius) + 1,) * len(pixel))) - int(radius)
    pixels = pixel + offsets[np.linalg.norm(offsets, axis=1) <= radius]
    return [pixels[labels.at(pixels) == 0]]
