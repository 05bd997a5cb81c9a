"""What a layer stands for, and where it came from. `input_layers` lists the metadata."""

from pathlib import Path
from typing import Any

from napari.layers import Layer

from napari_cgseg.errors import InputError
from napari_cgseg.gui import samples
from napari_cgseg.gui.input_layers import LayerData
from napari_cgseg.io.projects import StoredInput

_SAMPLES = {"colony": samples.colony, "crowd": samples.crowd, "fractional": samples.fractional}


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
    return StoredInput(layer.name, sample=sample if sample in _SAMPLES else None)


def load_origin(origin: StoredInput) -> list[LayerData]:
    """The layers of the file or sample that `origin_of` named."""
    from napari_cgseg.gui.readers import read_layers

    if origin.path is not None:
        if not origin.path.exists():
            raise InputError(f"The project's input, {origin.path}, is gone. Put it back first.")
        return read_layers(origin.path)
    if origin.sample not in _SAMPLES:
        raise InputError(f"The project's input had no file. Add the layer “{origin.name}” first.")
    layers = _SAMPLES[origin.sample]()
    for _, options, _ in layers:
        options.setdefault("metadata", {})["cgseg_sample"] = origin.sample
    return layers
