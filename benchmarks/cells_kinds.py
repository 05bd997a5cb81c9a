"""Accuracy with no settings on every kind of cell, and how well the warnings follow it.

Prints Markdown tables. None of these images was trained on. Failures are provoked by running
every image through the two built-in models that are not for it, too.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cells_data import YIT_SETS, yit_frames
from skimage.io import imread

from napari_cgseg import segment
from napari_cgseg.analysis.warnings import WARNING
from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.labels.scores import Score, match_centres, match_masks
from napari_cgseg.cells.simulation.rods import simulate_fission_yeast
from napari_cgseg.cells.simulation.yeast import simulate_colony

Cases = Iterator[tuple[np.ndarray, np.ndarray]]
"""Images, each with its masks or the centres of its cells."""

MODALITIES = ("bright-field", "phase-contrast", "bright-field", "dic")
BAD, GOOD = 0.4, 0.9


def labelled(folder: Path, *starts: str) -> Cases:
    for masks in sorted(folder.glob("*_masks.png")):
        if masks.name.startswith(starts or ""):
            yield imread(next(folder.glob(masks.name.replace("_masks.png", ".*")))), imread(masks)


def fission_yeast(aspect: float | None = None) -> Cases:
    """Fields that are nine tenths colony, with cells 14 to 26 pixels wide."""
    for seed in range(40):  # training draws its seeds from 2**32 up, and the costs from 1,000
        options = 14 + seed % 13, MODALITIES[seed % 4], 0.9
        yield simulate_fission_yeast(seed, (384, 384), *options, aspect=aspect)


def sets(data: Path) -> dict[str, tuple[str | None, Cases]]:
    """By title, the model that suits a set, and its cases."""
    cells, movies = data / "cells", data / "movies"
    frames = (frame for number in YIT_SETS for frame in yit_frames(data, number)[::3])
    return {
        "`nuclei_dsb`, names from f": ("nuclei", labelled(cells / "nuclei_dsb", "f")),
        "`nuclei_tissue`, heart and liver": (
            "nuclei",
            labelled(cells / "nuclei_tissue", "heart", "liver"),
        ),
        "`ecoli_supersegger`": ("rods", labelled(movies / "ecoli_supersegger")),
        "Simulated crowded fission yeast": ("rods", fission_yeast()),
        "The same, 8 widths long": ("rods", fission_yeast(8)),
        "YIT, every third frame": ("yeast", ((imread(path), marks) for path, marks in frames)),
        "`phase_colonies`": ("yeast", labelled(cells / "phase_colonies")),
        "`adherent`": (None, labelled(cells / "adherent")),
    }


def judge(image: np.ndarray, truth: np.ndarray, model: str | None) -> tuple[Score, str, bool]:
    """Return the score, the model that was used, and whether there was a warning."""
    result = segment(image, model=model)
    match = match_masks if truth.shape == image.shape else match_centres
    warned = any(note.startswith(WARNING) for note in result.notes)
    return match(result.labels, truth), result.report()["built_in_model"], warned


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cells/ and movies/")
    parser.add_argument("--every", type=int, default=2, help="provoke with every n-th image")
    arguments = parser.parse_args()
    runs: dict[str, list[tuple[float, bool]]] = {"No settings": [], "A wrong model": []}
    print(
        "| | Images | Model chosen | F1 | Precision, recall | Warnings |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for title, (suited, cases) in sets(arguments.data).items():
        total, chosen, warnings = Score(), Counter[str](), 0
        for index, case in enumerate(cases):
            score, kind, warned = judge(*case, None)
            total, warnings = total + score, warnings + warned
            chosen[kind] += 1
            runs["No settings"].append((score.f1, warned))
            if suited is None or index % arguments.every == 0:
                for wrong in KINDS.keys() - {suited or kind}:
                    score, _, warned = judge(*case, wrong)
                    runs["A wrong model"].append((score.f1, warned))
        models = ", ".join(f"{kind} {count}" for kind, count in chosen.most_common())
        figures = f"{total.f1:.3f} | {total.precision:.3f}, {total.recall:.3f} | {warnings}"
        print(f"| {title} | {chosen.total()} | {models} | {figures} |", flush=True)

    print(
        f"\n| Warned of | F1 under {BAD} | Between | F1 above {GOOD} |", "|---" * 4 + "|", sep="\n"
    )
    runs["Together"] = [run for each in runs.values() for run in each]
    for title, each in runs.items():
        f1, warned = np.transpose(each)
        bands = f1 < BAD, (f1 >= BAD) & (f1 <= GOOD), f1 > GOOD
        print(f"| {title} |", *(f"{warned[b].sum():.0f} of {b.sum()} |" for b in bands))

    empty = [
        segment(simulate_colony(seed, (384, 384), 28, MODALITIES[seed % 4], 0, seed % 5 == 0)[0])
        for seed in range(40)
    ]
    warned, found = sum(bool(r.notes) for r in empty), sum(bool(r.labels.any()) for r in empty)
    print(f"\nOf {len(empty)} simulated fields of dirt alone, {warned} get a warning;", end=" ")
    print(f"{found} get any cell.")


if __name__ == "__main__":
    main()
