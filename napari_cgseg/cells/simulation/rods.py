"""Simulated crowded rods: bacteria and fission yeast."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.simulation import clutter
from napari_cgseg.cells.simulation.bodies import Drawing, Rods, draw, unit, warp
from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise
from napari_cgseg.cells.simulation.microscope import photograph
from napari_cgseg.cells.simulation.packing import clear_of
from napari_cgseg.cells.simulation.rod_packing import pack_rods
from napari_cgseg.cells.simulation.specimen import Specimen


def simulate_bacteria(
    seed: int = 0,
    shape: Shape = (256, 256),
    width: float = 12.0,
    modality: str = "phase-contrast",
    coverage: float = 0.7,
    obstacles: bool = False,
    dispersed: bool = False,
    aspect: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate rods ``width`` pixels wide, so small that the microscope blurs their outlines.

    A constricted cell is one cell until its waist is about half its width. ``aspect`` is their
    typical length in widths; by default the seed decides.
    The other arguments and the results are those of `simulate_colony`. The optics depend on the
    seed, so cut one large image in two to get two fields from one microscope.
    """
    rng = np.random.default_rng(seed)
    aspect = aspect or (
        log_uniform(rng, 2.3, 4.6) if rng.random() < 0.8 else log_uniform(rng, 1.3, 7)
    )
    rods = pack_rods(rng, shape, width, coverage, aspect, rng.uniform(0.15, 0.7))
    count = len(rods.radii)
    dividing = (rods.spines > 0.45 * width * (aspect - 1)) & (rng.random(count) < 0.6)
    rods = replace(
        rods, waists=dividing * rng.uniform(0, 0.25, count), waist_lengths=np.full(count, 0.6)
    )
    drawing, walls = _lay_out(rng, rods, shape, width, obstacles, dispersed)
    image = photograph(rng, drawing, 1.7 * width, modality, walls, 1, _bacterial_contents)
    return image, drawing.masks


def simulate_fission_yeast(
    seed: int = 0,
    shape: Shape = (256, 256),
    width: float = 14.0,
    modality: str = "bright-field",
    coverage: float = 0.7,
    obstacles: bool = False,
    dispersed: bool = False,
    aspect: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate walled rods with septa and granules; some are long, bent or swollen.

    A cell with a septum is one cell until the new ends round off.
    The arguments and the results are those of `simulate_bacteria`.
    """
    rng = np.random.default_rng(seed)
    aspect = aspect or (
        log_uniform(rng, 2.2, 3.6) if rng.random() < 0.8 else log_uniform(rng, 1.6, 6)
    )
    rods = pack_rods(rng, shape, width, coverage, aspect, rng.uniform(0.05, 0.4))
    count = len(rods.radii)
    misshapen = rng.random(count) < rng.choice([0.05, 0.5], p=[0.7, 0.3])
    rods = replace(
        rods,
        waists=-rng.uniform(0, 0.08, count) - misshapen * rng.uniform(-0.1, 0.4, count),
        waist_lengths=rng.uniform(1.2, 3, count),
        taper=rng.normal(0, 0.04 + 0.12 * misshapen).clip(-0.3, 0.3),
    )
    drawing, walls = _lay_out(rng, rods, shape, width, obstacles, dispersed)
    scale = width * rng.uniform(1.1, 1.7)
    return photograph(rng, drawing, scale, modality, walls, 1, _fission_contents), drawing.masks


def _lay_out(
    rng: np.random.Generator,
    rods: Rods,
    shape: Shape,
    width: float,
    obstacles: bool,
    dispersed: bool,
) -> tuple[Drawing, np.ndarray | None]:
    """Draw the rods that are left once holes and walls have taken their room."""
    # A hole in a colony is ringed by outlines too, and is easily taken for a cell.
    kept = rng.uniform(0.08, 0.4) if dispersed else rng.uniform(0.8, 1.1)
    rods = rods.only(rng.random(len(rods.radii)) < kept)
    walls = clutter.obstacles(rng, shape, 1.3 * width) if obstacles else None
    if walls is not None:
        rods = clear_of(rods, walls)
    drawing = draw(rods, shape, width * rng.uniform(0.04, 0.13))
    return warp(rng, drawing, 2.5 * width, width * rng.uniform(0, 0.2)), walls


def _cylinders(rng: np.random.Generator, drawing: Drawing) -> np.ndarray:
    """The thickness of the cells, about 1 along their spines."""
    height = drawing.spread(drawing.bodies.radii) * rng.uniform(0.6, 1)
    depth = np.clip(drawing.depth + 0.3, 0, height)
    levels = drawing.spread(rng.lognormal(0, rng.uniform(0.02, 0.15), len(drawing.bodies.radii)))
    return levels * np.sqrt(depth * (2 * height - depth)) / height * drawing.cover


def _from_middle(drawing: Drawing) -> np.ndarray:
    """How far along its cell each pixel lies."""
    bodies, places = drawing.bodies, np.indices(drawing.depth.shape, np.float32)
    offsets = places - np.array([drawing.spread(axis) for axis in bodies.centres.T])
    return (offsets * [drawing.spread(axis) for axis in unit(bodies.angles).T]).sum(axis=0)


def _bell(values: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum(np.square(values), 30))


def _bacterial_contents(rng: np.random.Generator, drawing: Drawing, diameter: float) -> Specimen:
    """Nearly even cytoplasm, with pale nucleoids and at times a dense body at a pole."""
    shape, width, bodies = drawing.depth.shape, diameter / 1.7, drawing.bodies
    body = _cylinders(rng, drawing)
    if rng.random() < 0.6:  # cells that touch leave next to no gap
        closed = ndimage.grey_closing(body, size=(3, 3) if width < 14 else (5, 5))
        body += rng.uniform(0, 0.7) * (closed - body)
    along = _from_middle(drawing) / drawing.spread(bodies.spines + bodies.radii)
    inner = np.clip(drawing.depth / (0.3 * width), 0, 1)
    organelles = log_uniform(rng, 0.01, 0.1) * smooth_noise(rng, shape, 0.2 * width)
    organelles -= max(0, rng.normal(0, 0.15)) * _bell((np.abs(along) - 0.42) / 0.25)
    dense = drawing.spread(rng.random(len(bodies.radii)) < rng.normal(-0.2, 0.3))
    organelles += 0.5 * dense * _bell((along - 0.75) / 0.12)
    blur, thickness = width * rng.uniform(0.03, 0.15), rng.uniform(0.25, 0.7)
    parts = body, organelles * inner, 0.3 * rng.random() * _bell(drawing.depth / (0.08 * width))
    return Specimen(drawing, *(thickness * ndimage.gaussian_filter(part, blur) for part in parts))


def _fission_contents(rng: np.random.Generator, drawing: Drawing, diameter: float) -> Specimen:
    """A wall, a nucleus or a septum in the middle, and granules and vacuoles all along."""
    shape, bodies = drawing.depth.shape, drawing.bodies
    count, along = len(bodies.radii), _from_middle(drawing)
    radius = drawing.spread(bodies.radii)
    long = bodies.spines > (np.quantile(bodies.spines, 0.55) if count else 0)
    septum = drawing.spread(
        long * (rng.random(count) < rng.uniform(0.1, 0.7)) * rng.uniform(0.4, 1.3, count)
    )
    thickness = max(0.6, diameter * rng.uniform(0.02, 0.05))
    plate = septum * _bell(along / (1.3 * thickness)) * drawing.cover

    def spots(grain: float, rarity: float) -> np.ndarray:
        amount = drawing.spread(rng.normal(rarity, 0.3, count))
        return np.clip(2 * (smooth_noise(rng, shape, max(0.7, grain * diameter)) - amount), 0, 1)

    grain = max(0.6, diameter * rng.uniform(0.025, 0.08))
    organelles = log_uniform(rng, 0.008, 0.07) * smooth_noise(rng, shape, grain)
    organelles += log_uniform(rng, 0.04, 0.35) * spots(rng.uniform(0.03, 0.06), rng.uniform(1, 2.6))
    organelles -= log_uniform(rng, 0.03, 0.3) * spots(rng.uniform(0.06, 0.14), rng.uniform(0.5, 2))
    nucleus = np.clip(3 - np.hypot(along, radius - drawing.depth) / (0.22 * radius), 0, 1)
    organelles += (septum == 0) * nucleus * (rng.normal(-0.03, 0.08) - 0.7 * organelles)
    organelles *= np.clip(drawing.depth / (0.08 * diameter), 0, 1)
    organelles += float(rng.choice([-1, 1])) * log_uniform(rng, 0.08, 0.4) * plate
    wall = np.maximum(_bell(drawing.depth / thickness - 0.8), rng.uniform(0.3, 1) * plate)
    return Specimen(drawing, rng.uniform(0.5, 1) * _cylinders(rng, drawing), organelles, wall)
