"""Find the background in views where only a few cells are painted.

The unlabelled rest holds both background and other cells. A classifier that separates painted
from unlabelled voxels cannot reject the other cells, since they look alike, but it does reject
the background (Elkan and Noto's learning from positive and unlabelled examples).
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.learning.labelled import UNLABELLED
from napari_cgseg.cells.learning.pixels import Features, Report, fit_perceptron, take_rows
from napari_cgseg.cells.learning.views import View
from napari_cgseg.cells.maps.network import Network

_SAMPLES = 30_000
_MISSED = 3.0
"""Percentage of the painted voxels that may score as low as background."""


def infer_background(
    views: Sequence[View],
    features: Sequence[Features],
    network: Network | None,
    rng: np.random.Generator,
    report: Report,
) -> list[np.ndarray]:
    """Return the truths with 0 wherever unlabelled voxels are clearly unlike the painted ones."""
    truths = [view.truth for view in views]
    painted = _sample(features, [truth > 0 for truth in truths], rng)
    rest = _sample(features, [truth <= 0 for truth in truths], rng)
    if not len(rest):
        return list(truths)
    rows = np.concatenate([painted, rest])
    answers = np.arange(len(rows)) < len(painted)
    # Small and strongly regularised, or it would learn the painted cells by heart.
    likeness = fit_perceptron(rows, answers, rng, report, hidden=(12,), steps=400, decay=4.0)
    threshold = min(0.3, np.percentile(likeness(list(painted.T)), _MISSED))

    completed = []
    for base, truth, seen in zip(features, truths, _seen_cells(views, network), strict=True):
        unlike = (likeness(base)[0] < threshold) & (truth <= 0) & ~seen
        # Thin lines and specks are walls and vacuoles of other cells.
        open_space = ndimage.maximum_filter(ndimage.minimum_filter(unlike, 5), 5)
        # Where open space comes close to a painted outline, it reaches that outline.
        beside = ndimage.maximum_filter(open_space, 7) & ndimage.maximum_filter(truth > 0, 7)
        completed.append(np.where((open_space | beside) & (truth == UNLABELLED), 0, truth))
    return completed


def _seen_cells(views: Sequence[View], network: Network | None) -> list[np.ndarray]:
    """Return the network's foreground if that takes in the painted cells, or else nothing.

    A few painted cells do not show every look that a cell can have.
    """
    if network is not None:
        seen = [network.predict(view.image).foreground > 0.5 for view in views]
        found = [mask[view.truth > 0] for mask, view in zip(seen, views, strict=True)]
        if np.concatenate(found).mean() > 0.5:
            return seen
    return [np.zeros(view.truth.shape, bool) for view in views]


def _sample(
    features: Sequence[Features], masks: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Draw the same number of rows from the masked voxels, however few they are."""
    total = max(1, sum(np.count_nonzero(mask) for mask in masks))
    rows = []
    for base, mask in zip(features, masks, strict=True):
        voxels = np.flatnonzero(mask)
        rows.append(take_rows(base, rng.choice(voxels, _SAMPLES * len(voxels) // total)))
    return np.concatenate(rows)
