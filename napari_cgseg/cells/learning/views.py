"""Random crops of the labelled images, varied as another day's images would be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.learning.labelled import LabelledImage
from napari_cgseg.cells.model import WORKING_DIAMETERS
from napari_cgseg.cells.pixels.resampling import Grid, resize, resize_labels
from napari_cgseg.cells.pixels.tiles import window_around

_SIDE = {2: 144, 3: 60}
_ZOOM = 1.25


@dataclass(frozen=True)
class View:
    """A standardised crop and its truth, on a working grid."""

    image: np.ndarray
    truth: np.ndarray

    @property
    def grid(self) -> Grid:
        """The view's own pixels, taken as an input."""
        shape = self.image.shape
        return Grid(shape, shape, (1.0,) * len(shape), WORKING_DIAMETERS[len(shape)])


def draw_views(
    labelled: Sequence[LabelledImage], count: int, rng: np.random.Generator
) -> Iterator[View]:
    """Yield views, most of them around a labelled cell, taking the images in turn."""
    order = sorted(rng.permutation(len(labelled)), key=lambda index: not len(labelled[index].sizes))
    for index in range(count):
        source = labelled[order[index % len(order)]]
        shape, ndim = source.pixels.shape, source.pixels.ndim
        # Some views fall anywhere, so that dirt far from the cells is learned as well.
        if len(source.centres) and (index == 0 or rng.random() < 0.8):
            centre = rng.choice(source.centres)
        else:
            centre = rng.uniform(0, shape)
        zoom = WORKING_DIAMETERS[ndim] / source.diameter * _ZOOM ** rng.uniform(-1, 1)
        zooms = zoom * np.array(source.spacing) * 1.18 ** rng.uniform(-1, 1, ndim)
        window = window_around(centre.tolist(), (_SIDE[ndim] / zooms).tolist(), shape)
        crop = _vary(source.pixels[window], rng)
        size = np.maximum(1, np.rint(crop.shape * zooms)).astype(int).tolist()
        image, truth = resize(crop, size), resize_labels(source.truth[window], size)
        if rng.random() < 0.7:
            image = _vary_locally(image, rng)
        if rng.random() < 0.5:
            image = ndimage.gaussian_filter(image, rng.uniform(0.3, 1.8 if ndim == 2 else 1.0))
        image = image + rng.normal(0, 0.05 * rng.random() ** 2, image.shape).astype(np.float32)
        if rng.random() < 0.5:
            image, truth = image.swapaxes(-1, -2), truth.swapaxes(-1, -2)
        flips = tuple(axis for axis in range(ndim) if rng.random() < 0.5)
        yield View(np.flip(image, flips).copy(), np.flip(truth, flips).copy())


def _vary(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    curved = np.sign(image) * np.abs(image) ** 1.3 ** rng.uniform(-1, 1)
    noise = rng.normal(0, 0.04 * rng.random() ** 2, image.shape)
    return (curved * 2 ** rng.normal(-0.1, 0.4) + rng.uniform(-0.06, 0.06) + noise).astype(
        np.float32
    )


def _vary_locally(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make neighbouring cells differ in brightness and contrast, as unlabelled ones will."""
    knots = [2 + int(length / WORKING_DIAMETERS[image.ndim] / 1.2) for length in image.shape]
    gain, lift = (resize(rng.normal(0, 1, knots), image.shape) for _ in range(2))
    return image * np.exp(0.3 * gain) + 0.02 * lift
