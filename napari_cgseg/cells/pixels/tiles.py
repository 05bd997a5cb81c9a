"""Walk over a large array in overlapping tiles, so that memory stays bounded."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event

import numpy as np

from napari_cgseg.progress import Progress, checkpoint

Window = tuple[slice, ...]

TILE_SIDE = {2: 512, 3: 96}
"""By number of axes. Small enough that no single library call on a tile takes long."""


@dataclass(frozen=True)
class Tile:
    """One tile of an array.

    Attributes
    ----------
    core
        The part of the array that this tile is responsible for.
    padded
        The core with its margin of context.
    crop
        Where the core lies within ``array[padded]``.
    """

    core: Window
    padded: Window
    crop: Window


def tiles(
    shape: Sequence[int],
    margin: int = 0,
    stage: str = "",
    progress: Progress | None = None,
    stop: Event | None = None,
) -> Iterator[Tile]:
    """Yield tiles of near-equal size whose cores cover an array of ``shape`` once."""
    side = TILE_SIDE[len(shape)]
    spans = []
    for length in shape:
        count = max(1, round(length / side))
        spans.append(list(itertools.pairwise(length * i // count for i in range(count + 1))))
    boxes = list(itertools.product(*spans))
    for done, box in enumerate(boxes):
        checkpoint(progress, stop, stage, done / len(boxes))
        core = tuple(slice(start, end) for start, end in box)
        padded = widen(core, margin, shape)
        crop = tuple(
            slice(inner.start - outer.start, inner.stop - outer.start)
            for inner, outer in zip(core, padded, strict=True)
        )
        yield Tile(core, padded, crop)


def widen(window: Window, margin: int, shape: Sequence[int]) -> Window:
    """Return ``window`` with a margin on every side, cut to an array of ``shape``."""
    return tuple(
        slice(max(0, span.start - margin), min(length, span.stop + margin))
        for span, length in zip(window, shape, strict=True)
    )


def window_around(centre: Sequence[float], sides: Sequence[float], shape: Sequence[int]) -> Window:
    """Return a window of about those ``sides`` around a point, shifted to lie in the array."""
    window = []
    for middle, side, length in zip(centre, sides, shape, strict=True):
        extent = min(length, max(1, round(side)))
        start = min(max(0, round(middle - extent / 2)), length - extent)
        window.append(slice(start, start + extent))
    return tuple(window)


def busiest_window(image: np.ndarray, sides: Sequence[float]) -> Window:
    """Return the window of those ``sides`` in which the image varies most."""
    centres = (
        np.linspace(side / 2, length - side / 2, min(16, int(np.ceil(length / side))))
        for side, length in zip(sides, image.shape, strict=True)
    )
    windows = (window_around(centre, sides, image.shape) for centre in itertools.product(*centres))
    return max(windows, key=lambda window: float(image[window].std()))
