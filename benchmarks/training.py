"""Train on one labelled image, and score on another: rods, nuclei, tissue and volumes.

Nothing is set by hand, not even the diameter. Times are CPU seconds over all threads.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from skimage.io import imread

from napari_cgseg.api.training import train
from napari_cgseg.cells.labels.scores import Score, match_masks
from napari_cgseg.cells.model import CellModel
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.cells.simulation.rods import simulate_bacteria
from napari_cgseg.cells.simulation.yeast import simulate_colony
from napari_cgseg.solver.solver import Solver

Pair = tuple[np.ndarray, np.ndarray]
VOLUMES = ("1135_mini", "1136_mini")
"""The third, 1137_mini, has masks but its image is uniform noise."""
VOXEL = (0.284, 0.127, 0.127)
PAINTED = 8
KINDS = ("rods", "nuclei", "tissue", "volumes", "painted")


@dataclass(frozen=True)
class Case:
    name: str
    training: list[Pair]
    test: Pair
    spacing: tuple[float, ...] | None = None
    partial: bool = False


def read(folder: Path, name: str) -> Pair:
    return imread(folder / f"{name}.tif"), imread(next(folder.glob(f"{name}_masks.*")))


def two_fields(image: np.ndarray, masks: np.ndarray) -> tuple[list[Pair], Pair]:
    """Cut two fields that share a microscope but no cell."""
    side = len(image)
    return [(image[:, :side], masks[:, :side])], (image[:, -side:], masks[:, -side:])


def few_painted(pairs: list[Pair]) -> list[Pair]:
    """Keep a few random cells of those that the image's edge does not cut."""
    ((image, masks),) = pairs
    whole = np.setdiff1d(masks, np.concatenate([[0], *masks[[0, -1]], *masks.T[[0, -1]]]))
    chosen = np.random.default_rng(0).choice(whole, PAINTED, replace=False)
    return [(image, masks * np.isin(masks, chosen))]


def rods(seed: int, modality: str) -> tuple[list[Pair], Pair]:
    return two_fields(*simulate_bacteria(seed, (320, 720), modality=modality, coverage=0.9))


def cases(kind: str, cells: Path) -> Iterator[Case]:
    if kind == "rods":
        for seed, modality in enumerate(("phase-contrast", "bright-field")):
            yield Case(f"simulated rods, {modality}", *rods(seed, modality))
    elif kind == "nuclei":
        for one, other in (("dsb_sample", "dsb_test"), ("dsb_test", "dsb_sample")):
            training, test = read(cells / "nuclei", one), read(cells / "nuclei", other)
            yield Case(f"nuclei, {one} to {other}", [training], test)
    elif kind == "tissue":
        tissue = simulate_colony(0, (320, 720), modality="membrane", coverage=1)
        yield Case("simulated membrane stain", *two_fields(*tissue))
    elif kind == "volumes":
        pairs = {name: read(cells / "volumes", name) for name in VOLUMES}
        for name in VOLUMES:
            others = [pair for key, pair in pairs.items() if key != name]
            yield Case(f"3D nuclei, {name} left out", others, pairs[name], VOXEL)
    else:
        training, test = rods(0, "phase-contrast")
        yield Case(f"simulated rods, {PAINTED} painted", few_painted(training), test, partial=True)
        training, test = [read(cells / "nuclei", "dsb_sample")], read(cells / "nuclei", "dsb_test")
        yield Case(f"nuclei, {PAINTED} painted", few_painted(training), test, partial=True)
        first, last = (read(cells / "phase_colonies", f"movie1_00{frame}") for frame in (0, 9))
        yield Case(f"yeast movie, {PAINTED} painted", few_painted([first]), last, partial=True)


def score(case: Case, model: CellModel | None) -> Score:
    image, masks = case.test
    scene = CellPipeline(image, model=model, spacing=case.spacing).prepare(CellSettings())
    return match_masks(scene.labels(Solver().solve(scene.problem).groups), masks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data folder")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    arguments = parser.parse_args()
    print("| Case | Test cells | Built-in F1 | Trained F1 | Mean IoU | Training (CPU s) |")
    print("|---|---|---|---|---|---|")
    for kind in arguments.only:
        for case in cases(kind, arguments.data / "cells"):
            images, masks = zip(*case.training, strict=True)
            start = time.process_time()
            model = train(images, masks, partial=case.partial, spacing=case.spacing)
            seconds = time.process_time() - start
            trained = score(case, model)
            before = f"{score(case, None).f1:.3f}" if model.ndim == 2 else ""
            figures = f"{trained.f1:.3f} | {trained.mean_iou:.3f} | {seconds:.0f}"
            print(f"| {case.name} | {trained.true} | {before} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
