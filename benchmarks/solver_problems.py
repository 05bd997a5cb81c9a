"""A simulated colony as a cell problem, of any size, with no image behind it."""

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg import CellProblem

DIAMETER = 20.0
SUPERPIXELS_A_CELL = 8
MAX_RADIUS = 18.0


def simulated_colony(cells: int, seed: int = 0) -> CellProblem:
    """Touching cells of mixed sizes, with φ that is noisy and, across weak walls, wrong."""
    random = np.random.default_rng(seed)
    centres = _disc_of_points(cells, DIAMETER, 0.18, random)
    spacing = DIAMETER / np.sqrt(SUPERPIXELS_A_CELL)
    positions = _disc_of_points(cells * SUPERPIXELS_A_CELL, spacing, 0.15, random)
    owner = KDTree(centres).query(positions)[1]
    pairs = KDTree(positions).query_pairs(2 * MAX_RADIUS, output_type="ndarray")
    distance = np.linalg.norm(np.subtract(*positions[pairs.T]), axis=1) / DIAMETER
    low, high = np.sort(owner[pairs], axis=1).T
    walls, wall = np.unique(low * cells + high, return_inverse=True)
    strength = random.normal(3.0, 2.0, len(walls))[wall]
    phi = np.where(low == high, -3.5, strength - 2.0) + 3.0 * distance
    phi += random.normal(0, 0.7, len(pairs))
    theta = random.normal(-1.0, 0.6, len(positions))
    areas = np.round(spacing**2 * random.uniform(0.6, 1.2, len(positions)))
    return CellProblem(positions, theta, pairs, phi, areas, MAX_RADIUS, 942, offset=0.3)


def _disc_of_points(
    count: int, spacing: float, jitter: float, random: np.random.Generator
) -> np.ndarray:
    reach = int(np.sqrt(count)) + 2
    rows, columns = np.mgrid[-reach:reach, -reach:reach].reshape(2, -1)
    lattice = np.column_stack([rows * np.sqrt(3) / 2, columns + rows % 2 / 2])
    nearest = np.sort(np.argsort(np.linalg.norm(lattice, axis=1), kind="stable")[:count])
    return spacing * (lattice[nearest] + random.normal(0, jitter, (count, 2)))
