"""Where rods lie: in chains left by division, which grow until they press on each other."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from napari_cgseg.cells.simulation.bodies import Bodies, Rods
from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise
from napari_cgseg.cells.simulation.packing import scatter, totals


def pack_rods(
    rng: np.random.Generator,
    shape: Shape,
    width: float,
    coverage: float,
    aspect: float = 3.0,
    chained: float = 0.0,
) -> Rods:
    """Lay out rods about ``aspect`` times as long as wide, in patches of like direction.

    A share ``chained`` of them lie end to end with their sisters.
    """
    squeeze = rng.uniform(0.9, 1.08)
    room = squeeze * width**2 * aspect * (1 + 0.6 * chained) * rng.uniform(1.05, 1.4)
    centres = scatter(rng, shape, np.sqrt(room), coverage, False)
    count = len(centres)
    cells = np.where(rng.random(count) < chained, rng.choice([2, 2, 2, 2, 3, 4], count), 1)
    lengths = aspect * rng.lognormal(0, rng.uniform(0.12, 0.28), count)
    lengths *= np.where(cells > 1, 0.78 * cells, 1)
    overgrown = rng.random(count) < rng.choice([0.01, 0.1], p=[0.8, 0.2])
    lengths *= np.where(overgrown & (cells == 1), rng.uniform(1.4, 3, count), 1)
    spines = width / 2 * np.maximum(lengths - 1, 0.15)
    pixels = np.clip(centres.astype(int), 0, np.array(shape) - 1)
    order = smooth_noise(rng, shape, width * rng.uniform(3, 10))[tuple(pixels.T)]
    chains = Rods(
        centres=centres,
        angles=order + rng.uniform(0, np.pi) + rng.normal(0, log_uniform(rng, 0.05, 2), count),
        radii=width / 2 * rng.lognormal(0, rng.uniform(0.02, 0.1), count),
        stretch=np.full(count, rng.uniform(0.9, 1.3)),
        spines=0 * spines,
        taper=np.zeros(count),
        bends=np.clip(
            rng.normal(0, log_uniform(rng, 0.01, 0.2) / width, count), -0.8 / spines, 0.8 / spines
        ),
        waists=np.zeros(count),
        waist_lengths=np.ones(count),
    )
    # Grown from stubs, since rods that start out crossed never come apart.
    for grown in (0.25, 0.5, 0.7, 0.85, 1.0):
        chains.spines[:] = grown * spines
        crossed = settle_rods(chains, squeeze, 20 if grown == 1 else 8)
    return _divide(rng, chains.only(~crossed), cells[~crossed])


def _divide(rng: np.random.Generator, chains: Rods, cells: np.ndarray) -> Rods:
    """Cut each chain into its cells, whose new ends are still pressed together or just apart."""
    owners = np.repeat(np.arange(len(cells)), cells)
    rods, share = chains.only(owners), 1 / cells[owners]
    place = np.arange(len(owners)) - (np.cumsum(cells) - cells)[owners]
    cap = rods.radii * rods.stretch
    half = (rods.spines + cap) * share
    along = (2 * place + 1) * half - rods.spines - cap
    pressed = np.where(share < 1, rng.uniform(-0.06, 0.22, len(cells))[owners], 0)
    return replace(
        rods,
        centres=chains.spine_points(owners, along),
        angles=rods.angles + rods.bends * along + (share < 1) * rng.normal(0, 0.05, len(owners)),
        spines=np.maximum(half - cap * (1 - pressed), 0.05 * cap),
    )


def settle_rods(rods: Bodies, squeeze: float, steps: int = 40) -> np.ndarray:
    """Move and turn rods in place, each as a string of beads that repel those of other rods.

    Returns which rods still lie across an earlier one.
    """
    count = len(rods.centres)
    crossed = np.zeros(count, bool)
    if count < 2:
        return crossed
    beads = np.ceil(2.2 * rods.spines / rods.radii).astype(int) + 1
    owners = np.repeat(np.arange(count), beads)
    place = np.arange(len(owners)) - (np.cumsum(beads) - beads)[owners]
    along = (2 * place / (beads[owners] - 1) - 1) * rods.spines[owners]
    inertia, radii = np.bincount(owners, along**2) + rods.radii**2, squeeze * rods.radii[owners]
    for step in range(steps):
        points = rods.spine_points(owners, along)
        if step % 4 == 0:
            near = cKDTree(points).query_pairs(2.4 * radii.max(), output_type="ndarray")
            first, second = near[owners[near[:, 0]] != owners[near[:, 1]]].T
        between = points[second] - points[first]
        overlap = (radii[first] + radii[second]) / (np.hypot(*between.T) + 1e-6) - 1
        push = between * np.maximum(overlap, 0)[:, None]
        force = totals(second, push, len(points)) - totals(first, push, len(points))
        levers = points - rods.centres[owners]
        torque = np.bincount(owners, levers[:, 1] * force[:, 0] - levers[:, 0] * force[:, 1])
        shift, limit = 0.6 * totals(owners, force, count) / beads[:, None], rods.radii[:, None] / 2
        rods.centres[:] += np.clip(shift, -limit, limit)
        rods.angles[:] += np.clip(0.6 * torque / inertia, -0.2, 0.2)
    crossed[owners[second[overlap > 0.55]]] = True
    return crossed
