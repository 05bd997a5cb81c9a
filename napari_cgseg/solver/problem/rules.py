"""Constraints and branching decisions, in the form that pricing and the master obey."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from napari_cgseg.solver.arrays import Bools, Ints
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.neighbours import Graph, graph_of, no_neighbours

Pair = tuple[int, int, int]
"""The kind of column that a rule concerns, and two elements."""


class Ties(NamedTuple):
    """The rules on one kind of column, as arrays for the kernels."""

    zones: Ints
    """A column lies within one zone, and none in zone -1."""
    leaders: Ints
    """Elements of one leader, which is the lowest of them, are a bundle: taken all or none."""
    followers: Ints
    """How many elements each leader has, itself included."""
    apart: Graph


@dataclass(frozen=True)
class Rules:
    """Which columns may be used, and which rows must be filled."""

    together: frozenset[Pair] = frozenset()
    """A column holds both or neither."""
    apart: frozenset[Pair] = frozenset()
    """No column holds both."""
    banned: frozenset[int] = frozenset()
    """Elements that no cell or global pose holds."""
    never_duplicate: frozenset[int] = frozenset()
    """Key-points that are no local pose's duplicate."""
    sealed: frozenset[tuple[int, ...]] = frozenset()
    """Sets of elements that share no cell or global pose with any other element."""
    required: frozenset[int] = frozenset()
    """Rows that hold with equality."""

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __or__(self, other: Rules) -> Rules:
        return Rules.union([self, other])

    @staticmethod
    def union(parts: Iterable[Rules]) -> Rules:
        """Return the rules that demand all that any of ``parts`` does."""
        listed = list(parts)
        merged = {
            field.name: frozenset().union(*(getattr(part, field.name) for part in listed))
            for field in fields(Rules)
        }
        return Rules(**merged)

    def within(self, elements: Ints) -> Rules:
        """Return the rules on ``elements`` alone, numbered in that order; none may be cut apart."""
        new = {element: index for index, element in enumerate(elements.tolist())}

        def singles(named: Iterable[int]) -> frozenset[int]:
            return frozenset(new[element] for element in named if element in new)

        def pairs(named: frozenset[Pair]) -> frozenset[Pair]:
            return frozenset((k, new[a], new[b]) for k, a, b in named if a in new and b in new)

        sealed = frozenset(filter(None, (tuple(sorted(singles(some))) for some in self.sealed)))
        return Rules(
            pairs(self.together), pairs(self.apart), singles(self.banned),
            singles(self.never_duplicate), sealed, singles(self.required),
        )  # fmt: skip

    def ties(self, kind: int, size: int) -> Ties:
        """Return the rules on this kind of column, except for ``never_duplicate``."""
        leaders = np.arange(size)
        for bundle in self.bundles(kind):
            leaders[bundle] = bundle[0]
        return Ties(
            self.zones(size) if kind == GROUP else np.zeros(size, np.int64),
            leaders,
            np.bincount(leaders, minlength=size),
            graph_of(size, pairs_of(self.apart, kind)) if self.apart else no_neighbours(size),
        )

    def differences(self, other: Rules) -> list[int]:
        """Return the elements whose columns the two sets of rules treat differently."""
        pairs = (self.together ^ other.together) | (self.apart ^ other.apart)
        return [
            *(element for _, *pair in pairs for element in pair),
            *(self.banned ^ other.banned),
            *(self.never_duplicate ^ other.never_duplicate),
            *(element for members in self.sealed ^ other.sealed for element in members),
        ]

    def zones(self, size: int) -> Ints:
        """Label elements so that a cell or global pose lies in one zone; -1 is banned."""
        zones = np.zeros(size, np.int64)
        for zone, members in enumerate(sorted(self.sealed), 1):
            zones[list(members)] = zone
        if self.banned:
            zones[list(self.banned)] = -1
        return zones

    def bundles(self, kind: int) -> list[list[int]]:
        """Return the sets of elements that a column of this kind holds whole or not at all."""
        return linked(pairs_of(self.together, kind).tolist()) if self.together else []

    def allow(self, columns: Columns, size: int) -> Bools:
        """Tell which columns obey the rules."""
        allowed = np.ones(len(columns), np.bool_)
        if self.banned or self.sealed:
            zones = self.zones(size)[columns.members]
            stray = (zones < 0) | (zones != zones[columns.starts[columns.owners]])
            allowed &= (columns.sums(stray) == 0) | (columns.kinds != GROUP)
        if self.never_duplicate:
            named = np.isin(columns.members, list(self.never_duplicate))
            allowed &= columns.sums(named & columns.duplicates()) == 0
        for pairs, forbidden in ((self.together, 1), (self.apart, 2)):
            for kind, a, b in pairs:
                holders, held = np.unique(
                    np.append(columns.holding(a), columns.holding(b)), return_counts=True
                )
                allowed[holders[(held == forbidden) & (columns.kinds[holders] == kind)]] = False
        return allowed


def pairs_of(pairs: frozenset[Pair], kind: int) -> Ints:
    """Return the pairs that concern one kind of column, as a (k, 2) array."""
    return np.array(sorted(pair[1:] for pair in pairs if pair[0] == kind), np.int64).reshape(-1, 2)


def linked(sets: Iterable[Iterable[int]]) -> list[list[int]]:
    """Merge the sets that overlap, and return them sorted."""
    merged = DisjointSet()
    for first, *others in sets:
        for member in (first, *others):
            merged.add(member)
            merged.merge(first, member)
    return sorted(sorted(subset) for subset in merged.subsets())
