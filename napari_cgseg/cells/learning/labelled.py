"""Check a user's labelled images, and measure the cells in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import label

from napari_cgseg.cells.maps.basins import region_sizes, typical_size
from napari_cgseg.cells.pixels.cleaning import as_frame, clean
from napari_cgseg.cells.pixels.filters import standardise
from napari_cgseg.cells.pixels.resampling import relative_spacing
from napari_cgseg.cells.settings import (
    MIN_DIAMETER,
    VOLUME_PROPORTIONS,
    Proportions,
    ball_diameter,
    ball_size,
)
from napari_cgseg.errors import InputError

UNLABELLED = -1
"""In a truth image, where 0 is background and cells count from 1."""

_ENOUGH_CELLS = 8
"""An image with this many cells has its own diameter, so magnifications can be mixed."""


@dataclass(frozen=True)
class LabelledImage:
    """A standardised image with its truth.

    Attributes
    ----------
    sizes, radii, centres
        Of each cell: its area or volume, the distance of its farthest voxel from its centroid
        (both in pixels of the last axis), and that centroid as indices.
    """

    pixels: np.ndarray
    truth: np.ndarray
    spacing: tuple[float, ...]
    diameter: float
    sizes: np.ndarray
    radii: np.ndarray
    centres: np.ndarray


def check_labelled(
    images: Sequence[np.ndarray],
    masks: Sequence[np.ndarray],
    spacings: Sequence[Sequence[float] | None],
    names: Sequence[str],
    partial: bool,
) -> list[LabelledImage]:
    """Return the images ready for training, or say what is wrong with them."""
    frames = [as_frame(image, f"image {name}") for image, name in zip(images, names, strict=True)]
    if len({frame.ndim for frame in frames}) > 1:
        raise InputError("Some of the images are 2D and some 3D: train one model for each kind.")
    truths = [
        _truth(mask, frame.shape, name, partial)
        for mask, frame, name in zip(masks, frames, names, strict=True)
    ]
    steps = [relative_spacing(spacing, frames[0].ndim) for spacing in spacings]
    sizes = [
        region_sizes(np.maximum(truth, 0)) * np.prod(step)
        for truth, step in zip(truths, steps, strict=True)
    ]
    overall = typical_size(np.concatenate(sizes))
    if overall is None:
        raise InputError("The labels are empty: paint at least one whole cell, and better several.")
    if ball_diameter(overall, frames[0].ndim) < MIN_DIAMETER:
        raise InputError("The labels are only dots: paint the whole of each cell, to its outline.")
    if all(truth.max() == 1 and np.mean(truth == 1) > 0.9 for truth in truths):
        raise InputError("One label covers the whole image: give each cell a label of its own.")

    labelled = []
    for frame, truth, step, own, name in zip(frames, truths, steps, sizes, names, strict=True):
        cleaned = clean(frame)
        if cleaned.blank and len(own):
            raise InputError(f"The image {name} has labels but is blank: check its channel.")
        size = (typical_size(own) if len(own) >= _ENOUGH_CELLS else None) or overall
        diameter = max(ball_diameter(size, frame.ndim), MIN_DIAMETER)
        pixels = standardise(cleaned.pixels)
        labelled.append(LabelledImage(pixels, truth, step, diameter, *_measure(truth, step)))
    return labelled


def proportions_of(labelled: Sequence[LabelledImage], partial: bool) -> Proportions:
    """Set m_R and m_V to hold the largest labelled cells, with room for larger ones."""
    ndim = labelled[0].pixels.ndim
    radii = np.concatenate([image.radii / image.diameter for image in labelled])
    sizes = np.concatenate([image.sizes / ball_size(image.diameter, ndim) for image in labelled])
    room = 1.25 if partial or len(radii) < 30 else 1.1
    max_radius = max(0.9, room * float(np.percentile(radii, 98)))
    max_area = max(3.5, room ** (ndim + 1) * float(np.percentile(sizes, 99)))
    # Pricing grows with the number of superpixels within m_R, so that number is kept.
    usual = Proportions() if ndim == 2 else VOLUME_PROPORTIONS
    size = usual.superpixel_size * max(1.0, 0.9 * max_radius / usual.max_radius)
    return Proportions(round(max_radius, 3), round(max_area, 3), round(size, 3))


def _truth(mask: np.ndarray, shape: tuple[int, ...], name: str, partial: bool) -> np.ndarray:
    values = as_frame(mask, f"label image of {name}")
    if values.shape != shape:
        raise InputError(f"The image {name} has shape {shape}, but its labels have {values.shape}.")
    if not np.all((values == np.floor(values)) & (np.abs(values) < 2**53)):
        raise InputError(f"The labels of {name} must be whole numbers, one for each cell.")
    # People paint separate cells with one label, and some tools save only black and white.
    cells = label(np.where(values > 0, values, 0).astype(np.int64)).astype(np.int32)
    return np.where(values == 0, UNLABELLED, cells) if partial else cells


def _measure(
    truth: np.ndarray, spacing: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    boxes = ndimage.find_objects(np.maximum(truth, 0))
    sizes, radii = np.empty((2, len(boxes)))
    centres = np.empty((len(boxes), truth.ndim))
    for index, box in enumerate(boxes):
        voxels = np.argwhere(truth[box] == index + 1) + [span.start for span in box]
        centres[index] = voxels.mean(axis=0)
        sizes[index] = len(voxels) * np.prod(spacing)
        radii[index] = np.linalg.norm((voxels - centres[index]) * spacing, axis=1).max()
    return sizes, radii, centres
