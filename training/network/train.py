"""Train one of the built-in networks from random weights, in one run.

Needs PyTorch and onnx. The result is a running average of the weights at the last step; nothing
is selected.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import recipes
import scouting
import torch
from optimising import optimise
from scenes import draw_example
from torch.nn import functional
from unet import Scout, UNet, export

from napari_cgseg.cells.maps.network import STRIDE, VECTOR_UNIT, WORKING_DIAMETER

BATCH, CROP = 10, 96
EDGE = 8
"""Crops keep this far from a scene's edge, where cut cells have the wrong centroid."""
PIXELS = torch.from_numpy(np.indices((CROP, CROP), np.float32))
STEPS = {"yeast": 44_000, "rods": 30_000, "nuclei": 12_000, "scout": 16_000}


def draw_batch(rng: np.random.Generator, kind: str, pool: list[np.ndarray]) -> torch.Tensor:
    """Crop, flip and transpose scenes, turning the vectors with them."""
    crops = []
    for index in rng.integers(len(pool), size=BATCH):
        top, left = rng.integers(EDGE, pool[index].shape[1] - CROP - EDGE + 1, size=2)
        crop = torch.from_numpy(pool[index][:, top : top + CROP, left : left + CROP]).float()
        for axis in (1, 2):
            if rng.random() < 0.5:
                crop = crop.flip(axis)
                crop[2 + axis] *= -1
        if rng.random() < 0.5:
            crop = crop[[0, 1, 2, 4, 3, 5, 6]].transpose(1, 2)
        crop[0] = crop[0] * rng.lognormal(0, 0.2) + rng.normal(0, 0.08)
        crops.append(frame(crop, CROP - rng.integers(STRIDE, size=2), kind))
    return torch.stack(crops)


def frame(crop: torch.Tensor, size: np.ndarray, kind: str) -> torch.Tensor:
    """Treat a crop as a whole image of ``size``, padded with zeros as `Network` pads it.

    What the border leaves of a budding yeast is background if it is too little to tell from a bud:
    under about a fifth of a grown cell, or less than most of a small bud. Slivers of other kinds
    are kept.
    """
    crop[:, size[0] :] = 0
    crop[:, :, size[1] :] = 0
    if kind != "yeast":
        return crop
    centres = PIXELS + VECTOR_UNIT * crop[3:5]
    inward = torch.minimum(centres, torch.from_numpy(size - 1)[:, None, None] - centres).amin(0)
    crop[1] *= inward > 3.5 - 0.4 * WORKING_DIAMETER * crop[5].exp().clamp(max=1.4)
    return crop


def losses(maps: torch.Tensor, batch: torch.Tensor) -> torch.Tensor:
    """The weighted losses of foreground, boundary, vectors and size."""
    truth, weight = batch[:, 1:6], batch[:, 6:]
    entropy = weight * functional.binary_cross_entropy_with_logits(
        maps[:, :2], truth[:, :2], reduction="none"
    )
    error = functional.smooth_l1_loss(maps[:, 2:], truth[:, 2:], reduction="none", beta=0.1)
    error = error * (weight * truth[:, :1])
    means = torch.cat([entropy.mean(dim=(0, 2, 3)), error.mean(dim=(0, 2, 3))])
    return torch.stack([1.5 * means[0], means[1], means[2] + means[3], 0.7 * means[4]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=STEPS)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    parser.add_argument("output", type=Path, help="the .onnx file to write")
    parser.add_argument("--steps", type=int)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    kind, rng = arguments.kind, np.random.default_rng(0)
    cells, steps = arguments.data / "cells", arguments.steps or STEPS[kind]
    save = partial(export, path=arguments.output)
    if kind == "scout":
        each = {name: getattr(recipes, name)(cells) for name in scouting.SHARES}
        examples = partial(scouting.draw_example, rng, each)
        optimise(Scout(), steps, examples, partial(scouting.draw_batch, rng), scouting.losses, save)
    else:
        examples = partial(draw_example, rng, recipes.FOR_PIXELS[kind](cells), kind)
        optimise(UNet(), steps, examples, partial(draw_batch, rng, kind), losses, save)


if __name__ == "__main__":
    main()
