"""Read TIFF files of every flavour, one page at a time."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import (
    DOUBTFUL_COLOURS,
    PlaneArray,
    RawImage,
    check_readable,
    reading,
)
from napari_cgseg.io.images.tiff.metadata import with_own_timeline, with_tags
from napari_cgseg.io.images.tiff.ome import images_in, read_ome
from napari_cgseg.io.images.tiff.pages import CUT_OFF, TiffPages

_POSITIONS = "MP"  # the axes of an LSM file's tiles and stage positions


def count_tiff_series(path: Path) -> int:
    """Return the number of images, such as stage positions, that have planes in a TIFF."""
    tiff = TiffPages(path)
    with reading(path):
        if images := images_in(tiff):
            return len(images)
        if tiff.file.is_lsm:
            series = tiff.file.series[0]
            return math.prod(series.shape[: _position_axes(series.axes)])
        return len(tiff.file.series) if tiff.file.is_ome else 1


def read_tiff(path: Path, series: int = 0, *, as_labels: bool = False) -> RawImage:
    """Open a TIFF without reading its pixels; ``as_labels`` keeps a palette's indices."""
    tiff = TiffPages(path)
    with reading(path):
        tiff.check_complete()
        if images := images_in(tiff):
            image = read_ome(tiff, images[series], as_labels)
        else:
            image = _read_series(tiff, series, as_labels)
        return with_own_timeline(image, tiff.file)


def _read_series(tiff: TiffPages, index: int, as_labels: bool) -> RawImage:
    file, path = tiff.file, tiff.path
    series = file.series[0 if file.is_lsm else index]
    first = series.keyframe
    check_readable(first.shape, path)
    shape, axes = tuple(series.shape), series.axes
    notes: tuple[str, ...] = ()
    if series.kind == "shaped" and axes == "SYX" and '"axes"' not in first.description:
        axes = DOUBTFUL_COLOURS + "YX"
    pages: Any = series
    if not (file.is_ome or file.is_lsm) and len(file.series) > 1:
        # A movie that was appended frame by frame has one series for each frame.
        alike = [s for s in file.series if (s.shape, s.dtype) == (series.shape, series.dtype)]
        if len(alike) > 1:
            shape, axes = (len(alike), *shape), "Q" + axes
            pages = [page for one in alike for page in one]
        if len(alike) < len(file.series):
            notes = ("Pages of another size or type than the first are left out.",)
    inner = next(k for k in range(len(shape) + 1) if math.prod(shape[k:]) == first.size)
    start = series.dataoffset if pages is series else None  # of pixels stored in one piece
    count = math.prod(shape[:inner])
    if start is not None and start + series.nbytes > file.filehandle.size:
        raise InputError(CUT_OFF.format(path))
    if start is None and (count > len(pages) or (file.is_ome and None in list(pages))):
        raise InputError(f"Cannot read {path}: its metadata promises more pages than it holds.")
    planes = np.arange(count).reshape(shape[:inner])
    if file.is_lsm and (outer := _position_axes(axes)):
        planes, axes = planes.reshape(-1, *shape[outer:inner])[index, ...], axes[outer:]

    greys = None if as_labels else tiff.grey_palette(first)
    stored = np.dtype(file.byteorder + series.dtype.char)

    def read_plane(number: int) -> np.ndarray:
        with tiff.lock, reading(path):
            if start is not None:
                file.filehandle.seek(start + number * first.nbytes)
                plane = file.filehandle.read_array(stored, first.size)
            else:
                plane = pages[number].asarray()
            plane = plane.reshape(first.shape)
            return plane if greys is None else greys[plane]

    dtype = series.dtype if greys is None else greys.dtype
    image = RawImage(PlaneArray(planes, shape[inner:], dtype, read_plane), axes)
    return replace(with_tags(image, file, first), notes=notes)


def _position_axes(axes: str) -> int:
    return len(axes) - len(axes.lstrip(_POSITIONS))
