"""Read TIFF, ImageJ and OME-TIFF files one page at a time."""

import logging
import math
import struct
import weakref
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import (
    DOUBTFUL_COLOURS,
    PlaneArray,
    RawImage,
    check_readable,
    micrometres,
    reading,
    seconds,
)

# Damage is reported as one error here, so tifffile need not print it as well.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

# A resolution tag nearly always holds a printer's dots per inch. Believe it only where no
# printer or scanner would have written it: by unit, its length and the largest pixel in µm.
_RESOLUTION_UNITS = {2: (25400.0, 5.0), 3: (1e4, 20.0), 4: (1e3, 20.0), 5: (1.0, 20.0)}
_CUT_OFF = "Cannot read {}: the file is cut off. Copy it again."


def count_tiff_series(path: Path) -> int:
    """Return the number of images, such as stage positions, in an OME-TIFF; 1 for other TIFFs."""
    with reading(path), _open(path) as file:
        return len(file.series) if file.is_ome else 1


def read_tiff(path: Path, series: int = 0, *, as_labels: bool = False) -> RawImage:
    """Open a TIFF without reading its pixels; ``as_labels`` keeps a palette's indices."""
    with reading(path):
        file = _open(path)
        try:
            if not _is_complete(file):
                raise InputError(_CUT_OFF.format(path))
            image = _read_series(file, path, series, as_labels)
        except BaseException:
            file.close()
            raise
    weakref.finalize(image.data, file.close)
    return image


def _open(path: Path) -> tifffile.TiffFile:
    # Each file stands for itself, also where its metadata describes a set of files.
    return tifffile.TiffFile(path, _multifile=False, is_mmstack=False, is_ndtiff=False)


def _is_complete(file: tifffile.TiffFile) -> bool:
    """Tell a whole file from a cut-off one, of which tifffile quietly gives what it can."""
    handle, layout = file.filehandle, file.tiff

    def number_at(offset: int, form: str) -> int:
        handle.seek(offset)
        return int(struct.unpack(form, handle.read(struct.calcsize(form)))[0])

    if len(file.pages) == 0:
        return False
    first, last = file.pages.first, file.pages[len(file.pages) - 1]
    ends = [a + b for a, b in zip(last.dataoffsets, last.databytecounts, strict=True)]
    if max(ends) > handle.size or number_at(file.pages.next_page_offset or 0, layout.offsetformat):
        return False
    # OME metadata stands at the end of a file, and without it channels would pass for frames.
    if not first.description and len(first.tags) < number_at(first.offset, layout.tagnoformat):
        return False
    # An ImageJ stack may list its first page only.
    promised = (file.imagej_metadata or {}).get("images", 1)
    listed_once = len(file.pages) == 1 and first.samplesperpixel == 1
    return not listed_once or file.series[0].size >= promised * first.size


def _read_series(file: tifffile.TiffFile, path: Path, index: int, as_labels: bool) -> RawImage:
    series = file.series[index]
    first = series.keyframe
    check_readable(first.shape, path)
    shape, axes = tuple(series.shape), series.axes
    notes: tuple[str, ...] = ()
    if series.kind == "shaped" and axes == "SYX" and '"axes"' not in first.description:
        axes = DOUBTFUL_COLOURS + "YX"
    pages: Any = series
    if not file.is_ome and len(file.series) > 1:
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
        raise InputError(_CUT_OFF.format(path))
    if start is None and count > len(pages):
        raise InputError(f"Cannot read {path}: its metadata promises more pages than it holds.")
    planes = np.arange(count).reshape(shape[:inner])
    if file.is_ome and start is None:
        planes = _present(planes, np.array([page is not None for page in pages]), path)

    greys = None if as_labels or file.is_imagej else _grey_palette(first)
    stored = np.dtype(file.byteorder + series.dtype.char)
    lock = Lock()

    def read_plane(number: int) -> np.ndarray:
        with lock, reading(path):
            if start is not None:
                file.filehandle.seek(start + number * first.nbytes)
                plane = file.filehandle.read_array(stored, first.size)
            else:
                plane = pages[number].asarray()
            plane = plane.reshape(first.shape)
            return plane if greys is None else greys[plane]

    dtype = series.dtype if greys is None else greys.dtype
    image = RawImage(PlaneArray(planes, shape[inner:], dtype, read_plane), axes, notes=notes)
    if file.is_ome and (described := _with_ome(image, file.ome_metadata, series.name)):
        return described
    return _with_tags(image, file, first)


def _present(planes: np.ndarray, present: np.ndarray, path: Path) -> np.ndarray:
    """Drop the times and channels that other files hold, or that were never acquired."""
    for axis in range(planes.ndim):
        others = tuple(other for other in range(planes.ndim) if other != axis)
        planes = planes.compress(present[planes].any(axis=others), axis=axis)
    if not present[planes].all():
        raise InputError(f"Cannot read {path}: some of the planes in its metadata are missing.")
    return planes


def _grey_palette(page: tifffile.TiffPage) -> np.ndarray | None:
    """Return the grey level of each index, where indices are not intensities themselves."""
    colours = page.colormap
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or colours is None:
        return None
    if (colours != colours[0]).any():  # a false-colour look-up table over real intensities
        return None
    return (colours[0] >> 8 if colours.max() > 255 else colours[0]).astype(np.uint8)


def _with_ome(image: RawImage, xml: str | None, name: str) -> RawImage | None:
    try:
        images = ElementTree.fromstring(xml or "").findall("{*}Image")
    except ElementTree.ParseError:
        return None
    named = [element for element in images if element.get("Name") == name] or images
    pixels = named[0].find("{*}Pixels") if named else None
    if pixels is None:
        return None
    sizes = {
        axis: micrometres(
            pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", "µm")
        )
        for axis in "ZYX"
    }
    return replace(
        image,
        pixel_size={axis: size for axis, size in sizes.items() if size},
        interval=seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")),
        channel_names=tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel")),
    )


def _with_tags(image: RawImage, file: tifffile.TiffFile, page: tifffile.TiffPage) -> RawImage:
    about = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
    unit = about.get("unit")
    length, largest = _RESOLUTION_UNITS.get(page.resolutionunit, (math.nan, 0.0))
    sizes = {"Z": micrometres(about.get("spacing"), about.get("zunit", unit))}
    for axis in "YX":
        pixels, units = page.tags.valueof(f"{axis}Resolution", (0, 1))
        if pixels and micrometres(1, unit):
            sizes[axis] = micrometres(units / pixels, about.get(f"{axis.lower()}unit", unit))
        elif pixels and length * units / pixels < largest:
            sizes[axis] = micrometres(length * units / pixels, "µm")
    labels = about.get("Labels", ())
    channels = image.data.shape[image.axes.index("C")] if "C" in image.axes else 0
    # ImageJ labels slices, not channels; labels name channels if they repeat with them.
    named = isinstance(labels, list) and len(set(labels)) == channels
    return replace(
        image,
        pixel_size={axis: size for axis, size in sizes.items() if size},
        interval=seconds(about.get("finterval"), about.get("tunit", "s")),
        channel_names=tuple(map(str, labels[:channels])) if named else (),
    )
