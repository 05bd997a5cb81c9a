"""The state of one widget: what is being solved, with which settings, and the answer so far."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from psygnal import Signal

from napari_cgseg.errors import Cancelled, ContradictionError, InputError
from napari_cgseg.gui.model import runs
from napari_cgseg.gui.model.corrections import Correction, titles
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.pacing import Pacing
from napari_cgseg.gui.model.parameters import Parameters
from napari_cgseg.gui.model.pictures import Overlay, Painter, Request
from napari_cgseg.gui.model.status import Status, answer_status, error_status
from napari_cgseg.gui.model.worker import Job, Mailbox

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot
    from napari_cgseg.solver.solver import Solver

_COMPILING = "The first run after installing also compiles the solver, in about ten seconds."
_STOPPED = Status("Stopped", "What was found before is kept.")


class Session:
    """Every method returns at once; answers arrive when the mailbox is emptied.

    Only the thread that empties it may call these methods. Nothing is solved until the
    first `run`; from then on, each change cancels the run and solves again, warm.
    """

    said = Signal(object)
    drawn = Signal(object)
    changed = Signal()

    def __init__(self, defaults: Parameters) -> None:
        self.defaults = self.parameters = defaults
        self.mailbox = Mailbox()
        self.document: Document | None = None
        self.frame = 0
        self.overlay: Overlay | None = None
        self.snapshots: list[Snapshot] = []
        self.status = Status("")
        self.running = False
        self.live = False
        self._all_frames = False
        self._solving = self.mailbox.worker(self._fail)
        self._replaying = self.mailbox.worker(self.complain)
        self._solver: Solver | None = None
        self._pacing = Pacing(paused=False, draw_at_once=False)
        self._on_trial: Correction | None = None
        self._overruled: list[Correction] = []

    @property
    def paused(self) -> bool:
        return self.running and self._pacing.paused

    def open(self, document: Document | None, frame: int = 0) -> None:
        """Turn to another input, or to the same one read in another way."""
        self.cancel()
        if self.document is not None:
            self.document.absorb(self.frame)
        self.live = self.live and document is not None and document is self.document
        self.document, self.frame, self.overlay, self.snapshots = document, frame, None, []
        self._update()

    def set_value(self, name: str, value: Any) -> None:
        self.set_parameters(self.parameters.with_value(name, value))

    def set_parameters(self, parameters: Parameters) -> None:
        if parameters != self.parameters:
            self.parameters = parameters
            self._update()

    def set_frame(self, frame: int) -> None:
        if self.document is None or frame == self.frame:
            return
        self.document.absorb(self.frame)
        self.frame, self.overlay, self.snapshots = frame, None, []
        if self._all_frames:
            self.changed.emit()
        elif self.live:
            self.resume()

    def correct(self, correction: Correction) -> None:
        """Add a correction, in place of any earlier ones that it contradicts.

        If no answer can obey it, it is taken back with the reason.
        """
        edits = self.require_document().edits
        self.edit(lambda: edits.replace([*edits.corrections, correction]))
        self._on_trial = correction

    def edit(self, change: Callable[[], None]) -> None:
        """Make a ``change`` to the document's edits, such as an undo, and solve again."""
        change()
        self._on_trial, self._overruled = None, []
        self._update()

    def run(self, *, paused: bool = False) -> None:
        """Solve from nothing, so that the whole run can be watched and replayed."""
        self.require_document()
        self.live, self._solver = True, None
        self._solve(Pacing(paused=paused, draw_at_once=True))

    def resume(self) -> None:
        """Show this frame's kept answer if it still holds, and otherwise solve."""
        self.live = True
        document, request = self.require_document(), self._request(self.frame)
        if document.is_current(self.frame, self.parameters):
            outcome = document.outcomes[self.frame]
            self._start(lambda job: runs.redraw(job, request, outcome, self.say, self._show))
        else:
            self._update()

    def run_all_frames(self, *, track: bool) -> None:
        document = self.require_document()
        requests = [self._request(frame) for frame in document.subject.frames]
        self.live, document.tracked = True, track

        def work(job: Job) -> None:
            runs.solve_frames(job, requests, track, self.say, self._show)
            job.post(self._end_all_frames)

        self._start(work)
        self._all_frames = True

    def stop(self) -> None:
        """End the run, and keep its best answer."""
        self._solving.stop()

    def cancel(self) -> None:
        """End the run, and hear no more of it."""
        self._solving.cancel()
        self._replaying.cancel()
        self.running = self._all_frames = False

    def halt(self) -> None:
        """Cancel, and solve nothing more until the next `run`."""
        self.cancel()
        self.live = False
        self.changed.emit()

    def pause(self, paused: bool) -> None:
        self._pacing.paused = paused
        self.changed.emit()

    def step(self) -> None:
        """Do one more iteration, or the first of a new run."""
        if not self.running or self._all_frames:
            self.run(paused=True)
        elif self.paused:
            self._pacing.step()
        else:
            self.pause(True)

    def replay(self, index: int) -> None:
        """Show one of `snapshots` again."""
        if self.overlay is not None:
            snapshot, shown = self.snapshots[index], self.overlay
            last_id = self.require_document().last_tracked_id
            painter = Painter(shown.request, shown.view, shown.outcome.identities, last_id)
            self._replaying.submit(lambda job: job.post(self._show, painter.draw(snapshot), True))

    def say(self, status: Status) -> None:
        self.status = status
        self.said.emit(status)

    def complain(self, error: Exception) -> None:
        self.say(error_status(error))

    def require_document(self) -> Document:
        if self.document is None:
            raise InputError("There is nothing to work on yet. Open a file or a sample first.")
        return self.document

    def require_overlay(self) -> Overlay:
        if self.overlay is None:
            raise InputError("Press Run first.")
        return self.overlay

    def _request(self, frame: int) -> Request:
        document = self.require_document()
        if frame == self.frame:
            document.absorb(frame)
        return document.request(frame, self.parameters)

    def _update(self) -> None:
        if self.live:
            self._solve(Pacing(paused=False, draw_at_once=False))
        else:
            self.changed.emit()

    def _solve(self, pacing: Pacing) -> None:
        document, request = self.require_document(), self._request(self.frame)
        if self.frame not in document.subject.frames:
            self._start(
                lambda job: job.post(self._end, Status("Nothing was detected in this frame"))
            )
            return
        identities, last_id = document.identities(self.frame), document.last_tracked_id
        self._pacing, self.snapshots = pacing, []
        snapshots, note = self.snapshots, "" if document.outcomes else _COMPILING

        def work(job: Job) -> None:
            view = request.prepare(runs.reporter(job, self.say), job.stop)
            solver = self._solver = self._solver or runs.new_solver()
            job.post(self.say, Status("Solving…", note, fraction=0.0))
            painter = Painter(request, view, identities, last_id)
            runs.solve_live(job, painter, solver, pacing, snapshots, self._show)

        self._start(work)

    def _start(self, work: Callable[[Job], None]) -> None:
        self.cancel()
        self.running = True
        self.say(Status("Starting…", fraction=0.0))
        self.changed.emit()
        self._solving.submit(work)

    def _show(self, overlay: Overlay, replayed: bool = False) -> None:
        document, frame = self.require_document(), overlay.request.frame
        if document.absorb(frame) and not self._all_frames:
            # The user painted meanwhile, and this answer knows nothing of it.
            self._update()
            return
        document.keep(overlay)
        if frame == self.frame:
            self.overlay, self._on_trial = overlay, None
        snapshot = overlay.snapshot
        if not self._all_frames:
            self.running &= replayed or (snapshot is not None and snapshot.status == "running")
            status = answer_status(overlay, replayed=replayed)
            if self._overruled and not self.running:
                note = f"This replaced {titles(self._overruled)}. Undo brings it back."
                status, self._overruled = replace(status, note=note), []
            self.say(status)
        self.drawn.emit(overlay)
        self.changed.emit()

    def _end_all_frames(self) -> None:
        self._end(self.require_document().summary())
        if self.overlay is None:  # the slider was moved to a frame that was done already
            self.resume()

    def _end(self, status: Status) -> None:
        self.cancel()
        self.say(status)
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        causes: Any = error.constraints if isinstance(error, ContradictionError) else ()
        if self._on_trial is None or self._on_trial not in causes:
            self._end(_STOPPED if isinstance(error, Cancelled) else error_status(error))
            return
        edits = self.require_document().edits
        if overruled := self._on_trial.overrules(causes):
            edits.corrections = tuple(c for c in edits.corrections if c not in overruled)
            self._overruled += overruled
            self._update()
        else:
            edits.refuse_last()
            self._on_trial, self._overruled = None, []
            self._end(Status(str(error), "The new correction was not applied.", "error"))
