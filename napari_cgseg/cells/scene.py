"""A cell problem together with the pixels that it stands for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import find_objects
from scipy.special import expit

from napari_cgseg.cells.costs.confidence import cell_features
from napari_cgseg.cells.costs.element_features import Elements, measure_elements
from napari_cgseg.cells.costs.pair_features import PairFeatures
from napari_cgseg.cells.costs.weights import Costs
from napari_cgseg.cells.labels.drawing import draw_cells, upsample
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.maps.trust import Doubt
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.cells.problem.oversized import count_pieces
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.cells.superpixels.by_hand import Painting

Groups = Sequence[Sequence[int]]

_MOST_PIECES = 0.2
"""The share of an answer's cells that may be pieces of larger ones."""


class Partition:
    """Superpixels on the maps' grid, with everything about them that no cost setting changes.

    Attributes
    ----------
    smoothing
        How much outlines are rounded; 0 for a user's superpixels, which are kept exactly.
    outlines
        The elements that stand for the outlines of the ``painting``. They end at ``first_seed``,
        after which come those made where the user pointed at nothing.
    """

    def __init__(
        self,
        maps: CellMaps,
        superpixels: np.ndarray,
        smoothing: float,
        first_seed: int,
        painting: Painting | None = None,
    ) -> None:
        self.maps, self.superpixels = maps, superpixels
        self.smoothing, self.painting = smoothing, painting
        count = 0 if painting is None else int(painting.outlines.max())
        self.outlines = range(first_seed - count, first_seed)
        self.elements: Elements = measure_elements(superpixels, maps)
        self.pair_features = PairFeatures(superpixels, maps, self.elements)
        self.centres = maps.grid.to_input(self.elements.centres)

    @cached_property
    def full_resolution(self) -> np.ndarray:
        """The superpixels on the input's grid."""
        fine = upsample(self.superpixels, self.maps.grid, self.smoothing)
        if self.painting is None:
            return fine
        values = np.add(self.outlines, 1).astype(int)
        fine = np.where(np.isin(fine, values), 0, fine)
        self.stamp(fine, values)
        return fine

    @cached_property
    def boxes(self) -> list[tuple[slice, ...] | None]:
        """The box around each superpixel of `full_resolution`."""
        return find_objects(self.full_resolution, len(self.centres))

    def stamp(self, labels: np.ndarray, values: np.ndarray) -> None:
        """Set the painted pixels exactly, with one of ``values`` for each outline."""
        if self.painting is not None:
            labels[tuple(self.painting.pixels.T)] = np.append(0, values)[self.painting.outlines]


@dataclass(frozen=True, eq=False)
class CellScene:
    """One frame made ready for the solver, and the way back from its groups to pixels.

    Attributes
    ----------
    problem
        What to solve. Element ``i`` is the superpixel of value ``i + 1``.
    settings
        The settings used, with every automatic one filled in.
    kind
        Which built-in model made the maps, if any did.
    doubt
        Why the maps are not to be trusted, if they are not.
    usual_limits
        Whether m_R and m_V are those of a built-in model, and so nobody's choice.
    """

    problem: CellProblem
    settings: CellSettings
    partition: Partition
    costs: Costs
    kind: str | None = None
    doubt: Doubt | None = None
    usual_limits: bool = False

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

    def element_at(self, point: Sequence[float] | np.ndarray) -> int | None:
        """Return the element under a point of the input, or ``None`` if there is none."""
        partition, pixel = self.partition, np.rint(point).astype(int)
        voxel = partition.maps.grid.voxel_at(pixel.tolist())
        if voxel is None:
            return None
        value = int(self.superpixels[tuple(pixel)] or partition.superpixels[voxel])
        return value - 1 if value else None

    def mask(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pixels of some elements within the box around them, and that box's corner."""
        all_boxes = self.partition.boxes
        boxes = [box for element in elements if (box := all_boxes[element]) is not None]
        if not boxes:
            return np.zeros((1,) * len(self.shape), bool), np.zeros(len(self.shape), int)
        start = np.min([[part.start for part in box] for box in boxes], axis=0)
        stop = np.max([[part.stop for part in box] for box in boxes], axis=0)
        window = self.superpixels[tuple(map(slice, start, stop))]
        return np.isin(window, np.add(elements, 1)), start

    def labels(self, groups: Groups) -> np.ndarray:
        """Draw groups of elements as connected cells with smooth outlines.

        Returns
        -------
        numpy.ndarray
            int32, of the input's shape. Group ``i`` has the id ``i + 1``.
        """
        partition = self.partition
        cell_of = np.concatenate([[0], self.assignment(groups) + 1]).astype(np.int32)
        coarse = partition.superpixels.copy()
        _renumber(coarse, cell_of)
        labels = draw_cells(coarse, len(groups), partition.maps.grid, partition.smoothing)
        if partition.painting is not None:
            # Smoothing must add nothing to a cell that was only painted.
            drawn = np.arange(len(groups) + 1, dtype=np.int32)
            drawn[1:][self._painted(groups)] = 0
            _renumber(labels, drawn)
            partition.stamp(labels, cell_of[1:][partition.outlines])
        return labels

    def confidence(self, groups: Groups) -> np.ndarray:
        """Return for each group an estimate, from 0 to 1, of the chance that it is one cell.

        A painted cell has none, and gets NaN.
        """
        chances = expit(self.costs.right(self.evidence(self.assignment(groups), len(groups))))
        return np.where(self._painted(groups), np.nan, chances)

    def doubt_about(self, groups: Groups) -> Doubt | None:
        """Say why an answer is not to be trusted, if it is not."""
        if self.doubt or not self.usual_limits:
            return self.doubt
        pieces = count_pieces(self.problem, self.assignment(groups))
        return "too_large" if pieces > _MOST_PIECES * len(groups) else None

    def evidence(self, assignment: np.ndarray, count: int) -> np.ndarray:
        """Return the features of ``count`` cells from which their confidence is found."""
        return cell_features(
            assignment,
            count,
            self.partition.elements,
            self.problem.theta - self.settings.theta_offset,
            self.problem.pairs,
            self.problem.phi - self.settings.phi_offset,
        )

    def _painted(self, groups: Groups) -> np.ndarray:
        outlines = self.partition.outlines
        return np.array([all(each in outlines for each in group) for group in groups], bool)

    def assignment(self, groups: Groups) -> np.ndarray:
        """Return the index of each element's group, or -1."""
        assignment = np.full(len(self.centres), -1)
        members = np.fromiter(itertools.chain.from_iterable(groups), np.intp)
        assignment[members] = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return assignment


def _renumber(labels: np.ndarray, new_ids: np.ndarray) -> None:
    # By tiles, since indexing would copy a whole large field to 64 bits.
    for tile in tiles(labels.shape):
        labels[tile.core] = new_ids.take(labels[tile.core])
