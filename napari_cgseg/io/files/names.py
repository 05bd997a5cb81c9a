"""The names of inputs and results, and what a name says about its file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from napari_cgseg.io.files.outputs import (
    BATCH_SUMMARY,
    CELL_OUTPUTS,
    COMBINED_TABLES,
    POSE_OUTPUTS,
    REPORT_ENDING,
)
from napari_cgseg.io.files.text import peek_text

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf2", ".tf8", ".lsm", ".stk")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
BIOIO_READERS = {
    ".nd2": "nd2",
    ".czi": "czi",
    ".lif": "lif",
    ".dv": "dv",
    ".r3d": "dv",
    ".zarr": "ome-zarr",
}
"""The bioio plugin, less its ``bioio-`` prefix, that reads each suffix."""

IMAGE_SUFFIXES = (*TIFF_SUFFIXES, *PICTURE_SUFFIXES, *BIOIO_READERS)

MASK_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".zip", ".roi")
"""Of the files, besides images, that can hold masks."""

_EXTENSIONS = {
    *IMAGE_SUFFIXES,
    *MASK_SUFFIXES,
    *(".ome", ".gz", ".json", ".csv", ".tsv", ".txt", ".pickle", ".slp"),
}
_MASK_ENDINGS = (
    *("_masks", "_seg", "_cp_masks", "_mask", "_segm"),  # Cellpose corrects _seg, not _cp_masks
    *("_Object Identities", "_Simple Segmentation"),  # ilastik
    *("_labels", "_rois", "_RoiSet"),
)
"""What follows NAME in the masks of an image, the most trusted first."""

_MASKS = re.compile(
    rf"(.+?)[-_ .]({'|'.join(ending[1:] for ending in _MASK_ENDINGS)})"
    r"|(mask|masks|man_track|man_seg)[-_]?t?\d+|RoiSet",
    re.IGNORECASE,
)
_BY_PRODUCT = re.compile(
    r".+_(overlay|outlines|flows|cp_output|dP|cellprob|Probabilities|Object Predictions)"
    r"|(.*[-_ .])?thumb(nail)?([-_ .].*|[\dA-F]{8}-.*)?",
    re.IGNORECASE,
)
_MOST_NAMES = 50


def stem(path: str | Path) -> str:
    """Return a file's name without its extensions: ``a.ome.tif`` gives ``a``.

    Other dots stay, because ``glucose_0.5.tif`` and ``glucose_0.2.tif`` are two names.
    """
    path = Path(os.path.abspath(path))  # noqa: PTH100 (resolve() would take a link's target's name)
    if path.is_dir() and path.suffix.lower() != ".zarr":
        return path.name
    return without_extensions(path.stem)


def without_extensions(name: str) -> str:
    """Return a name without the extensions that this package knows."""
    while (split := name.rpartition("."))[0] and f".{split[2].lower()}" in _EXTENSIONS:
        name = split[0]
    return name


def is_image(path: str | Path) -> bool:
    """Tell whether the name is that of an image, and not of a system's litter."""
    return os.fspath(path).rstrip("/\\").lower().endswith(IMAGE_SUFFIXES) and not is_litter(path)


def is_litter(path: str | Path) -> bool:
    """Tell whether a file is hidden, as macOS's ``._x.tif``, or an editor's lock file."""
    name = os.path.basename(path)  # noqa: PTH119 (quicker, for folders of many thousand files)
    return name.startswith((".", "~$")) and name not in (".", "..")


def can_hold_masks(path: Path) -> bool:
    """Tell whether a file is of a type that masks are read from."""
    return is_image(path) or (path.suffix.lower() in MASK_SUFFIXES and not is_litter(path))


def is_masks(path: Path) -> bool:
    """Tell whether a file is named as some tool names masks, such as ``NAME_cp_masks.png``."""
    return can_hold_masks(path) and bool(_MASKS.fullmatch(without_extensions(path.name)))


def image_of(masks: Path) -> Path | None:
    """Return the image that lies beside its masks, if there is one."""
    name = without_extensions(masks.name)
    name = (match[1] if (match := _MASKS.fullmatch(name)) else None) or name
    endings = (*IMAGE_SUFFIXES, ".ome.tif", ".ome.tiff", ".TIF")
    return next(filter(Path.exists, (masks.with_name(name + each) for each in endings)), None)


def is_companion(path: Path) -> bool:
    """Tell whether a file is named as masks, a thumbnail or another by-product of an image."""
    name = without_extensions(path.name)
    return bool(_MASKS.fullmatch(name) or _BY_PRODUCT.fullmatch(name))


def is_result(path: Path) -> bool:
    """Tell whether a file is one that this package wrote: its run's report lies beside it."""
    if path.name in (BATCH_SUMMARY, *COMBINED_TABLES.values()):
        return path.with_name(BATCH_SUMMARY).is_file()
    for ending in (*CELL_OUTPUTS.values(), *POSE_OUTPUTS.values()):
        if path.name.endswith(ending):
            report = path.with_name(path.name.removesuffix(ending) + REPORT_ENDING)
            return '"cgseg-report"' in peek_text(report, 256)
    return False


def find_masks(folder: Path, name: str, *, results: bool = True) -> Path | None:
    """Return the masks of the image NAME in a folder, under any tool's name for them.

    Without ``results``, the files that this package wrote do not count.
    """
    suffixes = (".png", ".tif", ".tiff", ".ome.tif", *MASK_SUFFIXES)
    names = [name + ending + suffix for ending in _MASK_ENDINGS for suffix in suffixes]
    names += [f"{name}.zip", f"{name}.roi"]
    # Cell-ACDC names masks after the position, and images after the position and the channel.
    names += [f"{name[: cut.start()]}_segm.npz" for cut in re.finditer("_", name)][::-1]
    for each in names:
        for path in (folder / each, (folder / each).with_suffix(Path(each).suffix.upper())):
            if path.is_file() and (results or not is_result(path)):
                return path
    return None


def natural_key(name: str) -> tuple[str, str]:
    """Return what to sort names by, so that ``t2`` comes before ``t10``."""
    return re.sub(r"\d+", lambda digits: "\0" + digits[0].zfill(32), name.casefold()), name


def in_order(folder: Path) -> list[Path]:
    """List a folder without its litter, with ``t2`` before ``t10``."""
    names = (entry.name for entry in os.scandir(folder) if not is_litter(entry.name))
    return [folder / name for name in sorted(names, key=natural_key)]


def some_names(paths: Sequence[Path]) -> str:
    """List files for a message; of very many, only the first."""
    more = f" and {len(paths) - _MOST_NAMES:,} more" if len(paths) > _MOST_NAMES else ""
    return ", ".join(path.name for path in paths[:_MOST_NAMES]) + more


def split_channel(given: str | os.PathLike[str]) -> tuple[Path, int | None]:
    """Split ``map.tif:1`` into a file and a channel, which is ``None`` if there is none."""
    match = re.fullmatch(r"(.+):(\d{1,3})", os.fspath(given))
    return (Path(match[1]), int(match[2])) if match else (Path(given), None)
