"""Simulated colonies of budding yeast."""

import numpy as np

from napari_cgseg.cells.simulation import clutter
from napari_cgseg.cells.simulation.bodies import draw
from napari_cgseg.cells.simulation.fields import Shape, smooth_noise
from napari_cgseg.cells.simulation.microscope import photograph
from napari_cgseg.cells.simulation.optics import transmit, wavefront
from napari_cgseg.cells.simulation.packing import clear_of, pack_yeast, wedge_buds
from napari_cgseg.cells.simulation.specimen import fill


def simulate_colony(
    seed: int = 0,
    shape: Shape = (256, 256),
    diameter: float = 24.0,
    modality: str = "bright-field",
    coverage: float = 0.5,
    obstacles: bool = False,
    dispersed: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate crowded yeast under a microscope whose optics and dirt depend on the seed.

    Parameters
    ----------
    seed
        The same seed gives the same image.
    shape
        Rows and columns.
    diameter
        Of a typical grown cell, in pixels. Buds are smaller.
    modality
        One of `optics.MODALITIES`, such as "bright-field", "phase-contrast" or "fluorescence".
    coverage
        The share of the field that colonies take up, from 0 (none) to 1.
    obstacles
        Whether to add traps and channel walls.
    dispersed
        Whether to leave out most cells, so that the others lie alone or in twos and threes.
        Debris is tripled with it, since lone cells are what debris is mistaken for.

    Returns
    -------
    image : (Y, X) float32 array
    masks : (Y, X) int32 array
        The true cells, 0 for background.
    """
    rng = np.random.default_rng(seed)
    bodies = pack_yeast(rng, shape, diameter, coverage)
    if dispersed:
        bodies = bodies.only(rng.random(len(bodies.radii)) < rng.uniform(0.08, 0.3))
    walls = clutter.obstacles(rng, shape, diameter) if obstacles else None
    if walls is not None:
        bodies = clear_of(bodies, walls)
    drawing = draw(bodies, shape, diameter * rng.uniform(0.03, 0.11))
    image = photograph(rng, drawing, diameter, modality, walls, 3 if dispersed else 1)
    return image, drawing.masks


def simulate_tight_colony(
    seed: int, shape: Shape, diameter: float, modality: str
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate an old colony, whose youngest buds are wedged in gaps. See `simulate_colony`."""
    rng = np.random.default_rng(seed)
    rounding = diameter * rng.uniform(0.06, 0.2)
    drawing = draw(pack_yeast(rng, shape, diameter, rng.uniform(0.5, 1.1)), shape, rounding)
    drawing = draw(wedge_buds(rng, drawing, diameter), shape, rounding)
    return photograph(rng, drawing, diameter, modality), drawing.masks


def sample_colony() -> tuple[np.ndarray, np.ndarray]:
    """Simulate the sample: one well-focused colony in bright field, as uint8, and its masks."""
    rng = np.random.default_rng(10)
    shape, diameter = (512, 512), 30.0
    drawing = draw(pack_yeast(rng, shape, diameter, 0.42, central=True), shape, 2.8)
    others = 0.4 * clutter.debris(rng, -drawing.depth, diameter)
    wave = wavefront(fill(rng, drawing, diameter), others, delay=1.9, wall=0.15, absorption=0.09)
    image = transmit(wave, defocus=-22.0, blur=0.9)
    image += 0.03 * clutter.shadows(rng, shape, diameter) + 0.02 * smooth_noise(rng, shape, 90)
    image += rng.normal(0, 0.022, shape)
    return np.clip(125 * image, 0, 255).astype(np.uint8), drawing.masks
