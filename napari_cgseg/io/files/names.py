"""The names of inputs and results, and what a name says about its file."""

import os
import re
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
BIOIO_READERS = {".nd2": "nd2", ".czi": "czi", ".lif": "lif", ".zarr": "ome-zarr"}
"""The bioio plugin, less its ``bioio-`` prefix, that reads each suffix."""

IMAGE_SUFFIXES = (*TIFF_SUFFIXES, *PICTURE_SUFFIXES, *BIOIO_READERS)

_EXTENSIONS = {
    *IMAGE_SUFFIXES,
    *(".ome", ".gz", ".json", ".csv", ".tsv", ".txt", ".pickle", ".h5", ".slp"),
}
_COMPANION = re.compile(r"(.+)_(masks|labels|overlay)", re.IGNORECASE)


def stem(path: str | Path) -> str:
    """Return a file's name without its extensions: ``a.ome.tif`` gives ``a``.

    Other dots stay, because ``glucose_0.5.tif`` and ``glucose_0.2.tif`` are two names.
    """
    path = Path(os.path.abspath(path))  # noqa: PTH100 (resolve() would take a link's target's name)
    if path.is_dir() and path.suffix.lower() != ".zarr":
        return path.name
    name = Path(path.stem)
    while name.suffix.lower() in _EXTENSIONS:
        name = Path(name.stem)
    return name.name


def is_image(path: str | Path) -> bool:
    """Tell whether the name is that of an image, and not of a system's litter."""
    return Path(path).suffix.lower() in IMAGE_SUFFIXES and not is_litter(path)


def is_litter(path: str | Path) -> bool:
    """Tell whether a file is hidden, as macOS's ``._x.tif``, or an editor's lock file."""
    return Path(path).name.startswith((".", "~$")) and Path(path).name != ".."


def companion_of(path: str | Path) -> str | None:
    """Return NAME if the file is ``NAME_masks``, ``NAME_labels`` or ``NAME_overlay``."""
    match = _COMPANION.fullmatch(stem(path))
    return match[1] if match else None


def is_result(path: Path) -> bool:
    """Tell whether a file is one that this package wrote: its run's report lies beside it."""
    if path.name in (BATCH_SUMMARY, *COMBINED_TABLES.values()):
        return path.with_name(BATCH_SUMMARY).is_file()
    for ending in (*CELL_OUTPUTS.values(), *POSE_OUTPUTS.values()):
        if path.name.endswith(ending):
            report = path.with_name(path.name.removesuffix(ending) + REPORT_ENDING)
            return '"cgseg-report"' in peek_text(report, 256)
    return False


def find_masks(folder: Path, name: str) -> Path | None:
    """Return the file ``NAME_masks.png`` or ``.tif`` of a folder, in any letter case."""
    for suffix in (".png", ".tif", ".tiff"):
        for spelling in (suffix, suffix.upper()):
            if (path := folder / f"{name}_masks{spelling}").is_file():
                return path
    return None


def in_order(folder: Path) -> list[Path]:
    """List a folder without its litter, with ``t2`` before ``t10``."""

    def key(path: Path) -> tuple[list[str | int], str]:
        pieces = re.split(r"(\d+)", path.name.casefold())
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], path.name

    return sorted((path for path in folder.iterdir() if not is_litter(path)), key=key)


def split_channel(given: str | os.PathLike[str]) -> tuple[Path, int | None]:
    """Split ``map.tif:1`` into a file and a channel, which is ``None`` if there is none."""
    match = re.fullmatch(r"(.+):(\d{1,3})", os.fspath(given))
    return (Path(match[1]), int(match[2])) if match else (Path(given), None)
