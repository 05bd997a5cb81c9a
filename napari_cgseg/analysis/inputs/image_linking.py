"""Link the frames of an image, and draw the cells that the movie chose."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from scipy.special import expit

from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.cells.candidates.candidates import Candidates
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.progress import Progress
from napari_cgseg.tracks.cells.linker import link_cells
from napari_cgseg.tracks.linking import Linking


def link_image(
    results: Sequence[FrameResult],
    image: ImageSource,
    look: Callable[[int], np.ndarray | None],
    spacing: Sequence[float],
    division: str | None,
    seconds: float | None,
    progress: Progress | None,
    stop: Event | None,
) -> tuple[Iterator[FrameResult], Linking]:
    """Do what `Input.link` promises. Where there are times and slices, each slice is a movie."""
    count = image.frame_shape[0]
    slices, timed = len(results) // count, image.frame_axes[0] == "T"
    numbers = [image.frame_number(t) if timed else t for t in range(count)]
    chosen: dict[int, np.ndarray] = {}
    tracks, confidence = dict(chosen), dict(chosen)
    parents, reports, notes = {}, [], dict[str, None]()
    for depth in range(slices):
        frames = range(depth, len(results), slices)
        movie = _Movie(results, frames, look)
        picks, linking = link_cells(movie, spacing, division, numbers, seconds, progress, stop)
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
    return (_drawn(results[frame], chosen[frame]) for frame in order), linking


@dataclass
class _Movie(Sequence[Candidates]):
    """The candidates of some frames, read as they are needed. Cells that have none stand fixed."""

    results: Sequence[FrameResult]
    frames: range
    look: Callable[[int], np.ndarray | None]

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, index: Any) -> Any:
        frame = self.frames[index]
        result = self.results[frame]
        return result.candidates or Candidates.given(
            result.owners, len(result.ids), self.look(frame)
        )


def _drawn(own: FrameResult, chosen: np.ndarray) -> FrameResult:
    count = len(own.ids)
    if np.array_equal(chosen, np.arange(count)):
        return own
    cells: Candidates = own.candidates
    owners, groups = cells.draw(chosen)
    others = expit(cells.evidence[count:, 0])
    confidence = np.append(own.confidence, others)[chosen]
    painted_ids = np.append(own.painted_ids, np.zeros(len(others), int))[chosen]
    return own.replaced_by(
        tuple(groups), owners=owners, confidence=confidence, painted_ids=painted_ids
    )
