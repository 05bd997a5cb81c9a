"""Load a pickle of plain data and numpy arrays without running anything that it names.

Even numpy's own builders are not handed to the file: with an object dtype they would take its
bytes for pointers. Stand-ins record the arguments, and an array is built from checked numbers
when `numpy.asarray` asks for it.
"""

import io
import pickle
import re
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.poses.checks import numbers


class _Dtype:
    def __init__(self, code: str, *_: object) -> None:
        if not re.fullmatch(r"[biufUO]\d{1,3}", code):
            raise InputError(f"it holds an array of the unsupported type {code!r:.20}")
        self.code, self.order = code, "="

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.order = ">" if state[1] == ">" else "<"

    def read(self, raw: bytes) -> np.ndarray:
        # frombuffer refuses object dtypes.
        return np.frombuffer(raw, self.order + self.code)


class PickledArray:
    """What a pickle says about an array."""

    __slots__ = ("dtype", "is_fortran", "raw", "shape")
    dtype: Any
    is_fortran: Any
    raw: Any
    shape: Any

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, self.shape, self.dtype, self.is_fortran, self.raw = state

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        try:
            if isinstance(self.raw, list):
                return np.fromiter(self.raw, object, len(self.raw)).reshape(self.shape)
            order: Any = "F" if self.is_fortran else "C"
            return self.dtype.read(self.raw).reshape(self.shape, order=order)
        except (AttributeError, TypeError, ValueError):
            raise InputError("one of its arrays is damaged") from None


class _Ignored:
    """Stands in for the tables and settings that DeepLabCut stores beside its arrays."""

    def __init__(self, *_: object) -> None:
        pass

    __setstate__ = __setitem__ = append = extend = __init__


def _from_buffer(raw: bytes, dtype: _Dtype, shape: tuple[int, ...], order: str) -> PickledArray:
    array = PickledArray()
    array.raw, array.dtype, array.shape, array.is_fortran = raw, dtype, shape, order == "F"
    return array


_BUILDERS: dict[tuple[str, str], Callable[..., Any]] = {
    ("numpy", "ndarray"): lambda: None,
    ("numpy", "dtype"): _Dtype,
    ("numpy.core.multiarray", "_reconstruct"): lambda kind, shape, code: PickledArray(),
    ("numpy.core.multiarray", "scalar"): lambda dtype, raw: dtype.read(raw).item(),
    ("numpy.core.numeric", "_frombuffer"): _from_buffer,
    ("builtins", "slice"): _Ignored,
    # Protocol 2 has no bytes, and writes an array's content in these two ways.
    ("_codecs", "encode"): lambda text, _: text.encode("latin1"),
    ("__builtin__", "bytes"): lambda: b"",
}
_IGNORED_MODULES = ("pandas.core.", "pandas._libs.", "pandas.arrays", "ruamel.yaml.")


class _Unpickler(pickle.Unpickler):
    top: object = None

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(_IGNORED_MODULES) or (module == "pandas" and name[:1].isupper()):
            return _Ignored
        builder = _BUILDERS.get((module.replace("numpy._core", "numpy.core"), name))
        if builder is None:
            raise InputError(
                f"refused, because loading it would run {f'{module}.{name}'!r:.80}; "
                "only plain data and numpy arrays are read"
            )
        return builder

    def persistent_load(self, pid: object) -> object:
        return self.top


def load_plain(content: bytes | BinaryIO, into: object = None) -> Any:
    """Return the content of a pickle, or raise `InputError`.

    If that is a dict, ``into`` may take its place, and is given each item as soon as it is read.
    """
    from napari_cgseg.io.poses.pickle_stream import checked_stream

    try:
        file = io.BytesIO(content) if isinstance(content, bytes) else content
        unpickler = _Unpickler(checked_stream(file, own_dict=into is not None))
        unpickler.top = into
        return unpickler.load()
    except InputError:
        raise
    except Exception as error:  # pickle documents no bound on what damaged data raises
        cause = " ".join(f"{error}".split())[:80] or type(error).__name__
        raise InputError(f"not a readable pickle; it may be cut off ({cause})") from error


def items(value: Any, name: str) -> list[Any]:
    """Return the entries of a list, a tuple or an array."""
    if isinstance(value, PickledArray):
        value = np.asarray(value)
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        raise InputError(f"'{name}' must be a list")
    return list(value)


def joined(arrays: Sequence[Any], name: str) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return the numbers of many small arrays in one flat array, and how many each has."""
    try:
        dtype = arrays[0].dtype
        raws = [each.raw for each in arrays if each.dtype is dtype and not each.is_fortran]
        values = dtype.read(b"".join(raws))
        if len(raws) == len(arrays) and values.dtype.kind == "f":
            return values.copy(), tuple(len(raw) // values.itemsize for raw in raws)
    except (AttributeError, IndexError, TypeError, ValueError):
        pass  # they are not all pickled floats of one kind, so each is converted by itself
    converted = [numbers(each, name) for each in arrays]
    return np.concatenate([np.empty(0), *converted]), tuple(map(len, converted))
