"""COCO AP on PoseNet's candidates, beside PoseNet's greedy decoder.

usage: python benchmarks/poses_posenet.py DATA [--split val2017]

Needs pycocotools. The shipped weights were fitted on the train2017 photos only.
"""

import argparse
import contextlib
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from poses_data import greedy_poses
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from napari_cgseg import group_poses, read_detections
from napari_cgseg.io.poses.coco import coco_results


def coco_scores(reference, results, images):
    """Return AP, AP at OKS 0.5 and 0.75, and average recall."""
    with contextlib.redirect_stdout(io.StringIO()):
        truth = COCO(str(reference))
        evaluation = COCOeval(truth, truth.loadRes(results), "keypoints")
        evaluation.params.imgIds = images
        evaluation.evaluate()
        evaluation.accumulate()
        evaluation.summarize()
    return evaluation.stats[[0, 1, 2, 5]]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("--split", default="val2017", choices=("val2017", "train2017"))
    arguments = parser.parse_args()
    folder = arguments.data / "pose/posenet"
    reference = folder / "ground_truth.json"
    listed = json.loads(reference.read_text())["images"]
    images = [image["id"] for image in listed if image["split"] == arguments.split]
    detections = read_detections(folder / "candidates.json.gz")
    frames = [frame for frame in detections.frames if frame.number in images]
    result = group_poses(replace(detections, frames=frames))
    seconds = [solution.seconds for solution in result.solutions]
    proved = sum(solution.status == "optimal" for solution in result.solutions)
    print(f"proved optimal: {proved} of {len(seconds)}")
    print(f"seconds a photo: median {np.median(seconds):.2f}, worst {max(seconds):.2f}\n")
    print("| Grouping | AP | AP50 | AP75 | AR |\n|---|---|---|---|---|")
    for name, results in (
        ("PoseNet's greedy decoder", json.loads((folder / "peer_greedy_results.json").read_text())),
        ("Greedy, on our costs", coco_results(greedy_poses(result, limbs_only=False))),
        ("Column generation", coco_results(result.poses)),
    ):
        scores = coco_scores(reference, results, images)
        print(f"| {name} | " + " | ".join(f"{score:.3f}" for score in scores) + " |")


if __name__ == "__main__":
    main()
