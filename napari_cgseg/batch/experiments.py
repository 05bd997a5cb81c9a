"""Group images into inputs: one for each stage position, however many files it has."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import in_order, is_image, stem, without_extensions
from napari_cgseg.io.formats.settings import ImageSettings
from napari_cgseg.io.images.experiments.folders import (
    files_of,
    is_frame,
    is_part_folder,
    pattern_for,
)
from napari_cgseg.io.images.experiments.naming import read_names
from napari_cgseg.io.images.experiments.patterns import depth_of
from napari_cgseg.io.images.experiments.positions import Position, find_positions, leading_files
from napari_cgseg.io.images.raw_image import reading

_MOST_LABELS = 8


@dataclass(frozen=True)
class Unit:
    """One input: the file ``path``, or some ``files`` of the folder ``path``."""

    path: Path
    name: str
    files: tuple[Path, ...] = ()
    series: int | None = None
    pattern: str | None = None


@dataclass
class Grouping:
    """The inputs, what was understood about them, and the files of folders that are in none."""

    units: list[Unit] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)


def is_sequence(path: Path, pattern: str | None) -> bool:
    """Tell whether this is an image, or a folder that is one experiment."""
    if is_image(path) or not path.is_dir():
        return is_image(path)
    pattern = pattern_for(path, pattern)
    with reading(path):
        if not depth_of(pattern) and any(map(is_frame, path.iterdir())):
            return True
    return bool(files_of(path, pattern, positions=False))


def each_by_itself(paths: Sequence[Path], settings: ImageSettings) -> Grouping:
    """Join only what metadata joins, and point out names that look like one experiment."""
    grouping, leaders = Grouping(), leading_files(paths)
    for path in leaders:
        _add(grouping, path, [path], stem(path), settings)
    for folder, files in _by_folder(leaders).items():
        if len(files) > 1 and (how := _looks_joined(files)):
            grouping.notes.append(
                f"The images in {folder} look like one experiment, named {how}, but each is taken "
                "by itself. Add --sequence to join them."
            )
    return grouping


def as_sequences(paths: Sequence[Path], settings: ImageSettings) -> Grouping:
    """Take each folder as one experiment, and likewise the files named from one folder."""
    grouping = Grouping()
    folders = [path for path in paths if path.is_dir() and not is_image(path)]
    for folder in folders:
        files = files_of(folder, pattern_for(folder, settings.pattern), positions=False)
        _add(grouping, folder, files, stem(folder), settings)
        inner = dict.fromkeys([folder, *(path.parent for path in files)])
        used = {*files, *inner, *(parent for each in inner for parent in each.parents)}
        grouping.skipped += [path for each in inner for path in in_order(each) if path not in used]
    for folder, files in _by_folder([path for path in paths if path not in folders]).items():
        if len(files) == 1:
            _add(grouping, files[0], files, stem(files[0]), settings)
        else:
            whole = folder.is_dir() and set(files) == set(files_of(folder))
            _add(grouping, folder, files, stem(folder) if whole else _shared(files), settings)
    return grouping


def _add(
    grouping: Grouping, path: Path, files: list[Path], name: str, settings: ImageSettings
) -> None:
    joined = files != [path]
    pattern = pattern_for(path, settings.pattern) if joined else None
    whole = Unit(path, name, tuple(files) if joined else (), settings.series, pattern)
    try:
        experiment = find_positions(files, pattern)
    except InputError:  # the job will say so, and the others go on
        grouping.units.append(whole)
        return
    positions, chosen = experiment.positions, settings.series
    grouping.notes += experiment.notes
    if joined and len(positions) > 1:
        labels = ", ".join(position.label for position in positions[:_MOST_LABELS])
        more = ", ..." * (len(positions) > _MOST_LABELS)
        grouping.notes.append(f"{path} holds {len(positions)} positions: {labels}{more}.")
    if chosen is not None and not 0 <= chosen < len(positions):
        grouping.units.append(whole)
        return
    for position in positions if chosen is None else [positions[chosen]]:
        grouping.units.append(_unit(whole, position, len(positions) > 1))


def _unit(whole: Unit, position: Position, several: bool) -> Unit:
    name = f"{whole.name}_{position.label}" if several else whole.name
    files = position.files if whole.files else ()
    return Unit(whole.path, name, files, position.series, whole.pattern)


def _by_folder(files: Sequence[Path]) -> dict[Path, list[Path]]:
    """The folders for each time point or channel count as the one that holds them."""
    groups = defaultdict(list)
    for path in files:
        groups[path.parent].append(path)
    parts = Counter(folder.parent for folder in groups if is_part_folder(folder))
    joined: dict[Path, list[Path]] = defaultdict(list)
    for folder, members in groups.items():
        joined[
            folder.parent if is_part_folder(folder) and parts[folder.parent] > 1 else folder
        ] += members
    return joined


def _shared(files: list[Path]) -> str:
    """Name some of a folder's files after what their names start with, less a cut-off part."""
    columns = zip(*(without_extensions(path.name) for path in files), strict=False)
    start = "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, columns))
    return re.sub(r"(?i)(t|time|frame|z|c|ch|w)?\d*$", "", start).strip("-_ .") or stem(
        files[0].parent
    )


def _looks_joined(files: list[Path]) -> str | None:
    names = [without_extensions(path.name) for path in files]
    try:
        naming = read_names(names, None, False, "")
    except InputError:
        return None
    if naming.assumed_time and len(naming.parts) == 1:
        # Separate pictures are numbered too, but by people, who seldom write 001.
        padded = re.search(r"(?<!\d)0\d", naming.parts[0].texts[0])
        return naming.source if padded and len(files) > 2 else None
    return naming.source if any(map(naming.of, "TCZ")) else None
