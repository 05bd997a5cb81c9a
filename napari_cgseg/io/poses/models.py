"""Skeleton definitions and pose models: small JSON files, so that loading runs no code."""

from pathlib import Path

from napari_cgseg.io.files.text import read_json, write_json
from napari_cgseg.io.files.versions import check_format, stamp
from napari_cgseg.io.poses import deeplabcut_projects
from napari_cgseg.io.poses.checks import within
from napari_cgseg.poses.bodies.humans import HUMAN_SKELETONS, named_skeleton
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.model import PoseModel

SKELETON_VERSION = 1
MODEL_VERSION = 1


def read_skeleton(source: str | Path) -> Skeleton:
    """Return a built-in skeleton by its name, or read ours or DeepLabCut's from a file."""
    path = Path(source)
    if str(source).lower() in HUMAN_SKELETONS or not (path.suffix or path.exists()):
        return named_skeleton(str(source))
    if path.suffix.lower() in deeplabcut_projects.SUFFIXES:
        return deeplabcut_projects.read_project_skeleton(path)
    content = read_json(path)
    check_format(content, "skeleton", SKELETON_VERSION, path, optional=True)
    with within(path):
        return Skeleton.from_dict(content)


def read_pose_model(path: str | Path) -> PoseModel:
    """Read a model that `write_pose_model` wrote."""
    content = read_json(path)
    check_format(content, "pose-model", MODEL_VERSION, path)
    with within(path):
        return PoseModel.from_dict(content)


def write_pose_model(model: PoseModel, path: str | Path) -> None:
    """Write a model atomically."""
    write_json(path, {**stamp("pose-model", MODEL_VERSION), **model.to_dict()}, indent=None)
