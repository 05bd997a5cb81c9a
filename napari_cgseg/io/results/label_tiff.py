"""Write label images that keep their source's axes and pixel size."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_cgseg import __version__
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.io.images.tiff.metadata import TIMELINE_TAG

# Labels compress to far less than half, so this much still fits a classic TIFF's 4 GB.
_CLASSIC_TIFF_BYTES = 2**33


def write_label_tiff(
    path: Path, frames: Iterable[np.ndarray], source: ImageSource, largest_id: int
) -> None:
    """Write frames as they come, as a 16-bit ImageJ TIFF or else a 32-bit OME-TIFF.

    ImageJ's own format has no 32-bit integers and no files over 4 GB.
    """
    dtype = np.min_scalar_type(max(largest_id, 2**16 - 1))
    big = int(np.prod(source.label_shape)) * dtype.itemsize > _CLASSIC_TIFF_BYTES
    imagej = dtype == np.uint16 and not big
    sizes = {axis: size for axis, size in source.pixel_size.items() if axis in source.label_axes}
    interval = source.interval if "T" in source.label_axes else None
    about: dict[str, Any]
    if imagej:
        about = {"unit": "um" if sizes else None, "spacing": sizes.get("Z"), "finterval": interval}
    else:
        about = {f"PhysicalSize{axis}": size for axis, size in sizes.items()}
        about["TimeIncrement"] = interval
    # ImageJ takes the unit from its own metadata; other readers need the tag's centimetres.
    unit = 1.0 if imagej else 1e4
    calibrated = "X" in sizes and "Y" in sizes
    planes = (
        plane.astype(dtype)
        for frame in frames
        for plane in frame.reshape(-1, *source.spatial_shape[-2:])
    )
    with tifffile.TiffWriter(path, imagej=imagej, ome=not imagej, bigtiff=big) as writer:
        writer.write(
            planes,
            shape=source.label_shape,
            dtype=dtype,
            photometric="minisblack",
            compression="zlib",
            resolution=(unit / sizes["X"], unit / sizes["Y"]) if calibrated else None,
            resolutionunit="CENTIMETER" if calibrated and not imagej else None,
            software=f"napari-cgseg {__version__}",
            extratags=_timeline(source),
            metadata={"axes": source.label_axes} | {k: v for k, v in about.items() if v},
        )


def _timeline(source: ImageSource) -> list[tuple[Any, ...]]:
    """Neither format has a place for the numbers of frames, so they go in a tag of our own."""
    if "T" not in source.label_axes or not (source.numbers or source.times):
        return []
    frames = range(source.label_shape[0])
    timeline = {
        "numbers": [*map(source.frame_number, frames)],
        "times": [*map(source.time, frames)],
    }
    return [(TIMELINE_TAG, "s", 0, json.dumps(timeline), True)]
