"""Contrast for showing an image of any type and range."""

import numpy as np

_SAMPLE_SIZE = 1_000_000


def to_grey(image: np.ndarray) -> np.ndarray:
    """Stretch an image to 8 bits, unmoved by a few hot or missing pixels."""
    grey = np.array(image, dtype=np.float32)
    sample = grey.ravel()[:: max(1, grey.size // _SAMPLE_SIZE)]
    sample = sample[np.isfinite(sample)]
    low, high = np.percentile(sample, (0.1, 99.9)) if sample.size else (0.0, 0.0)
    if high <= low:
        return np.zeros(grey.shape, np.uint8)
    np.clip(grey, low, high, out=grey)
    grey -= low
    grey *= 255 / (high - low)
    return np.nan_to_num(grey, copy=False).round(out=grey).astype(np.uint8)


def middle_plane(array: np.ndarray) -> np.ndarray:
    """The middle plane of a volume; a plane is returned as it is."""
    return array[len(array) // 2] if array.ndim == 3 else array
