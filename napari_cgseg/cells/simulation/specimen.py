"""What the cells are made of: cytoplasm, wall, vacuoles and granules."""

from dataclasses import dataclass

import numpy as np

from napari_cgseg.cells.simulation.bodies import Drawing
from napari_cgseg.cells.simulation.fields import log_uniform, smooth_noise, window


@dataclass(frozen=True)
class Specimen:
    """Maps of a drawing's materials, each of order 1.

    ``body`` is the thickness of cytoplasm; ``organelles`` is what vacuoles take from it and
    granules add; ``wall`` is 1 on the cell wall.
    """

    drawing: Drawing
    body: np.ndarray
    organelles: np.ndarray
    wall: np.ndarray


def fill(
    rng: np.random.Generator, drawing: Drawing, diameter: float, lasting: bool = False
) -> Specimen:
    """Give each cell a thickness and its own contents.

    With ``lasting``, a cell's contents do not depend on the others, as a movie's frames need.
    """
    shape, count = drawing.depth.shape, len(drawing.bodies.radii)
    radius = drawing.spread(drawing.bodies.radii)
    # A coverslip or a chamber's ceiling flattens the cells that are taller than the gap.
    height = np.minimum(radius, diameter / 2 * rng.uniform(0.5, 1.3))
    depth = np.clip(drawing.depth + 0.3, 0, height)
    body = np.sqrt(depth * (2 * height - depth)) / (diameter / 2) * drawing.cover
    body *= drawing.spread(rng.lognormal(0, rng.uniform(0.02, 0.18), count))
    buds = drawing.bodies.radii < 0.2 * diameter
    body *= drawing.spread(np.where(buds, rng.lognormal(0.1, 0.35, count), 1))

    grainy = drawing.spread(rng.lognormal(0, 0.6, count)) * log_uniform(rng, 0.008, 0.06)
    organelles = grainy * smooth_noise(rng, shape, max(0.6, diameter * rng.uniform(0.025, 0.08)))
    organelles += _inclusions(rng, drawing, lasting)
    organelles *= np.clip(drawing.depth / (0.08 * diameter), 0, 1)
    thickness = max(0.6, diameter * rng.uniform(0.02, 0.045))
    wall = np.exp(-np.minimum((drawing.depth / thickness - 0.8) ** 2, 30))
    return Specimen(drawing, body, organelles, wall)


def _inclusions(rng: np.random.Generator, drawing: Drawing, lasting: bool) -> np.ndarray:
    """Vacuoles (negative) and dense granules (positive)."""
    result = np.zeros_like(drawing.depth)
    vacuoles, emptiness = rng.uniform(0.1, 1.0), log_uniform(rng, 0.06, 0.5)
    granules, density = rng.choice([0.2, 1.0, 3.0], p=[0.5, 0.35, 0.15]), rng.uniform(0.05, 0.3)
    bodies = drawing.bodies
    streams = rng.spawn(len(bodies.radii)) if lasting else [rng] * len(bodies.radii)
    for centre, radius, own in zip(bodies.centres, bodies.radii, streams, strict=True):
        if radius < 3:
            continue
        spheres = [
            (own.uniform(0.25, 0.72), -emptiness * own.uniform(0.5, 1.3))
            for _ in range(int(own.random() < vacuoles) + int(own.random() < 0.15))
        ]
        spheres += [(own.uniform(0.07, 0.18), density) for _ in range(own.poisson(granules))]
        for size, strength in spheres:
            place = centre + own.uniform(-1, 1, 2) * radius * (0.85 - size) * 0.8
            reach = float(size * radius + 0.3)
            box, rows, columns = window(place, reach, result.shape)
            result[box] += strength * np.sqrt(np.maximum(1 - (rows**2 + columns**2) / reach**2, 0))
    return result
