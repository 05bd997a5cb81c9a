"""Seconds a frame on the Yeast Image Toolkit, beside the first release or CellStar in one run.

The release is a folder made by ``git worktree add DIR ef5d895``.
CellStar needs an environment of its own:

    python3.9 -m venv DIR && DIR/bin/pip install cellstar==2.0.3
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from cells_data import YIT_SETS, yit_frames
from skimage.io import imread

from napari_cgseg.cells.labels.scores import Score, match_centres
from napari_cgseg.cores import THREAD_VARIABLES, thread_count

# Run by each version in a process of its own, so it uses only what the release has too.
OURS = """
import sys, time, numpy as np, napari_cgseg
images, labels, seconds = np.load(sys.argv[1]), [], []
for image in [images[0], *images]:
    start = time.perf_counter()
    labels.append(np.asarray(napari_cgseg.segment(image).labels))
    seconds.append(time.perf_counter() - start)
np.savez(sys.argv[2], labels=labels[1:], seconds=seconds[1:])
"""


def run(command: list[str], folder: Path, images: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Return a program's labels and its seconds for each frame, without start-up or reading."""
    threads = dict.fromkeys(THREAD_VARIABLES, str(thread_count()))
    with tempfile.TemporaryDirectory() as files:
        frames, results = Path(files, "frames.npy"), Path(files, "results.npz")
        np.save(frames, images)
        environment = os.environ | threads | {"ORT_DISABLE_TELEMETRY": "1"}
        subprocess.run([*command, frames, results], check=True, cwd=folder, env=environment)
        with np.load(results) as saved:
            return saved["labels"], saved["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    parser.add_argument("--release", type=Path, help="the first release's folder")
    parser.add_argument("--cellstar", type=Path, help="the Python that has CellStar")
    parser.add_argument("--frames", type=int, default=10, help="from each set")
    arguments = parser.parse_args()
    here = Path(__file__).absolute().parent
    programs = {"napari-cgseg": ([sys.executable, "-c", OURS], here.parent)}
    if arguments.release:
        programs["The first release"] = [sys.executable, "-c", OURS], arguments.release
    if arguments.cellstar:
        script = here / "cells_cellstar.py"
        programs["CellStar, diameter given"] = [arguments.cellstar.absolute(), script], here
    print(f"{thread_count()} threads\n")
    print("| Set | | Mean s a frame | Times ours | F1 |\n|---|---|---|---|---|")
    for number in YIT_SETS:
        frames = yit_frames(arguments.data, number)
        paths, centres = zip(*frames[:: max(len(frames) // arguments.frames, 1)], strict=True)
        runs = {name: run(*how, list(map(imread, paths))) for name, how in programs.items()}
        for name, (labels, seconds) in runs.items():
            f1, mean = sum(map(match_centres, labels, centres), Score()).f1, seconds.mean()
            ratio = mean / runs["napari-cgseg"][1].mean()
            print(f"| {number} | {name} | {mean:.3f} | {ratio:.2f} | {f1:.3f} |", flush=True)


if __name__ == "__main__":
    main()
