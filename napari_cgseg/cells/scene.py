"""A cell problem together with the pixels that it stands for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from napari_cgseg.cells.costs.confidence import cell_features
from napari_cgseg.cells.costs.element_features import Elements, measure_elements
from napari_cgseg.cells.costs.pair_features import PairFeatures
from napari_cgseg.cells.costs.weights import Costs
from napari_cgseg.cells.labels.drawing import draw_cells, upsample
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.cells.settings import CellSettings

Groups = Sequence[Sequence[int]]


class Partition:
    """Superpixels on the maps' grid, with everything about them that no cost setting changes.

    Attributes
    ----------
    smoothing
        How much outlines are rounded; 0 for a user's superpixels, which are kept exactly.
    first_seed
        The elements from this index on were made where the user pointed at nothing.
    """

    def __init__(
        self, maps: CellMaps, superpixels: np.ndarray, smoothing: float, first_seed: int
    ) -> None:
        self.maps, self.superpixels = maps, superpixels
        self.smoothing, self.first_seed = smoothing, first_seed
        self.elements: Elements = measure_elements(superpixels, maps)
        self.pair_features = PairFeatures(superpixels, maps, self.elements)
        self.centres = maps.grid.to_input(self.elements.centres)

    @cached_property
    def full_resolution(self) -> np.ndarray:
        """The superpixels on the input's grid."""
        return upsample(self.superpixels, self.maps.grid, self.smoothing)


@dataclass(frozen=True, eq=False)
class CellScene:
    """One frame made ready for the solver, and the way back from its groups to pixels.

    Attributes
    ----------
    problem
        What to solve. Element ``i`` is the superpixel of value ``i + 1``.
    settings
        The settings used, with every automatic one filled in.
    """

    problem: CellProblem
    settings: CellSettings
    partition: Partition
    costs: Costs

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the input."""
        return self.partition.maps.grid.input_shape

    @property
    def superpixels(self) -> np.ndarray:
        """At full resolution: the element's index plus one, or 0 for none."""
        return self.partition.full_resolution

    @property
    def foreground(self) -> np.ndarray:
        """The foreground map, at `map_scale`."""
        return self.partition.maps.foreground

    @property
    def boundary(self) -> np.ndarray:
        """The boundary map, at `map_scale`."""
        return self.partition.maps.boundary

    @property
    def map_scale(self) -> tuple[float, ...]:
        """Input pixels in one pixel of the maps, by axis; both cover the same field."""
        return tuple(self.partition.maps.grid.scale.tolist())

    @property
    def centres(self) -> np.ndarray:
        """The centroid of each element, as indices of the input."""
        return self.partition.centres

    def element_at(self, point: Sequence[float]) -> int | None:
        """Return the element under a point of the input, or ``None`` if there is none."""
        voxel = self.partition.maps.grid.voxel_at(point)
        value = 0 if voxel is None else int(self.partition.superpixels[voxel])
        return value - 1 if value else None

    def labels(self, groups: Groups, ids: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
        """Draw groups of elements as connected cells with smooth outlines.

        Returns
        -------
        numpy.ndarray
            int32, of the input's shape. Group ``i`` has the id ``ids[i]``, or ``i + 1``.
        """
        partition = self.partition
        cell_of = np.concatenate([[0], self._assignment(groups) + 1]).astype(np.int32)
        coarse = partition.superpixels.copy()
        _renumber(coarse, cell_of)
        labels = draw_cells(coarse, len(groups), partition.maps.grid, partition.smoothing)
        if ids is not None:
            _renumber(labels, np.concatenate([[0], ids]).astype(np.int32))
        return labels

    def confidence(self, groups: Groups) -> np.ndarray:
        """Return for each group an estimate, from 0 to 1, of the chance that it is one cell."""
        return expit(self.costs.right(self.evidence(groups)))

    def evidence(self, groups: Groups) -> np.ndarray:
        """Return the features of each group from which its confidence is found."""
        return cell_features(
            self._assignment(groups),
            len(groups),
            self.partition.elements,
            self.problem.theta - self.settings.theta_offset,
            self.problem.pairs,
            self.problem.phi - self.settings.phi_offset,
        )

    def _assignment(self, groups: Groups) -> np.ndarray:
        assignment = np.full(len(self.centres), -1)
        members = np.fromiter(itertools.chain.from_iterable(groups), np.intp)
        assignment[members] = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return assignment


def _renumber(labels: np.ndarray, new_ids: np.ndarray) -> None:
    # By tiles, since indexing would copy a whole large field to 64 bits.
    for tile in tiles(labels.shape):
        labels[tile.core] = new_ids.take(labels[tile.core])
