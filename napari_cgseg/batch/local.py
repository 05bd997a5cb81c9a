"""Run jobs on this machine's cores.

Each worker is a process with pipes of its own. In a shared pool, one that the system kills for
its memory would take every other job with it, and none could be stopped in mid-run.
"""

import multiprocessing
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait

from napari_cgseg.batch.jobs import Job, Outcome
from napari_cgseg.batch.work import failure, run_job
from napari_cgseg.batch.worker import GRACE_SECONDS, serve
from napari_cgseg.cores import core_count, thread_count
from napari_cgseg.progress import checkpoint

JobProgress = Callable[[Job, str, float], None]

_MOST_WORKERS = 60  # Windows waits on at most 63 pipes at once


def run_locally(
    jobs: list[Job], workers: int | None, progress: JobProgress, stop: threading.Event | None
) -> Generator[Outcome, None, None]:
    """Yield outcomes as they come. One worker is this process, so nothing has to start."""
    count = 1 if len(jobs) == 1 else min(workers or core_count(), len(jobs), _MOST_WORKERS)
    if count == 1:
        for job in jobs:
            checkpoint(None, stop, "", 0)
            yield run_job(job, partial(progress, job), stop)
        return
    threads = max(thread_count() // count, 1)
    waiting = deque(jobs)
    started: list[_Worker] = []
    busy: dict[object, tuple[_Worker, Job]] = {}
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            checkpoint(None, stop, "", 0)
            while waiting and len(busy) < count:
                if not idle:
                    started.append(_Worker(threads))
                    idle.append(started[-1])
                worker, job = idle.pop(), waiting.popleft()
                busy[worker.answers] = worker, job
                with suppress(OSError):  # a dead worker is noticed when its answer is awaited
                    worker.jobs.send(job)
            for ready in wait([worker.answers for worker, _ in busy.values()], timeout=0.05):
                worker, job = busy[ready]
                try:
                    answer = worker.answers.recv()
                except (EOFError, OSError):
                    del busy[ready]
                    yield failure(job, "its process died, perhaps for lack of memory (see --jobs).")
                    continue
                if isinstance(answer, Outcome):
                    del busy[ready]
                    idle.append(worker)
                    yield answer
                else:
                    progress(job, *answer)
    finally:
        for worker in started:
            worker.jobs.close()
            worker.answers.close()
        deadline = time.monotonic() + GRACE_SECONDS
        for worker in started:
            worker.process.join(max(deadline - time.monotonic(), 0))
            worker.process.kill()
            worker.process.join()


class _Worker:
    def __init__(self, threads: int) -> None:
        # Forking is unsafe beside Qt and thread pools, and Windows has none.
        context = multiprocessing.get_context("spawn")
        their_jobs, self.jobs = context.Pipe(duplex=False)
        self.answers, their_answers = context.Pipe(duplex=False)
        self.process = context.Process(
            target=serve, args=(their_jobs, their_answers, threads), daemon=True
        )
        if threading.current_thread() is threading.main_thread():
            # Inherited, so that Ctrl-C prints no traceback from a worker that is still starting.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                self.process.start()
            finally:
                signal.signal(signal.SIGINT, handler)
        else:
            self.process.start()
        their_jobs.close()
        their_answers.close()
