"""Train the built-in pixel network on simulated scenes and three folders of real yeast.

Needs PyTorch and onnx. Stopping and starting again with the same arguments continues from the
checkpoint. The result is a running average of the weights at the last step; nothing is selected.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from scenes import FOLDERS, draw_scene, read_folder
from torch.nn import functional
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from unet import UNet, export

from napari_cgseg.cells.maps.network import STRIDE, VECTOR_UNIT, WORKING_DIAMETER

BATCH, CROP = 10, 96
EDGE = 8
"""Crops keep this far from a scene's edge, where cut cells have the wrong centroid."""
PIXELS = torch.from_numpy(np.indices((CROP, CROP), np.float32))
POOL = 600
"""Scenes to crop from. Each step replaces one, as simulating costs more than cropping."""


def draw_batch(rng: np.random.Generator, pool: list[np.ndarray]) -> torch.Tensor:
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
        crops.append(frame(crop, CROP - rng.integers(STRIDE, size=2)))
    return torch.stack(crops)


def frame(crop: torch.Tensor, size: np.ndarray) -> torch.Tensor:
    """Treat a crop as a whole image of ``size``, padded with zeros as `Network` pads it.

    What the border leaves of a cell is background if it is too little to recognise or measure:
    under about a fifth of a grown cell, or less than most of a small bud.
    """
    crop[:, size[0] :] = 0
    crop[:, :, size[1] :] = 0
    centres = PIXELS + VECTOR_UNIT * crop[3:5]
    inward = torch.minimum(centres, torch.from_numpy(size - 1)[:, None, None] - centres).amin(0)
    crop[1] *= inward > 3.5 - 0.4 * WORKING_DIAMETER * crop[5].exp()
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


def rows(weights: torch.Tensor) -> torch.Tensor:
    """View a channels-last kernel as the matrix that Muon expects."""
    return weights.permute(0, 2, 3, 1).reshape(len(weights), -1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    parser.add_argument("output", type=Path, help="the .onnx file to write")
    parser.add_argument("--checkpoint", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=23_500)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)

    network = UNet().to(memory_format=torch.channels_last)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    kernels = [p for p in network.parameters() if p.ndim == 4][1:-1]
    matrices = [rows(kernel.data) for kernel in kernels]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    muon = torch.optim.Muon(matrices, weight_decay=0.05, adjust_lr_fn="match_rms_adamw")
    adam = torch.optim.AdamW(others, weight_decay=0, betas=(0.9, 0.99), fused=True)
    parts = {"network": network, "average": average, "muon": muon, "adam": adam}
    first = 0
    if arguments.checkpoint.exists():
        saved = torch.load(arguments.checkpoint)
        first = saved["step"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])

    rng = np.random.default_rng(first)
    real = {name: read_folder(arguments.data / "cells" / name) for name in FOLDERS}
    pool = [draw_scene(rng, real) for _ in range(POOL // 4)]
    history = []
    for step in range(first + 1, arguments.steps + 1):
        pool = [*pool[1 - POOL :], draw_scene(rng, real)]
        batch = draw_batch(rng, pool)
        with torch.autocast("cpu", torch.bfloat16):
            maps, _ = network(batch[:, :1].contiguous(memory_format=torch.channels_last))
        loss = losses(maps.float().contiguous(), batch)
        network.zero_grad()
        loss.sum().backward()
        for matrix, kernel in zip(matrices, kernels, strict=True):
            matrix.grad = rows(kernel.grad)
        rate = 3e-3 * min(step / 50, 1, (1 - step / arguments.steps) / 0.6 + 0.01)
        for optimiser in (muon, adam):
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        if step % 5 == 0:
            average.update_parameters(network)
        history.append(loss.detach())
        if step % 500 == 0 or step == arguments.steps:
            state = {name: part.state_dict() for name, part in parts.items()}
            torch.save({"step": step, **state}, arguments.checkpoint)
            export(average.module, arguments.output)
            recent = torch.stack(history[-500:]).mean(dim=0).numpy().round(4)
            print(f"{time.strftime('%X')} step {step}: losses {recent}", flush=True)


if __name__ == "__main__":
    main()
