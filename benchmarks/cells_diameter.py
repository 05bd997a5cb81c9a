"""The diameter estimate on images resampled so that their cells are 10 to 120 pixels wide.

Prints the estimate over the reference diameter, which is that of the median mask, or the 28
pixels that are commonly given for the Yeast Image Toolkit. None of the images was trained on.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cells_data import YIT_SETS, yit_frames
from skimage.io import imread
from skimage.transform import rescale

from napari_cgseg.cells.maps.survey import survey
from napari_cgseg.cells.simulation.yeast import simulate_colony

DIAMETERS = (10, 15, 30, 60, 120)


def median_diameter(masks: np.ndarray) -> float:
    areas = np.unique(masks[masks > 0], return_counts=True)[1]
    return float(2 * np.sqrt(np.median(areas) / np.pi))


def cases(data: Path) -> Iterator[tuple[str, np.ndarray, float]]:
    for number in YIT_SETS:
        frames = yit_frames(data, number)
        for which, (path, _) in (("first", frames[0]), ("last", frames[-1])):
            yield f"YIT set {number}, {which} frame", imread(path), 28
    path = data / "cells" / "phase_colonies" / "movie1_000.tif"
    yield (
        "phase_colonies",
        imread(path),
        median_diameter(imread(f"{path.with_suffix('')}_masks.png")),
    )
    for modality in ("bright-field", "phase-contrast", "dic"):
        image, masks = simulate_colony(0, (640, 640), 60, modality)
        yield f"Simulated {modality}", image, median_diameter(masks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    print("| |", " | ".join(f"{diameter} px" for diameter in DIAMETERS), "|")
    print("|---" * (1 + len(DIAMETERS)) + "|")
    for name, image, reference in cases(parser.parse_args().data):
        ratios = []
        for diameter in DIAMETERS:
            found = survey([rescale(image, diameter / reference)]).diameter
            ratios.append("none" if found is None else f"{found / diameter:.2f}")
        print(f"| {name} |", " | ".join(ratios), "|")


if __name__ == "__main__":
    main()
