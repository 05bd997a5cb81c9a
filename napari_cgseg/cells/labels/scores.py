"""How well labels agree with reference masks or centres."""

from dataclasses import dataclass

import numpy as np

from napari_cgseg.errors import InputError


@dataclass(frozen=True)
class Score:
    """Counts of cells, which add up over images.

    Attributes
    ----------
    right, found, true
        Cells that match the reference, cells in the result, and cells in the reference.
    iou_sum
        Summed intersection over union of the matches; 0 against centres.
    """

    right: int = 0
    found: int = 0
    true: int = 0
    iou_sum: float = 0.0

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.right + other.right,
            self.found + other.found,
            self.true + other.true,
            self.iou_sum + other.iou_sum,
        )

    @property
    def precision(self) -> float:
        """Share of the cells found that are right."""
        return self.right / self.found if self.found else float(self.true == 0)

    @property
    def recall(self) -> float:
        """Share of the reference's cells that were found."""
        return self.right / self.true if self.true else float(self.found == 0)

    @property
    def f1(self) -> float:
        """Harmonic mean of precision and recall; 1 when both images are empty."""
        return 2 * self.right / (self.found + self.true) if self.found + self.true else 1.0

    @property
    def mean_iou(self) -> float:
        """Mean intersection over union of the matched cells."""
        return self.iou_sum / self.right if self.right else 0.0


def match_masks(labels: np.ndarray, masks: np.ndarray) -> Score:
    """Score labels against masks: a cell is right above an IoU of 0.5."""
    _, ious = matched_cells(labels, masks)
    return Score(len(ious), _count(labels), _count(masks), float(ious.sum()))


def match_centres(labels: np.ndarray, centres: np.ndarray) -> Score:
    """Score labels against (row, column) centres: a cell is right if it covers exactly one."""
    return Score(len(cells_on_one_centre(labels, centres)), _count(labels), len(centres))


def matched_cells(labels: np.ndarray, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids of the cells that overlap a mask above an IoU of 0.5, and those IoUs."""
    if labels.shape != masks.shape:
        raise InputError(f"The labels have shape {labels.shape}, but the masks {masks.shape}.")
    ids, sizes = np.unique(labels[labels > 0], return_counts=True)
    true_ids, true_sizes = np.unique(masks[masks > 0], return_counts=True)
    both = (labels > 0) & (masks > 0)
    keys = np.searchsorted(ids, labels[both]) * len(true_ids)
    keys, shared = np.unique(keys + np.searchsorted(true_ids, masks[both]), return_counts=True)
    cell, true_cell = np.divmod(keys, max(len(true_ids), 1))
    ious = shared / (sizes[cell] + true_sizes[true_cell] - shared)
    return ids[cell[ious > 0.5]], ious[ious > 0.5]


def cells_on_one_centre(labels: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the ids of the cells that cover exactly one centre."""
    points = np.rint(np.reshape(centres, (-1, labels.ndim))).astype(int)
    under = labels[tuple(np.clip(points, 0, np.array(labels.shape) - 1).T)]
    ids, hits = np.unique(under[under > 0], return_counts=True)
    return ids[hits == 1]


def _count(labels: np.ndarray) -> int:
    return len(np.unique(labels[labels > 0]))
