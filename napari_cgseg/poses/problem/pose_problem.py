"""The pose problem: pack key-points into individuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.solver.arrays import Ints
from napari_cgseg.solver.problem import validation
from napari_cgseg.solver.problem.base import Problem

if TYPE_CHECKING:
    from napari_cgseg.solver.problem.formulation import Formulation


@dataclass(frozen=True, eq=False, repr=False)
class PoseProblem(Problem):
    """Choose global poses, and duplicates of their key-points, of least total cost.

    Parameters
    ----------
    positions : (n, 2) array
        The (row, column) of each key-point.
    theta : (n,) array
        θ, the cost of using each key-point.
    pairs : (m, 2) array of int
        Pairs of key-points, each unordered pair at most once.
    phi : (m,) array
        φ. Across two parts, the cost of both being global key-points of one
        individual; within a part, of both being in one cluster of duplicates.
    part : (n,) array of int
        Each key-point's index into ``parts``.
    parts : sequence of str
        The names of the body parts.
    global_parts : sequence of str
        Every individual has at least one of these.
    offset : float
        The cost of each individual; higher gives fewer individuals.
    """

    part: Ints
    parts: tuple[str, ...]
    global_parts: tuple[str, ...]
    offset: float = 0.0

    kind: ClassVar[str] = "pose"
    _settings: ClassVar[dict[str, float | None]] = {"offset": None}
    _per_element: ClassVar[str] = "part"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("parts", _names("parts", self.parts))
        self._set("global_parts", _names("global_parts", self.global_parts))
        for name in self.global_parts:
            if name not in self.parts:
                known = ", ".join(self.parts)
                raise InputError(f"global_parts names {name!r}, which is not among: {known}")
        if self.size and not self.global_parts:
            raise InputError("global_parts must name at least one part")
        self._set("part", validation.indices("part", self.part, len(self.parts)))
        validation.same_length("part", self.part, "positions", self.positions)

    def _formulate(self, previous: Formulation | None) -> Formulation:
        from napari_cgseg.poses.problem.formulation import PoseFormulation

        return PoseFormulation(self, previous if isinstance(previous, PoseFormulation) else None)

    def _same_elements(self, other: Problem | None) -> bool:
        return (
            isinstance(other, PoseProblem)
            and np.array_equal(self.positions, other.positions)
            and np.array_equal(self.part, other.part)
        )

    @classmethod
    def _example(cls) -> Self:
        pairs = np.column_stack(np.triu_indices(3, 1))
        names = ("a", "b", "c")
        # Any two gain 4 and all three gain 5: the paper's loose example.
        return cls(
            np.zeros((3, 2)),
            np.full(3, -7.0),
            pairs,
            np.full(3, 3.0),
            np.arange(3),
            names,
            names,
            7,
        )


def _names(field: str, names: object) -> tuple[str, ...]:
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{field} must be a list of names")
    if len(set(names)) < len(names):
        raise InputError(f"{field} lists {max(names, key=names.count)!r} twice")
    return tuple(names)
