"""Read OME-TIFF, whose XML says on which page of which file each plane lies."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.gaps import absence_notes, elapsed, missing_note
from napari_cgseg.io.images.raw_image import (
    ABSENT,
    PlaneArray,
    RawImage,
    check_readable,
    known_sizes,
    micrometres,
    reading,
    seconds,
)
from napari_cgseg.io.images.tiff.pages import TiffPages

_MOST_PLANES = 20_000_000
_OPEN_FILES = 8


@dataclass(frozen=True, eq=False)
class OmeImage:
    """One image, such as a stage position, of a set of files.

    Attributes
    ----------
    pixels
        Its ``Pixels`` element.
    order
        The axes T, C and Z as they are stored, the slowest first.
    files
        Those that the metadata says hold its planes; some may be gone.
    places
        Shape (T, C, Z, 2): the file and the page of each plane, or `ABSENT`.
    """

    pixels: ElementTree.Element
    order: str
    files: tuple[Path, ...]
    places: np.ndarray


def images_of_set(tiff: TiffPages) -> tuple[list[OmeImage], list[Path]]:
    """Return every image that a file's OME metadata describes, and the file that holds it."""
    xml = tiff.file.ome_metadata if tiff.file.is_ome else None
    # Further axes, such as lifetimes, are folded into T, C or Z. tifffile unfolds them.
    root = None if not xml or "ModuloAlong" in xml else _parsed(xml)
    if root is None:
        return [], []
    holder, own = tiff.path, root.get("UUID")
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        holder = _beside(tiff.path, pointer.get("MetadataFile", ""))
        if (root := _metadata_file(holder)) is None:
            raise InputError(
                f"{tiff.path} is part of a set whose metadata is in {holder.name}, which cannot "
                "be read. Put that file beside it."
            )
    names = {each.get("FileName") for each in root.iterfind(".//{*}TiffData/{*}UUID")}
    alone = len(names) == 1 and holder == tiff.path  # whatever it was called when it was written

    def file_of(uuid: ElementTree.Element | None) -> Path:
        if uuid is None or alone or (uuid.text or "").strip() == own:
            return tiff.path
        return _beside(tiff.path, uuid.get("FileName", ""))

    images = []
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        entries = [(file_of(e.find("{*}UUID")), e) for e in pixels.iterfind("{*}TiffData")]
        if entries:
            images.append(_place(pixels, entries, tiff.path))
    return images, [holder]


def images_in(tiff: TiffPages) -> list[OmeImage]:
    """Return the images that have planes in this file; none if it is no OME-TIFF."""
    images = images_of_set(tiff)[0]
    own = [image for image in images if tiff.path in image.files]
    if images and not own:
        raise InputError(
            f"{tiff.path} is part of a set whose metadata does not list it. Give the files back "
            f"their names, such as {images[0].files[0].name}."
        )
    return own


def read_ome(tiff: TiffPages, image: OmeImage, as_labels: bool) -> RawImage:
    """Open an image across its files, without the frames and channels that it lacks altogether."""
    others = lru_cache(_OPEN_FILES)(_open_member)

    def member(index: int) -> TiffPages:
        return tiff if image.files[index] == tiff.path else others(image.files[index])

    files, pages = np.moveaxis(image.places, -1, 0)
    needed = np.zeros(len(image.files), int)
    np.maximum.at(needed, files[files != ABSENT], pages[files != ABSENT] + 1)
    held = np.array([path.is_file() for path in image.files], int)
    gone = [path.name for path, there in zip(image.files, held, strict=True) if not there]
    for index in np.flatnonzero(held & (needed > 1)).tolist():
        held[index] = len(member(index).file.pages)
    present = (files != ABSENT) & (pages < held[files])
    if not present.any():
        raise InputError(f"Cannot read {tiff.path}: it holds none of the planes in its metadata.")
    numbers, channels, slices = (
        np.flatnonzero(present.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))
    )
    kept = np.ix_(numbers, channels, np.arange(slices[0], slices[-1] + 1))
    planes = np.where(present, np.arange(present.size).reshape(present.shape), ABSENT)[kept]

    start = member(files[present][0])
    first = start.file.pages[int(pages[present][0])].aspage()
    check_readable(first.shape, tiff.path)
    greys = None if as_labels else start.grey_palette(first)

    dtype = np.dtype(first.dtype if greys is None else greys.dtype)

    def read_plane(number: int) -> np.ndarray:
        holder = member(files.flat[number])
        plane = holder.read(int(pages.flat[number]))
        if plane.shape != first.shape:
            raise InputError(f"{holder.path} has a page of shape {plane.shape}, not {first.shape}.")
        return plane if greys is None else greys[plane]

    names = [each.get("Name", "") for each in image.pixels.iterfind("{*}Channel")]
    names = [names[c] if c < len(names) else "" for c in channels]
    spoken = [name or str(index) for index, name in enumerate(names)]
    notes = _notes(image, gone, present, numbers.tolist())
    notes += absence_notes(planes == ABSENT, numbers.tolist(), spoken)
    axes = "".join(axis for axis in image.order if planes.shape["TCZ".index(axis)] > 1)
    planes = planes.transpose(["TCZ".index(axis) for axis in image.order]).squeeze()
    absent = (planes == ABSENT).reshape(planes.shape + (1,) * len(first.shape))
    raw = RawImage(
        PlaneArray(planes, first.shape, dtype, read_plane),
        axes + first.axes,
        channel_names=tuple(names),
        notes=tuple(notes),
        numbers=tuple(numbers.tolist()),
        absent=absent if absent.any() else None,
    )
    return _with_units(raw, image.pixels)


def _open_member(path: Path) -> TiffPages:
    tiff = TiffPages(path)
    tiff.check_complete()
    return tiff


def _notes(image: OmeImage, gone: list[str], present: np.ndarray, numbers: list[int]) -> list[str]:
    notes = []
    if (count := len(image.files) - len(gone)) > 1:
        notes.append(f"The image is read from {count} files, as its OME metadata says.")
    if gone:
        more = f" and {len(gone) - 3} more" if len(gone) > 3 else ""
        notes.append(f"Files of the set are missing: {', '.join(gone[:3])}{more}.")
    notes += missing_note([-1, *numbers], 1)
    if numbers[-1] + 1 < len(present):
        notes.append(f"The acquisition ends after {numbers[-1] + 1} of {len(present)} frames.")
    for what, others in (("channels", (0, 2)), ("slices", (0, 1))):
        if not (found := present.any(axis=others)).all():
            notes.append(f"Only {found.sum()} of {found.size} {what} have any plane.")
    return notes


def _with_units(image: RawImage, pixels: ElementTree.Element) -> RawImage:
    sizes = {
        axis: micrometres(pixels.get(name), pixels.get(f"{name}Unit", "µm"))
        for axis, name in zip("ZYX", map("PhysicalSize{}".format, "ZYX"), strict=True)
    }
    interval = seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))
    clock: dict[int, float] = {}
    for plane in pixels.iterfind("{*}Plane[@DeltaT]"):
        t, unit = int(plane.get("TheT", 0)), seconds(1, plane.get("DeltaTUnit", "s"))
        if unit is not None:
            clock[t] = min(clock.get(t, math.inf), float(plane.get("DeltaT", "")) * unit)
    times = elapsed(map(clock.get, image.numbers), image.numbers[0] * (interval or 0))
    if None in times and interval is not None:
        times = tuple(
            n * interval if t is None else t for n, t in zip(image.numbers, times, strict=True)
        )
    return replace(
        image,
        pixel_size=known_sizes(sizes),
        interval=interval,
        times=times,
        acquired=clock.get(image.numbers[0]),
    )


def _place(
    pixels: ElementTree.Element, entries: list[tuple[Path, ElementTree.Element]], path: Path
) -> OmeImage:
    order = pixels.get("DimensionOrder", "XYCZT")[:1:-1]
    channel = pixels.find("{*}Channel")
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in order}
    sizes["C"] = max(
        sizes["C"] // int(1 if channel is None else channel.get("SamplesPerPixel", 1)), 1
    )
    shape = tuple(sizes.values())
    if math.prod(shape) > _MOST_PLANES:
        raise InputError(
            f"{path} describes {math.prod(shape):,} planes; the limit is {_MOST_PLANES:,}."
        )
    places = np.full((math.prod(shape), 2), ABSENT, np.int32)
    files: dict[Path, int] = {}
    for file, entry in entries:
        corner = [int(entry.get(f"First{axis}", 0)) for axis in order]
        if any(at >= length for at, length in zip(corner, shape, strict=True)):
            raise InputError(
                f"Cannot read {path}: its metadata lists planes outside its own sizes."
            )
        start = int(np.ravel_multi_index(corner, shape))
        # Without a count, an entry that names a page is that page, and any other is all of them.
        count = int(entry.get("PlaneCount") or entry.get("NumPlanes") or "IFD" in entry.attrib)
        run = places[start : start + (count or len(places))]
        run[:, 0] = files.setdefault(file, len(files))
        run[:, 1] = int(entry.get("IFD", 0)) + np.arange(len(run))
    places = places.reshape(*shape, 2).transpose(*map(order.index, "TCZ"), 3)
    return OmeImage(pixels, order, tuple(files), places)


@lru_cache(maxsize=1)  # a file is asked for its series, and then for each of them
def _parsed(xml: str | bytes) -> ElementTree.Element | None:
    try:
        return ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return None


def _metadata_file(path: Path) -> ElementTree.Element | None:
    if not path.is_file():
        return None
    with reading(path):
        if path.suffix.lower() in (".ome", ".xml"):
            return _parsed(path.read_bytes())
        master = TiffPages(path)
        return _parsed(master.file.ome_metadata or "")


def _beside(path: Path, name: str) -> Path:
    """Metadata may name files in the folder and below it, and none elsewhere."""
    given = PureWindowsPath(name)  # takes both kinds of slash
    inside = not given.anchor and ".." not in given.parts
    return path.parent.joinpath(*given.parts if inside else [given.name])
