"""SLEAP's ``.slp`` files, through sleap-io."""

from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import file_skeleton
from napari_cgseg.poses.bodies.individuals import Poses


def read_sleap(path: Path) -> Detections:
    """Pool the instances of each frame; a user's own replace the predicted ones."""
    import sleap_io

    try:
        labels = sleap_io.load_slp(str(path.resolve()), open_videos=False)
    except Exception as error:  # sleap-io lets through whatever its parsers raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:120]
        raise InputError(f"not a readable SLEAP file ({cause})") from error
    if not labels.skeletons:
        raise InputError("it defines no skeleton")
    own = labels.skeletons[0]
    skeleton = file_skeleton(own.node_names, own.edge_inds)
    videos = {id(video): index for index, video in enumerate(labels.videos)}
    labelled = sorted(labels, key=lambda frame: (videos.get(id(frame.video), 0), frame.frame_idx))
    is_one_video = len({id(frame.video) for frame in labelled}) <= 1
    frames = []
    for index, frame in enumerate(labelled):
        rows = []
        for instance in [*frame.user_instances, *frame.unused_predictions]:
            if instance.skeleton.node_names != own.node_names:
                raise InputError(f"frame {frame.frame_idx} uses a second skeleton")
            is_scored = isinstance(instance, sleap_io.PredictedInstance)
            scores = instance.points["score"] if is_scored else np.ones(len(own.nodes))
            rows.append(np.column_stack([instance.numpy()[:, ::-1], np.nan_to_num(scores, nan=1)]))
        table = np.array(rows).reshape(-1, len(own.nodes), 3)
        number = int(frame.frame_idx) if is_one_video else index
        name = "" if is_one_video else f"{frame.video.filename}, frame {frame.frame_idx}"
        frames.append(pooled_frame(table[..., :2], table[..., 2].clip(0, 1), number, name))
    if not is_one_video:
        note = "The frames of several videos are numbered from 0, one video after another."
        return Detections(skeleton, frames, is_sequence=False, notes=(note,))
    video = labelled[0].video.filename if labelled else ""
    return Detections(skeleton, frames, video=video if isinstance(video, str) else "")


def write_sleap(poses: Poses, path: Path) -> None:
    """Write predicted instances, with one track for each individual's number.

    Where the video's name is unknown it is ``video.mp4``; SLEAP asks for a missing video.
    """
    import sleap_io

    skeleton = sleap_io.Skeleton(list(poses.skeleton.parts))
    skeleton.add_edges(list(poses.skeleton.edges))
    video = sleap_io.Video(poses.video or "video.mp4", open_backend=False)
    ids = sorted({int(number) for frame in poses.frames for number in frame.ids})
    tracks = {number: sleap_io.Track(f"individual_{number}") for number in ids}
    frames = []
    for frame in poses.frames:
        rows = zip(frame.points, frame.scores, frame.confidence, frame.ids, strict=True)
        instances = [
            sleap_io.PredictedInstance.from_numpy(
                points[:, ::-1], skeleton, np.nan_to_num(scores), float(confidence), tracks[number]
            )
            for points, scores, confidence, number in rows
        ]
        frames.append(sleap_io.LabeledFrame(video, frame.number, instances))
    labels = sleap_io.Labels(frames, [video], [skeleton], list(tracks.values()))
    sleap_io.save_slp(labels, str(path), verbose=False)
