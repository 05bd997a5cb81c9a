"""Pixel sizes, times and channel names from the tags of TIFFs other than OME's."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import tifffile

from napari_cgseg.io.images.gaps import elapsed
from napari_cgseg.io.images.raw_image import RawImage, known_sizes, micrometres, seconds

TIMELINE_TAG = 65_321
"""A private tag, in which our label files keep their frames' numbers and times as JSON."""

# A resolution tag nearly always holds a printer's dots per inch. Believe it only where no
# printer or scanner would have written it: by unit, its length and the largest pixel in µm.
_RESOLUTION_UNITS = {2: (25400.0, 5.0), 3: (1e4, 20.0), 4: (1e3, 20.0), 5: (1.0, 20.0)}
_ODD_METADATA = (LookupError, TypeError, ValueError, AttributeError, SyntaxError)


def with_tags(image: RawImage, file: tifffile.TiffFile, page: tifffile.TiffPage) -> RawImage:
    """Add what ImageJ's or the plain tags say, and then what a microscope's own say."""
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
    channels = image.length("C") if "C" in image.axes else 0
    # ImageJ labels slices, not channels; labels name channels if they repeat with them.
    named = isinstance(labels, list) and len(set(labels)) == channels
    image = replace(
        image,
        pixel_size=known_sizes(sizes),
        interval=seconds(about.get("finterval"), about.get("tunit", "s")),
        channel_names=tuple(map(str, labels[:channels])) if named else (),
    )
    vendors: list[tuple[bool, Callable[[RawImage, Any], RawImage]]] = [
        (file.is_lsm, _zeiss_lsm),
        (file.is_stk, _metamorph_stack),
        (file.is_metaseries, _metaseries),
        (file.is_micromanager or "Info" in about, _micro_manager),
    ]
    for applies, add in vendors:
        if applies:
            with suppress(*_ODD_METADATA):  # the pixels are still good
                image = add(image, file)
    return image


def with_own_timeline(image: RawImage, file: tifffile.TiffFile) -> RawImage:
    """Add the frames' numbers and times from a label file that this package wrote."""
    with suppress(*_ODD_METADATA):
        stored = json.loads(file.pages.first.tags.valueof(TIMELINE_TAG))
        numbers = tuple(map(int, stored["numbers"]))
        times = tuple(None if time is None else float(time) for time in stored["times"])
        if len(numbers) == len(times) == image.length("T") and (np.diff(numbers) > 0).all():
            return replace(image, numbers=numbers, times=times)
    return image


def with_micro_manager_keys(image: RawImage, keys: dict[str, Any]) -> RawImage:
    """Add what Micro-Manager records of one plane, in its file or in ``metadata.txt``."""
    size = micrometres(keys.get("PixelSizeUm") or keys.get("PixelSize_um"), "µm")
    step = micrometres(abs(float(keys.get("z-step_um") or 0)), "µm")
    clock, name = keys.get("ElapsedTime-ms"), keys.get("Channel")
    return replace(
        image,
        pixel_size=image.pixel_size | known_sizes({"Z": step, "Y": size, "X": size}),
        interval=image.interval or seconds(keys.get("Interval_ms"), "ms"),
        channel_names=image.channel_names or ((str(name),) if name else ()),
        acquired=image.acquired if clock is None else float(clock) / 1000,
    )


def _zeiss_lsm(image: RawImage, file: tifffile.TiffFile) -> RawImage:
    about = file.lsm_metadata or {}
    sizes = {axis: micrometres(about.get(f"VoxelSize{axis}"), "m") for axis in "ZYX"}
    stamps = list(about.get("TimeStamps", ()))
    return replace(
        image,
        pixel_size=known_sizes(sizes),
        interval=seconds(about.get("TimeIntervall"), "s"),
        channel_names=tuple((about.get("ChannelColors") or {}).get("ColorNames", ())),
        times=elapsed(stamps) if len(stamps) == image.length("T") else (),
    )


def _metamorph_stack(image: RawImage, file: tifffile.TiffFile) -> RawImage:
    about = file.stk_metadata or {}
    unit = about.get("CalibrationUnits") if about.get("SpatialCalibration") else None
    sizes = {axis: micrometres(about.get(f"{axis}Calibration"), unit) for axis in "YX"}
    sizes["Z"] = micrometres(abs(about["ZDistance"][0]), "µm")
    clock = (86_400.0 * about["DateCreated"] + about["TimeCreated"] / 1000).tolist()
    return replace(
        image,
        pixel_size=known_sizes(sizes),
        times=elapsed(clock) if len(clock) == image.length("T") else (),
        acquired=clock[0],
    )


def _metaseries(image: RawImage, file: tifffile.TiffFile) -> RawImage:
    """MetaMorph and MetaXpress describe each plane in XML."""
    about = (file.metaseries_metadata or {})["PlaneInfo"]
    calibrated = about.get("spatial-calibration-state", True)
    unit = about.get("spatial-calibration-units") if calibrated else None
    sizes = {a: micrometres(about.get(f"spatial-calibration-{a.lower()}"), unit) for a in "YX"}
    taken, name = about.get("acquisition-time-local"), about.get("_IllumSetting_")
    return replace(
        image,
        pixel_size=known_sizes(sizes),
        channel_names=(str(name),) if name else (),
        acquired=(taken - datetime(2000, 1, 1)).total_seconds() if taken else None,
    )


def _micro_manager(image: RawImage, file: tifffile.TiffFile) -> RawImage:
    keys = file.pages.first.tags.valueof("MicroManagerMetadata")
    return with_micro_manager_keys(image, keys or json.loads((file.imagej_metadata or {})["Info"]))
