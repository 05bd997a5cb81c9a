"""The training loop that every network shares."""

import time
from collections.abc import Callable

import numpy as np
import torch
from torch import nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

POOL = 600
"""Scenes to crop from. Each step replaces one, as simulating costs more than cropping."""


def optimise(
    network: nn.Module,
    steps: int,
    draw_example: Callable[[], np.ndarray],
    draw_batch: Callable[[list[np.ndarray]], torch.Tensor],
    losses: Callable[[torch.Tensor, torch.Tensor], torch.Tensor],
    save: Callable[[nn.Module], None],
) -> None:
    """Train from random weights, saving their running average now and then and at the end.

    A batch holds images in its first channel; ``losses`` gets the network's maps and the batch.
    """
    network = network.to(memory_format=torch.channels_last)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    kernels = [p for p in network.parameters() if p.ndim == 4][1:-1]
    matrices = [_rows(kernel.data) for kernel in kernels]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    muon = torch.optim.Muon(matrices, weight_decay=0.05, adjust_lr_fn="match_rms_adamw")
    adam = torch.optim.AdamW(others, weight_decay=0, betas=(0.9, 0.99), fused=True)

    def forward(batch: torch.Tensor) -> torch.Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            maps = network(batch[:, :1].contiguous(memory_format=torch.channels_last))[0]
        return losses(maps.float().contiguous(), batch)

    pool = [draw_example() for _ in range(POOL // 4)]
    history = []
    for step in range(1, steps + 1):
        pool = [*pool[1 - POOL :], draw_example()]
        loss = forward(draw_batch(pool))
        network.zero_grad()
        loss.sum().backward()
        for matrix, kernel in zip(matrices, kernels, strict=True):
            matrix.grad = _rows(kernel.grad)
        for optimiser in (muon, adam):
            optimiser.param_groups[0]["lr"] = 3e-3 * min(
                step / 50, 1, (1 - step / steps) / 0.6 + 0.01
            )
            optimiser.step()
        if step % 5 == 0:
            average.update_parameters(network)
        history.append(loss.detach())
        if step % 1000 == 0 or step == steps:
            save(average.module)
            recent = torch.stack(history).mean(dim=0).numpy().round(4)
            print(f"{time.strftime('%X')} step {step}: losses {recent}", flush=True)
            history.clear()


def _rows(weights: torch.Tensor) -> torch.Tensor:
    """View a channels-last kernel as the matrix that Muon expects."""
    return weights.permute(0, 2, 3, 1).reshape(len(weights), -1)
