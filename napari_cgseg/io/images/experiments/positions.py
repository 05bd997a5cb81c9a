"""Find the stage positions of an experiment, each with its files."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import (
    PICTURE_SUFFIXES,
    natural_key,
    some_names,
    stem,
    without_extensions,
)
from napari_cgseg.io.images.experiments.folders import common_folder
from napari_cgseg.io.images.experiments.naming import Naming, read_names
from napari_cgseg.io.images.experiments.patterns import depth_of
from napari_cgseg.io.images.files import count_in_file, linked_files, read_file
from napari_cgseg.io.images.raw_image import RawImage

Reader = Callable[[Path, int], RawImage]
"""Opens one series of a file."""


@dataclass(frozen=True)
class Position:
    """One field of view.

    Attributes
    ----------
    label
        What sets it apart from the other positions, such as ``B02_s1``; empty if there are none.
    files
        Its files, less those that the metadata of these leads to.
    naming
        What the names of several files say.
    series
        Which image of each file it is, where they hold several.
    """

    label: str
    files: tuple[Path, ...]
    naming: Naming | None = None
    series: int | None = None


@dataclass(frozen=True)
class Experiment:
    """The positions that some files make up, and notes on the files that are in none."""

    positions: list[Position]
    notes: list[str] = field(default_factory=list)


def find_positions(
    files: Sequence[Path], pattern: str | None = None, read: Reader = read_file
) -> Experiment:
    """Group files by their metadata, and then by their names. No pixel is read."""
    if len(files) > 1 and linked_files(files[0]):
        files = leading_files(files)
    if len(files) == 1:
        return Experiment(_by_series(Position("", (files[0],)), read))
    folder = common_folder(files)
    files, previews = _without_previews(files)
    names = _names(files, folder, pattern)
    movies = read(files[0], 0).length("T") > 1 or bool(linked_files(files[0]))
    naming = read_names(names, pattern and without_extensions(pattern), movies, folder)
    members: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for index, key in enumerate(naming.keys("P")):
        members[key].append(index)
    positions = []
    for key in sorted(members, key=lambda key: list(map(natural_key, key))):
        own = members[key]
        parts = [replace(part, texts=[part.texts[i] for i in own]) for part in naming.parts]
        label = re.sub(r"[^\w.]+", "_", "_".join(key).replace(" - ", "")).strip("_")
        paths = tuple(files[naming.used[index]] for index in own)
        position = Position(label, paths, replace(naming, used=list(range(len(own))), parts=parts))
        positions += _by_series(position, read)
    strays = previews + [files[index] for index in sorted({*range(len(files))} - {*naming.used})]
    note = f"Left out, as their names do not fit the others: {some_names(strays)}."
    return Experiment(positions, [note] if strays else [])


def leading_files(files: Sequence[Path]) -> list[Path]:
    """Keep, of the files that OME metadata joins into one image, only the first."""
    sets_of: dict[Path, list[int]] = defaultdict(list)
    leaders: list[Path] = []
    led: set[int] = set()
    counter = itertools.count()
    for path in files:
        if path not in sets_of:
            for members, number in zip(linked_files(path), counter, strict=False):
                for member in members:
                    sets_of[member].append(number)
        if not sets_of.get(path) or not led.issuperset(sets_of[path]):
            leaders.append(path)
            led.update(sets_of.get(path, ()))
    return leaders


def _names(files: Sequence[Path], folder: Path, pattern: str | None) -> list[str]:
    """Return each file's path from ``folder``, or as much of its end as a pattern covers."""
    starts = {}
    for parent in {path.parent for path in files}:
        parts = parent.absolute().parts
        depth = len(parts) - len(folder.absolute().parts) if pattern is None else depth_of(pattern)
        starts[parent] = "".join(f"{part}/" for part in parts[len(parts) - depth :])
    return [starts[path.parent] + without_extensions(path.name) for path in files]


def _by_series(position: Position, read: Reader) -> list[Position]:
    try:
        count = count_in_file(position.files[0]) if read is read_file else 1
    except InputError:  # reading it will say why
        count = 1
    if count <= 1:
        return [position]
    prefix = position.label and f"{position.label}_"
    return [replace(position, label=f"{prefix}series{n}", series=n) for n in range(count)]


def _without_previews(files: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Set aside a JPEG or PNG that has the name of a TIFF beside it."""
    pictures = {path for path in files if path.suffix.lower() in PICTURE_SUFFIXES}
    if len(pictures) in (0, len(files)):
        return list(files), []
    originals = {(path.parent, stem(path)) for path in files if path not in pictures}
    copies = {path for path in pictures if (path.parent, stem(path)) in originals}
    return [p for p in files if p not in copies], [p for p in files if p in copies]
