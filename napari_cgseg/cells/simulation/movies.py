"""Simulated time-lapse movies, with their true ids and parents."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from napari_cgseg.cells.simulation import clutter
from napari_cgseg.cells.simulation.bodies import Bodies, Drawing, draw
from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise
from napari_cgseg.cells.simulation.growth import BuddingColony, Colony, DividingColony
from napari_cgseg.cells.simulation.optics import MODALITIES, transmit, wavefront
from napari_cgseg.cells.simulation.packing import pack_yeast
from napari_cgseg.cells.simulation.rod_packing import pack_rods
from napari_cgseg.cells.simulation.specimen import fill

_AWAY = -1e4  # where a cell is kept before its birth and after it has gone


@dataclass(frozen=True)
class Movie:
    """Where every cell is in every frame. Body ``i`` of each frame has the id ``i + 1``.

    ``stage`` has the shift of each frame, which the bodies already include.
    """

    frames: list[Bodies]
    parents: dict[int, int]
    stage: np.ndarray
    shape: Shape
    diameter: float

    def drawings(self) -> Iterator[Drawing]:
        return (draw(bodies, self.shape, 0.07 * self.diameter) for bodies in self.frames)

    def masks(self) -> np.ndarray:
        """Return the true labels, (frames, Y, X), in which each cell keeps its id."""
        return np.array(
            [(each.nearest + 1) * (each.depth > 0) for each in self.drawings()], np.int32
        )


def simulate_movie(
    seed: int = 0,
    frames: int = 12,
    shape: Shape = (256, 256),
    diameter: float = 24.0,
    kind: str = "budding",
    coverage: float = 0.3,
    interval: float = 0.04,
    stirring: float = 0.05,
    jitter: float = 0.01,
    upheavals: float = 0.0,
    jumps: float = 0.0,
    turnover: float = 0.0,
    central: bool = False,
) -> Movie:
    """Grow a colony. Distances are in diameters, and for each frame.

    Parameters
    ----------
    kind
        "budding", or "rods" or "round" for cells that divide in two.
    coverage
        The share of the field that colonies take up at the start.
    interval
        The time between frames, in cell cycles.
    stirring, jitter
        See `Colony.advance`.
    upheavals
        The share of the frames in which patches slide by a whole cell or more.
    jumps
        How far the stage is off, at most.
    turnover
        The share of the cells that are washed away in each frame; a few are washed in too.
    central
        Whether to start from one colony in the middle.
    """
    rng = np.random.default_rng(seed)
    if kind == "rods":
        rods = pack_rods(rng, shape, 0.55 * diameter, coverage)
        straight = np.ones_like(rods.stretch)
        start = Bodies(rods.centres, rods.angles, rods.radii, straight, rods.spines, rods.taper)
    else:
        start = pack_yeast(rng, shape, diameter, coverage, central)
        start = start.only(
            start.radii * np.sqrt(start.stretch) >= min(0.36 * diameter, start.radii.max())
        )
    colony: Colony = (BuddingColony if kind == "budding" else DividingColony)(rng, start, diameter)
    for _ in range(7 if kind == "budding" else 1):  # until cells of every age are there
        colony.advance(0.1, 0, 0)
    stage = jumps * diameter * rng.uniform(-0.7, 0.7, (frames, 2))
    stage += np.outer(np.arange(frames), rng.normal(0, 0.3 * stirring * diameter, 2))
    seen = []
    for shift in stage:
        seen.append(
            (
                colony.ids - 1,
                replace(colony.bodies.only(colony.ids > 0), centres=colony.bodies.centres + shift),
            )
        )
        near = (
            np.abs(colony.bodies.centres - np.divide(shape, 2)) < np.divide(shape, 2) + 3 * diameter
        )
        stays = near.all(axis=1) & (rng.random(len(near)) >= turnover)
        colony.keep(stays | ~stays.any())
        arrivals = start.only(rng.random(len(start.radii)) < turnover / 3)
        colony.add(replace(arrivals, centres=rng.random((len(arrivals.radii), 2)) * shape))
        upheaval = rng.uniform(0.4, 1.7) * (rng.random() < upheavals)
        colony.advance(interval, max(stirring * rng.lognormal(-0.4, 0.8), upheaval), jitter)
    everyone = [_with_the_absent(bodies, places, colony.last_id) for places, bodies in seen]
    return Movie(everyone, colony.parents, stage, shape, diameter)


def film(movie: Movie, seed: int = 0, modality: str = "bright-field") -> np.ndarray:
    """Image a movie through one random microscope, among dirt that stays where it is."""
    shape, diameter, rng = movie.shape, movie.diameter, np.random.default_rng([seed, 0])
    drawings = list(movie.drawings())
    dirt = clutter.debris(rng, -drawings[0].depth, diameter)
    light = clutter.shadows(rng, shape, diameter) + clutter.uneven_light(rng, shape, diameter)
    noise, images = log_uniform(rng, 0.03, 0.35), []
    for drawing, shift in zip(
        drawings, np.rint(movie.stage - movie.stage[0]).astype(int), strict=True
    ):
        specimen = fill(np.random.default_rng([seed, 1]), drawing, diameter, lasting=True)
        others = np.roll(dirt, shift, (0, 1)) * (1 - drawing.cover)
        image = MODALITIES[modality](np.random.default_rng([seed, 2]), specimen, others, diameter)
        outlines = np.abs(drawing.depth) < max(2, diameter / 8)
        contrast = image[outlines].std() if outlines.sum() > 20 else 3 * image.std()
        images.append(
            (image - np.median(image)) / (contrast + 1e-3) + light + rng.normal(0, noise, shape)
        )
    return np.array(images, np.float32)


def sample_movie() -> tuple[np.ndarray, np.ndarray, dict[int, int]]:
    """Simulate the sample movie: a yeast colony in bright field, with a frame every 5 minutes.

    Returns
    -------
    movie : (30, 256, 256) uint8 array
    masks : int32 array
        The true cells, each of which keeps its id.
    parents : dict
        The id of each bud's mother.
    """
    shape, diameter, rng = (256, 256), 28.0, np.random.default_rng(0)
    movie = simulate_movie(
        3, 30, shape, diameter, coverage=0.08, interval=0.055, stirring=0.03, central=True
    )
    light, images = 0.02 * smooth_noise(rng, shape, 90), []
    for drawing in movie.drawings():
        specimen = fill(np.random.default_rng(10), drawing, diameter, lasting=True)
        wave = wavefront(specimen, np.zeros(shape), delay=1.9, wall=0.15, absorption=0.09)
        images.append(transmit(wave, defocus=-22.0, blur=0.9) + light + rng.normal(0, 0.022, shape))
    masks = movie.masks()
    present = set(np.unique(masks).tolist())
    parents = {
        bud: mother
        for bud, mother in movie.parents.items()
        if bud in present and bud not in masks[0]
    }
    return np.clip(125 * np.array(images), 0, 255).astype(np.uint8), masks, parents


def _with_the_absent(bodies: Bodies, places: np.ndarray, count: int) -> Bodies:
    whole = Bodies(np.full((count, 2), _AWAY), *np.ones((len(fields(Bodies)) - 1, count)))
    for each in fields(Bodies):
        getattr(whole, each.name)[places] = getattr(bodies, each.name)
    return whole
