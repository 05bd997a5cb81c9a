"""Checks on the fields of a problem; every refusal names its field."""

from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.solver.arrays import Floats, Ints

LARGEST = 1e15
"""Sums of larger numbers lose every digit of the small ones, and proofs with them."""


def number(name: str, value: Any, *, minimum: float | None = None) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    if not -LARGEST <= value <= LARGEST:
        raise InputError(f"{name} must be finite and within ±{LARGEST:g}, not {value!s:.40}")
    if minimum is not None and value < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {value}")
    return float(value)


def numbers(name: str, values: Any, *, widths: tuple[int, ...] = ()) -> Floats:
    """Return a read-only copy: a list of numbers or, with ``widths``, of rows of numbers."""
    array = _shaped(name, values, widths).astype(np.float64, order="C")
    bad = ~(np.abs(array) <= LARGEST)
    if bad.any():
        raise InputError(
            f"{name}[{np.argwhere(bad)[0][0]}] is {array[bad][0]}; "
            f"it must be finite and within ±{LARGEST:g}"
        )
    array.flags.writeable = False
    return array


def indices(name: str, values: Any, count: int, *, widths: tuple[int, ...] = ()) -> Ints:
    """Return a read-only copy of whole numbers from 0 up to, but not including, ``count``."""
    array = _shaped(name, values, widths)
    bad = ~((array >= 0) & (array < count))
    if array.dtype.kind == "f":
        bad |= array != np.floor(array)
    if bad.any():
        raise InputError(
            f"{name}[{np.argwhere(bad)[0][0]}] holds the index {array[bad][0]:g}; "
            f"it must be a whole number from 0 to {count - 1}"
        )
    whole = array.astype(np.int64, order="C")
    whole.flags.writeable = False
    return whole


def same_length(name: str, values: np.ndarray, other_name: str, other: np.ndarray) -> None:
    """Refuse two fields of unequal length."""
    if len(values) != len(other):
        raise InputError(f"{name} has {len(values)} entries but {other_name} has {len(other)}")


def distinct_pairs(pairs: Ints, count: int) -> None:
    """Refuse an element paired with itself, and a pair listed twice in either order."""
    first, second = pairs.T
    if (first == second).any():
        at = int(np.argmax(first == second))
        raise InputError(f"pairs[{at}] pairs element {first[at]} with itself")
    keys = np.sort(np.minimum(first, second) * count + np.maximum(first, second))
    repeated = keys[1:][keys[1:] == keys[:-1]]
    if len(repeated):
        raise InputError(f"pairs lists the pair {divmod(int(repeated[0]), count)} twice")


def _shaped(name: str, values: Any, widths: tuple[int, ...]) -> np.ndarray:
    expected = f"rows of {' or '.join(map(str, widths))} numbers" if widths else "numbers"
    refusal = InputError(f"{name} must be a list of {expected}")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise refusal from None
    if array.shape == (0,):
        return np.zeros((0, widths[0]) if widths else 0)
    fits = array.ndim == 2 and array.shape[1] in widths if widths else array.ndim == 1
    if array.dtype.kind not in "iuf" or not fits:
        raise refusal
    return array
