"""Open an image, and any maps of the user's own, as the command and Python name them."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from napari_cgseg.analysis.inputs.images import ImageInput, Reader
from napari_cgseg.cells.model import CellModel
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import split_channel
from napari_cgseg.io.formats.models import read_model
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.masks import open_labels
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.io.images.source import ImageSource

READING = ("axes", "channel", "pixel_size", "volume", "series", "plane", "pattern")
"""The settings that `open_image` takes."""

_LARGEST_FIGURE = 2**24  # pixels; a larger field is not read once more for the sake of a note

SLICE_BY_SLICE = (
    "The model is for 2D images, so the slices are segmented one by one. For a focus stack, take "
    "the sharpest slice (--plane best). For cells in 3D, give a model trained on volumes (--model) "
    "or your own maps (--boundary)."
)


def open_input(
    image: Any,
    settings: RunSettings,
    model: CellModel | None = None,
    maps: Mapping[str, Any] | None = None,
) -> ImageInput:
    """Settle an image's axes, channel, model and maps, or say why that cannot be done.

    Parameters
    ----------
    image
        Whatever `open_image` takes, or what it returns.
    model
        Overrides the model that the settings name.
    maps
        Arrays or files under ``"foreground"``, ``"boundary"`` and ``"superpixels"``.
    """
    model = model or (None if settings.model is None else read_model(settings.model))
    given = {name: value for name, value in (maps or {}).items() if value is not None}
    if not isinstance(image, ImageSource):
        image = _open(image, settings, model, bool(given.keys() & {"foreground", "boundary"}))
    readers = {name: _open_map(name, value, image) for name, value in given.items()}
    names = {name: str(value) if _is_path(value) else "an array" for name, value in given.items()}
    opened = ImageInput(image, settings.image.channel, model, readers, map_names=names)
    opened.check()
    if not given and _has_annotations(opened):
        note = "Text or a scale bar is burned into the image, and no cells are looked for under it."
        opened = replace(opened, image=replace(image, notes=(*image.notes, note)))
        opened.check()
    return opened


def _has_annotations(opened: ImageInput) -> bool:
    from napari_cgseg.cells.pixels.annotations import find_annotations

    if opened.image.volume or math.prod(opened.shape) > _LARGEST_FIGURE:
        return False
    pixels = opened.read(0)
    return find_annotations(pixels, pixels[np.isfinite(pixels)]) is not None


def _open(
    image: Any, settings: RunSettings, model: CellModel | None, own_maps: bool
) -> ImageSource:
    options = {name: getattr(settings.image, name) for name in READING}
    if options["volume"] is None and model is not None and model.ndim == 3:
        options["volume"] = True
    source = open_image(image, **options)
    if options["volume"] and not source.volume:
        raise InputError(
            f"{source.name} has no Z axis (its axes are {source.label_axes}), so it cannot be "
            "segmented in 3D. Set the axes (--axes), or leave out --3d and any 3D model."
        )
    if source.volume and options["volume"] is None and not (own_maps and model is None):
        return replace(source, volume=False, notes=(*source.notes, SLICE_BY_SLICE))
    return source


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _open_map(name: str, value: Any, image: ImageSource) -> Reader:
    """Open a user's map lazily, with the image's frames."""
    what, channel = f"The {name} array", None
    if _is_path(value):
        path, channel = split_channel(value)
        what, value = str(path), path
        if name == "superpixels":
            value = open_labels(path, as_stored=True).data[()]
    source = open_image(value, channel=channel, volume=image.volume or None)
    if len(source.channel_names) > 1 or source.label_shape != image.label_shape:
        long = [length for length in source.data.shape if length > 1]
        if long == [length for length in image.label_shape if length > 1]:
            source = open_image(value, image.label_axes)
    if source.label_shape != image.label_shape:
        raise InputError(
            f"{what} has shape {source.label_shape}, but the image has {image.label_shape}."
        )
    # The map's own metadata may call time depth, so only the order of its axes is used.
    letters = dict(zip(source.label_axes, image.label_axes, strict=True))
    axes = "".join(letters.get(axis, axis) for axis in source.axes)
    source = replace(source, axes=axes, volume=image.volume)
    try:
        return partial(source.read, channel=choose_channel(source, channel))
    except InputError as error:
        raise InputError(
            f"{what} has {len(source.channel_names)} channels. Name the one that holds the {name} "
            "after a colon, counting from 0, as in map.tif:1."
        ) from error
