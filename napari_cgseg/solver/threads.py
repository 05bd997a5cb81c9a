"""The threads of one run, and the flag that halts their kernels."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np

from napari_cgseg.cores import thread_count
from napari_cgseg.errors import Cancelled
from napari_cgseg.solver.arrays import Ints

Outcome = TypeVar("Outcome")


def in_background(task: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
    """Start a task at once, on an idle thread if there is one: a new one costs a millisecond."""
    return _pool(os.getpid()).submit(task, *arguments)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(1024, "cgseg-solver")


class Workers:
    """Runs a kernel over anchors on several threads, with results in the anchors' order."""

    def __init__(self, threads: int | None) -> None:
        self.halt = np.zeros(1, np.int64)
        """Kernels give up, with valid bounds, once this is not 0."""
        self._threads = threads or thread_count()

    def map(self, task: Callable[[Ints], Outcome], anchors: Ints, grain: int) -> list[Outcome]:
        """Split ``anchors`` into pieces of at least ``grain``, and run ``task`` on each."""
        pieces = min(len(anchors) // max(grain, 1), 4 * self._threads)
        if pieces < 2 or self._threads == 1:
            return [task(anchors)]
        waiting = iter([*enumerate(np.array_split(anchors, pieces))])  # shared by all threads
        done: dict[int, Outcome] = {}

        def work() -> None:
            for at, some in waiting:
                done[at] = task(some)

        helpers = [in_background(work) for _ in range(min(self._threads, pieces) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [done[at] for at in range(pieces)]

    def check(self) -> None:
        """Raise `Cancelled` if the run has been halted."""
        if self.halt[0]:
            raise Cancelled("solving")
