"""Simulated crowded rods, such as bacteria or fission yeast."""

import numpy as np

from napari_cgseg.cells.simulation.bodies import draw
from napari_cgseg.cells.simulation.fields import Shape
from napari_cgseg.cells.simulation.microscope import photograph
from napari_cgseg.cells.simulation.packing import pack_rods


def simulate_rods(
    seed: int = 0,
    shape: Shape = (256, 256),
    width: float = 12.0,
    modality: str = "phase-contrast",
    coverage: float = 0.7,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate rods ``width`` pixels wide and 2 to 5 times as long, packed side by side.

    The other arguments and the results are those of `simulate_colony`. The optics depend on the
    seed, so cut one large image in two to get two fields from one microscope.
    """
    rng = np.random.default_rng(seed)
    drawing = draw(pack_rods(rng, shape, width, coverage), shape, 0.08 * width)
    return photograph(rng, drawing, 1.4 * width, modality), drawing.masks
