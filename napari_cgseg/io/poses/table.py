"""Detections and poses as a table: ``frame, person, part, x, y, score``."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import (
    Row,
    column_names,
    find_header,
    read_cells,
    to_csv,
    to_numbers,
)
from napari_cgseg.io.poses.naming import are_consecutive
from napari_cgseg.io.poses.part_names import skeleton_for
from napari_cgseg.poses.bodies.detections import MAX_COORDINATE, Detections, Frame
from napari_cgseg.poses.bodies.individuals import Instance, PoseFrame, Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton

if TYPE_CHECKING:
    import pandas as pd

REQUIRED = ("part", "x", "y")
_OTHER_NAMES = {
    "frame": "frameidx frameindex frameid framenumber frameno framenum frames imageid",
    "part": "bodypart bodyparts partname keypoint keypoints node nodename joint",
    "score": "confidence likelihood conf probability",
    "person": "individual individuals personid instance animal track trackid",
    "video": "videopath videoname",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}
_NUMBERS = ("frame", "x", "y", "score", "category")
_TEXTS = ("part", "person", "track", "video", "picture")
_BLOCK = 20_000
"""Rows are converted this many at a time, which is quick and holds few strings in memory."""

_Lines = Iterable[tuple[int, Sequence[str]]]


def is_table(start: str) -> bool:
    """Tell from the start of a text whether it is a table of key-points."""
    return any(find_header(start, (*REQUIRED, name), _ALIASES) for name in ("score", "person"))


def read_table(path: Path, skeleton: Skeleton | str | None = None) -> Detections:
    """Read a CSV of detections, or of poses if it has a ``person`` column."""
    return _from_lines(path, *read_cells(path, REQUIRED, _ALIASES), skeleton)


def from_data_frame(table: "pd.DataFrame", skeleton: Skeleton | str | None = None) -> Detections:
    """Read the same columns from memory."""
    names = column_names(map(str, table.columns), _ALIASES)
    if not set(REQUIRED) <= set(names):
        raise InputError(f"the table needs the columns part, x, y and score, not {names}")
    cells = table.astype(object).where(table.notna(), "").to_numpy()
    lines = enumerate((list(map(str, values)) for values in cells), start=1)
    return _from_lines(Path("the table"), names, lines, skeleton)


def poses_table(poses: Poses) -> "pd.DataFrame":
    """Return one row for each key-point of each individual.

    The columns track, category, video and picture follow where the input had several videos or
    categories, or named its tracks or pictures.
    """
    return _table(poses.frames, poses.skeleton, _extra_columns(poses))


def write_table(poses: Poses, path: Path) -> None:
    """Write `poses_table` as CSV, a few frames at a time."""
    extra, step = _extra_columns(poses), 500
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        for start in range(0, len(poses.frames) or 1, step):
            table = _table(poses.frames[start : start + step], poses.skeleton, extra)
            file.write(to_csv(table, header=not start))


def _extra_columns(poses: Poses) -> list[str]:
    instances = {each[1:] for frame in poses.frames for each in frame.instances}
    wanted = {
        "track": any(track for track, _ in instances),
        "category": len({category for _, category in instances}) > 1,
        "video": len({frame.video for frame in poses.frames}) > 1,
        "picture": any(frame.name for frame in poses.frames),
    }
    return [name for name in wanted if wanted[name]]


def _table(frames: Sequence[PoseFrame], skeleton: Skeleton, extra: list[str]) -> "pd.DataFrame":
    import pandas as pd

    count = len(skeleton.parts)
    points = np.concatenate([np.empty((0, count, 2)), *(frame.points for frame in frames)])
    scores = np.concatenate([np.empty((0, count)), *(frame.scores for frame in frames)])
    ids = np.concatenate([np.empty(0, int), *(frame.ids for frame in frames)])
    row, part = np.nonzero(~np.isnan(points[..., 0]))
    frame = np.repeat(np.arange(len(frames)), list(map(len, frames)))[row]
    columns = {
        "frame": np.array([each.number for each in frames], int)[frame],
        "person": ids[row],
        "part": np.array(skeleton.parts)[part],
        "x": points[row, part, 1],
        "y": points[row, part, 0],
        "score": scores[row, part],
    }
    for name in extra:
        if name in Instance._fields:
            values = [getattr(one, name) for each in frames for one in each.described()]
            columns[name] = np.array(values, object)[row]
        else:
            values = [each.video if name == "video" else each.name for each in frames]
            columns[name] = np.array(values, object)[frame]
    return pd.DataFrame(columns)


def _from_lines(
    path: Path, names: list[str], lines: _Lines, skeleton: Skeleton | str | None
) -> Detections:
    if "score" not in names and "person" not in names:
        raise InputError(f"{path}: the header has no score column; fill one with 1 if need be.")
    # Each text is stored as its index here. The blank comes first.
    texts: dict[str, dict[str, int]] = {name: {"": 0} for name in _TEXTS}
    first_rows: dict[str, Row] = {}
    lines, blocks = iter(lines), []
    while block := list(islice(lines, _BLOCK)):
        blocks.append(_block(path, names, block, texts, first_rows))
    if not blocks:
        return Detections(skeleton_for({}, {}, skeleton)[0], [Frame(*np.empty((3, 0)))])
    columns = {name: np.concatenate([b.pop(name) for b in blocks]) for name in list(blocks[0])}
    spelt = {name: [text.removeprefix("'") for text in texts[name]] for name in _TEXTS}
    counts = np.bincount(columns["part"][~np.isnan(columns["x"])], minlength=len(spelt["part"]))
    used = {name: int(counts[texts["part"][name]]) for name in first_rows}
    skeleton, note = skeleton_for(first_rows, used, skeleton)
    parts = [skeleton.find(name) or 0 for name in spelt["part"]]
    columns["part"] = np.array(parts)[columns["part"]]
    frames = list(_frames(columns, spelt))
    is_numbered = "frame" in names and are_consecutive([frame.number for frame in frames])
    is_sequence = is_numbered or "picture" not in names
    ignored = [name for name in names if name and name not in (*_NUMBERS, *_TEXTS)]
    return Detections(skeleton, frames, is_sequence).noting(
        note, f"Columns that are not used: {', '.join(ignored)}." if ignored else ""
    )


def _block(
    path: Path,
    names: list[str],
    lines: list[tuple[int, Sequence[str]]],
    texts: dict[str, dict[str, int]],
    first_rows: dict[str, Row],
) -> dict[str, np.ndarray]:
    """Check some lines and return their columns, with each text as its index in ``texts``."""

    def row(index: Any) -> Row:
        return Row(path, lines[index][0], dict(zip(names, lines[index][1], strict=True)))

    def refuse(wrong: np.ndarray, name: str, cause: str) -> None:
        if wrong.any():
            row(wrong.argmax()).number(name)
            raise row(wrong.argmax()).error(f"{cause}, not {cells[name][wrong.argmax()]}")

    cells = dict(zip(names, zip(*(line for _, line in lines), strict=True), strict=True))
    columns = {name: to_numbers(cells[name]) for name in _NUMBERS if name in cells}
    for name in texts.keys() & cells.keys():
        known = texts[name]
        columns[name] = np.array([known.setdefault(t, len(known)) for t in cells[name]], np.int32)
    # Tables made from a fixed grid leave a missing part's position blank.
    present = ~(np.isnan(columns["x"]) & np.isnan(columns["y"]))
    frame = columns.setdefault("frame", np.zeros(len(lines)))
    is_whole = (frame >= 0) & (frame < 2**53) & (frame == np.floor(frame))
    refuse(~is_whole, "frame", "frame must be a whole number from 0")
    for name in "yx":
        is_far = ~(np.abs(columns[name]) < MAX_COORDINATE)
        refuse(present & is_far, name, f"{name} must be pixels, within ±{MAX_COORDINATE:g}")
    score = columns.setdefault("score", np.ones(len(lines)))
    if "person" in cells:
        score[np.isnan(score)] = 1
    refuse(present & ~np.isfinite(score), "score", "")
    for index in np.flatnonzero(present)[np.unique(columns["part"][present], return_index=True)[1]]:
        first_rows.setdefault(cells["part"][index], row(index))
    return columns


def _frames(columns: dict[str, np.ndarray], texts: dict[str, list[str]]) -> Iterator[Frame]:
    blank = np.zeros(len(columns["x"]), np.int8)
    video, picture = columns.get("video", blank), columns.get("picture", blank)
    number = columns["frame"]
    if picture.any() and not number.any():
        number = picture - 1
    order = np.lexsort((number, video))
    starts = np.flatnonzero((np.diff(number[order]) != 0) | (np.diff(video[order]) != 0)) + 1
    for rows in np.split(order, starts):
        first, rows = rows[0], rows[~np.isnan(columns["x"][rows])]
        frame = Frame(
            np.column_stack([columns["y"][rows], columns["x"][rows]]),
            columns["part"][rows],
            columns["score"][rows],
            int(number[first]),
            texts["picture"][picture[first]],
            video=texts["video"][video[first]],
        )
        yield _grouped(frame, rows, columns, texts) if "person" in columns else frame


def _grouped(
    frame: Frame, rows: np.ndarray, columns: dict[str, np.ndarray], texts: dict[str, list[str]]
) -> Frame:
    """Add who each point is. Without a track column, a person's label names its track."""
    labels, firsts, person = np.unique(columns["person"][rows], True, True)
    instances = []
    for index, (label, row) in enumerate(zip(labels, rows[firsts], strict=True)):
        name = texts["person"][label]
        if name in ("", "-1"):
            person[person == index] = -1
        track = texts["track"][columns["track"][row]] if "track" in columns else name
        category = columns["category"][row] if "category" in columns else np.nan
        instances.append(Instance(np.nan, track, int(category) if np.isfinite(category) else None))
    return replace(frame, person=person, instances=tuple(instances))
