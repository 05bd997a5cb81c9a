"""Quick changes of resolution by a whole factor, for the network and the simulator."""

import numpy as np


def block_means(image: np.ndarray, step: int) -> np.ndarray:
    """Average blocks of ``step`` by ``step`` pixels; those on the far edges may be smaller."""
    for _ in range(2):
        sums = np.zeros_like(image[::step], np.result_type(image, np.float32))
        for first in (*range(1, step), 0):  # rounded as when users' models were trained
            rows = image[first::step]
            sums[: len(rows)] += rows
        sizes = np.minimum(len(image) - step * np.arange(len(sums)), step).astype(np.float32)
        image = (sums / sizes[:, None]).T
    return image


def enlarge(
    blocks: np.ndarray, step: int, shape: tuple[int, ...], origin: tuple[int, int] = (0, 0)
) -> np.ndarray:
    """Interpolate the last two axes linearly, from block centres to a window of pixels."""
    for axis in (-1, -2):
        last = blocks.shape[axis] - 1
        at = np.clip((np.arange(shape[axis]) + origin[axis] + 0.5) / step - 0.5, 0, last)
        before = at.astype(np.intp)
        share = (at - before).astype(np.float32).reshape((-1,) + (1,) * (-1 - axis))
        low = blocks.take(before, axis=axis)
        blocks = low + share * (blocks.take(np.minimum(before + 1, last), axis=axis) - low)
    return blocks
