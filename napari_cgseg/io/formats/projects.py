"""Project files: a zip of JSON and plain arrays. Opening one runs no code."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_path
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.files.versions import check_format, stamp
from napari_cgseg.io.formats.settings import RunSettings, settings_from_dict, settings_to_dict

VERSION = 2
SUFFIX = ".cgseg"
_DESCRIPTION = "project.json"


class StoredInput(NamedTuple):
    """Where a layer came from: a file, a sample of this plugin, or only the viewer."""

    name: str
    path: Path | None = None
    sample: str | None = None


class StoredEdit(NamedTuple):
    """The fields of an `Edit`."""

    kind: str
    frame: int
    marks: tuple[np.ndarray, ...]
    place: tuple[float, ...]
    labels: tuple[int, ...] = ()
    cells: np.ndarray | None = None


class StoredAnswer(NamedTuple):
    """The answer for a frame. ``current`` is false if the settings changed after it."""

    report: dict[str, Any]
    ids: np.ndarray
    confidence: np.ndarray
    fingerprint: int
    current: bool


@dataclass(frozen=True, eq=False)
class Project:
    """An analysis, and where its inputs are. Answers and labels are by frame.

    Attributes
    ----------
    kind
        ``"cells"`` or ``"poses"``: the widget.
    inputs
        Under ``"input"`` what is solved, and by their own names any maps that the user gave.
    region
        The start and stop of the solved part along each spatial axis.
    tracked
        Whether the ids follow from frame to frame.
    ids_seen
        Those of `Edits`; None in version 1, where they are the ids of the answers.
    movie
        The parents, report and notes of linking, as JSON data.
    arrays
        By frame and name, what is needed to link again without solving again.
    """

    kind: str
    inputs: Mapping[str, StoredInput]
    settings: RunSettings
    frame: int = 0
    region: tuple[tuple[int, int], ...] | None = None
    tracked: bool = False
    edits: Sequence[StoredEdit] = ()
    answers: Mapping[int, StoredAnswer] = field(default_factory=dict)
    labels: Mapping[int, LabelRuns] = field(default_factory=dict)
    ids_seen: Mapping[int, LabelRuns] | None = None
    movie: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[int, Mapping[str, np.ndarray]] = field(default_factory=dict)


def looks_like_project(path: str | Path) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def write_project(project: Project, path: str | Path) -> None:
    """Write a project atomically."""
    arrays = {f"frames/{f}/{k}": v for f, named in project.arrays.items() for k, v in named.items()}
    for index, edit in enumerate(project.edits):
        arrays |= {f"marks/{index}-{side}": mark for side, mark in enumerate(edit.marks)}
        arrays |= {} if edit.cells is None else {f"cells/{index}": edit.cells}

    def runs(name: str, frames: Mapping[int, LabelRuns]) -> dict[str, Any]:
        for frame, each in frames.items():
            arrays[f"{name}/{frame}"] = each.table()
        return {str(f): {"shape": each.shape, "origin": each.origin} for f, each in frames.items()}

    content = stamp("project", VERSION) | {
        "kind": project.kind,
        "inputs": {role: _describe(each, Path(path)) for role, each in project.inputs.items()},
        "settings": settings_to_dict(project.settings),
        "frame": project.frame,
        "region": project.region,
        "tracked": project.tracked,
        "edits": [
            each._asdict() | {"marks": len(each.marks), "cells": each.cells is not None}
            for each in project.edits
        ],
        "answers": {str(frame): answer._asdict() for frame, answer in project.answers.items()},
        "movie": project.movie,
        "arrays": {str(frame): list(named) for frame, named in project.arrays.items()},
        "labels": runs("labels", project.labels),
        "ids_seen": None if project.ids_seen is None else runs("ids_seen", project.ids_seen),
    }
    # Tighter packing takes three times as long, and autosave comes after every edit.
    with (
        atomic_path(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_DESCRIPTION, to_json(content, None))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def read_project(path: str | Path, work: bool = True) -> Project:
    """Read a project of any version; with ``work`` false, only its inputs and settings.

    Raises
    ------
    InputError
        If the file is not a project, is damaged, or is of a newer version.
    """
    path = Path(path)
    with _opened(path) as archive:
        content = json.loads(archive.read(_DESCRIPTION))
        version = check_format(content, "project", VERSION, path)
        if content["kind"] not in ("cells", "poses") or "input" not in content["inputs"]:
            raise ValueError("it does not say what was solved")
        region = content["region"]
        project = Project(
            content["kind"],
            {role: _locate(each, path) for role, each in content["inputs"].items()},
            settings_from_dict(content["settings"], path),
            int(content["frame"]),
            None if region is None else tuple((int(start), int(stop)) for start, stop in region),
            bool(content["tracked"]),
            answers={int(frame): _answer(each) for frame, each in content["answers"].items()},
        )
        if not work:
            return project
        if version == 1:
            return _from_version_1(project, content, archive)
        seen = content["ids_seen"]
        return replace(
            project,
            edits=[_edit(archive, *entry) for entry in enumerate(content["edits"])],
            labels=_runs(archive, "labels", content["labels"]),
            ids_seen=None if seen is None else _runs(archive, "ids_seen", seen),
            movie=dict(content["movie"]),
            arrays={
                int(f): {k: _array(archive, f"frames/{f}/{k}", "iufb") for k in names}
                for f, names in content["arrays"].items()
            },
        )


def _from_version_1(project: Project, content: dict[str, Any], archive: zipfile.ZipFile) -> Project:
    """Version 1 held whole label arrays, and for each frame one painting on top of all else."""
    edits = [_edit(archive, *entry) for entry in enumerate(content["corrections"])]
    for frame in map(int, content["paintings"]):
        table = _array(archive, f"paintings/{frame}")
        pixels, values = table[:, :-1], np.unique(table[:, -1]).tolist()
        marks = tuple(pixels[table[:, -1] == value] for value in values)
        edits.append(StoredEdit("paint", frame, marks, tuple(pixels.mean(axis=0)), tuple(values)))
    origin = [start for start, _ in project.region or ()]
    labels = {
        int(f): LabelRuns.of(_array(archive, f"labels/{f}"), origin) for f in content["labels"]
    }
    return replace(project, edits=edits, labels=labels)


def _runs(archive: zipfile.ZipFile, name: str, frames: dict[str, Any]) -> dict[int, LabelRuns]:
    return {
        int(frame): LabelRuns.from_table(
            _array(archive, f"{name}/{frame}"), each["shape"], each["origin"]
        )
        for frame, each in frames.items()
    }


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is not a project file, or it is cut off.") from error
    except (KeyError, ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"The project {path} is damaged: {error}") from error


def _array(archive: zipfile.ZipFile, name: str, kinds: str = "iu") -> np.ndarray:
    with archive.open(f"{name}.npy") as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} does not hold the right kind of numbers")
    return array


def _edit(archive: zipfile.ZipFile, index: int, entry: dict[str, Any]) -> StoredEdit:
    marks = tuple(_array(archive, f"marks/{index}-{side}") for side in range(entry["marks"]))
    place, labels = tuple(map(float, entry["place"])), tuple(map(int, entry.get("labels", ())))
    if not marks or (entry["kind"] == "paint" and len(labels) != len(marks)):
        raise ValueError("an edit lacks some of its marks")
    cells = _array(archive, f"cells/{index}") if entry.get("cells") else None
    return StoredEdit(str(entry["kind"]), int(entry["frame"]), marks, place, labels, cells)


def _answer(entry: dict[str, Any]) -> StoredAnswer:
    report, ids = dict(entry["report"]), np.array(entry["ids"], np.int64)
    confidence = np.array(entry["confidence"], float)
    if not len(report["groups"]) <= len(ids) == len(confidence):
        raise ValueError("an answer's lists differ in length")
    return StoredAnswer(report, ids, confidence, int(entry["fingerprint"]), bool(entry["current"]))


def _describe(stored: StoredInput, project: Path) -> dict[str, Any]:
    """A relative path too, so that a folder with both can be moved or sent to someone."""
    entry: dict[str, Any] = {"name": stored.name, "sample": stored.sample, "paths": []}
    if stored.path is not None:
        with suppress(ValueError):  # on another drive
            entry["paths"].append(Path(os.path.relpath(stored.path, project.parent)).as_posix())
        entry["paths"].append(str(stored.path.absolute()))
    return entry


def _locate(entry: dict[str, Any], project: Path) -> StoredInput:
    paths = [Path(os.path.normpath(project.absolute().parent / name)) for name in entry["paths"]]
    found = [path for path in paths if path.exists()] + paths[-1:]
    return StoredInput(str(entry["name"]), found[0] if found else None, entry["sample"])
