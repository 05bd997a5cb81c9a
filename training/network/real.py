"""Labelled real images, and randomly changed windows of them."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.io import imread
from skimage.measure import regionprops
from skimage.segmentation import expand_labels, find_boundaries, relabel_sequential

from napari_cgseg.cells.simulation.fields import Shape

ROD_DIAMETER = 1.8
"""In widths: the diameter of a disc as large as a typical rod."""
FOR_EVALUATION = {"nuclei_dsb": ("f",), "nuclei_tissue": ("heart", "liver")}
"""Images whose names start so are never read here."""


class Scene(NamedTuple):
    """An image, its masks, and how far to trust each pixel of them."""

    image: np.ndarray
    masks: np.ndarray
    trust: np.ndarray


@dataclass(frozen=True)
class RealImage:
    """A scene in units of its cells' contrast, with their diameter and number."""

    scene: Scene
    diameter: float
    count: int


@cache
def read_folder(folder: Path) -> list[RealImage]:
    """Read images with their masks, and mend or distrust what is known to be wrong in them."""
    result = []
    for labels in sorted(folder.glob("*_masks.png")):
        if labels.name.startswith(FOR_EVALUATION.get(folder.name, ())):
            continue
        image = imread(next(folder.glob(labels.name.replace("_masks.png", ".*"))))
        masks = relabel_sequential(imread(labels).astype(np.int32))[0]
        image = image.astype(np.float32) - np.float32(np.median(image))
        image /= image[find_boundaries(masks)].std()
        trust = np.ones_like(image)
        if folder.name == "brightfield_packed":
            # These masks are too small and miss cells, which show as texture beside the others.
            masks = expand_labels(masks, 1.5)
            distance = ndimage.distance_transform_edt(masks == 0)
            detail = np.abs(image - ndimage.gaussian_filter(image, 3))
            textured = ndimage.gaussian_filter(detail, 3) > 0.4 * detail[masks > 0].mean()
            missed = textured & (distance > 3) & (distance < 25)
            trust[find_boundaries(masks) | ((distance > 0) & (distance < 5))] = 0.2
            trust[ndimage.binary_dilation(missed, iterations=3) & (masks == 0)] = 0
        diameter = _rod_diameter(masks) if folder.name == "bacteria" else _diameter(masks, folder)
        result.append(RealImage(Scene(image, masks, trust), diameter, int(masks.max())))
    if not result:
        raise SystemExit(f"no labelled images in {folder}")
    return result


def unsure_of_dark_gaps(real: RealImage) -> RealImage:
    """Teach nothing in gaps as dark as a cell, for masks that miss the smallest buds."""
    image, masks, trust = real.scene
    dark = ndimage.gaussian_filter(image, 1) < np.median(image[masks > 0]) + 0.5
    gaps = (masks == 0) & (ndimage.distance_transform_edt(masks == 0) < 5)
    unsure = ndimage.binary_dilation(dark & gaps) & (masks == 0)
    return replace(real, scene=Scene(image, masks, trust * ~unsure))


def _diameter(masks: np.ndarray, folder: Path) -> float:
    """The median diameter; among nuclei it is weighted, since specks are labelled too."""
    diameters = 2 * np.sqrt(np.bincount(masks.ravel())[1:] / np.pi)
    weights = diameters ** folder.name.startswith("nuclei")
    return float(np.quantile(diameters, 0.5, weights=weights, method="inverted_cdf"))


def _rod_diameter(masks: np.ndarray) -> float:
    """Rods are scaled by their width, whatever their length."""
    depth = ndimage.distance_transform_edt((masks > 0) & ~find_boundaries(masks, mode="inner"))
    widths = [2 * cell.intensity_max + 1 for cell in regionprops(masks, depth)]
    return ROD_DIAMETER * float(np.median(widths))


def cut(
    rng: np.random.Generator, real: RealImage, shape: Shape, diameter: float, stretch: float = 1.0
) -> Scene:
    """Cut a turned window, usually around a cell, with cells ``stretch`` times as long."""
    source, masks, trust = real.scene
    angle, scale = rng.uniform(0, 2 * np.pi), real.diameter / diameter
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = scale * turn * rng.lognormal(0, 0.08, 2)
    if stretch != 1:
        matrix = matrix @ np.diag([stretch**-0.5, stretch**0.5]) @ turn
    for centre in rng.integers(source.shape, size=(200, 2)):
        if masks[tuple(centre)] or rng.random() < 0.005:
            break
    offset = centre - matrix @ (np.array(shape) * rng.uniform(0.3, 0.7, 2))
    if scale > 1.5:
        source = ndimage.gaussian_filter(source, 0.4 * scale, truncate=2.5)
    image = ndimage.affine_transform(source, matrix, offset, shape, order=1, mode="mirror")
    # Mirroring at the image's edge joins cut cells to their reflections, so nothing there counts.
    masks, trust = (
        ndimage.affine_transform(each, matrix, offset, shape, order=0, cval=-1)
        for each in (masks, trust)
    )
    if scale < 0.75:  # enlarged pixels would teach jagged outlines
        masks = ndimage.median_filter(masks, 3)
    if rng.random() < 0.4:
        blurred = ndimage.gaussian_filter(image, rng.uniform(0.6, 1.5))
        image = blurred + rng.uniform(0, 2) * (image - blurred)
    return Scene(image, np.maximum(masks, 0), trust * (ndimage.minimum_filter(trust, 3) >= 0))
