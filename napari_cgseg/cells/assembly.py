"""Put superpixels, costs and settings together as a problem."""

import math
from dataclasses import replace
from threading import Event

import numpy as np

from napari_cgseg.cells.costs.pair_features import near_pairs
from napari_cgseg.cells.costs.weights import PHI_RANGE, THETA_RANGE, Costs
from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.cells.scene import CellScene, Partition
from napari_cgseg.cells.settings import CellSettings, Proportions, ball_size
from napari_cgseg.progress import Progress

_REACH_STEP = 1.2
"""φ is computed out to a power of this, so that most changes of m_R need no new pairs."""


class Assembler:
    """Makes the scenes of one partition, keeping what the next setting can reuse."""

    def __init__(self, partition: Partition, costs: Costs, proportions: Proportions) -> None:
        self._partition, self._costs, self._proportions = partition, costs, proportions
        self._positions = partition.centres * partition.maps.grid.spacing
        self._theta = costs.theta(partition.elements)
        # Only a constraint should put a seed or an outline in a cell, and m_V binds no outline.
        self._theta[partition.outlines.start :] = THETA_RANGE[1]
        self._areas = partition.elements.voxels * partition.maps.grid.scale.prod()
        self._areas[partition.outlines] = 0
        self._reach = 0.0
        self._pairs, self._phi = np.empty((0, 2), np.intp), np.empty(0)
        self._last: tuple[tuple[float, ...], CellProblem] | None = None

    def scene(
        self, settings: CellSettings, progress: Progress | None = None, stop: Event | None = None
    ) -> CellScene:
        """Return the scene for ``settings``, whose diameter and superpixel size are settled."""
        grid = self._partition.maps.grid
        settings = _fill_in(settings, grid, self._proportions, self._costs.offset)
        offset, max_radius, max_area = settings.offset, settings.max_radius, settings.max_area
        assert offset is not None and max_radius is not None and max_area is not None

        usual = self._proportions.max_radius * grid.diameter
        power = max(0, math.ceil(math.log(max_radius / usual, _REACH_STEP)))
        reach = 2 * usual * _REACH_STEP**power * (1 + 1e-9)
        if reach != self._reach:
            self._cost_pairs(reach, progress, stop)

        key = (reach, settings.theta_offset, settings.phi_offset)
        if self._last is not None and self._last[0] == key:
            problem = self._last[1].with_settings(
                offset=offset, max_radius=max_radius, max_area=max_area
            )
        else:
            problem = CellProblem(
                positions=self._positions,
                theta=self._theta + settings.theta_offset,
                pairs=self._pairs,
                phi=self._phi + settings.phi_offset,
                areas=self._areas,
                max_radius=max_radius,
                max_area=max_area,
                offset=offset,
            )
        self._last = key, problem
        return CellScene(problem, settings, self._partition, self._costs)

    def _cost_pairs(self, reach: float, progress: Progress | None, stop: Event | None) -> None:
        pairs = near_pairs(self._positions, reach)
        phi = self._costs.phi(self._partition.pair_features, pairs, progress, stop)
        phi[pairs[:, 1] >= self._partition.outlines.start] = PHI_RANGE[1]
        self._reach, self._pairs, self._phi = reach, pairs, phi


def _fill_in(
    settings: CellSettings, grid: Grid, proportions: Proportions, offset: float
) -> CellSettings:
    typical_cell = ball_size(grid.diameter, len(grid.shape)) / math.prod(grid.spacing)
    return replace(
        settings,
        diameter=grid.diameter,
        max_radius=settings.max_radius or proportions.max_radius * grid.diameter,
        max_area=settings.max_area or proportions.max_area * typical_cell,
        offset=offset if settings.offset is None else settings.offset,
        superpixel_size=settings.superpixel_size or proportions.superpixel_size * grid.diameter,
    )
