"""Link a label movie in place with LapTrack or Ultrack. It runs in the peer's own environment.

usage: tracks_peers.py laptrack|ultrack LABELS.npy FARTHEST
"""

import sys

import numpy as np
import pandas as pd
from skimage.measure import regionprops_table


def laptrack(labels: np.ndarray, farthest: float) -> np.ndarray:
    from laptrack import LapTrack

    tables = (
        pd.DataFrame(regionprops_table(each, properties=("label", "centroid"))) for each in labels
    )
    cells = pd.concat(
        [table.assign(frame=frame) for frame, table in enumerate(tables)], ignore_index=True
    )
    tracker = LapTrack(cutoff=farthest**2, gap_closing_cutoff=farthest**2)
    linked = tracker.predict_dataframe(cells, ["centroid-0", "centroid-1"])[0]
    ids = np.zeros((len(labels), labels.max() + 1), int)
    ids[linked["frame"], linked["label"]] = linked["track_id"] + 1
    return np.array([of_frame[each] for of_frame, each in zip(ids, labels, strict=True)])


def ultrack(labels: np.ndarray, farthest: float) -> np.ndarray:
    from ultrack import MainConfig, to_tracks_layer, track, tracks_to_zarr

    config = MainConfig()
    config.segmentation_config.min_area = 20
    config.linking_config.max_distance = farthest
    config.tracking_config.solver_name = "CBC"  # Gurobi needs a licence
    config.tracking_config.division_weight = -1.0  # a mother keeps her id
    config.tracking_config.time_limit = 300
    track(config, labels=labels, overwrite=True)
    return np.asarray(tracks_to_zarr(config, to_tracks_layer(config)[0]))


if __name__ == "__main__":
    name, path, farthest = sys.argv[1:]
    np.save(path, {"laptrack": laptrack, "ultrack": ultrack}[name](np.load(path), float(farthest)))
