"""Hand one file to the reader of its format."""

from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import BIOIO_READERS
from napari_cgseg.io.images.raw_image import RawImage, reading

_TIFF_MARKS = (b"II", b"MM")


def count_in_file(path: Path) -> int:
    """Return how many separate images, such as stage positions, a file holds."""
    if path.suffix.lower() in BIOIO_READERS:
        from napari_cgseg.io.images.microscopes import count_scenes

        return count_scenes(path)
    if _is_tiff(path):
        from napari_cgseg.io.images.tiff.reading import count_tiff_series

        return count_tiff_series(path)
    return 1


def read_file(path: Path, series: int = 0, *, as_labels: bool = False) -> RawImage:
    """Go by content where it tells, since files are often renamed to the wrong suffix."""
    if path.suffix.lower() in BIOIO_READERS:
        from napari_cgseg.io.images.microscopes import read_microscope

        return read_microscope(path, series)
    start = _first_bytes(path)
    if start in _TIFF_MARKS:
        from napari_cgseg.io.images.tiff.reading import read_tiff

        return read_tiff(path, series, as_labels=as_labels)
    from napari_cgseg.io.images.pictures import DECODERS, read_picture

    if start in DECODERS:
        return read_picture(path, as_labels=as_labels)
    cause = "it is not a TIFF, PNG, JPEG, BMP, ND2, CZI, LIF, DeltaVision or OME-Zarr image"
    raise InputError(f"Cannot read {path}: {cause if start else 'the file is empty'}.")


def linked_files(path: Path) -> list[list[Path]]:
    """Return the files of each image that a file's metadata describes, as OME-TIFF's does.

    A file that holds only the metadata comes last in each list. A file that stands for itself, or
    that cannot be read, gives no lists.
    """
    try:
        if not _is_tiff(path):
            return []
        from napari_cgseg.io.images.tiff.ome import images_of_set
        from napari_cgseg.io.images.tiff.pages import TiffPages

        with reading(path):
            images, holders = images_of_set(TiffPages(path))
    except InputError:  # reading it will say why
        return []
    apart = [holder for holder in holders if holder.suffix.lower() in (".ome", ".xml")]
    sets = [[*image.files, *apart] for image in images]
    return sets if any(files != [path] for files in sets) else []


def _is_tiff(path: Path) -> bool:
    return path.suffix.lower() not in BIOIO_READERS and _first_bytes(path) in _TIFF_MARKS


def _first_bytes(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        return file.read(2)
