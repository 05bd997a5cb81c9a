"""Simulated cells of kinds that no built-in model knows: spread animal cells, and hyphae."""

from dataclasses import replace

import numpy as np

from napari_cgseg.cells.simulation.bodies import Drawing, draw, warp
from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise
from napari_cgseg.cells.simulation.microscope import photograph
from napari_cgseg.cells.simulation.packing import pack_yeast
from napari_cgseg.cells.simulation.specimen import Specimen


def simulate_strangers(
    seed: int = 0,
    shape: Shape = (256, 256),
    diameter: float = 40.0,
    modality: str = "phase-contrast",
    coverage: float = 0.6,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate ragged cells, from flat sheets to spindles and threads.

    The arguments and the results are those of `simulate_colony`.
    """
    rng = np.random.default_rng(seed)
    bodies = pack_yeast(rng, shape, diameter, coverage)
    slender = log_uniform(rng, 1, 5)
    kept = rng.random(len(bodies.radii)) < rng.uniform(0.5, 1.3) / slender**0.5
    bodies = bodies.only(kept & (bodies.radii > 0.25 * diameter))
    slenderness = np.maximum(slender * rng.lognormal(0, 0.35, len(bodies.radii)), 1)
    bodies = replace(
        bodies, radii=1.1 * bodies.radii / slenderness, stretch=bodies.stretch * slenderness**2
    )
    drawing = warp(rng, draw(bodies, shape, 1.0), 0.4 * diameter, rng.uniform(0.1, 0.25) * diameter)
    drawing = warp(rng, drawing, 0.13 * diameter, rng.uniform(0.05, 0.12) * diameter / slender)
    scale = max(10, diameter * rng.uniform(0.35, 0.7))
    return photograph(rng, drawing, scale, modality, contents=_flat_contents), drawing.masks


def _flat_contents(rng: np.random.Generator, drawing: Drawing, diameter: float) -> Specimen:
    """Thin at the edge, with ruffles here and there, and grainy where it is thick."""
    shape = drawing.depth.shape
    body = np.clip(drawing.depth / (diameter * log_uniform(rng, 0.08, 0.7)), 0, 1)
    edge = np.exp(-np.minimum((drawing.depth / (0.07 * diameter) - 1) ** 2, 30))
    ruffles = edge * np.clip(smooth_noise(rng, shape, 0.3 * diameter), 0, 1.5) * rng.uniform(0, 0.5)
    grain = smooth_noise(rng, shape, max(0.6, diameter * rng.uniform(0.03, 0.1)))
    thickness = rng.uniform(0.15, 0.7) * (body + 0.2 * drawing.cover) + ruffles
    return Specimen(drawing, thickness, log_uniform(rng, 0.02, 0.15) * grain * body, 0 * body)
