"""Run jobs on a Dask distributed cluster, whose workers see the same files as we do."""

import logging
from collections.abc import Generator
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

from napari_cgseg.batch.jobs import Job, Outcome
from napari_cgseg.batch.local import JobProgress
from napari_cgseg.batch.work import failure, run_job
from napari_cgseg.errors import InputError
from napari_cgseg.progress import checkpoint

CONNECT_SECONDS = 10.0


def run_on_cluster(
    jobs: list[Job], address: str, progress: JobProgress, stop: Event | None
) -> Generator[Outcome, None, None]:
    """Yield outcomes as they come. The scheduler hands a lost worker's jobs to another."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A scheduler needs Dask. Run: pip install distributed") from error
    # A lost connection is reported below, as one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():
            progress(jobs[0], "Waiting for the cluster's first worker", 0.0)
        finished: SimpleQueue[Any] = SimpleQueue()
        futures = dict(zip(client.map(run_job, jobs, pure=False), jobs, strict=True))
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            checkpoint(None, stop, "", 0)
            if client.status != "running":
                raise InputError(
                    f"The scheduler at {address} is gone. Finished results are kept: run again."
                )
            try:
                future = finished.get(timeout=0.05)
            except Empty:
                continue
            job = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:  # its workers died, or they lack this package
                outcome = failure(job, f"the cluster failed ({type(error).__name__}: {error})")
            yield outcome
