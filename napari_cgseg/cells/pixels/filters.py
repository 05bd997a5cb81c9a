"""Features of each voxel that do not depend on how the specimen is turned."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.cleaning import sample


def standardise(image: np.ndarray) -> np.ndarray:
    """Scale an image so that nearly all of it lies between 0 and 1."""
    low, high = np.percentile(sample(image), [2, 99.8]).tolist()
    return (image - low) / max(high - low, 1e-6)


def image_features(image: np.ndarray) -> list[np.ndarray]:
    """Describe brightness, edges and ridges of a standardised image on the working grid."""
    scales = (0.8, 1.6, 3.2, 6.4) if image.ndim == 2 else (0.9, 1.8, 3.6)
    reach = 25 if image.ndim == 2 else 19
    smooth = ndimage.gaussian_filter(image, scales[1])
    mean = _wide_mean(smooth, reach)
    contrast = np.sqrt(np.maximum(_wide_mean(np.square(smooth - mean), reach), 0)) + 0.02
    features = [mean, np.log(contrast), (image - mean) / contrast]
    # An outline tends to lie half way between the darkest and brightest spots nearby.
    for side in (reach // 3 | 1, reach):
        low, high = ndimage.minimum_filter(smooth, side), ndimage.maximum_filter(smooth, side)
        features += [(smooth - low) / (high - low + 0.03), high - low]
    for scale in scales:
        blurred = ndimage.gaussian_filter(image, scale, truncate=3)
        features += [np.arcsinh(4 * blurred), (blurred - mean) / contrast]
        features += [np.arcsinh(part / contrast) for part in _shape_of(blurred, scale)]
    return features


def context_features(maps: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Describe the surroundings of each voxel in a first guess at the maps."""
    features = []
    for guess in maps:
        features.append(guess)
        for scale in (1.2, 3.0) if guess.ndim == 2 else (1.8,):
            blurred = ndimage.gaussian_filter(guess, scale, truncate=3)
            features += [blurred, *_shape_of(blurred, scale)]
    return features


def _wide_mean(image: np.ndarray, side: int) -> np.ndarray:
    return ndimage.uniform_filter(ndimage.uniform_filter(image, side), side)


def _shape_of(blurred: np.ndarray, scale: float) -> Iterator[np.ndarray]:
    """Yield the slope, mean curvature, its anisotropy, and the curvature along the slope."""
    axes = range(blurred.ndim)
    slopes = [_derivative(blurred, axis, scale) for axis in axes]
    steepness = sum((np.square(slope) for slope in slopes), np.float32(1e-12))
    trace, squares, along = np.zeros((3, *blurred.shape), np.float32)
    for one, other in itertools.combinations_with_replacement(axes, 2):
        curvature = _derivative(slopes[one], other, scale)
        times = 1 if one == other else 2
        squares += times * np.square(curvature)
        along += times * curvature * slopes[one] * slopes[other]
        if one == other:
            trace += curvature
            if one == 0 and blurred.ndim == 3:  # a microscope blurs most along its axis
                yield curvature
                yield np.abs(slopes[0])
    yield np.sqrt(steepness)
    yield trace
    yield np.sqrt(np.maximum(squares - np.square(trace) / blurred.ndim, 0))
    yield along / steepness


def _derivative(image: np.ndarray, axis: int, scale: float) -> np.ndarray:
    if image.shape[axis] < 2:
        return np.zeros_like(image)
    return np.gradient(image, np.float32(1 / scale), axis=axis)
