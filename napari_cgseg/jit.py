"""The one way in which this package compiles code, and the cache that keeps the result.

numba's own cache notices changes to a kernel's file but not to the kernels that it calls, runs
damaged machine code, and raises when it cannot write. Here any of these costs a recompilation.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from inspect import getfile
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.core.types import unliteral
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_DIGEST_BYTES = 32
# An entry point that nothing uses can take longer to compile than the function itself.
_ONLY_FOR_PYTHON: dict[str, Any] = {"no_cfunc_wrapper": True}
_ONLY_FOR_KERNELS: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache where a folder is writable.

    Kernels run on thread pools rather than with ``parallel=True``, which can
    abort the process when two threads enter it.
    """
    compiled: Any = numba.njit(nogil=True, **_ONLY_FOR_PYTHON)(function)
    with suppress(Exception):  # no folder is writable, or there is no source file
        _note_source(function)
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that is cached as a part of them."""
    return cast(Function, _for_kernels(function, {}))


def leaf_kernel(function: Function) -> Function:
    """Compile an inner kernel that makes no array or list, and so need not count references.

    Where named tuples of arrays are passed around, counting takes longer than the work itself.
    """
    return cast(Function, _for_kernels(function, {"_nrt": False, "error_model": "numpy"}))


@contextmanager
def on_compiling(call: Callable[[], None]) -> Iterator[None]:
    """Within this block, have ``call`` called whenever code that is in no cache is compiled."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            call()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _for_kernels(function: Any, options: dict[str, Any]) -> Any:
    with suppress(OSError):  # its callers are then not cached
        _note_source(function)
    compiled: Any = numba.njit(**_ONLY_FOR_KERNELS, **options)(function)
    # Otherwise it is compiled once more for each constant that an argument starts from.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return compiled


def _note_source(function: Any) -> None:
    """Remember the file as it was imported, whatever happens to it later."""
    function.source_digest = hashlib.sha256(Path(getfile(function)).read_bytes()).hexdigest()


class _Cache(caching.NullCache):
    """One file a signature, which starts with a digest of its content and of its sources."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._format: Any = caching.CompileResultCacheImpl(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            stored = self._path(sig, target_context.codegen()).read_bytes()
            digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == self._digest(content):
                return self._format.rebuild(target_context, pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            if self._format.check_cachable(cres):
                content = serialize.dumps(self._format.reduce(cres))
                path = self._path(sig, cres.codegen)
                self._format.locator.ensure_cache_path()
                path.unlink(missing_ok=True)
                path.write_bytes(self._digest(content) + content)

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        module = Path(getfile(self._function)).stem
        name = (
            f"{module}.{self._function.__name__}.{hashlib.sha256(target.encode()).hexdigest():.16}"
        )
        return Path(self._format.locator.get_cache_path(), f"{name}.nbc")

    def _digest(self, content: bytes) -> bytes:
        sources = repr((numba.__version__, _sources(self._function, set())))
        return hashlib.sha256(sources.encode() + content).digest()


def _sources(function: Any, seen: set[Any]) -> list[Any]:
    """Return all that a kernel's machine code is made from, the kernels that it calls included."""
    seen.add(function)
    known = function.__globals__
    found: list[Any] = [function.source_digest]
    for value in map(known.get, function.__code__.co_names):
        if isinstance(value, int | float | str | tuple):
            found.append(value)
        elif is_jitted(value) and (called := cast(Any, value).py_func) not in seen:
            found += _sources(called, seen)
    # Fields of named tuples are compiled to positions.
    classes = [value for value in list(known.values()) if isinstance(value, type)]
    return found + [getattr(each, "_fields", None) for each in classes if issubclass(each, tuple)]
