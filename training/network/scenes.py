"""Training scenes with the maps that a pixel network is to learn from them."""

import numpy as np
from overlays import overlay
from real import Scene
from recipes import Recipe, choose
from scipy import ndimage
from skimage.segmentation import find_boundaries

from napari_cgseg.cells.maps.network import VECTOR_UNIT, WORKING_DIAMETER
from napari_cgseg.cells.pixels.contrast import normalise
from napari_cgseg.cells.simulation.fields import Shape, log_uniform

SHAPE = (176, 176)
SIGHT = 40.0
"""In pixels. A longer cell cannot be seen whole, so its vectors aim at the part in sight."""


def draw_scene(rng: np.random.Generator, recipe: Recipe, shape: Shape, diameter: float) -> Scene:
    """Draw from one of the recipe's sources, as a file would hold it."""
    image, masks, trust = choose(rng, recipe)(rng, shape, diameter)
    image, hidden = overlay(rng, image, diameter)
    # A cell that is partly hidden may be outlined or not.
    share = np.bincount(masks.ravel(), hidden.ravel()) / np.bincount(masks.ravel()).clip(1)
    share[0] = 0
    gone = share[masks] > 0.7
    trust = np.where((share[masks] > 0.1) & ~(gone & hidden), 0, trust)
    return Scene(image, np.where(gone, 0, masks), trust)


def draw_example(rng: np.random.Generator, recipe: Recipe, kind: str) -> np.ndarray:
    """Return (7, Y, X): the normalised image, the five maps, and each pixel's weight."""
    spread = (0.5, 1.9) if rng.random() < 0.08 else (0.75, 1.4)
    image, masks, trust = draw_scene(
        rng, recipe, SHAPE, WORKING_DIAMETER * log_uniform(rng, *spread)
    )
    cells, areas = masks > 0, np.maximum(np.bincount(masks.ravel()), 1)
    sizes = 2 * np.sqrt(areas / np.pi) / WORKING_DIAMETER
    # Scores count cells, not pixels: without this weight a small bud would hardly matter.
    emphasis = np.clip(sizes**-1.3, 1, 9) if kind == "yeast" else np.clip(1 / sizes, 1, 2.5)
    if kind == "yeast":
        # A small cell with no neighbour cannot be told from dust, so it is not taught as a cell.
        company = ndimage.maximum_filter(masks, 7) != ndimage.minimum_filter(
            np.where(cells, masks, len(areas)), 7
        )
        emphasis[(sizes < 0.45) & (np.bincount(masks.ravel(), company.ravel()) == 0)] = 0
    emphasis[0] = 1
    weight = trust * ndimage.maximum_filter(emphasis[masks], 5) * (emphasis[masks] > 0)
    vectors = _vectors(masks, areas, SIGHT if kind == "rods" else np.inf) / VECTOR_UNIT
    maps = [cells, find_boundaries(masks), *vectors, np.log(sizes)[masks] * cells]
    return np.stack([normalise(image), *maps, weight]).astype(np.float16)


def _vectors(masks: np.ndarray, areas: np.ndarray, sight: float) -> np.ndarray:
    """From each pixel to the centroid of as much of its cell as lies within ``sight``."""
    places = np.indices(masks.shape, np.float32)
    centres = np.stack([(np.bincount(masks.ravel(), p.ravel()) / areas)[masks] for p in places])
    vectors = (centres - places) * (masks > 0)
    for cell in np.unique(masks[np.hypot(*vectors) > sight / 2]):
        inside = masks == cell
        own = places[:, inside]
        sample = own[:, :: max(1, own.shape[1] // 90) | 1]
        apart = np.hypot(*(own[:, :, None] - sample[:, None]))
        seen = np.clip((1.2 * sight - apart) / (0.2 * sight), 1e-6, 1)
        vectors[:, inside] = sample @ seen.T / seen.sum(axis=1) - own
    return vectors
