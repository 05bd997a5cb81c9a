"""Cells as ellipses or ellipsoids, in units of the movie's typical cell diameter."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from napari_cgseg.cells.candidates.candidates import OWN, Candidates
from napari_cgseg.cells.labels.moments import moments


class Shapes(NamedTuple):
    """One entry a cell.

    Attributes
    ----------
    radius
        Of the disc or ball of the same size.
    form
        The covariance of its pixels, scaled so that a disc or ball has the identity.
    look
        The mean of its interior and the log of its contrast; NaN where there is no image.
    """

    centre: np.ndarray
    radius: np.ndarray
    form: np.ndarray
    look: np.ndarray

    @classmethod
    def of(cls, cells: Candidates, step: np.ndarray) -> "Shapes":
        """Measure every candidate; ``step`` is a pixel's size along each axis."""
        size, centre, covariance = moments(cells.sums)
        ndim = len(step)
        radius = (np.maximum(size, 1) * step.prod() * (1 if ndim == 2 else 0.75) / np.pi) ** (
            1 / ndim
        )
        spread = (covariance + np.eye(ndim) / 12) * np.outer(step, step)
        pixels = np.where(cells.looks[:, :1] >= 6, cells.looks[:, :1], np.nan)
        mean, square = (cells.looks[:, 1:] / pixels).T
        look = np.column_stack([mean, np.log(np.maximum(square - mean**2, 1e-30)) / 2])
        form = spread * ((ndim + 2) / radius**2)[:, None, None]
        return cls((centre + 0.5) * step, radius, form, look)

    @classmethod
    def join(cls, parts: Iterable["Shapes"]) -> "Shapes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, which: np.ndarray) -> "Shapes":
        if which.dtype == bool:
            return Shapes(*(field[which] for field in self))
        return Shapes(*(field.take(which, axis=0) for field in self))

    def with_partner(self, other: "Shapes") -> "Shapes":
        """Return the shape of each cell together with its partner."""
        ndim = self.centre.shape[1]
        size = self.radius**ndim + other.radius**ndim
        share, radius = (self.radius**ndim / size)[:, None], size ** (1 / ndim)
        apart = other.centre - self.centre
        ours, theirs = (each.form * each.radius[:, None, None] ** 2 for each in (self, other))
        between = (ndim + 2) * (share * (1 - share) * apart)[:, :, None] * apart[:, None]
        form = (theirs + share[..., None] * (ours - theirs) + between) / radius[:, None, None] ** 2
        return Shapes(other.centre - share * apart, radius, form, (self.look + other.look) / 2)

    @property
    def elongation(self) -> np.ndarray:
        """The longest axis over the shortest."""
        variances = np.linalg.eigvalsh(self.form)
        return np.sqrt(variances[:, -1] / variances[:, 0])

    def along(self, direction: np.ndarray) -> np.ndarray:
        """Return how far each cell reaches from its centre along a unit vector, in its radii."""
        inverse = np.linalg.inv(self.form)
        return 1 / np.sqrt(np.einsum("ni,nij,nj->n", direction, inverse, direction) + 1e-9)


def towards(first: Shapes, second: Shapes) -> tuple[np.ndarray, np.ndarray]:
    """Return the unit vector from each cell to its partner, and the gap between their outlines."""
    between = second.centre - first.centre + 1e-9
    distance = np.linalg.norm(between, axis=1)
    direction = between / distance[:, None]
    reach = first.radius * first.along(direction) + second.radius * second.along(direction)
    return direction, distance - reach


def pixel_step(frames: Sequence[Candidates], spacing: Sequence[float]) -> np.ndarray:
    """Return a pixel's size along each axis, in diameters of the movie's typical cell.

    That is the cell that holds the median pixel, which buds do not lower, in a sample of frames.
    """
    sample = (frames[index] for index in range(0, len(frames), -(-len(frames) // 20)))
    radii = np.sort(
        np.concatenate([Shapes.of(f, np.array(spacing)).radius[f.kind == OWN] for f in sample])
    )
    held = np.cumsum(radii ** len(spacing))
    return np.divide(spacing, 2 * radii[np.searchsorted(held, held[-1] / 2)] if len(radii) else 1)
