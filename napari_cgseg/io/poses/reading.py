"""Recognise a pose file of any format, and read it."""

import re
from dataclasses import replace
from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import in_order, stem
from napari_cgseg.io.files.text import peek_text, read_json
from napari_cgseg.io.poses import deeplabcut_tables, mmpose, openpose, sleap, yolo
from napari_cgseg.io.poses.checks import within
from napari_cgseg.io.poses.cleaning import cleaned
from napari_cgseg.io.poses.coco import from_coco
from napari_cgseg.io.poses.deepcut import PROBABILITIES, read_deepcut
from napari_cgseg.io.poses.deeplabcut import read_deeplabcut
from napari_cgseg.io.poses.models import read_skeleton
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
_FORMATS = (
    "CSV, DeepLabCut, SLEAP, OpenPose, Pose2Sim, COCO, AlphaPose, MMPose, YOLO, DeepCut or "
    "candidates with votes"
)
_NOT_READ = {
    ".nwb": "NWB",
    ".nix": "NIX",
    ".mat": "MATLAB",
    ".npy": "NumPy",
    ".npz": "NumPy",
    ".nc": "netCDF",
    ".c3d": "C3D motion capture",
    ".trc": "TRC motion capture",
    ".xml": "XML",
    ".xlsx": "Excel",
    ".parquet": "Parquet",
}
_JSON_MARKS = (
    ('"people"\\s*:\\s*\\[', '"(pose_keypoints(_2d)?|part_candidates)"'),
    ('\\A\\s*\\{\\s*"version"\\s*:\\s*[0-9.]+\\s*,\\s*"people"\\s*:\\s*\\[\\s*\\]\\s*\\}',),
    ('"keypoints"\\s*:\\s*\\[', '"(image_id|skeleton|num_keypoints)"\\s*:'),
    ('"keypoints"\\s*:\\s*\\[', '"keypoint_scores"\\s*:'),
    ('"parts"\\s*:\\s*\\[', '"images"\\s*:\\s*\\[', '"part"\\s*:\\s*\\['),
)
"""A JSON file is claimed if it matches all the patterns of one row."""


def looks_like_detections(path: str | Path) -> bool:
    """Tell cheaply whether `read_detections` is meant for a file or folder. Never raises."""
    path = Path(path)
    try:
        if path.is_dir():
            return bool(_frame_files(path))
        suffix = _suffix(path)
        if suffix in _PICKLES:
            marks = (b"all_joints_names", b"coordinates")
            named = path.stem.lower().endswith("_full")
            return path.is_file() and (named or all(mark in _both_ends(path) for mark in marks))
        if suffix in _HDF5:
            return _is_pose_hdf5(path)
        if suffix == ".json":
            text = peek_text(path, _PEEK_BYTES) + _both_ends(path).decode("latin1")
            return any(all(re.search(mark, text) for mark in marks) for marks in _JSON_MARKS)
        if suffix in _TABLES:
            text = peek_text(path)
            tests = (is_table, deeplabcut_tables.is_csv_table, sleap.is_analysis_csv, yolo.is_yolo)
            return any(test(text) for test in tests)
        return suffix == ".slp" and path.is_file()
    except OSError:
        return False


def read_detections(path: str | Path, skeleton: Skeleton | str | Path | None = None) -> Detections:
    """Read candidate key-points. Those of a file that is already grouped are pooled.

    Parameters
    ----------
    path
        A CSV or a detector's own file, or a folder with one OpenPose or YOLO file a frame.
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
            return cleaned(replace(detections, name=stem(path)))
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


def _read(path: Path, skeleton: Skeleton | str | None) -> Detections:
    given = skeleton if isinstance(skeleton, Skeleton) else None
    if path.is_dir():
        if not (files := _frame_files(path)):
            raise InputError(f"the folder holds no OpenPose frames (*{openpose.SUFFIX}) or YOLO's")
        read = yolo.read_yolo if _suffix(files[0]) == ".txt" else openpose.read_openpose
        return read(files, given)
    path.stat()
    suffix = _suffix(path)
    if suffix in _NOT_READ:
        raise InputError(f"{_NOT_READ[suffix]} files are not read; save the key-points as CSV")
    if suffix in (".yaml", ".yml"):
        raise InputError("a configuration holds no key-points; give DeepLabCut's as the skeleton")
    if suffix in _PICKLES:
        return read_deeplabcut(path)
    if suffix == ".slp":
        return sleap.read_sleap(path)
    if suffix in _HDF5:
        return _read_hdf5(path)
    start = peek_text(path)
    if suffix == ".json" or (suffix not in _TABLES and start.lstrip().startswith(("{", "["))):
        return _read_json(path, given)
    if deeplabcut_tables.is_csv_table(start):
        return deeplabcut_tables.read_csv_table(path)
    if sleap.is_analysis_csv(start):
        return sleap.read_analysis_csv(path)
    if yolo.is_yolo(start):
        return yolo.read_yolo([path], given)
    if suffix in _TABLES or is_table(start):
        return read_table(path, skeleton)
    raise InputError(f"not a pose file of a known format ({_FORMATS})")


def _frame_files(folder: Path) -> list[Path]:
    """List a folder's files of one frame each, or none if it is not such a folder."""
    files = in_order(folder)
    frames = [file for file in files if file.name.lower().endswith(openpose.SUFFIX)]
    frames = frames or [file for file in files if re.search(r"[0-9]\.json$", file.name, re.I)]
    start = peek_text(frames[0], 4096) if frames else ""
    if re.search('"(people|part_candidates)"', start) and looks_like_detections(frames[0]):
        return frames
    texts = [file for file in files if _suffix(file) == ".txt" and file.stem != "classes"]
    return texts if yolo.is_yolo(next(filter(None, map(peek_text, texts)), "")) else []


def _read_json(path: Path, given: Skeleton | None) -> Detections:
    content = read_json(path)
    keys = content if isinstance(content, dict) else {}
    if mmpose.is_mmpose(content):
        return mmpose.from_mmpose(content, given)
    if isinstance(content, list) or "annotations" in keys:
        return from_coco(content, given)
    if "people" in keys or "part_candidates" in keys:
        return openpose.read_openpose([path], given)
    if "parts" in keys and "images" in keys:
        return from_votes(content)
    if "theta" in keys:
        raise InputError("this is a problem file, with costs already given; use 'cgseg solve'")
    if "parts" in keys:
        raise InputError("this names parts but holds no key-points; give it as the skeleton")
    raise InputError(f"not a pose file of a known format ({_FORMATS})")


def _read_hdf5(path: Path) -> Detections:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if sleap.is_analysis_hdf5(file):
                return sleap.read_analysis_hdf5(file)
            if (group := deeplabcut_tables.find_table(file)) is not None:
                return deeplabcut_tables.read_hdf5_table(group)
            if PROBABILITIES in file or "coordinates-vertices" in file:
                return read_deepcut(file)
            if "poseest" in file:
                raise InputError("JABS files are not read; sleap-io can turn them into .slp")
            raise InputError("this HDF5 file is not one of DeepCut, DeepLabCut or SLEAP")
    except InputError:
        raise
    except Exception as error:  # h5py maps damage to many built-in types
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"not a readable DeepCut, DeepLabCut or SLEAP file ({cause})") from error


def _is_pose_hdf5(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            is_table = deeplabcut_tables.find_table(file) is not None
            return is_table or PROBABILITIES in file or sleap.is_analysis_hdf5(file)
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
