"""Open detections, with their skeleton and model, as the command and Python name them."""

from pathlib import Path
from typing import Any

from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.poses.cleaning import cleaned
from napari_cgseg.io.poses.models import read_pose_model
from napari_cgseg.io.poses.reading import read_detections, resolve_skeleton
from napari_cgseg.io.poses.table import from_data_frame
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.model import PoseModel


def open_detections(
    source: Any,
    settings: RunSettings,
    skeleton: Skeleton | str | Path | None = None,
    model: PoseModel | str | Path | None = None,
) -> DetectionsInput:
    """Read the input; ``skeleton`` and ``model`` override those that the settings name."""
    model = model or settings.model
    if not isinstance(model, PoseModel | str | Path | None):
        raise InputError(f"model must be a pose model or its file, not {type(model).__name__}")
    trained = read_pose_model(model) if isinstance(model, str | Path) else model
    detections = load_detections(source, skeleton or settings.skeleton, trained)
    path = Path(source).absolute() if isinstance(source, str | Path) else None
    return DetectionsInput(detections, trained, path=path)


def load_detections(
    source: Any, skeleton: Skeleton | str | Path | None, model: PoseModel | None
) -> Detections:
    """Return the detections of a file, a table or a `Detections`, in the skeleton to use."""
    chosen = resolve_skeleton(skeleton) or (model.skeleton if model else None)
    if isinstance(source, str | Path):
        return read_detections(source, chosen)
    if hasattr(source, "columns"):
        source = from_data_frame(source, chosen)
    if not isinstance(source, Detections):
        kind = type(source).__name__
        raise InputError(f"detections must be a path, a DataFrame or Detections, not {kind}")
    if not source.frames:
        raise InputError("the detections hold no frames")
    source = cleaned(source)
    return source.with_skeleton(chosen) if isinstance(chosen, Skeleton) else source
