"""Read an Image layer as the command line reads a file."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from napari.layers import Image, Layer

from napari_cgseg.analysis.inputs.base import Region
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.inputs.opening_images import SLICE_BY_SLICE
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.origins import full_resolution, origin_of
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.io.formats.settings import ImageSettings
from napari_cgseg.io.images.focus import pick_plane
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.io.images.source import ImageSource

_AXIS_LETTERS = {"t": "T", "time": "T", "z": "Z", "c": "C", "channel": "C", "y": "Y", "x": "X"}


def image_input(
    layer: Image,
    settings: ImageSettings,
    region: Region | None,
    model: str | Path | None,
    own: Mapping[str, Layer],
) -> tuple[ImageInput, Layout]:
    """The input of an analysis, and where its frames lie in the layer."""
    data = full_resolution(layer)
    axes = settings.axes or _declared_axes(layer)
    if axes is not None and layer.rgb and len(axes) == layer.ndim and "C" not in axes:
        axes += "C"
    one_plane = settings.plane is not None and not settings.volume
    volume = one_plane or settings.volume  # asking for a plane shows that there are slices
    image = open_image(
        data, axes, channel=settings.channel, volume=volume, pixel_size=settings.pixel_size
    )
    if not {"Y", "X"} <= set(image.axes[: layer.ndim]):
        raise InputError("napari shows the last axis of this layer as colours, so it must be C.")
    names = tuple(layer.metadata.get("cgseg_channel_names", ()))
    if not names and layer.rgb:
        names = ("red", "green", "blue", "alpha")[: data.shape[-1]]
    image = replace(
        image,
        pixel_size=image.pixel_size or _micrometres(layer, image.axes[: layer.ndim]),
        channel_names=names if len(names) == len(image.channel_names) else image.channel_names,
        interval=layer.metadata.get("cgseg_interval"),
        path=origin_of(layer).path,
    )
    image = _with_acquisition(image, layer, settings.axes is None)
    if settings.plane is not None and one_plane:
        image = pick_plane(image, settings.plane, settings.channel)
    elif "Z" in image.frame_axes and not own:
        image = replace(image, notes=(*image.notes, SLICE_BY_SLICE))
    layout = Layout(image.axes[: layer.ndim], tuple(data.shape[: layer.ndim]), image.volume, region)
    # A scale without units still gives the shape of a voxel.
    scale = tuple(np.abs(layer.scale[layout.spatial]).tolist())
    voxel = scale if len(set(scale)) > 1 else None
    maps = {
        name: partial(layout.frame_of, full_resolution(each), name) for name, each in own.items()
    }
    sources = {name: f"the layer {each.name}" for name, each in own.items()}
    return ImageInput(image, settings.channel, model, maps, region, sources, voxel, True), layout


def pixel_size_to_repeat(opened: ImageInput, series: int | None) -> tuple[float, ...] | None:
    """The pixel size for a settings file: none if the image's file says the same.

    A size in the settings would override that of every other file, too.
    """
    path = opened.image.path
    try:
        stored: ImageSource | None = None if path is None else open_image(path, series=series)
    except InputError:
        stored = None
    if stored is not None and opened.spacing is not None:
        sizes = [stored.pixel_size.get(axis, np.nan) for axis in opened.image.spatial_axes]
        if np.allclose(sizes, opened.spacing):
            return None
    return opened.spacing


def _with_acquisition(image: ImageSource, layer: Image, as_read: bool) -> ImageSource:
    """Add what our reader knew of the frames, unless the layer's data has been replaced since."""
    about, shape = layer.metadata, tuple(image.data.shape)
    absent = about.get("cgseg_absent")
    if absent is not None and np.ndim(absent) == len(shape):
        fits = all(length in (1, full) for length, full in zip(absent.shape, shape, strict=True))
        image = replace(image, absent=absent if fits else None)
    numbers, times = about.get("cgseg_numbers", ()), about.get("cgseg_times", ())
    if "T" in image.axes and len(numbers or times) == shape[image.axes.index("T")]:
        image = replace(image, numbers=numbers, times=times)
    return replace(image, notes=(*about.get("cgseg_notes", ()), *image.notes)) if as_read else image


def _declared_axes(layer: Image) -> str | None:
    """From our reader, or from the axis labels that another reader gave the layer."""
    axes = layer.metadata.get("cgseg_axes")
    if axes is not None and len(axes) == len(full_resolution(layer).shape):
        return axes
    letters = "".join(_AXIS_LETTERS.get(str(label).lower(), "?") for label in layer.axis_labels)
    known = "?" not in letters and len(set(letters)) == len(letters) and {"Y", "X"} <= set(letters)
    return letters if known else None


def _micrometres(layer: Image, axes: str) -> dict[str, float]:
    return {
        letter: float(f"{abs((scale * unit).m_as('micrometer')):.12g}")
        for letter, scale, unit in zip(axes, layer.scale, layer.units, strict=True)
        if letter in "ZYX" and unit.is_compatible_with("micrometer")
    }
