"""Keep Python-heavy background work, such as compiling, from freezing the interface."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Painting the canvas gives up the interpreter lock at each of hundreds of OpenGL calls, and
# waits this long to get it back from a busy thread. Python's 5 ms makes that a second.
_SWITCH_SECONDS = 5e-5

_lock = threading.Lock()
_busy_threads = 0
_frozen = False
_usual_seconds = sys.getswitchinterval()


@contextmanager
def sharing_the_interpreter() -> Iterator[None]:
    """Switch between threads often, until the last such block ends."""
    global _busy_threads, _usual_seconds
    with _lock:
        if _busy_threads == 0:
            _usual_seconds = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_SECONDS)
        _busy_threads += 1
    try:
        yield
    finally:
        with _lock:
            _busy_threads -= 1
            if _busy_threads == 0:
                sys.setswitchinterval(_usual_seconds)


@contextmanager
def uncollected() -> Iterator[None]:
    """Hide from the garbage collector all that exists by the end of the block, until `thaw`.

    A full collection of napari's and the libraries' objects stops every thread for some
    tenths of a second, and imports and compilation set off several.
    """
    global _frozen
    if not gc.isenabled() or (gc.get_freeze_count() and not _frozen):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        _frozen = True
        gc.freeze()
        gc.enable()


def thaw() -> None:
    """Let the collector see everything again, since something large may have become garbage."""
    global _frozen
    if _frozen:
        _frozen = False
        gc.unfreeze()
