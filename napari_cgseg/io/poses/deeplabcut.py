"""DeepLabCut's ``*_full.pickle``: candidates with affinities, before assembly."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.poses.checks import field, indices, numbers, within
from napari_cgseg.io.poses.pickles import load_plain
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.humans import file_skeleton

_LISTS = (list, tuple, np.ndarray)


def read_deeplabcut(path: Path) -> Detections:
    """Read the files of both the TensorFlow and the PyTorch engine."""
    content = load_plain(path.read_bytes())
    if not isinstance(content, dict) or "metadata" not in content:
        raise InputError("it has no 'metadata'; DeepLabCut keeps candidates in *_full.pickle")
    return from_deeplabcut(content)


def from_deeplabcut(content: dict[Any, Any]) -> Detections:
    """Convert the content of such a file."""
    with within("metadata"):
        names = _items(field(content["metadata"], "all_joints_names"), "all_joints_names")
        graph = content["metadata"].get("PAFgraph")
        edges = indices([] if graph is None else graph, "PAFgraph", len(names), 2)
    entries = {
        int(key[5:]): entry
        for key, entry in content.items()
        if isinstance(key, str) and re.fullmatch(r"frame[0-9]{1,15}", key)
    }
    candidates = {}
    for number, entry in entries.items():
        with within(f"frame {number}"):
            candidates[number] = _candidates(entry, names)
    count = _animal_parts(edges, list(candidates.values()), len(names))
    frames = []
    for number, entry in entries.items():
        with within(f"frame {number}"):
            frames.append(_frame(candidates[number][:count], entry.get("costs"), edges, number))
    notes: tuple[str, ...] = ()
    if count < len(names):
        landmarks = ", ".join(map(str, names[count:]))
        notes = (f"Landmarks that belong to no animal are left out: {landmarks}.",)
    return Detections(file_skeleton(names[:count], edges.tolist()), frames, notes=notes)


def _items(value: object, name: str) -> list[Any]:
    if not isinstance(value, _LISTS) or getattr(value, "ndim", 1) == 0:
        raise InputError(f"'{name}' must be a list")
    return list(value)


def _candidates(entry: object, names: list[Any]) -> list[np.ndarray]:
    """Return (n, 3) row, column and score for each part."""
    wrapped = _items(field(entry, "coordinates"), "coordinates")
    places = _items(wrapped[0], "coordinates") if len(wrapped) == 1 else []
    scores = _items(field(entry, "confidence"), "confidence")
    if not len(places) == len(scores) == len(names):
        raise InputError(
            f"coordinates has {len(places)} parts and confidence {len(scores)}, "
            f"but the metadata names {len(names)}"
        )
    tables = []
    for name, place, score in zip(names, places, scores, strict=True):
        xy, value = numbers(place, f"coordinates of {name}", 2), numbers(score, "confidence")
        if len(xy) != len(value):
            raise InputError(f"{name} has {len(xy)} coordinates but {len(value)} confidences")
        tables.append(np.column_stack([xy[:, ::-1], value]))
    return tables


def _animal_parts(edges: np.ndarray, frames: list[list[np.ndarray]], count: int) -> int:
    """Count the parts before the landmarks, which have no edge and only ever one row."""
    if len(edges):
        return int(edges.max()) + 1
    most = np.max([[len(table) for table in frame] for frame in frames] or [[0]], axis=0)
    return int(np.flatnonzero(most > 1)[-1]) + 1 if most.max(initial=0) > 1 else count


def _frame(tables: list[np.ndarray], costs: object, edges: np.ndarray, number: int) -> Frame:
    if costs is not None and not isinstance(costs, dict):
        raise InputError("'costs' must map edges to their affinities")
    sizes = [len(table) for table in tables]
    starts = np.cumsum([0, *sizes])
    links, affinity = [np.empty((0, 2), int)], [np.empty(0)]
    for edge, cost in (costs or {}).items():
        if not isinstance(edge, int) or not 0 <= edge < len(edges):
            raise InputError(f"costs has the edge {edge!r:.20}, which is not in PAFgraph")
        first, second = edges[edge]
        values = numbers(field(cost, "m1"), f"the affinities of edge {edge}")
        if not values.size:
            continue
        if values.size != sizes[first] * sizes[second]:
            raise InputError(
                f"edge {edge} has {values.size} affinities for "
                f"{sizes[first]} × {sizes[second]} candidates"
            )
        known = np.flatnonzero(np.isfinite(values))
        links.append(np.column_stack(divmod(known, sizes[second])) + starts[[first, second]])
        affinity.append(values[known])
    table = np.concatenate([np.empty((0, 3)), *tables])
    part = np.repeat(np.arange(len(tables)), sizes)
    # The PyTorch engine has one row an animal, and pads absent ones with NaN or -1.
    present = ~np.isnan(table).any(axis=1) & (table[:, 2] > 0)
    table[~present] = 0
    person = np.arange(len(part)) - starts[part] if costs is None else None
    whole = Frame(
        table[:, :2],
        part,
        table[:, 2],
        number,
        links=np.concatenate(links),
        affinity=np.concatenate(affinity),
        person=person,
    )
    return whole.select(np.flatnonzero(present))
