"""Load a pickle of plain data and numpy arrays without running anything that it names.

Even numpy's own builders are not handed to the file: with an object dtype they
would take its bytes for pointers. Stand-ins record the arguments, and the arrays
are then built from checked numbers.
"""

import io
import pickle
import pickletools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError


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


class _Array(np.ndarray):
    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, shape, dtype, is_fortran, raw = state
        order: Any = "F" if is_fortran else "C"
        if isinstance(raw, list):
            built = np.fromiter(raw, object, len(raw)).reshape(shape)
        else:
            built = _from_buffer(raw, dtype, shape, order)
        content = raw if isinstance(raw, list) else built.tobytes(order)
        checked: Any = (1, built.shape, built.dtype, bool(is_fortran), content)
        super().__setstate__(checked)


def _from_buffer(raw: bytes, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> np.ndarray:
    return dtype.read(raw).reshape(shape, order=order)


_BUILDERS: dict[tuple[str, str], Callable[..., Any]] = {
    ("numpy", "ndarray"): lambda: None,
    ("numpy", "dtype"): _Dtype,
    ("numpy.core.multiarray", "_reconstruct"): lambda *_: _Array(0),
    ("numpy.core.multiarray", "scalar"): lambda dtype, raw: dtype.read(raw).item(),
    ("numpy.core.numeric", "_frombuffer"): lambda *given: _from_buffer(*given).view(_Array),
    # Protocol 2 has no bytes, and writes an array's content in these two ways.
    ("_codecs", "encode"): lambda text, _: text.encode("latin1"),
    ("__builtin__", "bytes"): lambda: b"",
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        builder = _BUILDERS.get((module.replace("numpy._core", "numpy.core"), name))
        if builder is None:
            raise InputError(
                f"refused, because loading it would run {f'{module}.{name}'!r:.80}; "
                "only plain data and numpy arrays are read"
            )
        return builder


def load_plain(content: bytes) -> Any:
    """Return the content of a pickle, or raise `InputError`."""
    try:
        # The unpickler allocates whatever a length or a memo index asks for, so one
        # damaged byte could take all memory. This pass allocates nothing, and checks both.
        for opcode, argument, _ in pickletools.genops(content):
            if opcode.name.endswith("PUT") and int(argument or 0) > len(content):
                raise ValueError("an index is out of range")
        return _Unpickler(io.BytesIO(content)).load()
    except InputError:
        raise
    except Exception as error:  # pickle documents no bound on what damaged data raises
        cause = " ".join(f"{error}".split())[:80] or type(error).__name__
        raise InputError(f"not a readable pickle; it may be cut off ({cause})") from error
