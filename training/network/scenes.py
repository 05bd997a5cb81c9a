"""Training scenes, simulated or cut from real images, with the maps to be learned."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.io import imread
from skimage.segmentation import expand_labels, find_boundaries

from napari_cgseg.cells.maps.network import VECTOR_UNIT, WORKING_DIAMETER
from napari_cgseg.cells.pixels.contrast import normalise
from napari_cgseg.cells.pixels.resampling import resize
from napari_cgseg.cells.simulation import clutter
from napari_cgseg.cells.simulation.fields import log_uniform, smooth_noise
from napari_cgseg.cells.simulation.microscope import record
from napari_cgseg.cells.simulation.rods import simulate_rods
from napari_cgseg.cells.simulation.yeast import simulate_colony

SHAPE = (176, 176)
REAL_SHARE = 0.22
ROD_SHARE = 0.06
MOTTLE_SHARE = 0.02
FOLDERS = {"brightfield_packed": 0.5, "phase_lifecycle": 0.38, "brightfield_traps": 0.12}
"""The only real data that is trained on, with each folder's share of the real scenes."""
MODALITIES = {
    "bright-field": 0.47,
    "phase-contrast": 0.24,
    "dic": 0.07,
    "sketch": 0.12,
    "fluorescence": 0.065,
    "membrane": 0.035,
}


@dataclass(frozen=True)
class RealImage:
    """An image in units of its cells' contrast, its masks, and how far to trust each pixel."""

    image: np.ndarray
    masks: np.ndarray
    trust: np.ndarray
    diameter: float


def read_folder(folder: Path) -> list[RealImage]:
    """Read images with their masks, and mend or distrust what is known to be wrong in them."""
    result = []
    for path in sorted(folder.glob("*.tif")):
        image = imread(path).astype(np.float32)
        masks = imread(path.with_name(f"{path.stem}_masks.png")).astype(np.int32)
        image = (image - np.median(image)) / image[find_boundaries(masks)].std()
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
        areas = np.unique(masks, return_counts=True)[1][1:]
        result.append(RealImage(image, masks, trust, float(2 * np.sqrt(np.median(areas) / np.pi))))
    if not result:
        raise SystemExit(f"no images in {folder}")
    return result


def draw_scene(rng: np.random.Generator, real: dict[str, list[RealImage]]) -> np.ndarray:
    """Return (7, Y, X): the normalised image, the five maps, and each pixel's weight."""
    # A few scenes are far from the working size, so that the size can be told from any scale.
    spread = (0.33, 2.8) if rng.random() < 0.12 else (0.75, 1.45)
    diameter = WORKING_DIAMETER * log_uniform(rng, *spread)
    seed, kind = int(rng.integers(2**32, 2**62)), rng.random()
    trust = np.ones(SHAPE, np.float32)
    modality = _choose(rng, MODALITIES)
    if kind < REAL_SHARE:
        images = real[_choose(rng, FOLDERS)]
        image, masks, trust = _cut(rng, images[rng.integers(len(images))], diameter)
    elif kind < REAL_SHARE + ROD_SHARE:
        width = WORKING_DIAMETER * rng.uniform(0.38, 0.75)
        image, masks = simulate_rods(seed, SHAPE, width, modality, rng.uniform(0.2, 1))
    elif kind < REAL_SHARE + ROD_SHARE + MOTTLE_SHARE:
        # Once normalised, the blurred noise of an empty field resembles a sheet of small cells.
        image, masks = smooth_noise(rng, SHAPE, log_uniform(rng, 1, 6)), np.zeros(SHAPE, np.int32)
        image = record(rng, image) if rng.random() < 0.5 else (image - image.min()) / np.ptp(image)
    else:
        coverage = rng.choice(
            [0, rng.uniform(0.02, 0.2), rng.uniform(0.2, 1.1)], p=[0.05, 0.3, 0.65]
        )
        # A few tiny cells look like grit; only a colony of them is taught.
        coverage = max(coverage, 0.4) if diameter < 14 else coverage
        walls, dispersed = rng.random() < 0.15, coverage > 0.3 and rng.random() < 0.25
        image, masks = simulate_colony(seed, SHAPE, diameter, modality, coverage, walls, dispersed)
    return np.stack([normalise(_as_stored(rng, image, diameter)), *_targets(masks, trust)]).astype(
        np.float16
    )


def _as_stored(rng: np.random.Generator, image: np.ndarray, diameter: float) -> np.ndarray:
    """Now and then imitate a file of low resolution or a JPEG, brought to the working size."""
    if rng.random() < 0.12:
        shrink = min(1, rng.uniform(10, 18) / diameter)
        image = resize(image, [round(size * shrink) for size in SHAPE])
    if rng.random() < 0.08:
        file = io.BytesIO()
        picture = Image.fromarray((255 * image).astype(np.uint8))
        picture.save(file, "JPEG", quality=int(rng.integers(40, 90)))
        image = np.asarray(Image.open(file), np.float32)
    return resize(image, SHAPE)


def _choose(rng: np.random.Generator, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def _cut(
    rng: np.random.Generator, real: RealImage, diameter: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut a turned, stretched and soiled window, usually around a cell."""
    angle, scale = rng.uniform(0, 2 * np.pi), real.diameter / diameter
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = scale * turn * rng.lognormal(0, 0.08, 2)
    for centre in rng.integers(real.image.shape, size=(200, 2)):
        if real.masks[tuple(centre)] or rng.random() < 0.005:
            break
    offset = centre - matrix @ (np.array(SHAPE) * rng.uniform(0.3, 0.7, 2))

    def warp(array: np.ndarray, order: int) -> np.ndarray:
        return ndimage.affine_transform(array, matrix, offset, SHAPE, order=order, mode="mirror")

    source = ndimage.gaussian_filter(real.image, 0.4 * scale) if scale > 1.5 else real.image
    image, masks = warp(source, 1), warp(real.masks, 0)
    # Mirroring at the image's edge repeats ids, and joins cut cells to their reflections.
    trust = ndimage.affine_transform(real.trust, matrix, offset, SHAPE, order=0)
    inside = ndimage.affine_transform(np.ones_like(real.trust), matrix, offset, SHAPE, order=0)
    masks = np.where(inside > 0, masks, 0)
    trust *= ndimage.minimum_filter(inside, 3)
    if rng.random() < 0.4:
        blurred = ndimage.gaussian_filter(image, rng.uniform(0.6, 1.5))
        image = blurred + rng.uniform(0, 2) * (image - blurred)
    if rng.random() < 0.5:
        image += clutter.shadows(rng, SHAPE, diameter) + clutter.uneven_light(rng, SHAPE, diameter)
        image += clutter.grit(rng, np.where(ndimage.maximum_filter(masks, 7), -1, 1), diameter)
    return record(rng, -image if rng.random() < 0.15 else image), masks, trust


def _targets(masks: np.ndarray, trust: np.ndarray) -> list[np.ndarray]:
    cells, labels = masks > 0, masks.ravel()
    areas = np.maximum(np.bincount(labels), 1)
    vectors = [
        ((np.bincount(labels, axis.ravel()) / areas)[masks] - axis) * cells / VECTOR_UNIT
        for axis in np.indices(masks.shape)
    ]
    sizes = 2 * np.sqrt(areas / np.pi) / WORKING_DIAMETER
    # Scores count cells, not pixels: without this weight a small bud would hardly matter.
    emphasis = np.clip(1.0 / sizes, 1, 5) if np.median(sizes) > 0.5 else np.ones_like(sizes)
    # A small cell with no neighbour cannot be told from dust, so it is not taught as a cell.
    company = ndimage.maximum_filter(masks, 7) != ndimage.minimum_filter(
        np.where(cells, masks, len(areas)), 7
    )
    emphasis[(sizes < 0.45) & (np.bincount(labels, company.ravel()) == 0)] = 0
    emphasis[0] = 1
    weight = trust * ndimage.maximum_filter(emphasis[masks], 5) * (emphasis[masks] > 0)
    return [cells, find_boundaries(masks), *vectors, np.log(sizes)[masks] * cells, weight]
