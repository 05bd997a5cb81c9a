"""Accuracy of the built-in model with no settings, and what the solver adds to it.

Prints Markdown tables: F1 on the Yeast Image Toolkit at three magnifications, the same maps by
watershed and the same costs by greedy merging, and agreement with masks, real and simulated.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from cells_baselines import greedy_groups, watershed_labels
from cells_data import YIT_SETS, yit_frames
from skimage.io import imread
from skimage.transform import resize

from napari_cgseg.cells.labels.scores import Score, match_centres, match_masks
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.cells.simulation.yeast import simulate_colony
from napari_cgseg.solver.solver import Solver


def three_ways(image: np.ndarray) -> tuple[dict[str, np.ndarray], bool, bool]:
    """Return labels by method, whether the solver proved its own, and whether greedy ties it."""
    scene = CellPipeline(image).prepare(CellSettings())
    solution = Solver().solve(scene.problem)
    greedy, cost = greedy_groups(scene.problem)
    labels = {
        "Column generation": scene.labels(solution.groups),
        "Same costs, greedy merging": scene.labels(greedy),
        "Same maps, watershed": watershed_labels(scene),
    }
    return labels, solution.status == "optimal", bool(np.isclose(cost, solution.upper_bound))


def solved(image: np.ndarray, diameter: float | None = None) -> np.ndarray:
    scene = CellPipeline(image).prepare(CellSettings(diameter=diameter))
    return scene.labels(Solver().solve(scene.problem).groups)


def yit_table(data: Path, every: int, factors: list[float]) -> None:
    scores: dict[str, dict[int, Score]] = defaultdict(lambda: defaultdict(Score))
    frames = proved = tied = 0
    for number in YIT_SETS:
        for path, centres in yit_frames(data, number)[::every]:
            image = imread(path)
            labels, optimal, tie = three_ways(image)
            frames, proved, tied = frames + 1, proved + optimal, tied + tie
            labels["Diameter given as 28"] = solved(image, 28)
            for method, result in labels.items():
                scores[method][number] += match_centres(result, centres)
            for factor in factors:
                shape = np.rint(factor * np.array(image.shape)).astype(int)
                moved = (centres + 0.5) * shape / image.shape - 0.5
                result = solved(resize(image, shape, order=1))
                scores[f"Frames rescaled by {factor:g}"][number] += match_centres(result, moved)
    print("| F1 |", " | ".join(f"set {number}" for number in YIT_SETS), "|")
    print("|---" * (1 + len(YIT_SETS)) + "|")
    for method, by_set in scores.items():
        print(f"| {method} |", " | ".join(f"{score.f1:.3f}" for score in by_set.values()), "|")
    ours = scores["Column generation"].values()
    print(
        "| Precision, recall |", " | ".join(f"{s.precision:.3f}, {s.recall:.3f}" for s in ours), "|"
    )
    print(f"\n{proved} of {frames} frames proved optimal; greedy merging ties on {tied}.\n")


def mask_table(title: str, pairs: list[tuple[np.ndarray, np.ndarray]]) -> None:
    scores: dict[str, Score] = defaultdict(Score)
    tied = 0
    for image, masks in pairs:
        results, _, tie = three_ways(image)
        tied += tie
        for method, labels in results.items():
            scores[method] += match_masks(labels, masks)
    print(f"| {title} | Mean IoU | F1 |\n|---|---|---|")
    for method, score in scores.items():
        print(f"| {method} | {score.mean_iou:.3f} | {score.f1:.3f} |")
    print(f"\nGreedy merging ties on {tied} of {len(pairs)}.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    parser.add_argument("--every", type=int, default=1, help="use every n-th frame")
    parser.add_argument("--rescale", type=float, nargs="*", default=[0.6, 2])
    arguments = parser.parse_args()
    yit_table(arguments.data, arguments.every, arguments.rescale)
    folder = arguments.data / "cells" / "phase_colonies"
    paths = sorted(folder.glob("*.tif"))[:: arguments.every]
    mask_table(folder.name, [(imread(p), imread(folder / f"{p.stem}_masks.png")) for p in paths])
    # Training draws its seeds from 2**32 up, and the costs were fitted on seeds from 1,000.
    modalities = ("bright-field", "phase-contrast", "dic")
    seeds = range(0, 30, arguments.every)
    mask_table("Simulated", [simulate_colony(s, modality=modalities[s % 3]) for s in seeds])


if __name__ == "__main__":
    main()
