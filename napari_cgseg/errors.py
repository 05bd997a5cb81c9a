"""The errors that users are meant to see."""

from collections.abc import Sequence


class InputError(ValueError):
    """A file, array or setting cannot be used; the message names the cause."""


class ContradictionError(InputError):
    """No solution satisfies all of ``constraints``."""

    def __init__(self, message: str, constraints: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.constraints = tuple(constraints)


class Cancelled(Exception):
    """A stop request ended a step that has no partial answer to give."""
