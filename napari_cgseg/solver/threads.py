"""The threads of one run, and the flag that halts their kernels."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

import numpy as np

from napari_cgseg.cores import thread_count
from napari_cgseg.errors import Cancelled
from napari_cgseg.solver.arrays import Ints

Outcome = TypeVar("Outcome")


class Workers:
    """Runs a kernel over anchors on several threads, with results in the anchors' order."""

    def __init__(self, threads: int | None) -> None:
        self.halt = np.zeros(1, np.int64)
        """Kernels give up, with valid bounds, once this is not 0."""
        self._threads = threads or thread_count()

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self._threads - 1, "cgseg-pricing")

    def map(self, task: Callable[[Ints], Outcome], anchors: Ints, grain: int) -> list[Outcome]:
        """Split ``anchors`` into pieces of at least ``grain``, and run ``task`` on each."""
        pieces = min(len(anchors) // max(grain, 1), 4 * self._threads)
        if pieces < 2 or self._threads == 1:
            return [task(anchors)]
        # This thread works through the pieces from the far end, so it never waits for one to wake.
        jobs = [(some, self._pool.submit(task, some)) for some in np.array_split(anchors, pieces)]
        ours = {at: task(some) for at, (some, job) in [*enumerate(jobs)][::-1] if job.cancel()}
        return [ours[at] if at in ours else job.result() for at, (_, job) in enumerate(jobs)]

    def check(self) -> None:
        """Raise `Cancelled` if the run has been halted."""
        if self.halt[0]:
            raise Cancelled("solving")
