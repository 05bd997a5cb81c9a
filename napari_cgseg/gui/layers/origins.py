"""What a layer stands for, and where it came from. `input_layers` lists the metadata."""

from pathlib import Path
from typing import Any

from napari.layers import Layer

from napari_cgseg.io.formats.projects import StoredInput

SAMPLES = ("colony", "movie", "crowd", "fractional")
"""Those that a project can name as its input, since they need no download."""


def problem_of(layer: Layer) -> Any:
    return layer.metadata.get("cgseg_problem")


def detections_of(layer: Layer) -> Any:
    return layer.metadata.get("cgseg_detections")


def truth_of(layer: Layer) -> Any:
    return layer.metadata.get("cgseg_truth")


def holds_poses(layer: Layer) -> bool:
    problem = problem_of(layer)
    return detections_of(layer) is not None or (problem is not None and problem.kind == "pose")


def suggested_options(layer: Layer | None) -> dict[str, bool]:
    return {} if layer is None else layer.metadata.get("cgseg_options", {})


def full_resolution(layer: Any) -> Any:
    return layer.data[0] if layer.multiscale else layer.data


def origin_of(layer: Layer) -> StoredInput:
    path = layer.metadata.get("cgseg_source") or layer.source.path
    plugin, key = layer.source.sample or (None, None)
    sample = layer.metadata.get("cgseg_sample", key if plugin == "napari-cgseg" else None)
    if path is not None:
        return StoredInput(layer.name, Path(path).absolute())
    return StoredInput(layer.name, sample=sample if sample in SAMPLES else None)
