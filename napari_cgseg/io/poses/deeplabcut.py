"""DeepLabCut's ``*_full.pickle``, of a video or an evaluation: candidates before assembly."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.poses.checks import field, indices, numbers, within
from napari_cgseg.io.poses.deeplabcut_tables import landmarks_note
from napari_cgseg.io.poses.naming import Pictures, number_pictures, video_of
from napari_cgseg.io.poses.pickles import items, joined, load_plain
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.humans import file_skeleton
from napari_cgseg.poses.bodies.individuals import Instance

_Sizes = tuple[int, ...]


class _Entry(NamedTuple):
    """One frame's arrays, run together. What they mean depends on metadata that may come last."""

    places: np.ndarray
    scores: np.ndarray
    sizes: _Sizes
    edges: tuple[_Sizes, _Sizes] | None
    """The edges that have affinities, and how many each has; None if the frame is grouped."""
    affinity: np.ndarray
    instances: tuple[Instance, ...]


class _Content:
    """Takes the items of the file's dict, and keeps of each frame only an `_Entry`."""

    def __init__(self) -> None:
        self.others: dict[Any, Any] = {}
        self.frames: dict[int, _Entry] = {}
        self.pictures: dict[str, _Entry] = {}
        self.unused: set[str] = set()

    def __setitem__(self, key: object, value: object) -> None:
        if isinstance(key, str) and re.fullmatch(r"frame[0-9]{1,15}", key):
            with within(f"frame {int(key[5:])}"):
                self.frames[int(key[5:])] = self._entry(value)
        elif isinstance(value, dict) and "prediction" in value:
            name = "/".join(map(str, key)) if isinstance(key, tuple) else str(key)
            with within(name):
                self.pictures[name] = self._entry(value["prediction"])
            self.unused.update({"groundtruth"} & value.keys())
        else:
            self.others[key] = value

    def _entry(self, entry: Any) -> _Entry:
        wrapped = items(field(entry, "coordinates"), "coordinates")
        places, lengths = joined(items(wrapped[0], "coordinates") if wrapped else [], "coordinates")
        scores, sizes = joined(items(field(entry, "confidence"), "confidence"), "confidence")
        if lengths != tuple(2 * size for size in sizes):
            raise InputError("coordinates must hold an x and a y for each confidence of each part")
        costs, edges, affinity = entry.get("costs"), None, np.empty(0)
        if costs is not None:
            try:
                listed = [cost["m1"] for cost in costs.values()]
            except (AttributeError, IndexError, KeyError, TypeError):
                raise InputError("'costs' must map edges to their affinities, 'm1'") from None
            affinity, counts = joined(listed, "the affinities")
            edges = _shared((tuple(costs), counts))
        if entry.get("identity") is not None:
            self.unused.add("identity")
        boxes = entry.get("bbox_scores")
        instances = () if boxes is None else map(Instance, numbers(boxes, "bbox_scores").tolist())
        return _Entry(places, scores, _shared(sizes), edges, affinity, tuple(instances))


def read_deeplabcut(path: Path) -> Detections:
    """Read the files of both the TensorFlow and the PyTorch engine."""
    with path.open("rb") as file:
        return from_deeplabcut(load_plain(file, _Content()), video_of(path))


def from_deeplabcut(loaded: Any, video: str = "") -> Detections:
    """Convert the content of such a file."""
    content = loaded if isinstance(loaded, _Content) else _Content()
    for key, value in loaded.items() if isinstance(loaded, dict) else ():
        content[key] = value
    if "metadata" not in content.others:
        raise InputError(f"{_what_else(content.others)}; its candidates are in *_full.pickle")
    with within("metadata"):
        names = items(field(content.others["metadata"], "all_joints_names"), "all_joints_names")
        listed = content.others["metadata"].get("PAFgraph")
        edges = indices([] if listed is None else listed, "PAFgraph", len(names), 2)
    entries: dict[Any, _Entry] = content.frames or content.pictures
    pictures = Pictures([video] * len(entries), list(content.frames))
    if not content.frames:
        pictures = number_pictures(list(content.pictures))
    count = _animal_parts(edges, {entry.sizes for entry in entries.values()}, len(names))
    graph, frames = tuple(map(tuple, edges.tolist())), []
    for key, own_video, number in zip(list(entries), *pictures[:2], strict=True):
        with within(f"frame {number}"):
            entry, name = entries.pop(key), key if isinstance(key, str) else ""
            if len(entry.sizes) != len(names):
                raise InputError(f"it has {len(entry.sizes)} parts, and the metadata {len(names)}")
            frames.append(_frame(entry, count, graph, number, name, own_video))
    is_video = not any(frame.name for frame in frames[:1])
    unused = " or ".join(map(repr, sorted(content.unused)))
    return Detections(file_skeleton(names[:count], edges.tolist()), frames, is_video).noting(
        landmarks_note(names[count:]), pictures.note, unused and f"No use is made of {unused}."
    )


def _what_else(content: dict[Any, Any]) -> str:
    if "data" in content:
        return "this is DeepLabCut's *_meta.pickle, which serves only as a skeleton"
    if "header" in content:
        return "this is a file of DeepLabCut's tracklets, which is not read"
    if any(isinstance(key, int) for key in content):
        return "this looks like DeepLabCut's *_assemblies.pickle, which is not read"
    return "it has no 'metadata', as DeepLabCut's has"


@lru_cache(maxsize=256)
def _shared(value: Any) -> Any:
    """Return an equal value that was seen before, since most frames are laid out alike."""
    return value


def _animal_parts(edges: np.ndarray, sizes: set[_Sizes], count: int) -> int:
    """Count the parts before the landmarks, which have no edge and only ever one row."""
    if len(edges):
        return int(edges.max()) + 1
    several = [part for each in sizes for part, size in enumerate(each[:count]) if size > 1]
    return max(several, default=count - 1) + 1


def _frame(
    entry: _Entry, count: int, graph: tuple[Any, ...], number: int, name: str, video: str
) -> Frame:
    part, rank, links = _layout(entry.sizes[:count], graph, entry.edges)
    with np.errstate(invalid="ignore", over="ignore"):
        positions = entry.places.reshape(-1, 2)[: len(part), ::-1].astype(float)
        score, affinity = entry.scores[: len(part)].astype(float), entry.affinity
    if np.isinf(affinity).any():
        affinity = np.where(np.isinf(affinity), np.nan, affinity)
    # The PyTorch engine has one row an animal, and pads absent ones with NaN or -1.
    present = ~np.isnan(positions).any(axis=1) & (score > 0)
    positions[~present], score[~present] = 0, 0
    person = rank if entry.edges is None else None
    instances = entry.instances if len(entry.instances) > rank.max(initial=0) else ()
    whole = Frame(
        positions, part, score, number, name, links, affinity, None, 1.0, person, instances, video
    )
    return whole if present.all() else whole.select(np.flatnonzero(present))


@lru_cache(maxsize=256)
def _layout(
    sizes: _Sizes, graph: tuple[Any, ...], edges: tuple[_Sizes, _Sizes] | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each candidate's part and its rank in that, and the pair behind each affinity."""
    starts, part = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
    ends = []
    for edge, count in zip(*edges or ((), ()), strict=True):
        if not isinstance(edge, int) or not 0 <= edge < len(graph):
            raise InputError(f"costs has the edge {edge!r:.20}, which is not in PAFgraph")
        first, second = graph[edge]
        if count not in (0, sizes[first] * sizes[second]):
            raise InputError(
                f"edge {edge} has {count} affinities for "
                f"{sizes[first]} × {sizes[second]} candidates"
            )
        ends.append((first, second, count))
    first, second, counts = np.array(ends, int).reshape(-1, 3).T
    edge_of = np.repeat(np.arange(len(ends)), counts)
    place = np.arange(len(edge_of)) - (counts.cumsum() - counts)[edge_of]
    row, column = divmod(place, np.diff(starts)[second][edge_of])
    links = np.column_stack([starts[first][edge_of] + row, starts[second][edge_of] + column])
    return part, np.arange(len(part)) - starts[part], links.astype(np.int32)
