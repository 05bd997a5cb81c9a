"""Take values out of a parsed file, with errors that say where it is wrong."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError

_LARGEST_WHOLE = 2**53


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file or a place in it before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        if str(place) in str(error):
            raise
        raise InputError(f"{place}: {error}") from error


def field(content: object, name: str, kind: type | tuple[type, ...] = object) -> Any:
    """Return a required entry of a mapping, which must be of ``kind``."""
    if not isinstance(content, Mapping):
        raise InputError(f"expected an object with '{name}', not {type(content).__name__}")
    if name not in content:
        raise InputError(f"'{name}' is missing")
    if not isinstance(content[name], kind):
        wanted = "an object" if kind is dict else "a list"
        raise InputError(f"'{name}' must be {wanted}, not {type(content[name]).__name__}")
    return content[name]


def numbers(value: object, name: str, columns: int | None = None) -> np.ndarray:
    """Return floats, flat or in rows of ``columns``. NaN passes; None is read as NaN."""
    try:
        if value is None or isinstance(value, str | bytes | Mapping):
            raise TypeError
        with np.errstate(invalid="ignore"):
            array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a regular list of numbers") from None
    if columns is None:
        return array.ravel()
    if array.size % columns or (array.size and array.ndim > 1 and array.shape[-1] != columns):
        raise InputError(f"{name} must hold {columns} numbers a row, but has shape {array.shape}")
    return array.reshape(-1, columns)


def indices(value: object, name: str, count: int, columns: int | None = None) -> np.ndarray:
    """Return whole numbers from 0 to ``count`` - 1, shaped as by `numbers`."""
    array = numbers(value, name, columns)
    wrong = ~((array >= 0) & (array < count) & (array == np.floor(array)))
    if wrong.any():
        raise InputError(
            f"{name}, row {np.argwhere(wrong)[0, 0]}: {array[wrong][0]:g} is not an index "
            f"from 0 to {count - 1}"
        )
    return array.astype(int)


def score_of(content: Mapping[str, Any], name: str) -> float:
    """Return an optional score, which may be wrapped in a list, or NaN."""
    values = numbers(content[name], name) if content.get(name) is not None else np.empty(0)
    return float(values[0]) if len(values) == 1 and np.isfinite(values[0]) else np.nan


def track_of(value: object) -> str:
    """Return the name of a track that is given by number. Tools write -1 for none."""
    if isinstance(value, int | float) and 0 <= value < _LARGEST_WHOLE:
        return str(int(value))
    return value if isinstance(value, str) else ""


def whole_number(value: object, name: str) -> int:
    """Return a number that counts from 0; it may be written as ``3.0`` or ``"3"``."""
    try:
        number = float(value) if isinstance(value, int | float | str) else -1.0
    except (ValueError, OverflowError):
        number = -1.0
    if not (0 <= number < _LARGEST_WHOLE and number.is_integer()):
        raise InputError(f"{name} must be a whole number from 0, not {value!r:.40}")
    return int(number)
