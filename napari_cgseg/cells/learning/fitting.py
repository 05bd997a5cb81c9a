"""Fit θ, φ, the Γ offset and the confidence to maps whose true cells are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from scipy.sparse import coo_array

from napari_cgseg.cells.assembly import Assembler
from napari_cgseg.cells.costs.confidence import CELL_SIGNS
from napari_cgseg.cells.costs.element_features import ELEMENT_SIGNS
from napari_cgseg.cells.costs.pair_features import PAIR_SIGNS, near_pairs
from napari_cgseg.cells.costs.weights import Costs, Logistic
from napari_cgseg.cells.labels.drawing import SMOOTHING
from napari_cgseg.cells.labels.scores import Score, match_masks, matched_cells
from napari_cgseg.cells.learning.labelled import UNLABELLED
from napari_cgseg.cells.learning.logistic import fit_logistic
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.pixels.resampling import resize_labels
from napari_cgseg.cells.scene import CellScene, Groups, Partition
from napari_cgseg.cells.settings import CellSettings, Proportions
from napari_cgseg.cells.superpixels.cutting import cut_superpixels
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.solver.options import SolverOptions
from napari_cgseg.solver.solver import Solver

_STAGE = "Learning costs"
_OFFSETS = (0.0, -1.0, 1.0, 2.0, 4.0)


@dataclass(frozen=True)
class Example:
    """Superpixels with their truth.

    Attributes
    ----------
    truth
        The true cells on the input's grid.
    owners
        The true label that covers most of each superpixel.
    """

    partition: Partition
    truth: np.ndarray
    owners: np.ndarray

    @classmethod
    def from_maps(cls, maps: CellMaps, truth: np.ndarray, proportions: Proportions) -> "Example":
        """Cut superpixels as the pipeline would, and look up their truth."""
        return cls.from_superpixels(maps, cut_superpixels(maps, proportions.superpixel_size), truth)

    @classmethod
    def from_superpixels(
        cls, maps: CellMaps, superpixels: np.ndarray, truth: np.ndarray
    ) -> "Example":
        """Look up the truth of superpixels that lie on the maps' grid."""
        on_grid = resize_labels(truth, superpixels.shape).ravel() - UNLABELLED
        overlap = coo_array((np.ones(superpixels.size), (superpixels.ravel(), on_grid))).tocsr()
        owners = np.ravel(overlap.argmax(axis=1))[1:] + UNLABELLED
        return cls(Partition(maps, superpixels, SMOOTHING, len(owners)), truth, owners)


def fit_costs(
    examples: Sequence[Example],
    proportions: Proportions,
    prior: Costs | None,
    strength: float,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> Costs:
    """Fit all the costs, pulling them towards ``prior`` with that ``strength``.

    The offset and the confidence need whole answers to judge, so they are fitted only on
    fully labelled examples, and are the prior's if there are none.
    """
    checkpoint(progress, stop, _STAGE, 0)
    element_rows = [_element_rows(each) for each in examples]
    in_cell = _fit(element_rows, ELEMENT_SIGNS, prior.in_cell if prior else None, strength)
    pair_rows = [_pair_rows(each, proportions) for each in examples]
    # Each superpixel is in many pairs, so their number overstates the evidence.
    same_cell = _fit(pair_rows, PAIR_SIGNS, prior.same_cell if prior else None, 10 * strength)
    if prior is None:
        costs = Costs(in_cell, same_cell, Logistic((), 0.0), 0.0)
    else:
        costs = replace(prior, in_cell=in_cell, same_cell=same_cell)
    complete = [each for each in examples if each.truth.min() > UNLABELLED]
    if not complete:
        return costs

    scores = dict.fromkeys(_OFFSETS, Score())
    cell_rows: dict[float, list[tuple[np.ndarray, np.ndarray]]] = {key: [] for key in _OFFSETS}
    for done, example in enumerate(complete):
        assembler, solver = Assembler(example.partition, costs, proportions), Solver()
        for offset in _OFFSETS:
            checkpoint(progress, stop, _STAGE, done / len(complete))
            scene = assembler.scene(CellSettings(offset=offset))
            groups = _solve(solver, scene, stop)
            labels = scene.labels(groups)
            scores[offset] += match_masks(labels, example.truth)
            right = np.isin(np.arange(len(groups)) + 1, matched_cells(labels, example.truth)[0])
            cell_rows[offset].append((scene.evidence(scene.assignment(groups), len(groups)), right))
    # An offset of 0 is what calibrated costs imply, so another must be clearly better.
    best = max(_OFFSETS, key=lambda offset: scores[offset].f1 - 0.001 * abs(offset))
    trust = _fit(cell_rows[best], CELL_SIGNS, prior.right if prior else None, strength)
    return replace(costs, offset=best, right=trust)


def _solve(solver: Solver, scene: CellScene, stop: Event | None) -> Groups:
    options = SolverOptions(triples=False, close_gap=False, time_limit=10)
    return solver.solve(scene.problem, options, stop=stop).groups


def _fit(
    rows: Sequence[tuple[np.ndarray, np.ndarray]],
    signs: Sequence[int],
    prior: Logistic | None,
    strength: float,
) -> Logistic:
    features, truth = (np.concatenate(part) for part in zip(*rows, strict=True))
    return fit_logistic(features, truth, signs, prior, strength)


def _element_rows(example: Example) -> tuple[np.ndarray, np.ndarray]:
    known = example.owners != UNLABELLED
    return example.partition.elements.features()[known], example.owners[known] > 0


def _pair_rows(example: Example, proportions: Proportions) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs with a labelled cell on at least one side, whose answer is thus known."""
    partition, grid = example.partition, example.partition.maps.grid
    pairs = near_pairs(partition.elements.centres * grid.step, 2 * proportions.max_radius)
    owners = example.owners[pairs]
    # Two pieces of background count as apart, or φ would bind debris into cells.
    known = (owners > 0).any(axis=1) | (owners == 0).all(axis=1)
    same = (owners[:, 0] == owners[:, 1]) & (owners[:, 0] > 0)
    return partition.pair_features(pairs[known]), same[known]
