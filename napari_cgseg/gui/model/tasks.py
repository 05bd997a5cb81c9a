"""Long jobs beside solving, such as training and exporting: one at a time, and stoppable."""

from collections.abc import Callable
from threading import Event
from typing import TypeVar

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.session import Session
from napari_cgseg.gui.model.solving import reporter
from napari_cgseg.gui.model.status import Status, stage_status
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.progress import Progress

Result = TypeVar("Result")


class Tasks:
    """Reports through the session's status, and leaves its controls free meanwhile."""

    def __init__(self, session: Session) -> None:
        self.doing: str | None = None
        self._session = session
        self._worker = session.mailbox.worker(self._fail)

    def start(
        self,
        doing: str,
        work: Callable[[Progress, Event], Result],
        done: Callable[[Result], Status | None],
    ) -> None:
        """Do ``work`` in the background, then call ``done`` here and say what it returns."""
        if self.doing is not None:
            raise InputError(f"Still {self.doing}. Wait for it, or press Stop.")
        session = self._session

        def finish(result: Result) -> None:
            self._set(None)
            if (status := done(result)) is not None:
                session.say(status)

        def perform(job: Job) -> None:
            job.post(finish, work(reporter(job, session.say), job.stop))

        self._set(doing)
        session.say(stage_status(doing, 0.0))
        self._worker.submit(perform)

    def stop(self) -> None:
        self._worker.stop()

    def cancel(self) -> None:
        self._worker.cancel()
        self.doing = None

    def _set(self, doing: str | None) -> None:
        self.doing = doing
        self._session.changed.emit()

    def _fail(self, error: Exception) -> None:
        self._set(None)
        self._session.complain(error)
