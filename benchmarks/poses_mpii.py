"""Group simulated detections on MPII's multi-person validation scenes.

usage: python benchmarks/poses_mpii.py DATA [--scenes 500]

Prints how many scenes are proved optimal, the solve times, what the dual bounds Ω buy, and mAP
by part beside two greedy groupings of the same costs.
"""

import argparse
from pathlib import Path

import numpy as np
from poses_data import greedy_poses, mpii_scenes

from napari_cgseg import evaluate_poses, group_poses, solve

COLUMNS = ("head_top", "neck", "shoulder", "elbow", "wrist", "hip", "knee", "ankle")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("--scenes", type=int, default=500)
    arguments = parser.parse_args()
    group_poses(mpii_scenes(arguments.data, 3, validation=False)[0])  # compiles
    detections, truth = mpii_scenes(arguments.data, arguments.scenes)
    result = group_poses(detections)
    seconds = [solution.seconds for solution in result.solutions]
    proved = sum(solution.status == "optimal" for solution in result.solutions)
    people, sizes = list(map(len, truth.frames)), list(map(len, detections.frames))
    print(f"{len(people)} scenes, {sum(people)} people, up to {max(people)} in one")
    print(f"candidates a scene: median {np.median(sizes):.0f}, most {max(sizes)}")
    print(f"proved optimal: {proved} of {len(seconds)}")
    print(f"seconds a scene: median {np.median(seconds):.3f}, worst {max(seconds):.2f}")
    problems = [solution.problem for solution in result.solutions]
    pairs = [[solve(problem, dual_bounds=on) for on in (True, False)] for problem in problems]
    for name, runs in zip(("with Ω", "without Ω"), zip(*pairs, strict=True), strict=True):
        iterations, total = sum(run.iteration for run in runs), sum(run.seconds for run in runs)
        cost = sum(run.upper_bound for run in runs)
        print(f"{name}: {iterations} iterations, {total:.1f} s, total cost {cost:.3f}")
    print("\n| Grouping | " + " | ".join(COLUMNS) + " | mAP |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    for name, poses in (
        ("Column generation", result.poses),
        ("Greedy limb matching", greedy_poses(result, limbs_only=True)),
        ("Greedy, on all links", greedy_poses(result, limbs_only=False)),
    ):
        scores = evaluate_poses((poses, truth))
        by_part = scores.average_precision
        values = [np.mean([by_part[p] for p in by_part if p.endswith(end)]) for end in COLUMNS]
        print(f"| {name} | " + " | ".join(f"{100 * v:.1f}" for v in (*values, scores.mean)) + " |")


if __name__ == "__main__":
    main()
