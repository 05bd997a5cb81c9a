"""Cell outlines, and how they flatten where they press on each other."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.simulation.fields import Shape, smooth_noise, window


@dataclass(frozen=True)
class Bodies:
    """Eggs, each swept along a spine; a spine of length 0 gives a yeast, a long one a rod.

    Every field has one entry a cell. ``radii`` are across the long axis, ``stretch`` is the
    egg's length over its width, ``spines`` are half lengths, ``taper`` makes one end pointed.
    """

    centres: np.ndarray
    angles: np.ndarray
    radii: np.ndarray
    stretch: np.ndarray
    spines: np.ndarray
    taper: np.ndarray

    def only(self, kept: np.ndarray) -> Self:
        """Select the bodies where ``kept`` is true."""
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))

    def depth(self, index: int, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Return the distance to one body's outline, positive inside, at points in its own axes."""
        radius, stretch = float(self.radii[index]), float(self.stretch[index])
        if spine := float(self.spines[index]):
            along = along - np.clip(along, -spine, spine)
        along = along / stretch
        across = across * (1 + float(self.taper[index]) * np.tanh(along / radius))
        distance = np.sqrt(along**2 + across**2) + 1e-3
        slope = np.sqrt((along / stretch) ** 2 + across**2) + 1e-3
        return (radius - distance) * distance / slope

    def spine_points(self, owners: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Return (k, 2): the points that lie so far along the spines of those bodies."""
        return self.centres[owners] + along[:, None] * unit(self.angles[owners])


@dataclass(frozen=True)
class Rods(Bodies):
    """Rods that may be bent and swollen.

    ``bends`` are curvatures. ``waists`` are the share of the width that is lost in the middle,
    or gained if negative, over a length of ``waist_lengths`` radii either way.
    """

    bends: np.ndarray
    waists: np.ndarray
    waist_lengths: np.ndarray

    def depth(self, index: int, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        radius, spine = float(self.radii[index]), float(self.spines[index])
        bend = float(self.bends[index]) or 1e-4
        along, across = (
            np.arctan2(along * bend, 1 - across * bend) / bend,
            (1 - np.hypot(along * bend, 1 - across * bend)) / bend,
        )
        middle = np.exp(-np.minimum((along / float(radius * self.waist_lengths[index])) ** 2, 30))
        club = float(self.taper[index]) * np.clip(along / (spine + radius), -1, 1)
        beyond = (along - np.clip(along, -spine, spine)) / float(self.stretch[index])
        return radius * (1 + club - float(self.waists[index]) * middle) - np.hypot(beyond, across)

    def spine_points(self, owners: np.ndarray, along: np.ndarray) -> np.ndarray:
        turn = self.bends[owners] * along / 2
        chord = along * np.sinc(turn / np.pi)
        return self.centres[owners] + chord[:, None] * unit(self.angles[owners] + turn)


def unit(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1)


@dataclass(frozen=True)
class Drawing:
    """Bodies on the pixel grid.

    ``depth`` is the distance to the outline, positive inside. ``nearest`` indexes the body that
    a pixel belongs to or is closest to.
    """

    bodies: Bodies
    depth: np.ndarray
    nearest: np.ndarray

    @property
    def masks(self) -> np.ndarray:
        """Labels from 1 without gaps, 0 for background."""
        labels = np.where(self.depth > 0, self.nearest + 1, 0)
        present = np.bincount(labels.ravel(), minlength=1) > 0
        present[0] = False
        return np.cumsum(present, dtype=np.int32)[labels]

    @property
    def cover(self) -> np.ndarray:
        """The share of each pixel that lies inside a cell."""
        return np.clip(self.depth + 0.5, 0, 1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Paint one value a body onto its pixels."""
        if not len(values):
            return np.ones_like(self.depth)
        return values.astype(np.float32)[self.nearest]


def draw(bodies: Bodies, shape: Shape, rounding: float) -> Drawing:
    """Rasterise bodies; overlaps are split midway, with corners rounded over ``rounding`` px."""
    deepest = np.full(shape, -50, np.float32)
    second = deepest.copy()
    nearest = np.zeros(shape, np.intp)
    for index, centre in enumerate(bodies.centres):
        radius, stretch = float(bodies.radii[index]), float(bodies.stretch[index])
        spine, angle = float(bodies.spines[index]), float(bodies.angles[index])
        box, rows, columns = window(centre, radius * (stretch + 0.4) + spine + 3, shape)
        if not rows.size or not columns.size:
            continue
        sine, cosine = float(np.sin(angle)), float(np.cos(angle))
        along, across = rows * sine + columns * cosine, rows * cosine - columns * sine
        depth = bodies.depth(index, along, across)
        nearest[box][depth > deepest[box]] = index
        second[box] = np.maximum(second[box], np.minimum(depth, deepest[box]))
        deepest[box] = np.maximum(deepest[box], depth)
    midway = (deepest - second) / 2
    blend = np.maximum(rounding - np.abs(deepest - midway), 0)
    return Drawing(bodies, np.minimum(deepest, midway) - blend**2 / (4 * rounding), nearest)


def warp(rng: np.random.Generator, drawing: Drawing, grain: float, amount: float) -> Drawing:
    """Bend outlines by a smooth shift of about ``amount`` pixels that varies over ``grain``."""
    shape = drawing.depth.shape
    places = [axis + amount * smooth_noise(rng, shape, grain) for axis in np.indices(shape)]
    depth, nearest = (
        ndimage.map_coordinates(values, places, order=order, mode="nearest")
        for values, order in ((drawing.depth, 1), (drawing.nearest, 0))
    )
    return Drawing(drawing.bodies, depth, nearest)
