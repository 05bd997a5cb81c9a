"""What cell and pose problems have in common."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from napari_cgseg.errors import InputError
from napari_cgseg.solver.arrays import Floats, Ints
from napari_cgseg.solver.problem import validation

if TYPE_CHECKING:
    from napari_cgseg.solver.problem.formulation import Formulation


@dataclass(frozen=True, eq=False, repr=False)
class Problem(ABC):
    """Elements with a cost θ each, and a cost φ for each pair that shares a group."""

    positions: Floats
    theta: Floats
    pairs: Ints
    phi: Floats

    kind: ClassVar[str]
    _settings: ClassVar[dict[str, float | None]]
    """The scalar fields, each with its least value."""
    _per_element: ClassVar[str]
    """The subclass's own field with one entry an element."""

    def __post_init__(self) -> None:
        self._set("positions", validation.numbers("positions", self.positions, widths=(2, 3)))
        self._set("theta", validation.numbers("theta", self.theta))
        validation.same_length("theta", self.theta, "positions", self.positions)
        self._set("pairs", validation.indices("pairs", self.pairs, self.size, widths=(2,)))
        self._set("phi", validation.numbers("phi", self.phi))
        validation.same_length("phi", self.phi, "pairs", self.pairs)
        validation.distinct_pairs(self.pairs, self.size)
        for name, minimum in self._settings.items():
            self._set(name, validation.number(name, getattr(self, name), minimum=minimum))

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value:g}" for name, value in self.settings.items())
        return f"{type(self).__name__}({self.size} elements, {len(self.phi)} pairs{settings})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickling makes arrays writable, for which every kernel would be compiled again."""
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            self._set(name, value)

    @property
    def size(self) -> int:
        """The number of superpixels or key-points."""
        return len(self.theta)

    @property
    def settings(self) -> dict[str, float]:
        """The values that `with_settings` can change."""
        return {name: getattr(self, name) for name in self._settings}

    def with_settings(self, **settings: float | None) -> Self:
        """Return a copy that shares this problem's arrays; None keeps a value."""
        changed = copy.copy(self)
        for name, value in settings.items():
            if value is None:
                continue
            if name not in self._settings:
                raise InputError(f"{name} does not apply to a {self.kind} problem")
            changed._set(name, validation.number(name, value, minimum=self._settings[name]))
        return changed

    def subproblem(self, elements: ArrayLike) -> Self:
        """Return the problem on ``elements`` alone, numbered in the order given."""
        kept = validation.indices("elements", elements, self.size)
        renumbered = np.full(self.size, -1)
        renumbered[kept] = np.arange(len(kept))
        pairs = renumbered[self.pairs]
        inside = (pairs >= 0).all(axis=1)
        names = ("positions", "theta", self._per_element)
        fields = {name: getattr(self, name)[kept] for name in names}
        return replace(self, pairs=pairs[inside], phi=self.phi[inside], **fields)

    def _floor(self) -> float:
        """Return a lower bound that needs no solve: every gain taken, and no cost paid."""
        alone = np.minimum(self.theta + min(self.settings["offset"], 0.0), 0.0)
        return (float(alone.sum()) + self._pair_gains) * (1 + 2**-45)  # rounded downwards

    def _magnitude(self, bound: float) -> float:
        """Return what a gap at ``bound`` is relative to: its size, or near 0 the smallest cost."""
        if abs(bound) >= 1:
            return abs(bound)
        return max(abs(bound), min(self._smallest_cost, abs(self.settings["offset"]) or 1.0))

    @cached_property
    def _smallest_cost(self) -> float:
        sizes = np.abs(np.append(self.theta, self.phi))
        return float(sizes[sizes > 0].min(initial=1.0))

    @cached_property
    def _pair_gains(self) -> float:
        return float(np.minimum(self.phi, 0.0).sum())

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    @abstractmethod
    def _formulate(self, previous: Formulation | None) -> Formulation:
        """Return the rows and pricing of this problem, reusing what ``previous`` has built."""

    @abstractmethod
    def _same_elements(self, other: Problem | None) -> bool:
        """Tell whether columns generated for ``other`` mean the same here."""

    @classmethod
    @abstractmethod
    def _example(cls) -> Self:
        """Return a tiny problem with a loose LP; solving it loads the compiled code."""
