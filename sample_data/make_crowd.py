"""Write the simulated crowd: its pictures, its candidates and its true skeletons.

usage: python sample_data/make_crowd.py
"""

from pathlib import Path

import pandas as pd
import tifffile

from napari_cgseg import sample_crowd
from napari_cgseg.io.poses.table import write_table

FOLDER = Path(__file__).parent


def main():
    backdrop, detections, truth = sample_crowd()
    tifffile.imwrite(
        FOLDER / "simulated_crowd_backdrop.tif",
        backdrop,
        photometric="rgb",
        compression="zlib",
        predictor=True,
        metadata={"axes": "TYXS"},
    )
    parts = detections.skeleton.parts
    rows = [
        (frame.number, parts[part], x, y, score)
        for frame in detections.frames
        for part, (y, x), score in zip(frame.part, frame.positions, frame.score, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["frame", "part", "x", "y", "score"])
    table.to_csv(FOLDER / "simulated_crowd.csv", index=False, lineterminator="\n")
    write_table(truth, FOLDER / "simulated_crowd_truth.csv")


if __name__ == "__main__":
    main()
