"""Recognise a pose file of any format, and read it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import peek_text, read_json
from napari_cgseg.io.poses import deeplabcut_tables, openpose
from napari_cgseg.io.poses.checks import within
from napari_cgseg.io.poses.coco import from_coco
from napari_cgseg.io.poses.deepcut import PROBABILITIES, read_deepcut
from napari_cgseg.io.poses.deeplabcut import read_deeplabcut
from napari_cgseg.io.poses.models import read_skeleton
from napari_cgseg.io.poses.sleap import read_sleap
from napari_cgseg.io.poses.table import is_table, read_table
from napari_cgseg.io.poses.votes import from_votes
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.humans import FROM_NAMES
from napari_cgseg.poses.bodies.individuals import Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton

_PICKLES = (".pickle", ".pkl")
_HDF5 = (".h5", ".hdf5")
_TABLES = (".csv", ".tsv", ".txt")
_PEEK_BYTES = 2**18
_FORMATS = "CSV, DeepLabCut, OpenPose, COCO key-points, SLEAP, DeepCut or candidates with votes"
_JSON_MARKS = (
    ('"people"\\s*:\\s*\\[', '"(pose_keypoints(_2d)?|part_candidates)"'),
    ('\\A\\s*\\{\\s*"version"\\s*:\\s*[0-9.]+\\s*,\\s*"people"\\s*:\\s*\\[\\s*\\]\\s*\\}',),
    ('"keypoints"\\s*:\\s*\\[', '"(image_id|skeleton|num_keypoints)"\\s*:'),
    ('"parts"\\s*:\\s*\\[', '"images"\\s*:\\s*\\[', '"part"\\s*:\\s*\\['),
)
"""A JSON file is claimed if it matches all the patterns of one row."""


def looks_like_detections(path: str | Path) -> bool:
    """Tell cheaply whether `read_detections` is meant for a file or folder. Never raises."""
    path = Path(path)
    try:
        if path.is_dir():
            return any(map(looks_like_detections, openpose.frame_files(path)[:1]))
        suffix = _suffix(path)
        if suffix in _PICKLES:
            named = path.stem.lower().endswith("_full")
            return path.is_file() and (named or b"all_joints_names" in _both_ends(path))
        if suffix in _HDF5:
            return _is_pose_hdf5(path)
        if suffix == ".json":
            text = peek_text(path, _PEEK_BYTES) + _both_ends(path).decode("latin1")
            return any(all(re.search(mark, text) for mark in marks) for marks in _JSON_MARKS)
        if suffix in _TABLES:
            text = peek_text(path)
            return is_table(text) or deeplabcut_tables.is_csv_table(text)
        return suffix == ".slp" and path.is_file()
    except OSError:
        return False


def read_detections(path: str | Path, skeleton: Skeleton | str | Path | None = None) -> Detections:
    """Read candidate key-points. Those of a file that is already grouped are pooled.

    Parameters
    ----------
    path
        A CSV, DeepLabCut, OpenPose, COCO, SLEAP or DeepCut file, or an OpenPose folder.
    skeleton
        Replaces the file's own: a definition file or a built-in name. ``"custom"``
        takes a CSV's part names as they are, even if some of them are human.

    Raises
    ------
    InputError
        With the cause and the place, if the file cannot be used.
    """
    path = Path(path)
    chosen = resolve_skeleton(skeleton)
    try:
        with within(path):
            detections = _read(path, chosen)
            if not detections.frames:
                raise InputError("it holds no frames")
            if isinstance(chosen, Skeleton):
                detections = detections.with_skeleton(chosen)
            return with_unit_scores(detections)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def read_poses(path: str | Path, skeleton: Skeleton | str | Path | None = None) -> Poses:
    """Read a file's own individuals, as a reference or as labels; see `read_detections`."""
    detections = read_detections(path, skeleton)
    with within(path):
        return detections.grouped()


def resolve_skeleton(skeleton: Skeleton | str | Path | None) -> Skeleton | str | None:
    """Load a skeleton that is given by name or path."""
    if isinstance(skeleton, Skeleton | None):
        return skeleton
    if not isinstance(skeleton, str | Path):
        raise InputError(f"skeleton must be a name or a file, not {type(skeleton).__name__}")
    return FROM_NAMES if skeleton == FROM_NAMES else read_skeleton(skeleton)


def with_unit_scores(detections: Detections) -> Detections:
    """Bring percentages and log odds into 0 to 1, and say so. Heat maps may overshoot a little."""
    scores = np.concatenate([frame.score for frame in detections.frames])
    low, high = scores.min(initial=0.0), scores.max(initial=0.0)
    if low >= -0.5 and high <= 2:
        return detections
    full = 100.0 if 10 < high <= 100 else high
    frames = [
        replace(
            frame, score=(1 + np.tanh(frame.score / 2)) / 2 if low < -0.5 else frame.score / full
        )
        for frame in detections.frames
    ]
    reading = "taken as log odds" if low < -0.5 else f"divided by {full:g}"
    note = f"Scores run from {scores.min():g} to {high:g}, so they are {reading}."
    return replace(detections, frames=frames, notes=(*detections.notes, note))


def _read(path: Path, skeleton: Skeleton | str | None) -> Detections:
    if path.is_dir():
        return openpose.read_openpose(path)
    path.stat()
    suffix = _suffix(path)
    if suffix in _PICKLES:
        return read_deeplabcut(path)
    if suffix == ".slp":
        return read_sleap(path)
    if suffix in _HDF5:
        return _read_hdf5(path)
    start = peek_text(path)
    if suffix == ".json" or (suffix not in _TABLES and start.lstrip().startswith(("{", "["))):
        return _read_json(path, skeleton if isinstance(skeleton, Skeleton) else None)
    if deeplabcut_tables.is_csv_table(start):
        return deeplabcut_tables.read_csv_table(path)
    if suffix in _TABLES or is_table(start):
        return read_table(path, skeleton)
    raise InputError(f"not a pose file of a known format ({_FORMATS})")


def _read_json(path: Path, skeleton: Skeleton | None) -> Detections:
    content = read_json(path)
    keys = content if isinstance(content, dict) else {}
    if isinstance(content, list) or "annotations" in keys:
        return from_coco(content, skeleton)
    if "people" in keys or "part_candidates" in keys:
        return openpose.read_openpose(path)
    if "parts" in keys and "images" in keys:
        return from_votes(content)
    if "theta" in keys:
        raise InputError("this is a problem file, with costs already given; use 'cgseg solve'")
    raise InputError(f"not a pose file of a known format ({_FORMATS})")


def _read_hdf5(path: Path) -> Detections:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            group = deeplabcut_tables.find_table(file)
            return read_deepcut(file) if group is None else deeplabcut_tables.read_hdf5_table(group)
    except InputError:
        raise
    except Exception as error:  # h5py maps damage to many built-in types
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"not a readable DeepCut or DeepLabCut HDF5 file ({cause})") from error


def _is_pose_hdf5(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return PROBABILITIES in file or deeplabcut_tables.find_table(file) is not None
    except Exception:  # as above
        return False


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _both_ends(path: Path) -> bytes:
    """Return a file's first and last bytes: COCO and DeepLabCut may describe themselves last."""
    with path.open("rb") as file:
        start = file.read(_PEEK_BYTES)
        file.seek(max(file.tell(), path.stat().st_size - _PEEK_BYTES))
        return start + file.read()
