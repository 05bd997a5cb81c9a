"""Where the cells lie: colonies that are seeded at random and then push themselves apart."""

from typing import TypeVar

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from napari_cgseg.cells.simulation.bodies import Bodies, Drawing, unit
from napari_cgseg.cells.simulation.fields import Shape, smooth_noise

SomeBodies = TypeVar("SomeBodies", bound=Bodies)


def scatter(
    rng: np.random.Generator, shape: Shape, spacing: float, coverage: float, central: bool
) -> np.ndarray:
    """Place points about ``spacing`` apart, in patches that cover a share of the field.

    The patches run over the border unless ``central`` asks for one colony in the middle.
    """
    rows, columns = np.meshgrid(
        np.arange(-spacing / 2, shape[0] + spacing, spacing * 0.93),
        np.arange(-spacing / 2, shape[1] + spacing, spacing / 0.93),
        indexing="ij",
    )
    columns[::2] -= spacing / 2
    points = np.stack([rows.ravel(), columns.ravel()], axis=1)
    remoteness = smooth_noise(rng, (len(rows), rows.shape[1]), rng.uniform(0.6, 2.5)).ravel()
    if central:
        remoteness = np.linalg.norm(points / shape - 0.5, axis=1) + 0.035 * remoteness
    chosen = np.argsort(remoteness)[: int(np.ceil(coverage * len(points)))]
    return points[chosen] + rng.normal(0, 0.25 * spacing, (len(chosen), 2))


def pack_yeast(
    rng: np.random.Generator, shape: Shape, diameter: float, coverage: float, central: bool = False
) -> Bodies:
    """Lay out mothers of many sizes with their buds, touching and slightly squeezed."""
    squeeze = rng.uniform(0.84, 1.02)
    spacing = diameter * squeeze * rng.uniform(1.05, 1.25)
    centres = scatter(rng, shape, spacing, coverage, central)
    count = len(centres)
    sizes = diameter / 2 * 1.06 * rng.lognormal(0, rng.uniform(0.08, 0.24), count)
    sizes *= np.where(rng.random(count) < 0.03, rng.uniform(1.2, 1.7, count), 1)
    mothers = np.flatnonzero(rng.random(count) < rng.uniform(0.15, 0.7))
    growth = 0.16 + 0.66 * rng.random(len(mothers)) ** 1.3
    bud_sizes = np.minimum(diameter / 2, sizes[mothers]) * growth
    directions = rng.uniform(0, 2 * np.pi, count)
    sprouts = directions[mothers] + rng.normal(0, 0.6, len(mothers))
    bud_centres = centres[mothers] + unit(sprouts) * (sizes[mothers] + bud_sizes)[:, None]

    sizes = np.concatenate([sizes, bud_sizes])
    elongation = rng.choice([0.12, 0.2, 0.35, 0.6], p=[0.3, 0.4, 0.23, 0.07])
    stretch = 1 + elongation * rng.gamma(2, 0.5, len(sizes)).clip(0, 2.5)
    stretch[count:] = 1 + (stretch[count:] - 1) / 2
    bodies = Bodies(
        centres=np.concatenate([centres, bud_centres]),
        angles=np.concatenate([directions, sprouts]),
        radii=sizes / np.sqrt(stretch),
        stretch=stretch,
        spines=np.zeros(len(sizes)),
        taper=rng.normal(0, 0.07, len(sizes)),
    )
    necks = np.stack([mothers, count + np.arange(len(mothers))], axis=1)
    settle_eggs(bodies, necks, squeeze)
    # Holes in a colony are ringed by outlines too, and are easily taken for cells.
    kept = rng.random(len(sizes)) > rng.uniform(0, 0.2)
    kept[mothers] = True
    return bodies.only(kept)


def wedge_buds(rng: np.random.Generator, drawing: Drawing, diameter: float) -> Bodies:
    """Add buds in some of the gaps between cells, which is where a tight colony has room."""
    room = ndimage.gaussian_filter(-drawing.depth, 0.7)
    gaps = room == ndimage.maximum_filter(room, round(0.4 * diameter))
    gaps &= (room > 0.03 * diameter) & (room < 0.2 * diameter)
    gaps &= rng.random(room.shape) < rng.uniform(0.1, 0.4)
    count, bodies = int(gaps.sum()), drawing.bodies
    radii = np.maximum(room[gaps] * rng.uniform(0.8, 1.5, count), 0.1 * diameter)
    return Bodies(
        centres=np.concatenate(
            [bodies.centres, np.argwhere(gaps) + rng.normal(0, 0.6, (count, 2))]
        ),
        angles=np.concatenate([bodies.angles, rng.uniform(0, np.pi, count)]),
        radii=np.concatenate([bodies.radii, radii]),
        stretch=np.concatenate([bodies.stretch, rng.uniform(1, 1.25, count)]),
        spines=np.pad(bodies.spines, (0, count)),
        taper=np.pad(bodies.taper, (0, count)),
    )


def totals(owners: np.ndarray, vectors: np.ndarray, count: int) -> np.ndarray:
    return np.stack([np.bincount(owners, part, count) for part in vectors.T], axis=1)


def settle_eggs(bodies: Bodies, necks: np.ndarray, squeeze: float) -> None:
    """Move centres in place until neighbours just press on each other and buds stay attached."""
    centres, count = bodies.centres, len(bodies.centres)
    if count < 2:
        return
    lengths, axes = bodies.radii * bodies.stretch, unit(bodies.angles)
    for step in range(24):
        if step % 6 == 0:
            near = cKDTree(centres).query_pairs(2.2 * lengths.max(), output_type="ndarray")
            apart = np.linalg.norm(centres[near[:, 0]] - centres[near[:, 1]], axis=1)
            ends = np.concatenate([necks, near[apart < 1.4 * lengths[near].sum(axis=1)]]).T
        between = centres[ends[1]] - centres[ends[0]]
        distance = np.hypot(*between.T) + 1e-6
        between /= distance[:, None]
        aligned = (axes[ends] * between).sum(axis=-1) ** 2
        reach = bodies.radii[ends] / np.sqrt(1 - aligned * (1 - bodies.stretch[ends] ** -2))
        # Overlap is limited by the smaller body, or a mother would swallow its bud.
        overlap = reach.sum(axis=0) - 2 * (1 - squeeze) * reach.min(axis=0) - distance
        adhesion = np.where(overlap > -0.6 * reach.min(axis=0), 0.08, 0.0)
        adhesion[: len(necks)] = 0.7
        push = between * (0.7 * overlap * np.where(overlap > 0, 1, adhesion))[:, None]
        share = (reach[0] / reach.sum(axis=0))[:, None]
        centres += totals(ends[1], push * share, count)
        centres -= totals(ends[0], push * (1 - share), count)


def clear_of(bodies: SomeBodies, walls: np.ndarray) -> SomeBodies:
    """Drop the cells that would lie in a wall."""
    rim = unit(np.linspace(0, 2 * np.pi, 12, endpoint=False))
    clear, each = np.ones(len(bodies.radii), bool), np.arange(len(bodies.radii))
    for share in np.linspace(-1, 1, 7):
        points = bodies.spine_points(each, share * bodies.spines)
        probes = points[:, None] + bodies.radii[:, None, None] * np.vstack([rim, rim / 2])
        rows, columns = np.clip(probes.astype(int), 0, np.array(walls.shape) - 1).T
        clear &= (walls[rows, columns] < 0).all(axis=0)
    return bodies.only(clear)
