"""The main function of a local worker process."""

import os
import signal
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Event, Lock, Thread
from typing import Any

from napari_cgseg.cores import THREAD_VARIABLES
from napari_cgseg.errors import Cancelled

GRACE_SECONDS = 1.0
"""How long a stopped worker has to delete its temporary files."""


def serve(jobs: Connection, answers: Connection, threads: int) -> None:
    """Answer each job with ``(stage, fraction)`` pairs and then its outcome.

    The end of ``jobs`` is the signal to stop, so a worker never outlives its parent.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Numerical libraries read these when they are imported.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    from napari_cgseg.batch.work import run_job

    waiting: SimpleQueue[Any] = SimpleQueue()
    stop, sending = Event(), Lock()  # any thread that compiles may report

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                waiting.put(jobs.recv())
        stop.set()
        waiting.put(None)
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    def report(stage: str, fraction: float) -> None:
        with suppress(OSError), sending:
            answers.send((stage, fraction))

    Thread(target=listen, daemon=True).start()
    with suppress(Cancelled, OSError):
        while (job := waiting.get()) is not None:
            answers.send(run_job(job, report, stop))
