"""A made-up problem for studying fractional solutions."""

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.cells.problem.cell_problem import CellProblem

_LOBES = ((2, 3, 2, 1), (1, 2, 2, 3), (2, 3, 1, 2))
_LOBE_RADIUS = 13.0
_SPACING = 70.0


def sample_fractional() -> CellProblem:
    """A simulated problem that is fractional without triples and integral with them.

    It has twelve clumps of round superpixels. In the three clumps of three, any two
    superpixels make a good cell, but all three exceed the largest area. The plain linear
    program takes half of each pair; a triple allows only one pair in all.

    Returns
    -------
    CellProblem
    """
    random = np.random.default_rng(0)
    clumps = []
    for site, lobes in np.ndenumerate(_LOBES):
        angles = 2 * np.pi * (random.random() + np.arange(lobes) / lobes)
        reach = 0.0 if lobes == 1 else 0.85 * _LOBE_RADIUS / np.sin(np.pi / lobes)
        centre = _SPACING * np.add(site, 0.6) + random.uniform(-5, 5, 2)
        clumps.append(centre + reach * np.column_stack([np.sin(angles), np.cos(angles)]))
    positions = np.concatenate(clumps)
    pairs = np.array(sorted(KDTree(positions).query_pairs(2 * _LOBE_RADIUS)))
    area = np.pi * _LOBE_RADIUS**2
    return CellProblem(
        positions=positions,
        theta=random.uniform(-2.2, -1.8, len(positions)),
        pairs=pairs,
        phi=random.uniform(-3.4, -2.6, len(pairs)),
        areas=np.full(len(positions), area),
        max_radius=2 * _LOBE_RADIUS,
        max_area=round(2.5 * area),
        offset=1.0,
    )
