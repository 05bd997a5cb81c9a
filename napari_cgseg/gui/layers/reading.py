"""Read any input file as napari layer data."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.input_layers import (
    LayerData,
    detections_layer,
    image_layer,
    problem_layer,
)
from napari_cgseg.io.files.names import is_image, is_masks, stem
from napari_cgseg.io.formats.problems import looks_like_problem, read_problem
from napari_cgseg.io.images.experiments.folders import files_of, pattern_for
from napari_cgseg.io.images.masks import count_label_series, open_labels
from napari_cgseg.io.images.reading import find_experiment, open_position, settle
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.io.poses.reading import looks_like_detections, read_detections

_MOST_LAYERS = 100  # napari slows with each, and a plate can have thousands of sites


def read_layers(path: str | Path) -> list[LayerData]:
    """The layers of an image, masks, an experiment's folder, a pose file or a problem file.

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
    """Whether this is an image or masks, or a folder that holds some."""
    return is_image(path) or _holds_masks(path) or _holds_images(path)


def _holds_images(path: Path) -> bool:
    return path.is_dir() and bool(files_of(path, pattern_for(path, None)))


def _holds_masks(path: Path) -> bool:
    """Masks beside their images are not what a folder is dropped for."""
    if path.is_dir() and not is_image(path):
        return not _holds_images(path) and any(map(is_masks, path.iterdir()))
    return is_masks(path)


def _image_layers(path: Path, name: str) -> tuple[list[LayerData], tuple[str, ...]]:
    """One layer for each stage position, of which the first is shown."""
    opening: Callable[..., ImageSource]
    if _holds_masks(path):
        kind, opening = "labels", partial(open_labels, path)
        labels = [f"series {series}" for series in range(count_label_series(path))]
    else:
        kind, experiment = "image", find_experiment([path])
        labels = [
            each.label if each.naming else f"series {each.series}" for each in experiment.positions
        ]

        def opening(series: int) -> ImageSource:
            return settle(*open_position(experiment, [path], series), None, False, None, None)

    layers: list[LayerData] = []
    notes: dict[str, None] = {}
    if len(labels) > _MOST_LAYERS:
        note = f"Only the first {_MOST_LAYERS} of {len(labels)} positions are opened."
        notes[f"{note} The command takes them all: cgseg segment --sequence."] = None
    for series, label in enumerate(labels[:_MOST_LAYERS]):
        try:
            source = opening(series=series)
            data, options, _ = image_layer(source, name, kind)
        except InputError as error:  # one series that cannot be read does not hide the others
            if not layers and series == min(len(labels), _MOST_LAYERS) - 1:
                raise
            notes[str(error)] = None
            continue
        if len(labels) > 1:
            options.update(name=f"{name} {label}", visible=not layers)
            options["metadata"]["cgseg_series"] = series
        notes |= dict.fromkeys(() if layers else source.notes)
        layers.append((data, options, kind))
    return layers, tuple(notes)


def _tell(notes: Sequence[str]) -> None:
    from napari.utils.notifications import show_info

    for note in notes:
        show_info(note)
