"""Small scenes of round cells, and a short way from an array to labels."""

from functools import cache

import numpy as np
from scipy import ndimage
from skimage.segmentation import find_boundaries

from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.cells.simulation.nuclei import simulate_nuclei
from napari_cgseg.cells.simulation.rods import simulate_bacteria, simulate_fission_yeast
from napari_cgseg.cells.simulation.strangers import simulate_strangers
from napari_cgseg.cells.simulation.yeast import sample_colony
from napari_cgseg.solver.solver import Solver


def balls(shape, pitch, radius, spacing=None, seed=0):
    """Label jittered discs or balls on a lattice; they touch where the pitch is small."""
    rng = np.random.default_rng(seed)
    spacing = np.ones(len(shape)) if spacing is None else np.array(spacing, float)
    axes = [np.arange(pitch / 2, side - pitch / 3, pitch) for side in shape * spacing]
    centres = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(shape))
    centres += rng.uniform(-0.08, 0.08, centres.shape) * pitch
    points = np.zeros(shape, np.int32)
    points[tuple((centres / spacing).astype(int).T)] = np.arange(len(centres)) + 1
    distance, nearest = ndimage.distance_transform_edt(points == 0, spacing, return_indices=True)
    return points[tuple(nearest)] * (distance <= radius)


def stained(masks, seed=0):
    """Return a noisy fluorescence image of the masks."""
    glow = ndimage.gaussian_filter(1.0 * ((masks > 0) & ~find_boundaries(masks, mode="inner")), 1)
    return 100 + 400 * glow + np.random.default_rng(seed).normal(0, 20, masks.shape)


@cache
def specimen(name):
    """Return a simulated image of one kind of cell, and its masks."""
    return {
        "yeast": lambda: tuple(part[130:386, 130:386] for part in sample_colony()),
        "fission": lambda: simulate_fission_yeast(4, width=15),
        "bacteria": lambda: simulate_bacteria(3, width=13, coverage=0.5),
        "nuclei": lambda: simulate_nuclei(2),
        "strangers": lambda: simulate_strangers(1, (320, 320)),
    }[name]()


def maps_of(masks):
    """Return the foreground and boundary maps that a perfect classifier would give."""
    return {"foreground": masks > 0, "boundary": find_boundaries(masks)}


def run(image, diameter=None, **inputs):
    """Return the scene, its optimal groups and their labels."""
    scene = CellPipeline(image, **inputs).prepare(CellSettings(diameter=diameter))
    groups = Solver().solve(scene.problem).groups
    return scene, groups, scene.labels(groups)
