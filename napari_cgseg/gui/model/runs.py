"""The jobs of the solving thread."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from napari_cgseg.errors import Cancelled
from napari_cgseg.gui.model.identities import Identities, skip
from napari_cgseg.gui.model.pacing import Pacing
from napari_cgseg.gui.model.pictures import Outcome, Overlay, Painter, Request
from napari_cgseg.gui.model.status import Status, stage_status
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.progress import Progress, checkpoint

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot
    from napari_cgseg.solver.solver import Solver

Say = Callable[[Status], None]
Show = Callable[[Overlay], None]


def reporter(job: Job, say: Say) -> Progress:
    """Pass on each new stage, and progress within one at most ten times a second."""
    last = ("", 0.0)

    def progress(stage: str, fraction: float) -> None:
        nonlocal last
        if stage != last[0] or time.monotonic() > last[1] + 0.1:
            last = (stage, time.monotonic())
            job.post(say, stage_status(stage, fraction))

    return progress


def new_solver() -> "Solver":
    from napari_cgseg.solver.solver import Solver

    return Solver()


def solve_live(
    job: Job,
    painter: Painter,
    solver: "Solver",
    pacing: Pacing,
    snapshots: list["Snapshot"],
    show: Show,
) -> None:
    """Solve one frame, collect its ``snapshots``, and show some of them and always the last."""
    for snapshot in painter.request.iterate(painter.view, solver, job.stop):
        if job.stale:
            return
        snapshots.append(snapshot)
        ended = snapshot.status != "running"
        if ended or pacing.due():
            started = time.monotonic()
            job.post(show, painter.draw(snapshot))
            if snapshot.groups:
                pacing.drew(time.monotonic() - started)
        if not ended:
            pacing.wait(job.stop)


def redraw(job: Job, request: Request, outcome: Outcome, say: Say, show: Show) -> None:
    """Show a kept answer without solving again. Its labels are already in their layer."""
    view = outcome.prepare(reporter(job, say), job.stop)
    outcome = replace(outcome, identities=request.identities(view, outcome.groups, outcome.colours))
    drawings = view.drawings(outcome.groups, outcome.ids, outcome.colours)
    job.post(show, Overlay(request, view, outcome, drawings=drawings))


def solve_frames(job: Job, requests: Sequence[Request], track: bool, say: Say, show: Show) -> None:
    """Solve frames in turn. With ``track``, a cell or individual keeps its number."""
    solver, identities = new_solver(), Identities()
    follow = requests[0].subject.tracker() if track else None
    painted = [request.painting.ids for request in requests if request.painting is not None]
    by_hand = np.unique(np.concatenate([np.empty(0, int), *painted]))
    for done, request in enumerate(requests):
        stage = f"frame {done + 1} of {len(requests)}"
        checkpoint(reporter(job, say), job.stop, stage, done / len(requests))
        painter = Painter(request, request.prepare(None, job.stop), identities)
        snapshot = request.solve(painter.view, solver, job.stop)
        if job.stop.is_set():
            raise Cancelled(stage)
        overlay = painter.draw(snapshot)
        if follow is not None:
            overlay = painter.draw_as(snapshot, skip(follow(overlay), by_hand))
        identities = painter.identities
        job.post(show, replace(overlay, snapshot=None))
