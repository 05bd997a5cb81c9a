"""Time column generation beside HiGHS on the paper's x, y, z program.

usage: python benchmarks/poses_xyz.py DATA [--limit 15]

HiGHS seldom finishes a whole scene, so two-person MPII scenes are also cut down to the parts
nearest the neck. Building the x, y, z program is not counted.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from poses_data import mpii_scenes

from napari_cgseg import group_poses

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.xyz_program import solve_xyz

PART_COUNTS = (4, 6, 14)
SCENES = 3


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("--limit", type=float, default=15, help="seconds for each HiGHS run")
    arguments = parser.parse_args()
    detections, truth = mpii_scenes(arguments.data, 50)
    pairs = [f for f, t in zip(detections.frames, truth.frames, strict=True) if len(t) == 2]
    skeleton = detections.skeleton
    order = np.argsort(skeleton.hops[skeleton.index("neck")], kind="stable")
    group_poses(replace(detections, frames=detections.frames[:3]))  # compiles
    print("| Parts | Key-points | Column generation (s) | x, y, z in HiGHS (s) | Ratio |")
    print("|---|---|---|---|---|")
    for count in PART_COUNTS:
        for whole in pairs[:SCENES]:
            frame = whole.select(np.flatnonzero(np.isin(whole.part, order[:count])))
            ours = group_poses(replace(detections, frames=[frame])).solution
            optimum, seconds = solve_xyz(ours.problem, arguments.limit)
            if optimum is not None and not np.isclose(optimum, ours.upper_bound, rtol=1e-5):
                raise SystemExit(f"the optima differ: {optimum} and {ours.upper_bound}")
            over = "over " if optimum is None else ""
            print(
                f"| {count} | {len(frame)} | {ours.seconds:.4f} | {over}{seconds:.2f} "
                f"| {over}{seconds / ours.seconds:.0f}× |",
                flush=True,
            )


if __name__ == "__main__":
    main()
