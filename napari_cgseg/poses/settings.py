"""What a user can set when grouping key-points."""

import math
from dataclasses import dataclass
from numbers import Real

from napari_cgseg.errors import InputError

_LARGEST = 1e6


@dataclass(frozen=True)
class PoseSettings:
    """Settings of the pose costs; None means automatic.

    Parameters
    ----------
    offset
        The price of one more individual (added to Γ). Higher drops fragments.
    theta_offset
        Added to each key-point's cost θ. Higher drops doubtful key-points.
    phi_offset
        Added to each cost φ between two parts. Higher splits doubtful limbs.
    global_parts
        Every individual must have at least one of these parts.
    min_score
        Candidates that score less are ignored.
    individuals
        At most this many in the whole video, or in each picture.
    """

    offset: float | None = None
    theta_offset: float = 0.0
    phi_offset: float = 0.0
    global_parts: tuple[str, ...] | None = None
    min_score: float = 0.0
    individuals: int | None = None

    def __post_init__(self) -> None:
        for name in ("offset", "theta_offset", "phi_offset", "min_score"):
            value = getattr(self, name)
            if value is None and name == "offset":
                continue
            if not isinstance(value, Real) or not math.fabs(value) <= _LARGEST:
                raise InputError(f"{name} must be a number within ±{_LARGEST:g}, not {value!r}")
            object.__setattr__(self, name, float(value))
        if not 0 <= self.min_score <= 1:
            raise InputError(f"min_score must be from 0 to 1, not {self.min_score:g}")
        if (count := self.individuals) is not None:
            is_number = isinstance(count, Real) and not isinstance(count, bool)
            if not is_number or not 1 <= count <= _LARGEST or count % 1:
                raise InputError(f"individuals must be a whole number from 1, not {count!r}")
            object.__setattr__(self, "individuals", int(count))
        if self.global_parts is not None:
            object.__setattr__(self, "global_parts", _names(self.global_parts))


def _names(value: object) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"global_parts must be a list of part names, not {value!r}")
    kept = tuple(name.strip() for name in names if name.strip())
    if not kept:
        raise InputError("global_parts must name at least one part")
    return kept
