"""What a user can set about a cell problem, and what each setting defaults to."""

import math
from dataclasses import dataclass, fields

import numpy as np

from napari_cgseg.errors import InputError

MIN_DIAMETER = 3.0
BUD_RADIUS = 0.14
"""In diameters: of the smallest bud that can be told from its mother's wall."""
_MAX_DIAMETER = 5000.0
_LARGEST_VALUE = 1e12
_SIZES = ("diameter", "max_radius", "max_area", "superpixel_size")


@dataclass(frozen=True)
class CellSettings:
    """Settings of a cell problem, in the input's pixels; ``None`` means automatic.

    In a volume, lengths count pixels along the last axis and areas count voxels.

    Attributes
    ----------
    diameter
        Diameter of a disc (or ball) as large as a typical cell.
    max_radius
        m_R: every superpixel of a cell is within this distance of one of them.
    max_area
        m_V: the largest area (or volume) of a cell.
    offset
        The Γ offset, paid once for each cell. Raising it gives fewer cells.
    theta_offset
        Added to every θ. Raising it leaves more superpixels to the background.
    phi_offset
        Added to every φ. Raising it splits cells, and lowering it merges them.
    superpixel_size
        Spacing of the grid from which superpixels grow.
    """

    diameter: float | None = None
    max_radius: float | None = None
    max_area: float | None = None
    offset: float | None = None
    theta_offset: float = 0.0
    phi_offset: float = 0.0
    superpixel_size: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if isinstance(value, bool) or not isinstance(
                value, int | float | np.integer | np.floating
            ):
                raise InputError(f"{name} must be a number, not {value!r:.60}.")
            if not -_LARGEST_VALUE <= value <= _LARGEST_VALUE:
                raise InputError(f"{name} must be a finite number of at most 1e12 in size.")
            if name in _SIZES and value <= 0:
                raise InputError(f"{name} must be greater than 0, not {float(value):g}.")
            object.__setattr__(self, name, float(value))
        if self.diameter is not None and not MIN_DIAMETER <= self.diameter <= _MAX_DIAMETER:
            limits = f"{MIN_DIAMETER:g} to {_MAX_DIAMETER:g}"
            raise InputError(f"diameter must be from {limits} pixels, not {self.diameter:g}.")


@dataclass(frozen=True)
class Proportions:
    """The default sizes of a model, relative to the cell diameter.

    Attributes
    ----------
    max_radius, superpixel_size
        In diameters.
    max_area
        In typical cells.
    """

    max_radius: float = 1.0
    max_area: float = 4.5
    superpixel_size: float = 0.39


VOLUME_PROPORTIONS = Proportions(max_radius=0.95, max_area=6.0, superpixel_size=0.5)


def ball_size(diameter: float, ndim: int) -> float:
    """Return the area of a disc, or the volume of a ball."""
    return math.pi * diameter**ndim / (2 * ndim)


def ball_diameter(size: float, ndim: int) -> float:
    """Return the diameter of the disc or ball of that area or volume."""
    return float((2 * ndim * size / math.pi) ** (1 / ndim))
