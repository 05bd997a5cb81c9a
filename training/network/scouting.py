"""The scout's lessons: which kind of cell covers each block of pixels, and how large they are."""

import numpy as np
import torch
from recipes import Recipe, choose
from scenes import draw_scene
from torch.nn import functional

from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.maps.network import WORKING_DIAMETER
from napari_cgseg.cells.maps.scout import BLOCK
from napari_cgseg.cells.pixels.contrast import normalise
from napari_cgseg.cells.pixels.resampling import resize, resize_labels
from napari_cgseg.cells.simulation.fields import log_uniform

SHARES = {"yeast": 0.33, "rods": 0.33, "nuclei": 0.21, "strangers": 0.13}
SIZES = {(4.5, 11): 0.12, (11, 45): 0.72, (45, 150): 0.16}
"""Ranges of diameters. It must also tell when cells are too small or too large to judge."""
SIDE, CROP, BATCH = 144, 112, 16
SMALLEST_DRAWN = 14.0


def draw_example(rng: np.random.Generator, recipes: dict[str, Recipe]) -> np.ndarray:
    """Return (4, Y, X): the normalised image, each pixel's class, log size, and weight."""
    kind, diameter = choose(rng, SHARES), log_uniform(rng, *choose(rng, SIZES))
    drawn = max(diameter, SMALLEST_DRAWN)
    side = min(round(SIDE * drawn / diameter), 216)
    image, masks, trust = draw_scene(rng, recipes[kind], (side, side), drawn)
    if diameter < drawn:
        shape = (round(side * diameter / drawn),) * 2
        shrunk = resize(image, shape), resize_labels(masks, shape), resize_labels(trust, shape)
        image, masks, trust = (np.tile(each, (3, 3))[:SIDE, :SIDE] for each in shrunk)
    classes = (masks > 0) * (1 + [*KINDS, "strangers"].index(kind))
    size = np.full(masks.shape, np.log(diameter / WORKING_DIAMETER))
    return np.stack([normalise(image), classes, size, trust]).astype(np.float16)


def draw_batch(rng: np.random.Generator, pool: list[np.ndarray]) -> torch.Tensor:
    """Crop, flip and transpose scenes, and blank their far edges as padding does."""
    crops = []
    for index in rng.integers(len(pool), size=BATCH):
        top, left = rng.integers(SIDE - CROP + 1, size=2)
        crop = pool[index][:, top : top + CROP, left : left + CROP].astype(np.float32)
        crop = np.rot90(crop[:, :: rng.choice([-1, 1])], rng.integers(4), (1, 2))
        crop[0] = crop[0] * rng.lognormal(0, 0.2) + rng.normal(0, 0.08)
        crop[:, CROP - rng.integers(2 * BLOCK) :] = crop[:, :, CROP - rng.integers(2 * BLOCK) :] = 0
        crops.append(crop)
    return torch.from_numpy(np.stack(crops))


def losses(maps: torch.Tensor, batch: torch.Tensor) -> torch.Tensor:
    """The losses of the classes, whose truth is their share of a block, and of the size."""
    classes, size, weight = batch[:, 1:, 1::2, 1::2].split(1, dim=1)
    present = weight * (classes == torch.arange(len(KINDS) + 2)[:, None, None])
    shares = functional.avg_pool2d(present, BLOCK // 2)
    entropy = -(shares * maps[:, :-1].log_softmax(dim=1)).sum(dim=1).mean()
    error = functional.smooth_l1_loss(
        maps[:, -1], size[:, 0, :1, :1].expand_as(maps[:, -1]), reduction="none", beta=0.05
    )
    return torch.stack([entropy, 2 * (error * shares[:, 1:-1].sum(dim=1)).mean()])
