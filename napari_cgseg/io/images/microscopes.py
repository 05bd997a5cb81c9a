"""Read ND2, CZI, LIF and OME-Zarr through bioio, which is optional."""

import logging
from contextlib import suppress
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from typing import Any

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import BIOIO_READERS
from napari_cgseg.io.images.raw_image import RawImage, micrometres, reading, seconds

# A failure is reported as one error here, so bioio need not print it as well.
logging.getLogger("bioio").addHandler(logging.NullHandler())


def count_scenes(path: Path) -> int:
    """Return the number of images, such as stage positions, in a file."""
    with reading(path):
        return len(_open(path).scenes)


def read_microscope(path: Path, series: int = 0) -> RawImage:
    """Open one scene of a file as a dask array; mosaics come stitched."""
    with reading(path):
        image = _open(path)
        image.set_scene(series)
        sizes = zip("ZYX", image.physical_pixel_sizes or (None,) * 3, strict=True)
        pixel_size = {axis: micrometres(size, _unit(image, axis, "µm")) for axis, size in sizes}
        return RawImage(
            image.dask_data,
            image.dims.order,
            {axis: size for axis, size in pixel_size.items() if size},
            _interval(image),
            tuple(map(str, image.channel_names or ())),
        )


def _unit(image: Any, axis: str, default: str) -> str:
    """OME-Zarr gives numbers in the file's own units; the other readers convert them."""
    with suppress(Exception):  # readers differ in what they offer, and in how they fail
        return str(getattr(image.reader.dimension_properties, axis).unit or default)
    return default


def _interval(image: Any) -> float | None:
    with suppress(Exception):  # as above
        interval = image.time_interval
        if isinstance(interval, timedelta):
            return seconds(interval.total_seconds(), "s")
        return seconds(interval, _unit(image, "T", "unknown"))
    return None


def _open(path: Path) -> Any:
    plugin = f"bioio-{BIOIO_READERS[path.suffix.lower()]}"
    try:
        reader = import_module(plugin.replace("-", "_")).Reader
        bioio = import_module("bioio")
    except ImportError as error:
        raise InputError(
            f"{path} needs a reader that is not installed. Run: pip install bioio {plugin}"
        ) from error
    try:
        return bioio.BioImage(path, reader=reader)
    except import_module("bioio_base.exceptions").UnsupportedFileFormatError as error:
        kind = path.suffix[1:].upper()
        raise InputError(f"Cannot read {path}: it is damaged, or is no {kind} image.") from error
