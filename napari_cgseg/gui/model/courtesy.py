"""Keep Python-heavy background work, such as compiling, from freezing the interface."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Painting the canvas gives up the interpreter lock at each of hundreds of OpenGL calls, and
# waits this long to get it back from a busy thread. Python's 5 ms makes that a second.
_SWITCH_SECONDS = 5e-5
# A full garbage collection of napari's objects stops every thread for over 0.1 s.
_NO_FULL_COLLECTION = 1_000_000

_lock = threading.Lock()
_busy_threads = 0
_usual = (sys.getswitchinterval(), gc.get_threshold())


@contextmanager
def courteous() -> Iterator[None]:
    """Switch threads often and put off full collections, until the last such block ends."""
    global _busy_threads, _usual
    with _lock:
        if _busy_threads == 0:
            _usual = (sys.getswitchinterval(), gc.get_threshold())
            sys.setswitchinterval(_SWITCH_SECONDS)
            gc.set_threshold(*_usual[1][:2], _NO_FULL_COLLECTION)
        _busy_threads += 1
    try:
        yield
    finally:
        with _lock:
            _busy_threads -= 1
            if _busy_threads == 0:
                sys.setswitchinterval(_usual[0])
                gc.set_threshold(*_usual[1])
