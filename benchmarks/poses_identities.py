"""Identities on real videos: birds and mice from DeepLabCut, and two flies from SLEAP.

usage: python benchmarks/poses_identities.py DATA

Identities are matched to the reference's tracks once for the whole video.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_cgseg import group_poses, read_detections

SAME_POINT = 0.01
"""Pixels. Both sides choose among the same candidates."""


def shared_points(found, reference):
    """Return (frames, found, reference): how many key-points each two individuals share."""
    sizes = (max(f.ids.max(initial=0) for f in each.frames) + 1 for each in (found, reference))
    shared = np.zeros((len(found.frames), *sizes), int)
    for table, ours, theirs in zip(shared, found.frames, reference.frames, strict=True):
        apart = np.linalg.norm(ours.points[:, None] - theirs.points, axis=3)
        table[np.ix_(ours.ids, theirs.ids)] = (apart < SAME_POINT).sum(axis=2)
    return shared


def by_track(detections):
    """Return a grouped file's individuals, numbered by their tracks."""
    poses, names = detections.grouped(), detections.tracks
    frames = (
        replace(frame, ids=np.array([names.index(each.track) for each in frame.instances], int))
        for frame in poses.frames
    )
    return replace(poses, frames=tuple(frames))


def pooled(detections):
    """Return the key-points of each frame shuffled, without their grouping and tracks."""
    rng = np.random.default_rng(0)
    frames = [
        replace(frame, person=None, instances=()).select(rng.permutation(len(frame)))
        for frame in detections.frames
    ]
    return replace(detections, frames=frames)


def row(name, result, reference=None):
    identities = len({number for frame in result.poses.frames for number in frame.ids.tolist()})
    report = result.report()
    proved = sum(frame["status"] == "optimal" for frame in report["frames"])
    cells = [name, identities, "", "", "", f"{proved} of {len(result)}"]
    if reference is not None:
        shared = shared_points(result.poses.with_skeleton(reference.skeleton), reference)
        total, placed = shared.sum(axis=0), sum(frame.present.sum() for frame in reference.frames)
        agreed = total[linear_sum_assignment(total, maximize=True)].sum()
        owners = (table.argmax(axis=1)[table.any(axis=1)] for table in shared.transpose(2, 0, 1))
        switches = sum(np.count_nonzero(np.diff(each)) for each in owners)
        cells[2:5] = f"{agreed / total.sum():.2%}", f"{agreed / placed:.2%}", switches
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    data = parser.parse_args().data / "pose"
    print(
        "| Video | Identities | Same individual, of the points that both place "
        "| Of all the reference's points | Switches | Frames proved |\n" + "|---" * 6 + "|"
    )
    birds = data / "deeplabcut/montblanc_full.pickle"
    tracks = by_track(read_detections(data / "files/montblanc_tracks.h5"))
    row("Birds", group_poses(birds), tracks)
    row("Birds, `--individuals 3`", group_poses(birds, individuals=3), tracks)
    row("Mice", group_poses(data / "deeplabcut/trimouse_full.pickle"))
    flies = read_detections(data / "files/clip.slp")
    row("Flies, as saved", group_poses(flies), by_track(flies))
    row("Flies, without grouping or tracks", group_poses(pooled(flies)), by_track(flies))


if __name__ == "__main__":
    main()
