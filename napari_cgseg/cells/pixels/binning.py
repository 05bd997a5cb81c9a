"""Quick changes of resolution by a whole factor, for the network and the simulator."""

import numpy as np


def block_means(image: np.ndarray, step: int) -> np.ndarray:
    """Average blocks of ``step`` by ``step`` pixels; those on the far edges may be smaller."""
    for axis in (0, 1):
        starts = np.arange(0, image.shape[axis], step)
        sizes = np.diff(starts, append=image.shape[axis]).astype(np.float32)
        image = np.add.reduceat(image, starts, axis=axis) / np.expand_dims(sizes, 1 - axis)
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
