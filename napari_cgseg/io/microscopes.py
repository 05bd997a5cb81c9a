"""Read ND2, CZI, LIF and OME-Zarr through bioio, which is optional."""

from importlib import import_module
from pathlib import Path
from typing import Any

from napari_cgseg.errors import InputError
from napari_cgseg.io.names import BIOIO_READERS
from napari_cgseg.io.raw_image import RawImage, micrometres, reading, seconds


def count_scenes(path: Path) -> int:
    """Return the number of images, such as stage positions, in a file."""
    with reading(path):
        return len(_open(path).scenes)


def read_microscope(path: Path, series: int = 0) -> RawImage:
    """Open one scene of a file as a dask array; mosaics come stitched."""
    with reading(path):
        image = _open(path)
        image.set_scene(series)
        sizes = zip("ZYX", image.physical_pixel_sizes, strict=True)
        pixel_size = {axis: micrometres(size, "µm") for axis, size in sizes}
        return RawImage(
            image.dask_data,
            image.dims.order,
            {axis: size for axis, size in pixel_size.items() if size},
            _interval(image),
            tuple(map(str, image.channel_names or ())),
        )


def _interval(image: Any) -> float | None:
    try:
        return seconds(image.time_interval.total_seconds(), "s")
    except Exception:  # most files have none, and each reader fails in its own way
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
    return bioio.BioImage(path, reader=reader)
