"""Read ND2, CZI, LIF, DeltaVision and OME-Zarr through bioio, which is optional."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import BIOIO_READERS
from napari_cgseg.io.images.gaps import elapsed
from napari_cgseg.io.images.raw_image import RawImage, known_sizes, micrometres, reading, seconds

# A failure is reported as one error here, so bioio need not print it as well.
logging.getLogger("bioio").addHandler(logging.NullHandler())

# Some readers close their file when any one read ends, and crash if another is under way.
_ONE_AT_A_TIME = RLock()
_WAVELENGTHS = {"λ": "emission", "Λ": "excitation"}


def count_scenes(path: Path) -> int:
    """Return the number of images, such as stage positions, in a file."""
    with _using(path):
        return len(_open(path).scenes)


def read_microscope(path: Path, series: int = 0) -> RawImage:
    """Open one scene of a file without reading its pixels; mosaics come stitched."""
    with _using(path):
        image = _open(path)
        image.set_scene(series)
        sizes = zip("ZYX", image.physical_pixel_sizes or (None,) * 3, strict=True)
        # A stack that was taken downwards has a negative step.
        pixel_size = {a: micrometres(abs(size or 0), _unit(image, a, "µm")) for a, size in sizes}
        # bioio fails to reorder the axes of a DeltaVision file that names no channels.
        stored = image.reader if _kind(path) == "dv" else image
        raw = RawImage(
            _Guarded(stored, path),
            stored.dims.order,
            known_sizes(pixel_size),
            _interval(image),
            tuple(map(str, image.channel_names or ())),
        )
        if (tiles := dict(image.reader.dims.items()).get("M", 1)) > 1:
            how = (
                "laid edge to edge, so what overlaps is there twice"
                if _kind(path) == "lif"
                else "joined"
            )
            raw = replace(raw, notes=(f"The {tiles} tiles of a mosaic are {how}.",))
        match _kind(path):
            case "nd2":
                return _nd2(raw, path, series)
            case "lif":
                return _lif(raw, path, series)
            case "czi":
                return _czi(raw, image.reader)
            case "dv":
                return _deltavision(raw, path)
        return raw


class _Guarded:
    """The pixels of a bioio image, read by one thread at a time."""

    def __init__(self, image: Any, path: Path) -> None:
        self._image, self._data, self._path = image, image.dask_data, path
        self.shape, self.dtype = self._data.shape, self._data.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        with _using(self._path):
            if _kind(self._path) == "czi" and self._image.dims.order.endswith("S"):
                return self._colours(index if isinstance(index, tuple) else (index,))
            # A copy, since the result may be a view of a file that is closed by now.
            return np.array(self._data[index].compute(scheduler="synchronous"))

    def _colours(self, index: tuple[int | slice, ...]) -> np.ndarray:
        """bioio-czi's dask array has blue for every colour, and its other reads have it first."""
        axes = self._image.dims.order
        fixed = {
            axis: at
            for axis, at in zip(axes, index, strict=False)
            if axis in "TCZ" and not isinstance(at, slice)
        }
        pixels = self._image.get_image_data("".join(a for a in axes if a not in fixed), **fixed)
        rest = (at for axis, at in zip(axes, index, strict=False) if axis not in fixed)
        return pixels[..., ::-1][tuple(rest)]


def _nd2(raw: RawImage, path: Path, series: int) -> RawImage:
    """bioio knows only the planned interval, and gives 1 µm where there is no calibration."""
    with import_module("nd2").ND2File(path) as file, suppress(AttributeError):  # legacy files
        calibrated = zip("XYZ", file.metadata.channels[0].volume.axesCalibrated, strict=True)
        raw = replace(
            raw, pixel_size=known_sizes({a: raw.pixel_size.get(a) for a, on in calibrated if on})
        )
        taken = file.loop_indices[: file.attributes.sequenceCount]
        own = {
            i: (at.get("T", 0), at.get("Z", 0))
            for i, at in enumerate(taken)
            if at.get("P", 0) == series
        }
        if not own:
            raise InputError(f"The acquisition of {path} ended before series {series}.")
        starts = [index for index, (_, z) in own.items() if z == 0]
        clock = [file.frame_metadata(i).channels[0].time.relativeTimeMs / 1000 for i in starts]
        raw = replace(
            _as_far_as_taken(raw, list(own.values())), times=elapsed(clock), acquired=clock[0]
        )
    return raw


def _as_far_as_taken(raw: RawImage, taken: list[tuple[int, int]]) -> RawImage:
    """Keep the frames up to the last of the (t, z) that were taken; the library invents zeros."""
    planned, frames = raw.length("T"), taken[-1][0] + 1
    if len(taken) == planned * raw.length("Z"):
        return raw
    absent = np.ones((frames, 1, raw.length("Z")) + (1,) * (len(raw.axes) - 3), bool)  # TCZ...
    for t, z in taken:
        absent[t, 0, z] = False
    raw.data.shape = (frames, *raw.data.shape[1:])
    note = f"The acquisition ends in frame {frames - 1}, of {planned} that were planned."
    return replace(raw, absent=absent if absent.any() else None, notes=(*raw.notes, note))


def _lif(raw: RawImage, path: Path, series: int) -> RawImage:
    """bioio leaves out wavelengths without saying so, and cannot read vertical scans."""
    with import_module("liffile").LifFile(path) as file:
        stored = file.images[series]
        axes, steps = "".join(stored.sizes), stored.coords
        raw = replace(raw, times=elapsed(steps.get("T", ())))
        if set(axes) <= set("TCZYXM") and set(axes.replace("C", "")[-2:]) == set("YX"):
            return raw
        if unknown := [axis for axis in stored.sizes if axis not in [*"TCZYX", *_WAVELENGTHS]]:
            raise InputError(
                f"Series {series} of {path} has the axis {unknown[0]} among {axes}, which is not "
                "supported. Export it as a TIFF for each step of that axis."
            )
        raw = replace(raw, data=stored.asarray(out="memmap"), axes=axes)
    for axis in set(axes) & set(_WAVELENGTHS):
        raw = replace(
            raw,
            axes=raw.axes.replace(axis, "C"),
            channel_names=tuple(f"{1e9 * metres:.0f} nm" for metres in steps[axis]),
            notes=(*raw.notes, f"Each {_WAVELENGTHS[axis]} wavelength ({axis}) is a channel."),
        )
    if "Y" in axes:
        return raw
    sides = {"Y": raw.pixel_size.get("Z"), "X": raw.pixel_size.get("X")}
    if "Z" not in axes or "X" not in axes:
        raise InputError(
            f"Series {series} of {path} is a line scan ({axes}), which is not supported."
        )
    note = "This is a vertical (XZ) scan, so its rows are depths."
    return replace(
        raw,
        axes=raw.axes.replace("Z", "Y"),
        pixel_size=known_sizes(sides),
        notes=(*raw.notes, note),
    )


def _czi(raw: RawImage, reader: Any) -> RawImage:
    """Each block of pixels has its time, where bioio's interval is an average."""
    clock: dict[int, float] = {}
    for block in (raw.length("T") > 1 and getattr(reader, "acquisition_times", None)) or ():
        t, taken = block.get("T", 0), block["acquisition_time"].timestamp()
        clock[t] = min(clock.get(t, math.inf), taken)
    return replace(raw, times=elapsed(map(clock.get, range(raw.length("T")))))


def _deltavision(raw: RawImage, path: Path) -> RawImage:
    """The header knows each channel's wavelength, and the extended one each plane's time."""
    with import_module("mrc").DVFile(str(path)) as file:
        waves = [getattr(file.hdr, f"wave{c + 1}", 0) for c in range(raw.length("C"))]
        clock = []
        if file.ext_hdr is not None:
            step = math.prod(file.sizes[axis] for axis in file.axes.partition("T")[2][:-2])
            clock = [file.ext_hdr.frame(t * step).timeStampSeconds for t in range(raw.length("T"))]
    names = tuple(f"{wave} nm" for wave in waves) if all(waves) else ()
    return replace(raw, channel_names=names, times=elapsed(clock))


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


def _kind(path: Path) -> str:
    return BIOIO_READERS[path.suffix.lower()]


@contextmanager
def _using(path: Path) -> Iterator[None]:
    with _ONE_AT_A_TIME, reading(path, f"bioio-{_kind(path)}"):
        yield


def _open(path: Path) -> Any:
    plugin = f"bioio-{_kind(path)}"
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
