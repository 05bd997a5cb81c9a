"""What each network is shown: sources of scenes, simulated or real, with their shares."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from real import ROD_DIAMETER, RealImage, Scene, cut, read_folder, unsure_of_dark_gaps
from scipy import ndimage
from skimage import data

from napari_cgseg.cells.simulation import clutter
from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise
from napari_cgseg.cells.simulation.microscope import record
from napari_cgseg.cells.simulation.nuclei import simulate_nuclei
from napari_cgseg.cells.simulation.rods import simulate_bacteria, simulate_fission_yeast
from napari_cgseg.cells.simulation.strangers import simulate_strangers
from napari_cgseg.cells.simulation.yeast import simulate_colony, simulate_tight_colony

Source = Callable[[np.random.Generator, Shape, float], Scene]
"""Draws a scene of a shape, with values from 0 to 1, whose cells have about that diameter."""
Recipe = dict[Source, float]
T = TypeVar("T")

YEAST_OPTICS = {
    "bright-field": 0.5,
    "phase-contrast": 0.24,
    "dic": 0.07,
    "sketch": 0.11,
    "fluorescence": 0.05,
    "membrane": 0.03,
}
PHOTOS = ("brick", "grass", "gravel", "camera", "coffee", "chelsea")
BACTERIA_OPTICS = {
    "phase-contrast": 0.5,
    "fluorescence": 0.2,
    "bright-field": 0.12,
    "dic": 0.05,
    "sketch": 0.06,
    "membrane": 0.07,
}


def choose(rng: np.random.Generator, shares: dict[T, float]) -> T:
    """Pick a key with a chance in proportion to its share."""
    weights = np.array(list(shares.values()))
    return list(shares)[rng.choice(len(shares), p=weights / weights.sum())]


def yeast(cells: Path, tight: float = 0.0) -> Recipe:
    """``tight`` is the share of colonies with buds in their gaps, which the scout can't resolve."""
    packed = read_folder(cells / "brightfield_packed")
    return {
        _colony: 0.78 - tight,
        _tight_colony: tight,
        _mottle: 0.02,
        partial(_real_cells, list(map(unsure_of_dark_gaps, packed)) if tight else packed): 0.1,
        partial(_real_cells, read_folder(cells / "phase_lifecycle")): 0.07,
        partial(_real_cells, read_folder(cells / "brightfield_traps")): 0.03,
    }


def rods(cells: Path, long: float = 0.0, walls: float = 0.12) -> Recipe:
    """``long`` and ``walls`` are the shares of simulated scenes with long rods, and with walls.

    Unless the first are commoner, the U-Net takes the middle of a long rod for a wall.
    """
    return {
        partial(_fission_yeast, long, walls): 0.52,
        partial(_bacteria, long, walls): 0.27,
        _mottle: 0.02,
        partial(_real_bacteria, read_folder(cells / "bacteria")): 0.19,
    }


def nuclei(cells: Path) -> Recipe:
    return {
        _nuclei: 0.18,
        _mottle: 0.02,
        partial(_real_nuclei, read_folder(cells / "nuclei_dsb")): 0.45,
        partial(_real_nuclei, read_folder(cells / "nuclei_tissue")): 0.35,
    }


def strangers(cells: Path) -> Recipe:
    """What the scout is to call unfamiliar, some of scikit-image's photographs among it."""
    return {_strangers: 0.8, partial(_photograph, [getattr(data, name)() for name in PHOTOS]): 0.2}


FOR_PIXELS: dict[str, Callable[[Path], Recipe]] = {
    "yeast": partial(yeast, tight=0.28),
    "rods": lambda cells: _softened(rods(cells, long=0.2, walls=0.1)),
    "nuclei": nuclei,
}


def _seed(rng: np.random.Generator) -> int:
    """Small seeds are left to the benchmarks and tests."""
    return int(rng.integers(2**32, 2**62))


def _exact(image: np.ndarray, masks: np.ndarray) -> Scene:
    return Scene(image, masks, np.ones(masks.shape, np.float32))


def _softened(recipe: Recipe) -> Recipe:
    return {partial(_soft, source): share for source, share in recipe.items()}


def _soft(source: Source, rng: np.random.Generator, shape: Shape, diameter: float) -> Scene:
    """Now and then blur a scene as a poor lens does, which leaves little of the cells' walls."""
    image, masks, trust = source(rng, shape, diameter)
    if rng.random() < 0.25:
        image = ndimage.gaussian_filter(image, diameter * rng.uniform(0.02, 0.08))
        image += rng.normal(0, image.std() * log_uniform(rng, 0.01, 0.2), shape)
        image = (image - image.min()) / (np.ptp(image) + 1e-6)
    return Scene(image, masks, trust)


def _coverage(rng: np.random.Generator) -> float:
    return rng.choice([0, rng.uniform(0.02, 0.2), rng.uniform(0.2, 1.1)], p=[0.05, 0.3, 0.65])


def _colony(rng: np.random.Generator, shape: Shape, diameter: float) -> Scene:
    coverage, optics = _coverage(rng), choose(rng, YEAST_OPTICS)
    # A few tiny cells look like grit; only a colony of them is taught.
    coverage = max(coverage, 0.4) if diameter < 14 else coverage
    walls, dispersed = rng.random() < 0.15, coverage > 0.3 and rng.random() < 0.25
    return _exact(*simulate_colony(_seed(rng), shape, diameter, optics, coverage, walls, dispersed))


def _tight_colony(rng: np.random.Generator, shape: Shape, diameter: float) -> Scene:
    optics = "open-bright-field" if rng.random() < 0.65 else choose(rng, YEAST_OPTICS)
    return _exact(*simulate_tight_colony(_seed(rng), shape, diameter, optics))


def _fission_yeast(
    long: float, walls: float, rng: np.random.Generator, shape: Shape, diameter: float
) -> Scene:
    options = choose(rng, YEAST_OPTICS), *_crowding(rng, long, walls)
    return _exact(*simulate_fission_yeast(_seed(rng), shape, diameter / ROD_DIAMETER, *options))


def _bacteria(
    long: float, walls: float, rng: np.random.Generator, shape: Shape, diameter: float
) -> Scene:
    optics = choose(rng, BACTERIA_OPTICS)
    options = optics, *_crowding(rng, long, walls)
    image, masks = simulate_bacteria(_seed(rng), shape, diameter / ROD_DIAMETER, *options)
    stained = optics == "fluorescence" and rng.random() < 0.35
    return _exact(1 - image if stained else image, masks)


def _crowding(
    rng: np.random.Generator, long: float, walls: float
) -> tuple[float, bool, bool, float | None]:
    """Draw a coverage, whether there are walls, whether the cells are dispersed, and a length."""
    coverage, aspect = (
        _coverage(rng),
        log_uniform(rng, 4.5, 13) if long and rng.random() < long else None,
    )
    return coverage, rng.random() < walls, coverage > 0.3 and rng.random() < 0.2, aspect


def _nuclei(rng: np.random.Generator, shape: Shape, diameter: float) -> Scene:
    return _exact(*simulate_nuclei(_seed(rng), shape, diameter, _coverage(rng), rng.random() < 0.3))


def _strangers(rng: np.random.Generator, shape: Shape, diameter: float) -> Scene:
    optics, coverage = choose(rng, BACTERIA_OPTICS), rng.uniform(0.15, 1.1)
    return _exact(*simulate_strangers(_seed(rng), shape, 1.4 * diameter, optics, coverage))


def _photograph(
    photos: list[np.ndarray], rng: np.random.Generator, shape: Shape, diameter: float
) -> Scene:
    photo = np.atleast_3d(photos[rng.integers(len(photos))]).mean(axis=2, dtype=np.float32)
    whole = RealImage(_exact(photo / photo.std(), np.ones(photo.shape, np.int32)), 30.0, 1)
    image, masks, trust = cut(rng, whole, shape, diameter)
    detail = ndimage.uniform_filter(np.abs(image - ndimage.uniform_filter(image, 9)), 15)
    return Scene(record(rng, 3 * (image - image.mean())), masks, trust * (detail > 0.06))


def _mottle(rng: np.random.Generator, shape: Shape, diameter: float) -> Scene:
    """Once normalised, the blurred noise of an empty field resembles a sheet of small cells."""
    image = smooth_noise(rng, shape, log_uniform(rng, 1, 6))
    image = record(rng, image) if rng.random() < 0.5 else (image - image.min()) / np.ptp(image)
    return _exact(image, np.zeros(shape, np.int32))


def _real_cells(
    images: list[RealImage], rng: np.random.Generator, shape: Shape, diameter: float
) -> Scene:
    image, masks, trust = cut(rng, images[rng.integers(len(images))], shape, diameter)
    if rng.random() < 0.5:
        image += clutter.shadows(rng, shape, diameter) + clutter.uneven_light(rng, shape, diameter)
        image += clutter.grit(rng, np.where(ndimage.maximum_filter(masks, 7), -1, 1), diameter)
    return Scene(record(rng, -image if rng.random() < 0.15 else image), masks, trust)


def _real_bacteria(
    images: list[RealImage], rng: np.random.Generator, shape: Shape, diameter: float
) -> Scene:
    return _real_cells([_by_count(rng, images)], rng, shape, diameter)


def _by_count(rng: np.random.Generator, images: list[RealImage]) -> RealImage:
    """Pick an image, more often one that has many cells."""
    weights = np.sqrt([each.count for each in images])
    return images[rng.choice(len(images), p=weights / weights.sum())]


def _real_nuclei(
    images: list[RealImage], rng: np.random.Generator, shape: Shape, diameter: float
) -> Scene:
    image, masks, trust = cut(
        rng, _by_count(rng, images), shape, diameter, log_uniform(rng, 1, 1.4)
    )
    image = (image - image.min()) / (np.ptp(image) + 1e-6)
    image = image ** log_uniform(rng, 0.65, 1.4)
    if rng.random() < 0.4:  # some nuclei are much dimmer than their neighbours
        image *= np.exp(rng.uniform(0.1, 0.4) * smooth_noise(rng, shape, 0.8 * diameter))
    if rng.random() < 0.35:  # the glow of the tissue around them
        glow = smooth_noise(rng, shape, diameter * log_uniform(rng, 0.5, 2))
        glow += 0.3 * smooth_noise(rng, shape, diameter * log_uniform(rng, 0.04, 0.2))
        image += log_uniform(rng, 0.02, 0.1) * np.tanh(2 * glow)
    if rng.random() < 0.06:  # a stain that absorbs
        image = -image
    if rng.random() < 0.4:
        return Scene(record(rng, 6 * (image - np.median(image))), masks, trust)
    return Scene((image - image.min()) / (np.ptp(image) + 1e-6), masks, trust)
