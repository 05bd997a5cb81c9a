"""Project files: a zip of JSON and plain arrays. Opening one runs no code."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_path
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.files.versions import check_format, stamp
from napari_cgseg.io.formats.settings import RunSettings, settings_from_dict, settings_to_dict

VERSION = 1
SUFFIX = ".cgseg"
_DESCRIPTION = "project.json"


class StoredInput(NamedTuple):
    """Where a layer came from: a file, a sample of this plugin, or only the viewer."""

    name: str
    path: Path | None = None
    sample: str | None = None


class StoredCorrection(NamedTuple):
    kind: str
    frame: int
    marks: tuple[np.ndarray, ...]
    place: tuple[float, ...]


class StoredAnswer(NamedTuple):
    """The answer for a frame. ``current`` is false if the settings changed after it."""

    report: dict[str, Any]
    ids: np.ndarray
    colours: np.ndarray
    confidence: np.ndarray
    fingerprint: int
    current: bool


@dataclass(frozen=True, eq=False)
class Project:
    """A widget's work. Answers, labels and paintings are by frame.

    Attributes
    ----------
    kind
        ``"cells"`` or ``"poses"``: the widget.
    inputs
        Under ``"input"`` what is solved, and by their own names any maps that the user gave.
    region
        The start and stop of the solved part along each spatial axis.
    paintings
        The places and the labels of the pixels that were set by hand.
    """

    kind: str
    inputs: Mapping[str, StoredInput]
    settings: RunSettings
    frame: int = 0
    region: tuple[tuple[int, int], ...] | None = None
    tracked: bool = False
    corrections: Sequence[StoredCorrection] = ()
    answers: Mapping[int, StoredAnswer] = field(default_factory=dict)
    labels: Mapping[int, np.ndarray] = field(default_factory=dict)
    paintings: Mapping[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)


def looks_like_project(path: str | Path) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def write_project(project: Project, path: str | Path) -> None:
    """Write a project atomically."""
    arrays = {f"labels/{frame}": labels for frame, labels in project.labels.items()}
    for frame, (pixels, labels) in project.paintings.items():
        arrays[f"paintings/{frame}"] = np.column_stack([pixels, labels])
    for index, correction in enumerate(project.corrections):
        arrays |= {f"marks/{index}-{side}": mark for side, mark in enumerate(correction.marks)}
    content = stamp("project", VERSION) | {
        "kind": project.kind,
        "inputs": {role: _describe(each, Path(path)) for role, each in project.inputs.items()},
        "settings": settings_to_dict(project.settings),
        "frame": project.frame,
        "region": project.region,
        "tracked": project.tracked,
        "corrections": [c._asdict() | {"marks": len(c.marks)} for c in project.corrections],
        "answers": {str(frame): answer._asdict() for frame, answer in project.answers.items()},
        "labels": sorted(project.labels),
        "paintings": sorted(project.paintings),
    }
    with (
        atomic_path(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr(_DESCRIPTION, to_json(content, None))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def read_project(path: str | Path) -> Project:
    """Read a project. The labels of each frame are read when they are asked for.

    Raises
    ------
    InputError
        If the file is not a project, is damaged, or is of a newer version.
    """
    path = Path(path)
    with _opened(path) as archive:
        content = json.loads(archive.read(_DESCRIPTION))
        check_format(content, "project", VERSION, path)
        if content["kind"] not in ("cells", "poses") or "input" not in content["inputs"]:
            raise ValueError("it does not say what was solved")
        tables = {int(f): _array(archive, f"paintings/{f}") for f in content["paintings"]}
        region = content["region"]
        return Project(
            content["kind"],
            {role: _locate(each, path) for role, each in content["inputs"].items()},
            settings_from_dict(content["settings"], path),
            int(content["frame"]),
            None if region is None else tuple((int(start), int(stop)) for start, stop in region),
            bool(content["tracked"]),
            [_correction(archive, *entry) for entry in enumerate(content["corrections"])],
            {int(frame): _answer(each) for frame, each in content["answers"].items()},
            _StoredLabels(path, [int(frame) for frame in content["labels"]]),
            {frame: (table[:, :-1], table[:, -1]) for frame, table in tables.items()},
        )


class _StoredLabels(Mapping[int, np.ndarray]):
    def __init__(self, path: Path, frames: list[int]) -> None:
        self._path, self._frames = path, frames

    def __getitem__(self, frame: int) -> np.ndarray:
        if frame not in self._frames:
            raise KeyError(frame)
        with _opened(self._path) as archive:
            return _array(archive, f"labels/{frame}")

    def __iter__(self) -> Iterator[int]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)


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


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
    if array.dtype.kind not in "iu":
        raise ValueError(f"{name} does not hold whole numbers")
    return array


def _correction(archive: zipfile.ZipFile, index: int, entry: dict[str, Any]) -> StoredCorrection:
    marks = tuple(_array(archive, f"marks/{index}-{side}") for side in range(entry["marks"]))
    place = tuple(map(float, entry["place"]))
    return StoredCorrection(str(entry["kind"]), int(entry["frame"]), marks, place)


def _answer(entry: dict[str, Any]) -> StoredAnswer:
    report = dict(entry["report"])
    ids, colours = (np.array(entry[name], np.int64) for name in ("ids", "colours"))
    confidence = np.array(entry["confidence"], float)
    if not len(report["groups"]) == len(ids) == len(colours) == len(confidence):
        raise ValueError("an answer's lists differ in length")
    return StoredAnswer(
        report, ids, colours, confidence, int(entry["fingerprint"]), bool(entry["current"])
    )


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
