"""Progress reports and cancellation for long steps."""

from collections.abc import Callable
from threading import Event

from napari_cgseg.errors import Cancelled

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the share of it that is done."""

COMPILING = "Compiling for this computer, which takes half a minute, on the first run only"
"""The name of a stage that may interrupt any other."""


def checkpoint(progress: Progress | None, stop: Event | None, stage: str, fraction: float) -> None:
    """Report progress, or raise `Cancelled` if a stop was requested."""
    if stop is not None and stop.is_set():
        raise Cancelled(stage)
    if progress is not None:
        progress(stage, fraction)
