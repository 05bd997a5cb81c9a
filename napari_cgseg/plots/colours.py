"""Colours that can be told apart on dark and on light backgrounds."""

import numpy as np
from matplotlib.colors import hsv_to_rgb
from numpy.typing import ArrayLike

BLUE = "#2b8fe0"
ORANGE = "#e07b00"
MAGENTA = "#e8389c"
CYAN = "#00b5c8"
GREY = "#8c8c8c"

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def group_colours(ids: ArrayLike) -> np.ndarray:
    """One RGB colour in [0, 1] for each id; an id always gets the same one."""
    hue = (np.asarray(ids, dtype=float) * _GOLDEN_RATIO) % 1.0
    return hsv_to_rgb(np.stack([hue, np.full_like(hue, 0.8), np.full_like(hue, 0.95)], axis=-1))
