"""Everything that the controls set."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from napari_cgseg.solver.options import SolverOptions

_OPTIONS = frozenset(option.name for option in fields(SolverOptions))


@dataclass(frozen=True)
class Parameters:
    """The settings of the costs, for cells or for poses, and the solver's options."""

    settings: Any
    options: SolverOptions = field(default_factory=SolverOptions)

    def get(self, name: str) -> Any:
        return getattr(self.options if name in _OPTIONS else self.settings, name)

    def with_value(self, name: str, value: Any) -> "Parameters":
        if name in _OPTIONS:
            return replace(self, options=replace(self.options, **{name: value}))
        return replace(self, settings=replace(self.settings, **{name: value}))
