"""Work off the interface thread, where the newest request wins.

napari's own workers cannot be interrupted between yields and turn some errors
into warnings, so these are plain threads.
"""

import atexit
import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import Any
from weakref import WeakSet

from napari_cgseg.errors import Cancelled, InputError
from napari_cgseg.gui.model.responsiveness import sharing_the_interpreter

_logger = logging.getLogger(__name__)
_workers: "WeakSet[Worker]" = WeakSet()


class Mailbox:
    """Carries calls from worker threads to the thread that calls `deliver`."""

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        self._calls: deque[Callable[[], None]] = deque()
        self._workers: list[Worker] = []

    def worker(self, on_error: Callable[[Exception], None]) -> "Worker":
        """A new worker, whose results and errors arrive through this mailbox."""
        self._workers.append(Worker(self, on_error))
        return self._workers[-1]

    @property
    def idle(self) -> bool:
        """Whether all work has ended and all of its results are delivered."""
        return not (any(worker.alive for worker in self._workers) or self._calls)

    def post(self, call: Callable[[], None]) -> None:
        self._calls.append(call)
        self.wake()

    def deliver(self) -> None:
        """Make the oldest waiting call: one at a time, so that the interface can act between."""
        if self._calls:
            self._calls.popleft()()

    def cancel_all(self) -> None:
        for worker in self._workers:
            worker.cancel()


class Job:
    """What a piece of work knows of the outside: when to stop, and how to answer."""

    def __init__(self, mailbox: Mailbox, on_error: Callable[[Exception], None]) -> None:
        self.stop = threading.Event()
        self.stale = False
        self._mailbox = mailbox
        self._on_error = on_error

    def post(self, receiver: Callable[..., object], *arguments: Any) -> None:
        """Call ``receiver`` on the interface thread, unless this job is stale by then."""

        def call() -> None:
            if not self.stale:
                receiver(*arguments)

        self._mailbox.post(call)

    def perform(self, work: "Callable[[Job], None]") -> None:
        try:
            work(self)
        except Exception as error:
            if not isinstance(error, InputError | Cancelled):
                _logger.exception("Background work failed")
            self.post(self._on_error, error)


class Worker:
    """Runs one job at a time, on a thread that lives only while there is work."""

    def __init__(self, mailbox: Mailbox, on_error: Callable[[Exception], None]) -> None:
        self._mailbox = mailbox
        self._on_error = on_error
        self._lock = threading.Lock()
        self._newest: Job | None = None
        self._waiting: tuple[Job, Callable[[Job], None]] | None = None
        self._thread: threading.Thread | None = None
        _workers.add(self)

    @property
    def alive(self) -> bool:
        return self._thread is not None

    def submit(self, work: Callable[[Job], None], *, interrupt: bool = True) -> None:
        """Run ``work`` next, in place of any job that has not begun.

        With ``interrupt``, the running job is stopped and nothing more is heard from it.
        """
        if interrupt:
            self.cancel()
        with self._lock:
            self._newest = Job(self._mailbox, self._on_error)
            self._waiting = (self._newest, work)
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name="cgseg", daemon=True)
                self._thread.start()

    def stop(self) -> None:
        """Ask the job to end soon. What it still has to say is delivered."""
        if self._newest is not None:
            self._newest.stop.set()

    def cancel(self) -> None:
        """Stop the job and drop its answers, also those already on their way."""
        if self._newest is not None:
            self._newest.stale = True
            self._newest.stop.set()

    def join(self, seconds: float) -> None:
        if (thread := self._thread) is not None:
            thread.join(seconds)

    def _serve(self) -> None:
        while (waiting := self._take()) is not None:
            job, work = waiting
            if not job.stale:
                with sharing_the_interpreter():
                    job.perform(work)

    def _take(self) -> tuple[Job, Callable[[Job], None]] | None:
        with self._lock:
            waiting, self._waiting = self._waiting, None
            if waiting is None:
                self._thread = None
            return waiting


@atexit.register
def _end_all() -> None:
    """A thread still inside HiGHS or onnxruntime when Python unloads them aborts the process."""
    workers = list(_workers)
    for worker in workers:
        worker.cancel()
    for worker in workers:
        worker.join(10)
