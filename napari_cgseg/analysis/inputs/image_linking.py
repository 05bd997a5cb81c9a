"""Link the frames of an image, and draw the cells that the movie chose."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import Any

import numpy as np
from scipy.special import expit

from napari_cgseg.analysis.edits import OF_TRACKS, Edit
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.cells.candidates.candidates import Candidates
from napari_cgseg.cells.candidates.editing import erasing, find, outlining, requiring
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.progress import Progress
from napari_cgseg.tracks.cells.demands import Cell, Demands
from napari_cgseg.tracks.cells.linker import link_cells
from napari_cgseg.tracks.linking import Linking

EditMemory = dict[int, tuple[LabelRuns, list[Edit], Candidates]]
"""By frame: its own cells, some edits, and its candidates once they obey those."""


def link_image(
    results: Sequence[FrameResult],
    image: ImageSource,
    look: Callable[[int], np.ndarray | None],
    spacing: Sequence[float],
    division: str | None,
    edits: Sequence[Edit],
    memory: EditMemory,
    seconds: float | None,
    progress: Progress | None,
    stop: Event | None,
) -> tuple[Iterator[FrameResult], Linking]:
    """Do what `Input.link` promises. Where there are times and slices, each slice is a movie."""
    count = image.frame_shape[0]
    slices, timed = len(results) // count, image.frame_axes[0] == "T"
    numbers = [image.frame_number(t) if timed else t for t in range(count)]
    chosen: dict[int, np.ndarray] = {}
    edited: dict[int, Candidates] = {}
    tracks, confidence = dict(chosen), dict(chosen)
    parents, reports, notes = {}, [], dict[str, None]()
    for depth in range(slices):
        frames = range(depth, len(results), slices)
        movie = _Movie(results, frames, look, memory)
        demands = movie.obey(edits)
        edited |= movie.edited
        picks, linking = link_cells(
            movie, spacing, division, numbers, seconds, progress, stop, demands
        )
        division = linking.report["division"]
        chosen |= dict(zip(frames, picks, strict=True))
        confidence |= dict(zip(frames, linking.confidence, strict=True))
        tracks |= {f: each * slices + depth for f, each in zip(frames, linking.tracks, strict=True)}
        for track, (parent, chance) in linking.parents.items():
            parents[track * slices + depth] = parent * slices + depth, chance
        reports.append(linking.report)
        notes |= dict.fromkeys(linking.notes)
    report = reports[0]
    if slices > 1:
        worst = min(reports, key=lambda each: each["status"] == "optimal")
        report = {name: worst[name] for name in ("status", "covers", "division")} | {
            "slices": reports
        }
    order = range(len(results))
    linking = Linking(
        [tracks[f] for f in order], [confidence[f] for f in order], parents, report, tuple(notes)
    )
    return (_drawn(results[f], chosen[f], edited.get(f)) for f in order), linking


@dataclass
class _Movie(Sequence[Candidates]):
    """The candidates of some frames, read as they are needed. Cells that have none stand fixed."""

    results: Sequence[FrameResult]
    frames: range
    look: Callable[[int], np.ndarray | None]
    memory: EditMemory
    edited: dict[int, Candidates] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, index: Any) -> Any:
        frame = self.frames[index]
        if frame in self.edited:
            return self.edited[frame]
        result = self.results[frame]
        return result.candidates or Candidates.given(
            result.owners, len(result.ids), self.look(frame)
        )

    def obey(self, edits: Sequence[Edit]) -> Demands:
        """Change the candidates as the edits say, and return what they demand of links."""
        changes: dict[int, list[Edit]] = defaultdict(list)
        made = [edit for edit in edits if edit.kind not in OF_TRACKS]
        for index, edit in enumerate(made):
            for frame in dict(edit.parts()).keys() & self.frames:
                if not _is_overruled(edit, frame, made[index + 1 :]):
                    changes[frame].append(edit)
        for frame, wanted in changes.items():
            self.edited[frame] = self._changed(frame, wanted)
        named = [
            (edit.kind, [self._require(*part) for part in edit.parts()])
            for edit in edits
            if edit.kind in OF_TRACKS
        ]
        demands = Demands()
        for kind, found in named:
            # An edit lapses if its cell is gone, or has given way to a later edit's.
            about = [cell for cell in found if cell and self[cell[0]].required[cell[1]]]
            if len(about) < len(found):
                continue
            if kind in ("same", "different"):
                (demands.join if kind == "same" else demands.part)(*about)
            elif kind == "mother":
                demands.mothers.append((about[0], about[1]))
            elif kind == "dead":
                demands.dead += about
        return demands

    def _changed(self, frame: int, edits: list[Edit]) -> Candidates:
        """Apply edits to a frame's candidates, going on from the last linking where it can."""
        result = self.results[frame]
        source, done, cells = self.memory.get(frame, (None, [], None))
        if cells is None or source is not result.owners or done != edits[: len(done)]:
            done, cells = [], self[self.frames.index(frame)]
        for edit in edits[len(done) :]:
            outlines = [pixels for at, pixels in edit.parts() if at == frame]
            removes = edit.kind == "background"
            cells = erasing(cells, outlines[0]) if removes else outlining(cells, outlines)
        self.memory[frame] = result.owners, edits, cells
        return cells

    def _require(self, frame: int, pixels: np.ndarray) -> Cell | None:
        if frame not in self.frames:
            return None
        cells = self[place := self.frames.index(frame)]
        if (index := find(cells, pixels)) is None:
            return None
        self.edited[frame] = requiring(cells, index)
        return place, index


def _is_overruled(edit: Edit, frame: int, later: Sequence[Edit]) -> bool:
    """Whether a later edit made in this very frame has touched an edit's cells there."""
    marks = [mark for each in later if each.frame == frame for mark in each.marks]
    if not marks:
        return False
    ours = np.concatenate([pixels for at, pixels in edit.parts() if at == frame])
    theirs = np.concatenate(marks)
    near = theirs[((theirs >= ours.min(axis=0)) & (theirs <= ours.max(axis=0))).all(axis=1)]
    shared = len(near) and len({*map(tuple, ours.tolist())} & {*map(tuple, near.tolist())})
    return shared > 0.1 * min(len(ours), len(theirs))


def _drawn(own: FrameResult, chosen: np.ndarray, edited: Candidates | None) -> FrameResult:
    count = len(own.ids)
    if np.array_equal(chosen, np.arange(count)):
        return own
    cells: Candidates = edited or own.candidates
    owners, groups = cells.draw(chosen)
    others = expit(cells.evidence[count:, 0])
    confidence = np.append(own.confidence, others)[chosen]
    painted_ids = np.append(own.painted_ids, np.zeros(len(others), int))[chosen]
    return own.replaced_by(
        tuple(groups), owners=owners, confidence=confidence, painted_ids=painted_ids
    )
