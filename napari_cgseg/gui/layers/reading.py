"""Read any input file as napari layer data."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.input_layers import (
    LayerData,
    detections_layer,
    image_layer,
    problem_layer,
)
from napari_cgseg.io.files.names import companion_of, is_image, stem
from napari_cgseg.io.formats.problems import looks_like_problem, read_problem
from napari_cgseg.io.images.reading import count_series, open_image, read_labels
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.io.poses.reading import looks_like_detections, read_detections


def read_layers(path: str | Path) -> list[LayerData]:
    """The layers of an image, a folder of frames, a pose file or a problem file.

    Raises
    ------
    InputError
        If it is none of these, or is damaged.
    """
    path = Path(path)
    name = stem(path)
    notes: tuple[str, ...] = ()
    if not path.exists():
        raise InputError(f"Cannot read {path}: there is no such file.")
    if looks_like_problem(path):
        layers = [problem_layer(read_problem(path), name)]
    elif looks_like_detections(path) or not is_pixels(path):
        detections = read_detections(path)
        layers, notes = [detections_layer(detections, name)], detections.notes
    else:
        layers, notes = _image_layers(path, name)
    for _, options, _ in layers:
        options["metadata"]["cgseg_source"] = str(path.absolute())
    _tell(notes)
    return layers


def is_pixels(path: Path) -> bool:
    """Whether this is an image, or a folder that holds some."""
    return is_image(path) or (path.is_dir() and any(map(is_image, path.iterdir())))


def _image_layers(path: Path, name: str) -> tuple[list[LayerData], tuple[str, ...]]:
    count = count_series(path)
    sources = [open_image(path, series=series) for series in range(count)]
    if path.is_file() and companion_of(path) and not name.lower().endswith("overlay"):
        return [_labels_layer(path, sources[0], name)], ()
    layers = [image_layer(source, name) for source in sources]
    if count > 1:
        for series, (_, options, _) in enumerate(layers):
            options.update(name=f"{name} series {series}", visible=series == 0)
            options["metadata"]["cgseg_series"] = series
    return layers, sources[0].notes


def _labels_layer(path: Path, source: ImageSource, name: str) -> LayerData:
    """``NAME_masks`` and ``NAME_labels`` hold ids, even where they are stored as colours."""
    if source.frame_axes and source.data.dtype.kind in "iu":
        return image_layer(source, name, "labels")
    labels = open_image(read_labels(path), source.label_axes)
    return image_layer(replace(labels, pixel_size=source.pixel_size), name, "labels")


def _tell(notes: Sequence[str]) -> None:
    from napari.utils.notifications import show_info

    for note in notes:
        show_info(note)
