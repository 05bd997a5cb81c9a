"""Superpixels that the user makes, by pointing at a missed cell or by painting one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.cells.pixels.tiles import widen
from napari_cgseg.cells.settings import BUD_RADIUS, ball_size
from napari_cgseg.errors import InputError

_SEED_RADII = BUD_RADIUS, 0.35
"""In diameters, of the superpixel made where a user points at nothing: a young bud, a lone cell."""
_SPECK = 0.04  # of a typical cell's size


class Painting(NamedTuple):
    """The (k, dimensions) pixels that were set by hand, and the outline that each belongs to.

    Outlines count from 1 without gaps, and 0 marks an erased pixel.
    """

    pixels: np.ndarray
    outlines: np.ndarray


def cut_outlines(superpixels: np.ndarray, grid: Grid, painting: Painting) -> np.ndarray:
    """Cut the superpixels along a painting, and make each outline one more, numbered last.

    A superpixel that is mostly painted over goes altogether: its rim would become a false cell.
    """
    pixels, outlines = painting
    corner = pixels.min(axis=0)
    canvas = np.full(np.ptp(pixels, axis=0) + 1, -1, np.int32)
    canvas[tuple((pixels - corner).T)] = outlines
    centres = [
        ((np.arange(length) + 0.5) * scale).astype(int) - start
        for length, scale, start in zip(grid.shape, grid.scale, corner, strict=True)
    ]
    inside = [(at >= 0) & (at < side) for at, side in zip(centres, canvas.shape, strict=True)]
    painted = np.full(grid.shape, -1, np.int32)
    painted[np.ix_(*inside)] = canvas[np.ix_(*map(np.compress, inside, centres))]

    # An outline too thin to hold a voxel's centre takes a voxel that is not another's only one.
    sizes, flat = np.bincount(painted[painted > 0], minlength=outlines.max() + 1), painted.ravel()
    for outline in np.flatnonzero(sizes[1:] == 0) + 1:
        voxel = grid.voxel_at(pixels[np.argmax(outlines == outline)].tolist())
        start = int(np.ravel_multi_index(voxel or (0,) * len(grid.shape), grid.shape))
        places = ((start + step) % len(flat) for step in range(len(flat)))
        place = next((at for at in places if flat[at] <= 0 or sizes[flat[at]] > 1), None)
        if place is None:
            raise InputError("More cells are painted than fit in this image at this diameter.")
        sizes[max(flat[place], 0)] -= 1
        flat[place], sizes[outline] = outline, 1

    areas = np.bincount(superpixels.ravel())
    kept = 2 * np.bincount(superpixels[painted >= 0], minlength=len(areas)) <= areas
    kept[0] = False
    numbers = (np.cumsum(kept) * kept).astype(np.int32)
    return np.where(painted < 0, numbers[superpixels], (painted + int(kept.sum())) * (painted > 0))


def add_seeds(superpixels: np.ndarray, grid: Grid, seeds: Sequence[Sequence[float]]) -> np.ndarray:
    """Make a round superpixel at each seed that lies on none; the others keep their numbers.

    It reaches to the nearest neighbour, as a bud does to its mother. A speck there grows into it.
    """
    seeded = superpixels.copy()
    count, least = int(seeded.max()), _SPECK * ball_size(1, seeded.ndim) / grid.step.prod()
    for seed in seeds:
        if (voxel := grid.voxel_at(seed)) is None:
            continue
        reach = int(2 * _SEED_RADII[1] / grid.step.min()) + 1
        window = widen(tuple(slice(index, index + 1) for index in voxel), reach, grid.shape)
        offsets = (np.moveaxis(np.mgrid[window], 0, -1) - voxel) * grid.step
        distances = np.linalg.norm(offsets, axis=-1)
        near = seeded[window]
        _, which, sizes = np.unique(near, return_inverse=True, return_counts=True)
        taken = (near > 0) & (sizes[which].reshape(near.shape) >= least)
        if taken[distances == 0]:
            continue
        specks = (near > 0) & ~taken & (distances <= _SEED_RADII[0])
        if specks.any():
            radius, value = _SEED_RADII[0], near[specks][distances[specks].argmin()]
        else:
            radius = np.clip(distances[taken].min(initial=1), *_SEED_RADII)
            value = count = count + 1
        free, _ = ndimage.label((distances <= radius) & ~taken)
        near[(free == free[distances == 0]) & (near == 0)] = value
    return seeded
