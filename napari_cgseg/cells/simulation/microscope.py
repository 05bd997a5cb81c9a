"""From a drawing of cells to the picture that a camera records."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.simulation import clutter
from napari_cgseg.cells.simulation.bodies import Drawing
from napari_cgseg.cells.simulation.fields import log_uniform
from napari_cgseg.cells.simulation.optics import MODALITIES
from napari_cgseg.cells.simulation.specimen import Specimen, fill
from napari_cgseg.errors import InputError


def photograph(
    rng: np.random.Generator,
    drawing: Drawing,
    diameter: float,
    modality: str,
    obstacles: np.ndarray | None = None,
    dirt: int = 1,
    contents: Callable[[np.random.Generator, Drawing, float], Specimen] = fill,
) -> np.ndarray:
    """Image the cells among random dirt, with random optics, light and noise.

    ``obstacles`` is a depth, positive inside walls and traps; ``dirt`` multiplies the
    amount of debris; ``contents`` fills the cells, by default as budding yeast.
    The result has float32 values from 0 to 1.
    """
    if modality not in MODALITIES:
        raise InputError(f"unknown modality {modality!r}; choose from {', '.join(MODALITIES)}")
    shape = drawing.depth.shape
    others = np.sum([clutter.debris(rng, -drawing.depth, diameter) for _ in range(dirt)], axis=0)
    if obstacles is not None:
        edge = np.clip(obstacles / rng.uniform(1, 4), 0, 1)
        others += float(rng.choice([-1, 1])) * log_uniform(rng, 0.2, 1.3) * edge
    image = MODALITIES[modality](rng, contents(rng, drawing, diameter), others, diameter)

    outlines = np.abs(drawing.depth) < max(2, diameter / 8)
    contrast = float(image[outlines].std()) if outlines.sum() > 20 else float(3 * image.std())
    image = (image - np.median(image[::4, ::4])) / (contrast + 1e-3)
    image += clutter.shadows(rng, shape, diameter) + clutter.uneven_light(rng, shape, diameter)
    return record(rng, image + clutter.grit(rng, -drawing.depth, diameter))


def record(rng: np.random.Generator, image: np.ndarray) -> np.ndarray:
    """Add a camera's faults to an image whose cells have a contrast of about 1."""
    noise = rng.standard_normal(image.shape, dtype=np.float32)
    if rng.random() < 0.5:
        noise = 1.8 * ndimage.gaussian_filter(noise, rng.uniform(0.5, 0.9))
    if rng.random() < 0.1:
        noise += 0.5 * rng.standard_normal((len(image), 1), dtype=np.float32)
    image = image + log_uniform(rng, 0.02, 0.4) * noise
    if rng.random() < 0.15:
        image = np.minimum(image, rng.uniform(1.5, 4))
    if rng.random() < 0.1:
        levels = rng.uniform(3, 10)
        image = np.rint(image * levels) / levels
    image = (image - image.min()) / (np.ptp(image) + 1e-6)
    if rng.random() < 0.3:
        image = image ** log_uniform(rng, 0.6, 1.6)
    return image.astype(np.float32)
