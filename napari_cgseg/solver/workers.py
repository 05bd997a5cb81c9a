"""The threads of one run, and the flag that halts their kernels."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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
        self._pool = ThreadPoolExecutor(self._threads, "cgseg-pricing")

    def map(self, task: Callable[[Ints], Outcome], anchors: Ints, grain: int) -> list[Outcome]:
        """Split ``anchors`` into pieces of at least ``grain``, and run ``task`` on each."""
        pieces = min(len(anchors) // max(grain, 1), 4 * self._threads)
        if pieces < 2 or self._threads == 1:
            return [task(anchors)]
        return list(self._pool.map(task, np.array_split(anchors, pieces)))

    def check(self) -> None:
        """Raise `Cancelled` if the run has been halted."""
        if self.halt[0]:
            raise Cancelled("solving")

    def close(self) -> None:
        """Let the threads end."""
        self._pool.shutdown(wait=False)
