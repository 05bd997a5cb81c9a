"""The working grid, on which cells have the size that a model expects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.limits import check_working_size
from napari_cgseg.errors import InputError

_AT_ONCE = 16_384
"""Voxels that are resampled together. Axis by axis, this is far quicker than SciPy's zoom."""


@dataclass(frozen=True)
class Grid:
    """How a grid of ``shape`` lies over an input of ``input_shape``.

    Attributes
    ----------
    spacing
        The input's voxel size by axis, relative to its last axis.
    diameter
        The cell diameter, in pixels of the input's last axis.
    """

    input_shape: tuple[int, ...]
    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    diameter: float

    @classmethod
    def isotropic(
        cls, input_shape: Sequence[int], spacing: Sequence[float], diameter: float, working: float
    ) -> "Grid":
        """Return the grid of square voxels on which a cell is ``working`` voxels across."""
        shape = tuple(
            max(1, round(length * size * working / diameter))
            for length, size in zip(input_shape, spacing, strict=True)
        )
        check_working_size(shape, diameter)
        return cls(tuple(input_shape), shape, tuple(spacing), diameter)

    @property
    def scale(self) -> np.ndarray:
        """Input pixels in one of this grid's, by axis."""
        return np.divide(self.input_shape, self.shape)

    @property
    def step(self) -> np.ndarray:
        """The size of one of this grid's voxels in cell diameters, by axis."""
        return self.scale * self.spacing / self.diameter

    def to_input(self, points: np.ndarray) -> np.ndarray:
        """Convert indices of this grid to indices of the input."""
        return (points + 0.5) * self.scale - 0.5

    def voxel_at(self, point: Sequence[float]) -> tuple[int, ...] | None:
        """Return the voxel under a point of the input, or ``None`` outside the image."""
        if len(point) != len(self.shape):
            raise InputError(f"A point needs {len(self.shape)} coordinates, not {len(point)}.")
        place = (np.asarray(point, float) + 0.5) / self.scale
        if not np.all((place >= 0) & (place < self.shape)):
            return None
        return tuple(int(index) for index in place)


def relative_spacing(spacing: Sequence[float] | None, ndim: int) -> tuple[float, ...]:
    """Check a voxel size, and return it in units of the last axis."""
    if spacing is None:
        return (1.0,) * ndim
    try:
        sizes = [float(size) for size in spacing]
    except (TypeError, ValueError):
        sizes = []
    if len(sizes) != ndim or not all(0 < size < math.inf for size in sizes):
        raise InputError(f"spacing must be {ndim} positive numbers, one an axis, not {spacing!r}.")
    if max(sizes) > 1000 * min(sizes):
        raise InputError(f"The voxel sizes {sizes} differ over 1,000-fold: check their units.")
    return tuple(size / sizes[-1] for size in sizes)


def resize(array: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Resample an image to ``shape`` as float32, linearly and without aliasing."""
    array = np.asarray(array, np.float32)
    if array.shape == tuple(shape):
        return array
    zoom = np.divide(shape, array.shape)
    blur = np.maximum(0, (1 / zoom - 1) / 2)
    if blur.max() > 0.2:  # a narrower Gaussian changes nothing
        array = ndimage.gaussian_filter(array, blur, mode="nearest")
    output = np.empty(shape, np.float32)
    rows = max(1, _AT_ONCE // math.prod(map(max, shape[1:], array.shape[1:])))
    places = [
        np.clip((np.arange(new) + 0.5) * (old / new) - 0.5, 0, old - 1)
        for old, new in zip(array.shape, shape, strict=True)
    ]
    for top in range(0, shape[0], rows):
        part = array
        for axis, at in enumerate([places[0][top : top + rows], *places[1:]]):
            before = at.astype(np.intp)
            share = (at - before).reshape(-1, *[1] * (array.ndim - 1 - axis))
            after = part.take(before + 1, axis, mode="clip") * share
            part = part.take(before, axis) * (1 - share) + after
        output[top : top + rows] = part
    return output


def resize_labels(labels: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Resample labels or a mask to ``shape`` by taking the nearest voxel."""
    indices = (
        ((np.arange(new) + 0.5) * old / new).astype(np.intp)
        for new, old in zip(shape, labels.shape, strict=True)
    )
    return labels[np.ix_(*indices)]
