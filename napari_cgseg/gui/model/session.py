"""The state of one widget: which analysis it shows, and the work that keeps it up to date."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from psygnal import Signal

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import Edit, titles
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.errors import Cancelled, ContradictionError, InputError
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.overlay import Overlay, Painter
from napari_cgseg.gui.model.pacing import Pacing
from napari_cgseg.gui.model.solving import LiveSolver, reporter
from napari_cgseg.gui.model.status import Status, answer_status, error_status, movie_status
from napari_cgseg.gui.model.worker import Job, Mailbox
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.progress import COMPILING

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot

_EMPTY = Status("Nothing was detected in this frame")
_STOPPED = Status("Stopped", "What was found before is kept.")
_PLAYING_SECONDS = 0.25  # frames that follow each other faster are being played, not looked at


class Session:
    """Every method returns at once; answers arrive when the mailbox is emptied.

    Only the thread that empties it may call these methods. Nothing is solved until the
    first `run`; from then on, each change cancels the run and solves again.
    ``section`` names the settings that the widget shows: ``"cells"`` or ``"poses"``.
    """

    said = Signal(object)
    drawn = Signal(object)
    written = Signal(int)
    """The labels of a frame have changed in the document's stack."""
    sketched = Signal()
    """So have those of the frame on show, with no overlay to follow yet."""
    finished = Signal(object)
    """With the analysis, whose results and ids are now up to date."""
    changed = Signal()

    def __init__(self, section: str) -> None:
        self.section, self.settings = section, RunSettings()
        self.mailbox = Mailbox()
        self.document: Document | None = None
        self.frame = 0
        self.overlay: Overlay | None = None
        self.settled: Analysis | None = None
        """The last analysis that was `finished`."""
        self.snapshots: list[Snapshot] = []
        self.status = Status("")
        self.running = self.live = self.all_frames = False
        self._solving = self.mailbox.worker(self._fail)
        self._replaying = self.mailbox.worker(self.complain)
        self._solver = LiveSolver(self.say, self._show)
        self._pacing = Pacing()
        self._asked_at: float | None = None
        self._turned_at = 0.0
        self._last_sketch: FrameResult | None = None
        self._waiting: list[Callable[[], None]] = []
        self._on_trial: Edit | None = None
        self._overruled: list[Edit] = []

    @property
    def paused(self) -> bool:
        return self.running and self._pacing.paused

    def open(self, document: Document | None, frame: int = 0) -> None:
        """Turn to another input, or to the same one read in another way."""
        self.cancel()
        if self.document is not None:
            self.document.take_strokes(self.frame)
        self.live = self.live and document is not None and document is self.document
        self.document, self.frame, self.overlay, self.snapshots = document, frame, None, []
        self.settled, self._waiting, self._last_sketch = None, [], None
        self._update()

    def value(self, name: str, settings: RunSettings | None = None) -> Any:
        """The value of a control, now or in other ``settings``."""
        settings, home = settings or self.settings, self._home(name)
        return getattr(settings if home is None else getattr(settings, home), name)

    def set_value(self, name: str, value: Any) -> None:
        changes: dict[str, Any] = {name: value}
        if (home := self._home(name)) is not None:
            changes = {home: replace(getattr(self.settings, home), **changes)}
        self.set_settings(replace(self.settings, **changes))

    def set_settings(self, settings: RunSettings) -> None:
        if settings != self.settings:
            self.settings = settings
            if self.overlay is not None and self.overlay.analysis.edits.items[-1:] == (
                self._on_trial,
            ):
                self._on_trial = None  # it has held, so any failure is the setting's
            self._update()

    def set_frame(self, frame: int) -> None:
        self.after_clicks(partial(self._turn_to, frame))

    def _turn_to(self, frame: int) -> None:
        if self.document is None or frame == self.frame:
            return
        painted = self.document.take_strokes(self.frame)
        self.frame, self.overlay, self.snapshots = frame, None, []
        self._last_sketch = None
        before, self._turned_at = self._turned_at, time.monotonic()
        if not self.live or (self.all_frames and not painted):
            self.changed.emit()
        else:
            playing = self._turned_at < before + _PLAYING_SECONDS
            self._solve(Pacing(), delay=_PLAYING_SECONDS * playing)
            if self.document.analysis.is_solved(frame):
                self._asked_at = None

    def when_ready(self, action: Callable[[], None], points: np.ndarray) -> None:
        """Do something that reads the overlay at ``points``: now, or once it is right there."""
        if self.all_frames:
            raise InputError("Wait until all frames are solved, or press Stop.")
        overlay, analysis = self.overlay, self.require_document().analysis
        if not self.running or (
            overlay is not None and (self._pacing.watched or overlay.holds_near(points, analysis))
        ):
            self.after_clicks(action)
        else:
            self._waiting.append(action)

    def after_clicks(self, action: Callable[[], None]) -> None:
        """Do something now, unless that would overtake what is waiting in `when_ready`."""
        self._waiting.append(action) if self._waiting else action()

    def take_strokes(self, frames: Iterable[int] | None = None) -> bool:
        """Turn any painting in these frames, or the one on show, into edits and solve again."""
        document = self.document
        if document is None or not sum(map(document.take_strokes, frames or [self.frame])):
            return False
        self.live, self._on_trial, self._last_sketch = True, None, None
        self._solve(Pacing(quiet=self.overlay is not None))
        return True

    def correct(self, edit: Edit) -> None:
        """Add an edit, in place of any earlier ones that it contradicts.

        If no answer can obey it, it is taken back with the reason.
        """
        document = self.require_document()
        document.take_strokes(self.frame)
        document.set_edits([*document.edits, edit])
        self.live, self._on_trial, self._overruled = True, edit, []
        shown = document.analysis.changed()
        if self.running and self._last_sketch is not None:
            shown.results[self.frame] = self._last_sketch  # with edits that are yet to be solved
        sketch = shown.sketch(self.frame)
        self._sketch(sketch)
        self._last_sketch = sketch or self._last_sketch
        self._solve(Pacing(quiet=sketch is not None))

    def edit(self, change: Callable[[Document], None]) -> None:
        """Make a ``change`` to the document's edits, such as an undo, and solve again."""
        self.require_document().take_strokes(self.frame)
        change(self.require_document())
        self.live, self._on_trial, self._overruled, self._last_sketch = True, None, [], None
        if (analysis := self.analysis()).is_solved(self.frame):
            self._sketch(analysis.results[self.frame])
        self._update()

    def run(self, *, paused: bool = False) -> None:
        """Solve the frame on show even if it has an answer, to be watched and replayed."""
        self.live = True
        self._solve(Pacing(paused=paused, watched=True))
        self._asked_at = None if paused else self._asked_at

    def resume(self) -> None:
        """Show this frame's kept answer if it still holds, and otherwise solve."""
        self.live = True
        self._update()

    def run_all_frames(self) -> None:
        analysis = self.analysis()

        def work(job: Job) -> None:
            progress = reporter(job, self.say)
            for frame in analysis.solve_frames(analysis.unsolved(), progress, job.stop):
                job.post(self._write, frame, analysis.results[frame])
            analysis.update(progress, job.stop)
            job.post(self._solve, Pacing(), True)

        self._asked_at = time.monotonic()
        self._start(work)
        self.live = self.all_frames = True

    def stop(self) -> None:
        """End the run, and keep its best answer."""
        self._solving.stop()

    def cancel(self) -> None:
        """End the run, and hear no more of it."""
        self._solving.cancel()
        self._replaying.cancel()
        self.running = self.all_frames = False

    def halt(self, *, silently: bool = False) -> None:
        """Cancel, and solve nothing more until the next `run`."""
        self.cancel()
        self.live, self._waiting = False, []
        if not silently:
            self.changed.emit()

    def pause(self, paused: bool) -> None:
        self._pacing.paused, self._asked_at = paused, None
        self.changed.emit()

    def step(self) -> None:
        """Do one more iteration, or the first of a new run."""
        if not self.running or self.all_frames:
            self.run(paused=True)
        elif self.paused:
            self._pacing.step()
        else:
            self.pause(True)

    def replay(self, index: int) -> None:
        """Show one of `snapshots` again."""
        if (shown := self.overlay) is not None:
            snapshot = self.snapshots[index]
            painter = Painter(shown.analysis, shown.frame, shown.view.frame, shown.memory)
            self._replaying.submit(
                lambda job: job.post(self._show, painter.draw_snapshot(snapshot), True)
            )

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

    def analysis(self) -> Analysis:
        """The document's analysis, with the controls' settings and the latest brush strokes."""
        document = self.require_document()
        document.take_strokes(self.frame)
        document.analysis = document.analysis.changed(settings=self.settings)
        return document.analysis

    def _home(self, name: str) -> str | None:
        """The section of the settings that holds a value; None for their top level."""
        homes = self.section, "solver", "image"
        return next((each for each in homes if hasattr(getattr(self.settings, each), name)), None)

    def _update(self) -> None:
        if self.live:
            self._solve(Pacing())
        else:
            self.changed.emit()

    def _solve(self, pacing: Pacing, of_movie: bool = False, delay: float = 0.0) -> None:
        """Show the frame's answer, then bring the other frames' edits and all ids up to date."""
        self._asked_at = self._asked_at if of_movie else time.monotonic()
        analysis, frame, document = self.analysis(), self.frame, self.require_document()
        colours, stack = (
            document.colours,
            document.require_stack() if document.input.has_pixels else None,
        )
        self._pacing, self.snapshots = pacing, []
        snapshots = self.snapshots
        # The frame's own answer lacks what the movie chose for it, which would flicker.
        after_linking = pacing.quiet and self.settled is not None and self.settled.is_linked

        def work(job: Job) -> None:
            progress, shown = reporter(job, self.say), None
            if delay and job.stop.wait(delay):
                raise Cancelled
            if analysis.is_solved(frame) and not pacing.watched:
                problem = analysis.prepare(frame, progress, job.stop)
                painter = Painter(analysis, frame, problem, colours)
                shown = painter.draw(analysis.results[frame])
            elif frame in analysis.input.frames:
                painter, shown = self._solver.solve(
                    job, analysis, frame, colours, pacing, snapshots
                )
            if shown is not None and not after_linking:
                job.post(self._show, shown)
            if not job.stop.is_set():
                analysis.update(progress, job.stop)
            for other, result in analysis.results.items():
                if shown is not None and other == frame:
                    if after_linking or result is not shown.result:
                        shown = painter.draw(result, shown.snapshot)
                        job.post(self._show, shown)
                elif stack is not None and not stack.holds(other, result.labels):
                    job.post(self._write, other, result)
            job.post(self._succeed, analysis, shown, of_movie)
            if shown is not None and not job.stop.is_set():
                # The first look-up of a superpixel's pixels takes a second on a large frame.
                shown.view.outline(np.arange(min(len(shown.view.centres), 1)))

        self._start(work)

    def _start(self, work: Callable[[Job], None]) -> None:
        self.cancel()
        self.running = True
        self.say(Status("Starting…", fraction=0.0))
        self.changed.emit()

        def announced(job: Job) -> None:
            from napari_cgseg.jit import on_compiling

            with on_compiling(partial(reporter(job, self.say), COMPILING, 0.0)):
                work(job)

        self._solving.submit(announced)

    def _write(self, frame: int, result: FrameResult) -> bool:
        """Put a result into the layer, unless the user has painted there meanwhile."""
        document = self.require_document()
        if self.take_strokes([frame]):
            return False
        if document.input.has_pixels and not document.require_stack().holds(frame, result.labels):
            document.require_stack().write(frame, result.labels)
            self.written.emit(frame)
        return True

    def _sketch(self, result: FrameResult | None) -> None:
        if result is not None and (stack := self.require_document().stack) is not None:
            stack.write(self.frame, result.labels)
            self.sketched.emit()

    def _show(self, overlay: Overlay, replayed: bool = False) -> None:
        if self._write(overlay.frame, overlay.result):
            self.overlay, self._last_sketch = overlay, None
            self.require_document().colours = overlay.memory
            self.say(answer_status(overlay, self._waited(), replayed=replayed))
            self.drawn.emit(overlay)
            self.changed.emit()

    def _waited(self) -> float | None:
        """The seconds since the user asked; None if they paused, or only turned to a frame."""
        return None if self._asked_at is None else time.monotonic() - self._asked_at

    def _succeed(self, analysis: Analysis, shown: Overlay | None, of_movie: bool) -> None:
        self.settled, self._on_trial = analysis, None
        if of_movie:
            self._finish(movie_status(analysis, self._waited()))
        else:
            self._finish(answer_status(shown, self._waited()) if shown else _EMPTY)
        self.finished.emit(analysis)

    def _finish(self, status: Status) -> None:
        if self._overruled:
            note = f"This replaced {titles(self._overruled)}. Undo brings it back."
            status, self._overruled = replace(status, note=note), []
        self.cancel()
        self._asked_at = self._last_sketch = None
        self.say(status)
        self.changed.emit()
        if self._waiting:
            self.mailbox.post(self._go_on)

    def _go_on(self) -> None:
        while self._waiting and not self.running:
            self._waiting.pop(0)()

    def _fail(self, error: Exception) -> None:
        causes: Any = error.constraints if isinstance(error, ContradictionError) else ()
        if self._on_trial is None or self._on_trial not in causes:
            self._finish(_STOPPED if isinstance(error, Cancelled) else error_status(error))
            return
        document = self.require_document()
        if overruled := self._on_trial.overrules(causes):
            kept = tuple(each for each in document.edits if each not in overruled)
            edits = replace(document.analysis.edits, items=kept)
            document.analysis = document.analysis.changed(edits=edits)
            self._overruled += overruled
            self._update()
        else:
            document.undo()
            document.future.clear()
            self._on_trial, self._overruled = None, []
            self._sketch(document.analysis.results.get(self.frame))
            self._finish(Status(str(error), "The new correction was not applied.", "error"))
