"""Walk over a large array in overlapping tiles, so that memory stays bounded."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event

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
