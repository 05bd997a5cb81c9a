"""What a user can demand of a solution."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from napari_cgseg.errors import InputError


def _element(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
        raise InputError(f"a constraint names elements by their index, not by {value!r:.40}")
    return int(value)


@dataclass(frozen=True)
class Constraint:
    """A demand on the solution, naming superpixels or key-points by their index."""

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _element(getattr(self, field.name)))

    @property
    def elements(self) -> tuple[int, ...]:
        """The elements that it names."""
        return tuple(getattr(self, field.name) for field in fields(self))

    def to_dict(self) -> dict[str, Any]:
        """Return the form that reports store."""
        return {"type": type(self).__name__.lower(), "elements": list(self.elements)}

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(str, self.elements))})"


@dataclass(frozen=True)
class Together(Constraint):
    """``a`` and ``b`` are in one cell or individual."""

    a: int
    b: int


@dataclass(frozen=True)
class Apart(Constraint):
    """``a`` and ``b`` are not in one cell or individual."""

    a: int
    b: int


@dataclass(frozen=True)
class Include(Constraint):
    """``a`` is in some cell or individual."""

    a: int


@dataclass(frozen=True)
class Exclude(Constraint):
    """``a`` is in no cell or individual."""

    a: int


@dataclass(frozen=True, init=False)
class Lock(Constraint):
    """``members`` are exactly one cell, or the global key-points of one individual."""

    members: tuple[int, ...]

    def __init__(self, members: Iterable[int]) -> None:
        object.__setattr__(self, "members", tuple(sorted({_element(m) for m in members})))
        if not self.members:
            raise InputError("a lock needs at least one member")

    @property
    def elements(self) -> tuple[int, ...]:
        """The elements that it names."""
        return self.members
