"""Show that confidence ranks the errors: on YIT, which no part of the model was fitted to.

A cell is wrong unless it covers exactly one marked centre. Size alone is the baseline, since
small cells are the likeliest to be wrong. Missed cells have no confidence and are not counted.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
from cells_data import YIT_SETS, yit_frames
from skimage.io import imread
from sklearn.metrics import roc_auc_score

from napari_cgseg.cells.labels.scores import cells_on_one_centre
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.solver.solver import Solver


def judged_cells(path: Path, centres: np.ndarray) -> np.ndarray:
    """Return the confidence, area and wrongness of each cell found with no settings."""
    scene = CellPipeline(imread(path)).prepare(CellSettings())
    groups = Solver().solve(scene.problem).groups
    labels = scene.labels(groups)
    wrong = ~np.isin(np.arange(len(groups)) + 1, cells_on_one_centre(labels, centres))
    areas = np.bincount(labels.ravel(), minlength=len(groups) + 1)[1:]
    return np.array([scene.confidence(groups), areas, wrong])


def row(name: str, cells: np.ndarray) -> str:
    confidence, areas, wrong = cells
    if not wrong.any():
        return f"| {name} | {len(wrong):,} | 0 | | | |"
    by_confidence, by_size = (roc_auc_score(wrong, -values) for values in (confidence, areas))
    caught = wrong[np.argsort(confidence)[: len(wrong) // 10]].sum() / wrong.sum()
    figures = f"{by_confidence:.2f} | {by_size:.2f} | {caught:.0%}"
    return f"| {name} | {len(wrong):,} | {wrong.sum():.0f} | {figures} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data folder")
    parser.add_argument("--every", type=int, default=1, help="use every n-th frame")
    arguments = parser.parse_args()
    print("| Set | Cells | Wrong | AUC of confidence | AUC of size | Errors in the lowest tenth |")
    print("|---|---|---|---|---|---|")
    sets = []
    for number in YIT_SETS:
        frames = yit_frames(arguments.data, number)[:: arguments.every]
        sets.append(np.hstack([judged_cells(*frame) for frame in frames]))
        print(row(str(number), sets[-1]), flush=True)
    confidence, _, wrong = cells = np.hstack(sets)
    print(row("All", cells))

    print("\n| Confidence | Cells | Right |\n|---|---|---|")
    for low, high in itertools.pairwise((0, 0.5, 0.9, 0.99, 1)):
        chosen = (confidence > low) & (confidence <= high)
        if chosen.any():
            print(f"| {low} to {high} | {chosen.sum():,} | {1 - wrong[chosen].mean():.1%} |")


if __name__ == "__main__":
    main()
