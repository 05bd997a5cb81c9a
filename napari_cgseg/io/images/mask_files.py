"""Read the files, other than images, in which tools keep masks. None of them can run code."""

import json
import math
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import PlaneArray, RawImage, check_readable, reading
from napari_cgseg.io.poses.pickles import load_plain

_YEAZ_FIELD, _YEAZ_FRAME = re.compile(r"FOV(\d+)"), re.compile(r"T(\d+)")


def read_npy(path: Path) -> RawImage:
    """Open a plain array, or the masks of Cellpose's ``_seg.npy``."""
    with reading(path), path.open("rb") as file:
        if not _header(file)[2].hasobject:
            return _unnamed(np.load(path, mmap_mode="r"))
        try:
            content = np.asarray(load_plain(file.read())).flat[0]
            masks = np.asarray(content.get("masks") if isinstance(content, dict) else None)
        except InputError as error:
            raise InputError(f"Cannot read {path}: {error}.") from error
    if masks.ndim < 2:
        raise InputError(f"{path} is neither an array nor Cellpose's file: it has no 'masks'.")
    return _unnamed(masks)


def read_npz(path: Path) -> RawImage:
    """Open the array of Cell-ACDC's ``_segm.npz``.

    A zip can be read only from its start, so each plane is kept in memory, compressed by itself.
    """
    with reading(path), zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        with archive.open(_only(names, path) + ".npy") as file:
            shape, by_columns, dtype = _header(file)
            if dtype.hasobject or len(shape) < 2:
                raise InputError(f"{path} holds no image of numbers.")
            check_readable(shape if by_columns else shape[-2:], path)
            if by_columns:
                return _unnamed(np.frombuffer(file.read(), dtype).reshape(shape, order="F"))
            size, planes = math.prod(shape[-2:]) * dtype.itemsize, []
            for _ in range(math.prod(shape[:-2])):
                if len(plane := file.read(size)) < size:
                    raise EOFError("planes are missing")
                planes.append(zlib.compress(plane, 1))

    def read_plane(index: int) -> np.ndarray:
        return np.frombuffer(zlib.decompress(planes[index]), dtype)

    order = np.arange(len(planes)).reshape(shape[:-2])
    return _unnamed(PlaneArray(order, shape[-2:], dtype, read_plane))


def count_fields(path: Path) -> int:
    """Return how many fields of view an HDF5 file has room for: YeaZ keeps several."""
    import h5py

    with reading(path), h5py.File(path, "r") as file:
        return max(_numbered(file, _YEAZ_FIELD), default=0) + 1


def read_hdf5(path: Path, series: int) -> RawImage:
    """Open one field of view of YeaZ, or the one array that ilastik and others export."""
    import h5py

    with reading(path):
        file = h5py.File(path, "r")  # closes with the last array that is read from it
        if fields := _numbered(file, _YEAZ_FIELD):
            field = file[fields[series]] if series in fields else {}
            frames = {t: field[name] for t, name in _numbered(field, _YEAZ_FRAME).items()}
            if not frames:
                raise InputError(f"{path} has no masks for FOV{series} (--series).")
            return _yeaz_movie(frames, path)
        names: list[str] = []
        file.visit(names.append)
        images = [name for name in names if len(getattr(file[name], "shape", None) or ()) > 1]
        data = file[_only(images, path)]
        if "axistags" not in data.attrs:
            return _unnamed(data)
        tags = json.loads(data.attrs["axistags"])["axes"]
        return RawImage(data, "".join(tag["key"] for tag in tags).upper())


def _yeaz_movie(frames: dict[int, Any], path: Path) -> RawImage:
    """YeaZ stores only the frames that were segmented."""
    arrays = list(frames.values())
    if len({array.shape for array in arrays}) > 1 or arrays[0].ndim != 2:
        raise InputError(f"The frames of {path} are not planes of one size.")
    dtype = np.result_type(*{array.dtype for array in arrays})
    data = PlaneArray(
        np.arange(len(arrays)), arrays[0].shape, dtype, lambda t: arrays[t][()].astype(dtype)
    )
    return RawImage(data, "TYX", numbers=tuple(frames))


def _numbered(group: Any, pattern: re.Pattern[str]) -> dict[int, str]:
    matches = filter(None, map(pattern.fullmatch, group))
    return dict(sorted((int(match[1]), match[0]) for match in matches))


def _only(names: list[str], path: Path) -> str:
    usual = [name for name in names if name in ("arr_0", "masks", "labels", "exported_data")]
    if len(names) != 1 and len(usual) != 1:
        listing = f" ({', '.join(names[:4])})" if names else ""
        raise InputError(f"{path} holds {len(names)} images{listing}; masks must be its only one.")
    return (usual or names)[0]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _unnamed(data: Any) -> RawImage:
    return RawImage(data, "Q" * (len(data.shape) - 2) + "YX")
