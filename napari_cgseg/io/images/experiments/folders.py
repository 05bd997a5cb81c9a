"""List the files of an experiment's folder."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from napari_cgseg.io.files.names import in_order, is_companion, is_image
from napari_cgseg.io.files.text import read_text
from napari_cgseg.io.images.channel_names import is_only_channel
from napari_cgseg.io.images.experiments.patterns import PATTERN_FILE, compile_pattern, depth_of
from napari_cgseg.io.images.raw_image import reading

_PART_FOLDER = re.compile(r"(time(point)?|frame|z(step)?|ch(annel)?)[-_ ]?\d+", re.IGNORECASE)
_POSITION_FOLDER = re.compile(r"(.*[-_ ])?(pos(ition)?|site|xy)[-_ ]?\d[\d_]*", re.IGNORECASE)


def is_frame(path: Path) -> bool:
    """Tell whether a file can be part of an experiment: an image, and no by-product of one."""
    return is_image(path) and not is_companion(path)


def files_of(
    folder: Path,
    pattern: str | None = None,
    wanted: Callable[[Path], bool] = is_frame,
    positions: bool = True,
) -> list[Path]:
    """List the images of a folder, or else those of its folders for each time, slice or channel.

    With ``positions``, a folder for each stage position counts too. A pattern with slashes says
    how deep the images lie.
    """
    with reading(folder):
        entries = in_order(folder)
    depth = depth_of(pattern)
    if not depth and (files := list(filter(wanted, entries))):
        return files
    inner = [
        entry
        for entry in entries
        if (
            depth or is_part_folder(entry) or (positions and _POSITION_FOLDER.fullmatch(entry.name))
        )
        and entry.is_dir()
        and not folder.resolve().is_relative_to(entry.resolve())  # a link back up
    ]
    rest = "/" * (depth - 1)
    return [path for entry in inner for path in files_of(entry, rest, wanted, positions)]


def is_part_folder(folder: Path) -> bool:
    """Tell whether a folder is named for one time point, slice or channel, as ``TimePoint_2``."""
    return bool(_PART_FOLDER.fullmatch(folder.name)) or is_only_channel(folder.name)


def pattern_for(folder: Path, given: str | None) -> str | None:
    """Return the pattern that the user gave, or else the one kept in the folder."""
    if given is None and (folder / PATTERN_FILE).is_file():
        given = read_text(folder / PATTERN_FILE).strip()
    if given is not None:
        compile_pattern(given)
    return given


def common_folder(files: Sequence[Path]) -> Path:
    """Return the deepest folder that holds all the files."""
    folders = {path.parent for path in files}
    if len(folders) == 1:
        return folders.pop()
    return Path(os.path.commonpath([folder.absolute() for folder in folders]))
