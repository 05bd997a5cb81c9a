"""The work of the solving thread."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.gui.model.colours import ColourMemory
from napari_cgseg.gui.model.overlay import Overlay, Painter
from napari_cgseg.gui.model.pacing import Pacing
from napari_cgseg.gui.model.status import Status, stage_status
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.progress import Progress, checkpoint

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot
    from napari_cgseg.solver.solver import Solver

Say = Callable[[Status], None]

_SLOW_SECONDS = 0.1


def reporter(job: Job, say: Say) -> Progress:
    """Pass on each new stage, and progress within one at most ten times a second."""
    last = ("", 0.0)

    def progress(stage: str, fraction: float) -> None:
        nonlocal last
        if stage != last[0] or time.monotonic() > last[1] + 0.1:
            last = (stage, time.monotonic())
            job.post(say, stage_status(stage, fraction))

    return progress


class LiveSolver:
    """Solves the frame on show, and posts its overlays to ``show``."""

    def __init__(self, say: Say, show: Callable[[Overlay], None]) -> None:
        self._say, self._show = say, show
        self._warm: Solver | None = None

    def solve(
        self,
        job: Job,
        analysis: Analysis,
        frame: int,
        colours: ColourMemory,
        pacing: Pacing,
        snapshots: list["Snapshot"],
    ) -> tuple[Painter, Overlay]:
        """Keep the frame's result, collect its ``snapshots``, and show some on the way.

        Where solving is slow, a warm solve first gives a quick answer to look at.
        """
        from napari_cgseg.solver.solver import Solver, final

        problem = analysis.prepare(frame, reporter(job, self._say), job.stop)
        painter = Painter(analysis, frame, problem, colours)
        job.post(self._say, Status("Solving…", fraction=0.0))
        preview = None
        if self._warm is not None and not (pacing.watched or pacing.quiet):
            preview = final(analysis.iterate(frame, problem, job.stop, self._warm))
            job.post(self._show, painter.draw_snapshot(preview))
        solver = Solver()
        for snapshot in analysis.iterate(frame, problem, job.stop, solver):
            if job.stale:
                checkpoint(None, job.stop, "", 0)
            snapshots.append(snapshot)
            if snapshot.status == "running":
                if preview is None and pacing.due():
                    started = time.monotonic()
                    job.post(self._show, painter.draw_snapshot(snapshot))
                    if snapshot.groups:
                        pacing.drew(time.monotonic() - started)
                pacing.wait(job.stop)
        self._warm = solver if snapshot.seconds > _SLOW_SECONDS else None
        if preview is not None and snapshot.status == "stopped":
            snapshot = min(snapshot, preview, key=lambda each: each.upper_bound)
        result = analysis.results[frame] = analysis.result_of(frame, problem, snapshot.report())
        return painter, painter.draw(result, snapshot)
