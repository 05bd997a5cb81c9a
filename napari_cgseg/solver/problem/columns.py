"""Columns: candidate cells and poses, stored as one ragged array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints, entries_of, starts_of

GROUP = 0
"""The kind of a cell or a global pose."""
CLUSTER = 1
"""The kind of a local pose: a global key-point, which comes first, and its duplicates."""


@dataclass(frozen=True, eq=False)
class Columns:
    """Column ``q`` is of kind ``kinds[q]`` and holds the next ``sizes[q]`` of ``members``."""

    sizes: Ints
    members: Ints
    kinds: Ints

    @classmethod
    def of(cls, columns: Iterable[Sequence[int]] = (), kind: int = GROUP) -> Columns:
        """Build columns of one kind from lists of members."""
        listed = list(columns)
        sizes = np.array([len(column) for column in listed], np.int64)
        members = np.array([member for column in listed for member in column], np.int64)
        return cls(sizes, members, np.full(len(sizes), kind, np.int64))

    @classmethod
    def join(cls, parts: Sequence[Columns]) -> Columns:
        """Put several sets of columns one after the other."""
        return cls(
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.members for part in parts]),
            np.concatenate([part.kinds for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, column: int) -> Ints:
        return self.members[self.starts[column] : self.starts[column + 1]]

    @cached_property
    def starts(self) -> Ints:
        """Where each column begins in ``members``, and where the last one ends."""
        return starts_of(self.sizes)

    @cached_property
    def owners(self) -> Ints:
        """The column of each entry of ``members``."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def duplicates(self) -> Bools:
        """Tell which entries of ``members`` are duplicates in a local pose."""
        duplicate = (self.kinds == CLUSTER).repeat(self.sizes)
        duplicate[self.starts[:-1]] = False
        return duplicate

    def take(self, columns: Ints) -> Columns:
        """Return the columns with these indices."""
        entries = entries_of(self.starts, columns)[1]
        return Columns(self.sizes[columns], self.members[entries], self.kinds[columns])

    def pieces(self) -> Columns:
        """Split each column of several members in every way into one member and the rest."""
        entries = np.flatnonzero(self.sizes[self.owners] > 1)
        wholes = self.take(self.owners[entries])
        rest = wholes.members[wholes.members != self.members[entries][wholes.owners]]
        alone = Columns(np.ones_like(entries), self.members[entries], wholes.kinds)
        return Columns.join([Columns(wholes.sizes - 1, rest, wholes.kinds), alone])

    def sums(self, values: Floats | Bools) -> Floats:
        """Add up one value for each entry of ``members``, column by column."""
        return np.bincount(self.owners, values, len(self)).astype(np.float64, copy=False)

    def holding(self, element: int) -> Ints:
        """Return the indices of the columns that hold ``element``."""
        return self.owners[self.members == element]

    def keys(self) -> list[int]:
        """Return a 64-bit hash of each column, blind to the order of its members.

        A collision would keep a column out of the LP, but no bound relies on the LP.
        """
        return _keys(self.starts, self.members, self.kinds).tolist()


@kernel
def _keys(starts: Ints, members: Ints, kinds: Ints) -> Ints:
    keys = np.zeros(len(kinds), np.int64)
    for column, kind in enumerate(kinds):
        for entry in range(starts[column], starts[column + 1]):
            mixed = 3 * members[entry] + 1 + kind + (kind == CLUSTER and entry > starts[column])
            for multiplier in (0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9, 0x14D049BB133111EB):
                mixed *= multiplier
                mixed ^= (mixed >> 29) & 0x7FFFFFFFF
            keys[column] += mixed
    return keys
