"""Seconds a frame on Yeast Image Toolkit set 4, beside CellStar in the same run.

CellStar needs an environment of its own:

    python3.9 -m venv DIR && DIR/bin/pip install cellstar==2.0.3
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from cells_data import yit_frames
from skimage.io import imread

from napari_cgseg import segment
from napari_cgseg.cells.labels.scores import Score, match_centres
from napari_cgseg.cores import THREAD_VARIABLES, thread_count


def run_cellstar(python: Path, images: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return CellStar's labels and its seconds for each frame, without start-up or reading."""
    threads = dict.fromkeys(THREAD_VARIABLES, str(thread_count()))
    with tempfile.TemporaryDirectory() as folder:
        frames, results = Path(folder, "frames.npy"), Path(folder, "results.npz")
        np.save(frames, images)
        command = [python, Path(__file__).with_name("cells_cellstar.py"), frames, results]
        subprocess.run(command, check=True, env=os.environ | threads)
        with np.load(results) as saved:
            return saved["labels"], saved["seconds"]


def run_ours(images: list[np.ndarray], diameter: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return labels and seconds for each frame, once warm."""
    segment(images[0], diameter=diameter)
    labels, seconds = [], []
    for image in images:
        start = time.perf_counter()
        labels.append(np.asarray(segment(image, diameter=diameter).labels))
        seconds.append(time.perf_counter() - start)
    return np.array(labels), np.array(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    parser.add_argument("cellstar_python", type=Path, help="the Python that has CellStar")
    parser.add_argument("--every", type=int, default=1, help="use every n-th frame")
    arguments = parser.parse_args()
    paths, centres = zip(*yit_frames(arguments.data, 4)[:: arguments.every], strict=True)
    images = [imread(path) for path in paths]
    runs = {
        "CellStar, diameter given": run_cellstar(arguments.cellstar_python, images),
        "napari-cgseg, diameter estimated": run_ours(images, None),
        "napari-cgseg, diameter given": run_ours(images, 28),
    }
    peer = runs["CellStar, diameter given"][1].mean()
    print(f"{len(images)} frames, {thread_count()} threads\n")
    print("| | Mean s a frame | Slowest | Times faster | F1 |\n|---|---|---|---|---|")
    for name, (labels, seconds) in runs.items():
        f1, mean = sum(map(match_centres, labels, centres), Score()).f1, seconds.mean()
        print(f"| {name} | {mean:.2f} | {seconds.max():.2f} | {peer / mean:.1f} | {f1:.3f} |")


if __name__ == "__main__":
    main()
