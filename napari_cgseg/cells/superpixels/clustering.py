"""Two rounds of SLIC, compiled, since it takes half the time of cutting superpixels."""

import numpy as np
from skimage.util import regular_grid

from napari_cgseg.jit import kernel

_ROUNDS = 2


def cluster(colours: np.ndarray, count: int, compactness: float) -> np.ndarray:
    """Label about ``count`` clusters of voxels that are near each other and alike in colour.

    ``colours`` is float32 with one channel for each axis, first. The result equals that of
    `skimage.segmentation.slic` to the last rounding, as the models that users have trained need.
    """
    shape = colours.shape[1:]
    volume = (1,) * (3 - len(shape)) + shape
    scaled = colours.reshape(len(colours), *volume) - colours.min()
    scaled /= scaled.max() or 1
    scaled *= 1 / compactness
    grid = regular_grid(volume, count)
    seeds = np.mgrid[
        tuple(slice(s.start or 0, n, s.step or 1) for s, n in zip(grid, volume, strict=True))
    ]
    centres = np.zeros((seeds[0].size, 3 + len(colours)), np.float32)
    centres[:, :3] = seeds.reshape(3, -1).T
    steps = np.array([span.step or 1 for span in regular_grid(volume, len(centres))], np.int64)
    weight = np.float32(1 / max(span.step or 1 for span in grid) ** 2)
    labels, least = np.zeros(volume, np.int32), np.empty(volume, np.float32)
    for done in range(_ROUNDS):
        if done:
            sums = np.zeros_like(centres)
            _add_up(scaled, labels, sums)
            sizes = np.bincount(labels.ravel(), minlength=len(centres) + 1)[1:, None]
            centres = sums / np.maximum(sizes, 1).astype(np.float32)
            centres[sizes[:, 0] == 0] = -1e9
        least[:] = np.inf
        reach = (2 * steps).astype(np.float32)
        low = np.maximum(centres[:, :3] - reach, 0).astype(np.int64)
        high = np.minimum(centres[:, :3] + reach + 1, volume).astype(np.int64)
        _claim(scaled, centres, low, high, weight, least, labels, np.empty(volume[2], np.float32))
    return labels.reshape(shape)


@kernel
def _claim(
    colours: np.ndarray,
    centres: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    weight: np.float32,
    least: np.ndarray,
    labels: np.ndarray,
    unlike: np.ndarray,
) -> None:
    """Give each voxel to the nearest centre among those whose box holds it."""
    for index in range(len(centres)):
        centre, left, right = centres[index], low[index, 2], high[index, 2]
        for z in range(low[index, 0], high[index, 0]):
            for y in range(low[index, 1], high[index, 1]):
                deep, down = centre[0] - np.float32(z), centre[1] - np.float32(y)
                off_row = deep * deep + down * down
                for x in range(right - left):
                    unlike[x] = 0
                for channel in range(len(colours)):
                    row, own = colours[channel, z, y, left:right], centre[3 + channel]
                    for x in range(len(row)):
                        unlike[x] += (row[x] - own) * (row[x] - own)
                best, owners, middle = least[z, y, left:right], labels[z, y, left:right], centre[2]
                for x in range(len(best)):
                    across = middle - np.float32(x + left)
                    distance = (off_row + across * across) * weight + unlike[x]
                    if distance < best[x]:
                        best[x], owners[x] = distance, index + 1


@kernel
def _add_up(colours: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    for z in range(labels.shape[0]):
        for y in range(labels.shape[1]):
            for x in range(labels.shape[2]):
                index = labels[z, y, x] - 1
                if index >= 0:
                    sums[index, 0] += np.float32(z)
                    sums[index, 1] += np.float32(y)
                    sums[index, 2] += np.float32(x)
                    for channel in range(len(colours)):
                        sums[index, 3 + channel] += colours[channel, z, y, x]
