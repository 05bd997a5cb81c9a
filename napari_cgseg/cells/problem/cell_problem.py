"""The cell problem: pack superpixels into compact cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.solver.arrays import Floats
from napari_cgseg.solver.problem import validation
from napari_cgseg.solver.problem.base import Problem

if TYPE_CHECKING:
    from napari_cgseg.solver.problem.formulation import Formulation


@dataclass(frozen=True, eq=False, repr=False)
class CellProblem(Problem):
    """Choose disjoint cells of least total cost Γ = offset + Σθ + Σφ.

    Parameters
    ----------
    positions : (n, 2) or (n, 3) array
        The centre of each superpixel.
    theta : (n,) array
        θ, the cost of putting each superpixel in a cell.
    pairs : (m, 2) array of int
        Pairs of superpixels, each unordered pair at most once.
    phi : (m,) array
        φ, the cost of each pair sharing a cell. An absent pair costs 0.
    areas : (n,) array
        The area or volume of each superpixel.
    max_radius : float
        m_R: a cell has a member within this distance of all its others.
    max_area : float
        m_V, the largest total area of a cell.
    offset : float
        The cost of each cell; higher gives fewer cells.
    """

    areas: Floats
    max_radius: float
    max_area: float
    offset: float = 0.0

    kind: ClassVar[str] = "cells"
    _settings: ClassVar[dict[str, float | None]] = {"max_radius": 0, "max_area": 0, "offset": None}
    _per_element: ClassVar[str] = "areas"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("areas", validation.numbers("areas", self.areas))
        validation.same_length("areas", self.areas, "positions", self.positions)
        if (self.areas < 0).any():
            raise InputError(f"areas[{np.argmax(self.areas < 0)}] is negative")

    def _formulate(self, previous: Formulation | None) -> Formulation:
        from napari_cgseg.cells.problem.formulation import CellFormulation

        return CellFormulation(self, previous if isinstance(previous, CellFormulation) else None)

    def _same_elements(self, other: Problem | None) -> bool:
        return isinstance(other, CellProblem) and np.array_equal(self.positions, other.positions)

    @classmethod
    def _example(cls) -> Self:
        pairs = np.column_stack(np.triu_indices(3, 1))
        return cls(np.zeros((3, 2)), np.zeros(3), pairs, np.full(3, -1.0), np.ones(3), 1.0, 2.0)
