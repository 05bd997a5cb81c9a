"""When a run may go on, and when it should draw."""

import threading
import time

_SECONDS_BETWEEN_DRAWS = 0.15
_POLL_SECONDS = 0.02


class Pacing:
    """Pause and single steps for one run, and a throttle that keeps drawing a minor cost.

    A run that is ``watched`` draws its first snapshot at once. One that is ``quiet`` draws none,
    since the user's edit is on show already and is nearer to the answer than they are.
    """

    def __init__(self, *, paused: bool = False, watched: bool = False, quiet: bool = False) -> None:
        self.paused, self.watched, self.quiet = paused, watched, quiet
        self._steps = threading.Semaphore(0)
        self._next_draw = 0.0 if watched else None

    def step(self) -> None:
        self._steps.release()

    def wait(self, stop: threading.Event) -> None:
        """Block the worker while the run is paused."""
        while self.paused and not stop.is_set():
            if self._steps.acquire(timeout=_POLL_SECONDS):
                return

    def due(self) -> bool:
        """Whether to draw the snapshot that has just arrived."""
        if self.quiet or self._next_draw is None:
            self.drew(0.0)
            return self.paused
        return self.paused or time.monotonic() >= self._next_draw

    def drew(self, seconds: float) -> None:
        self._next_draw = time.monotonic() + max(_SECONDS_BETWEEN_DRAWS, 3 * seconds)
