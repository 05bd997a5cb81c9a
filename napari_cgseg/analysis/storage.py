"""A frame's result as plain arrays, for projects and for a long movie's files on disk."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

import numpy as np

from napari_cgseg.analysis.results import FrameResult, Request
from napari_cgseg.cells.candidates.candidates import Candidates
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import to_json

Arrays = Mapping[str, np.ndarray]

_SMALL = ("ids", "painted_ids", "confidence")
_OF_CANDIDATES = tuple(each.name for each in fields(Candidates) if each.name != "pieces")


def to_arrays(result: FrameResult) -> dict[str, np.ndarray]:
    """Return all of an image's result but its request."""
    arrays = {name: getattr(result, name) for name in _SMALL}
    arrays["report"] = np.frombuffer(to_json(result.report, None).encode(), np.uint8)
    arrays["fingerprint"] = np.array(result.fingerprint)
    arrays["window"] = np.array([result.owners.shape, result.owners.origin])
    arrays["owners"] = result.owners.table()
    if (cells := result.candidates) is not None:
        arrays |= {name: getattr(cells, name) for name in _OF_CANDIDATES}
        arrays["pieces"] = cells.pieces.table()
    return arrays


def from_arrays(arrays: Arrays, request: Request) -> FrameResult:
    """Undo `to_arrays`."""
    names = ("report", "owners", *_SMALL, "fingerprint", "candidates")
    return FrameResult(request, **{name: _field(arrays, name) for name in names})


def _field(arrays: Arrays, name: str) -> Any:
    if name == "report":
        return json.loads(arrays[name].tobytes())
    if name in ("owners", "pieces"):
        return LabelRuns.from_table(arrays[name], *arrays["window"].tolist())
    if name == "candidates":
        return (
            Candidates(_field(arrays, "pieces"), *map(arrays.__getitem__, _OF_CANDIDATES))
            if "pieces" in arrays
            else None
        )
    return int(arrays[name]) if name == "fingerprint" else arrays[name]


class FrameStore:
    """Keeps results in a folder, so that a long movie needs little memory and outlives a kill."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def put(self, name: str, result: FrameResult) -> FrameResult:
        """Write a result, and return one that reads its large parts whenever they are used."""
        if isinstance(result, _OnDisk):
            return result
        path, partial = self._folder / f"{name}.npz", self._folder / f"{name}.partial"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, **to_arrays(result))  # type: ignore[arg-type]
            partial.replace(path)
        except OSError as error:
            raise InputError(f"Cannot write in {self._folder}: {error.strerror}.") from error
        return cast(FrameResult, _OnDisk(path, result, result.ids))

    def get(self, name: str, request: Request) -> FrameResult | None:
        """Return what `put` wrote in an earlier run, if it is there and whole."""
        path = self._folder / f"{name}.npz"
        try:
            with np.load(path) as arrays:
                result = from_arrays(arrays, request)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return cast(FrameResult, _OnDisk(path, result, result.ids))


class _OnDisk:
    """Stands in for a `FrameResult`."""

    poses = alone = None

    def __init__(self, path: Path, like: Any, ids: np.ndarray) -> None:
        self._path, self.ids, self.request = path, ids, like.request
        self.painted_ids, self.status, self.count = like.painted_ids, like.status, like.count

    @property
    def labels(self) -> LabelRuns:
        return self.owners.renamed(self.ids)

    def with_ids(self, ids: np.ndarray) -> "_OnDisk":
        return _OnDisk(self._path, self, ids)

    def __getattr__(self, name: str) -> Any:
        with np.load(self._path) as arrays:
            if name in ("report", "owners", "confidence", "candidates"):
                return _field(arrays, name)
            return getattr(from_arrays(arrays, self.request), name)
