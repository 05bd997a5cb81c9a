"""Columns: candidate cells and poses, stored as one ragged array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_cgseg.solver.arrays import Bools, Floats, Ints, starts_of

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

    def heads(self) -> Bools:
        """Tell which entries of ``members`` are the global key-point of a local pose."""
        head = np.zeros(len(self.members), np.bool_)
        head[self.starts[:-1]] = self.kinds == CLUSTER
        return head

    def duplicates(self) -> Bools:
        """Tell which entries of ``members`` are duplicates in a local pose."""
        return np.repeat(self.kinds == CLUSTER, self.sizes) & ~self.heads()

    def take(self, columns: Ints) -> Columns:
        """Return the columns with these indices."""
        sizes = self.sizes[columns]
        starts = starts_of(sizes)
        entries = np.arange(starts[-1]) + np.repeat(self.starts[columns] - starts[:-1], sizes)
        return Columns(sizes, self.members[entries], self.kinds[columns])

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
        if not len(self):
            return []
        roles = np.repeat(self.kinds, self.sizes) + self.duplicates()
        mixed = (3 * self.members + roles + 1).astype(np.uint64)
        for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed *= np.uint64(multiplier)
            mixed ^= mixed >> np.uint64(29)
        return np.add.reduceat(mixed, self.starts[:-1]).tolist()
