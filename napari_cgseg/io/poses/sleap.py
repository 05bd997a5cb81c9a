"""SLEAP's ``.slp`` files and its analysis exports, through sleap-io."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import find_header, split_lines
from napari_cgseg.io.files.text import read_text
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import file_skeleton
from napari_cgseg.poses.bodies.individuals import Instance, PoseFrame, Poses

if TYPE_CHECKING:
    import h5py

_CSV_COLUMNS = ("frame_idx", "instance.score")
_LEAST_SCORE = 1e-4
"""SLEAP marks an absent point by its position, so a score of 0 must not hide one."""


def is_analysis_csv(start: str) -> bool:
    """Tell from the start of a text whether it is SLEAP's table of one instance a row."""
    return find_header(start, _CSV_COLUMNS) is not None


def is_analysis_hdf5(file: "h5py.File") -> bool:
    """Tell whether an HDF5 file is SLEAP's analysis export."""
    return "tracks" in file and "node_names" in file


def read_sleap(path: Path) -> Detections:
    """Read a project or its predictions."""
    return _read(lambda sleap_io: sleap_io.load_slp(str(path.resolve()), open_videos=False))


def read_analysis_csv(path: Path) -> Detections:
    """Read what `is_analysis_csv` recognises, by way of a copy in the form that SLEAP writes."""
    text = read_text(path)
    lines = split_lines(text, *find_header(text, _CSV_COLUMNS) or (0, ","))
    header = [
        re.sub(r"[^.]*$|^instance", lambda end: end[0].lower(), n, flags=re.I)
        for n in next(lines)[1]
    ]
    with TemporaryDirectory() as folder:
        copy = Path(folder, "analysis.csv")
        with copy.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(header)
            for _, cells in lines:
                named = zip(header, cells, strict=False)
                writer.writerow(
                    cell.replace(",", ".") if "." in name else cell for name, cell in named
                )
        return _read(lambda sleap_io: sleap_io.load_csv(str(copy), "sleap", _video("")))


def read_analysis_hdf5(file: "h5py.File") -> Detections:
    """Read what `is_analysis_hdf5` recognises."""
    video = file["video_path"][()].decode() if "video_path" in file else ""
    if "point_scores" in file:
        return _read(lambda sleap_io: sleap_io.load_analysis_h5(file.filename, _video(video)))
    # Early exports have no scores, and sleap-io refuses them.
    parts, tracks = ([name.decode() for name in file[key]] for key in ("node_names", "track_names"))
    places = np.transpose(file["tracks"], (3, 0, 2, 1))
    table = np.concatenate([places, np.ones_like(places[..., :1])], axis=3)
    instances = tuple(Instance(track=name) for name in tracks)
    frames = [pooled_frame(rows, n, instances, video=video) for n, rows in enumerate(table)]
    return Detections(file_skeleton(parts, ()), frames)


def write_sleap(poses: Poses, path: Path) -> None:
    """Write predicted instances, each on its track and in its own video or list of pictures.

    Where the video's name is unknown it is ``video.mp4``; SLEAP asks for a missing video.
    """
    import sleap_io

    skeleton = sleap_io.Skeleton(list(poses.skeleton.parts))
    skeleton.add_edges(list(poses.skeleton.edges))
    numbered = {pair for f in poses.frames for pair in zip(f.ids, f.track_names(), strict=True)}
    tracks = {name: sleap_io.Track(name) for _, name in sorted(numbered)}
    by_video: dict[str, list[PoseFrame]] = {}
    for frame in poses.frames:
        by_video.setdefault(frame.video, []).append(frame)
    videos, labelled = [], []
    for name, frames in by_video.items():
        pictures = [frame.name for frame in frames]
        is_list = all(pictures)
        filename = name if Path(name).suffix else f"{name or 'video'}.mp4"
        videos.append(_video(pictures if is_list else filename))
        for index, frame in enumerate(frames):
            rows = zip(
                frame.points, frame.scores, frame.described(), frame.track_names(), strict=True
            )
            instances = [
                sleap_io.PredictedInstance.from_numpy(
                    points[:, ::-1], skeleton, np.nan_to_num(scores), each.score, tracks[track]
                )
                for points, scores, each, track in rows
            ]
            number = index if is_list else frame.number
            labelled.append(sleap_io.LabeledFrame(videos[-1], number, instances))
    labels = sleap_io.Labels(labelled, videos, [skeleton], list(tracks.values()))
    sleap_io.save_slp(labels, str(path), verbose=False)


def _video(filename: str | list[str]) -> Any:
    """Name a video without looking for it."""
    import sleap_io

    about = {} if isinstance(filename, str) else {"filename": filename[0], "filenames": filename}
    return sleap_io.Video(filename, backend_metadata=about, open_backend=False)


def _read(load: Callable[[Any], Any]) -> Detections:
    """Pool the instances of each frame; a user's own replace the predicted ones."""
    import sleap_io

    try:
        labels = load(sleap_io)
    except Exception as error:  # sleap-io lets through whatever its parsers raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:120]
        raise InputError(f"not a readable SLEAP file ({cause})") from error
    if not labels.skeletons:
        raise InputError("it defines no skeleton")
    own = next((each.skeleton for frame in labels for each in frame), labels.skeletons[0])
    sources = _sources(labels.videos)
    order = list(sources)
    frames, replaced = [], 0
    for frame in sorted(labels, key=lambda frame: order.index(id(frame.video))):
        used = [*frame.user_instances, *frame.unused_predictions]
        if not frame.user_instances:
            used = frame.instances
        replaced += len(frame.instances) - len(used)
        table, instances = np.ones((len(used), len(own.nodes), 3)), []
        for row, each in zip(table, used, strict=True):
            if each.skeleton is not own and each.skeleton.node_names != own.node_names:
                raise InputError(f"frame {frame.frame_idx} uses a second skeleton")
            row[:, :2], score = each.numpy(), np.nan
            if isinstance(each, sleap_io.PredictedInstance):
                row[:, 2], score = each.points["score"], float(each.score) or np.nan
            instances.append(Instance(score, each.track.name if each.track else ""))
        table[..., 2] = np.nan_to_num(table[..., 2], nan=1).clip(_LEAST_SCORE, 1)
        (video, pictures), number = sources[id(frame.video)], int(frame.frame_idx)
        name = pictures[number] if number < len(pictures) else ""
        frames.append(pooled_frame(table, number, instances, name, video))
    note = f"Predictions that a user's instance replaces are left out: {replaced}."
    detections = Detections(file_skeleton(own.node_names, own.edge_inds), frames)
    return detections.noting(note if replaced else "")


def _sources(videos: list[Any]) -> dict[int, tuple[str, list[str]]]:
    """Return a distinct name for each video, and its pictures if it is a list of them."""
    sources: dict[int, tuple[str, list[str]]] = {}
    for index, video in enumerate(videos):
        # A package holds its own frames, and remembers the videos that they were cut from.
        filename = (video.source_video or video).filename
        pictures = [] if isinstance(filename, str) else list(filename)
        name = Path(pictures[0]).parent.name if pictures else filename
        is_taken = any(name == other for other, _ in sources.values())
        sources[id(video)] = f"{index}/{name}" if is_taken else name, pictures
    return sources
