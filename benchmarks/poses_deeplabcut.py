"""Count right and false points on DeepLabCut's evaluation frames, beside its Assembler.

usage: python benchmarks/poses_deeplabcut.py DATA

No label is used, and the number of animals is not given. The first of our two rows calibrates
on the project's video (NAME_full.pickle), so it fits nothing on the evaluation frames. The
second is what the command does with a file: it calibrates on that file's own candidates.
"""

import argparse
from pathlib import Path

import numpy as np
from poses_data import deeplabcut_frames

from napari_cgseg import evaluate_poses, group_poses, read_detections
from napari_cgseg.poses.pipeline import PosePipeline

TOLERANCE = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    data = parser.parse_args().data
    print("| Animals | Grouping | Right | False | Labelled | Proved optimal | Median ms a frame |")
    print("|---|---|---|---|---|---|---|")
    for name, animals in (("trimouse", "Mice"), ("montblanc", "Birds")):
        detections, truth, assembled = deeplabcut_frames(data, name)
        video = read_detections(data / f"pose/deeplabcut/{name}_full.pickle")
        model = PosePipeline(video).model()
        for method, poses in (
            ("DeepLabCut's Assembler", assembled),
            ("Calibrated on the video", group_poses(detections, model=model)),
            ("No model", group_poses(detections)),
        ):
            counts = evaluate_poses((poses, truth), tolerance=TOLERANCE).counts
            cells = [
                animals,
                method,
                counts.right,
                counts.found - counts.right,
                counts.true,
                "",
                "",
            ]
            if poses is not assembled:
                proved = sum(solution.status == "optimal" for solution in poses.solutions)
                seconds = np.median([solution.seconds for solution in poses.solutions])
                cells[-2:] = f"{proved} of {len(poses)}", f"{1000 * seconds:.0f}"
            print("| " + " | ".join(map(str, cells)) + " |")


if __name__ == "__main__":
    main()
