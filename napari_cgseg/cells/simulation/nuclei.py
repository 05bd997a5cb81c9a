"""Simulated stained nuclei, in culture or in tissue."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.simulation.bodies import draw, warp
from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise
from napari_cgseg.cells.simulation.microscope import record
from napari_cgseg.cells.simulation.packing import pack_yeast


def simulate_nuclei(
    seed: int = 0,
    shape: Shape = (256, 256),
    diameter: float = 24.0,
    coverage: float = 0.4,
    absorbing: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate nuclei that glow, or with ``absorbing`` are dark on a pale section.

    The other arguments and the results are those of `simulate_colony`.
    """
    rng = np.random.default_rng(seed)
    bodies = pack_yeast(rng, shape, diameter, coverage)
    bodies = bodies.only(
        (bodies.radii > 0.22 * diameter) & (rng.random(len(bodies.radii)) < rng.uniform(0.3, 1.2))
    )
    count = len(bodies.radii)
    slender = np.where(rng.random(count) < rng.uniform(0, 0.5), rng.uniform(1, 2, count), 1)
    bodies = replace(bodies, radii=bodies.radii / slender, stretch=bodies.stretch * slender)
    drawing = draw(bodies, shape, diameter * rng.uniform(0.03, 0.1))
    drawing = warp(rng, drawing, 0.35 * diameter, diameter * rng.uniform(0.01, 0.06))

    def texture(low: float, high: float) -> np.ndarray:
        return smooth_noise(rng, shape, max(0.6, diameter * log_uniform(rng, low, high)))

    dome = np.clip(drawing.depth / (diameter * log_uniform(rng, 0.03, 0.4)), 0, 1) ** 0.5
    rim = np.exp(-np.minimum((drawing.depth / (0.06 * diameter) - 0.7) ** 2, 30))
    chromatin = np.exp(log_uniform(rng, 0.04, 0.35) * texture(0.02, 0.08))
    chromatin += rng.uniform(-0.7, 1.5) * np.clip(texture(0.04, 0.1) - 1.2, 0, 1)
    levels = drawing.spread(rng.lognormal(0, rng.uniform(0.1, 0.45), count))
    image = levels * (dome * chromatin + max(0, rng.normal(0, 0.4)) * rim * drawing.cover)
    if absorbing or rng.random() < 0.5:
        tissue = np.clip(2 * texture(0.3, 2) + rng.uniform(0, 2) + 0.5 * texture(0.05, 0.2), 0, 1)
        tissue *= 1 + rng.uniform(0.05, 0.3) * texture(0.03, 0.15)
        image += rng.uniform(0.05, 0.45) * tissue * (1 - rng.random() * drawing.cover)
    haze = rng.uniform(0, 0.6) * ndimage.gaussian_filter(image, diameter / 5, truncate=3)
    image = ndimage.gaussian_filter(image, diameter * rng.uniform(0.015, 0.06)) + haze
    image = np.exp(-image) * 2 if absorbing else image
    return record(rng, 2.5 * (image - np.median(image))), drawing.masks
