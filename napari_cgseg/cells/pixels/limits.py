"""The sizes beyond which a field is refused, before memory is set aside for it."""

import math
from collections.abc import Sequence

from napari_cgseg.errors import InputError

MAX_PIXELS = 2**30
"""Pixels or voxels in one frame (32,768 × 32,768), as given and as rescaled for the model."""

MAX_PAIRS = 150_000_000
"""Pairs of superpixels near enough to share a cell."""


def check_size(shape: Sequence[int]) -> None:
    """Refuse a frame of this shape if it is too large to segment."""
    if math.prod(shape) > MAX_PIXELS:
        raise InputError(
            f"The image is {_describe(shape)} pixels, and the limit for one frame is "
            f"{MAX_PIXELS:,}. Crop it or split it into parts."
        )


def check_working_size(shape: Sequence[int], diameter: float) -> None:
    """Refuse a diameter so small that the rescaled frame would be too large."""
    if math.prod(shape) > MAX_PIXELS:
        raise InputError(
            f"With a cell diameter of {diameter:g} the image would be enlarged to "
            f"{_describe(shape)} pixels, and the limit is {MAX_PIXELS:,}. "
            "Check the diameter and the voxel size, or crop the image."
        )


def check_pair_count(count: int) -> None:
    """Refuse a problem with too many pair costs."""
    if count > MAX_PAIRS:
        raise InputError(
            f"These settings give about {count:,} pairs of superpixels, and the limit is "
            f"{MAX_PAIRS:,}. Lower max_radius or raise superpixel_size."
        )


def _describe(shape: Sequence[int]) -> str:
    return " × ".join(str(length) for length in shape)
