"""Detections and poses as a table: ``frame, person, part, x, y, score``."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import Row, find_header, read_rows, to_csv
from napari_cgseg.io.poses.checks import whole_number
from napari_cgseg.poses.bodies.detections import MAX_COORDINATE, Detections, Frame
from napari_cgseg.poses.bodies.humans import COCO_17, FROM_NAMES, closest_human
from napari_cgseg.poses.bodies.individuals import Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton, part_key

if TYPE_CHECKING:
    import pandas as pd

REQUIRED = ("part", "x", "y")
_SCORE_NAMES = ("score", "confidence", "likelihood")


def is_table(start: str) -> bool:
    """Tell from the start of a text whether it is a table of key-points."""
    return any(find_header(start, (*REQUIRED, name)) for name in (*_SCORE_NAMES, "person"))


def read_table(path: Path, skeleton: Skeleton | str | None = None) -> Detections:
    """Read a CSV of detections, or of poses if it has a ``person`` column."""
    return _from_rows(read_rows(path, REQUIRED), skeleton)


def from_data_frame(table: "pd.DataFrame", skeleton: Skeleton | str | None = None) -> Detections:
    """Read the same columns from memory."""
    names = [str(name).strip().lower() for name in table.columns]
    if not set(REQUIRED) <= set(names):
        raise InputError(f"the table needs the columns part, x, y and score, not {names}")
    cells = table.astype(object).where(table.notna(), "").to_numpy()
    rows = (
        Row(Path("the table"), line, dict(zip(names, map(str, values), strict=True)))
        for line, values in enumerate(cells, start=1)
    )
    return _from_rows(rows, skeleton)


def poses_table(poses: Poses) -> "pd.DataFrame":
    """Return one row for each key-point of each individual."""
    import pandas as pd

    whole, real = [np.empty((0, 3), int)], [np.empty((0, 3))]
    for frame in poses.frames:
        person, part = np.nonzero(frame.present)
        whole.append(np.column_stack([np.full_like(part, frame.number), frame.ids[person], part]))
        real.append(np.column_stack([frame.points[person, part], frame.scores[person, part]]))
    (number, ids, parts), (y, x, score) = np.concatenate(whole).T, np.concatenate(real).T
    names = np.array(poses.skeleton.parts)[parts]
    columns = {"frame": number, "person": ids, "part": names, "x": x, "y": y, "score": score}
    return pd.DataFrame(columns)


def write_table(poses: Poses, path: Path) -> None:
    """Write `poses_table` as CSV."""
    path.write_bytes(to_csv(poses_table(poses)).encode(errors="backslashreplace"))


def _from_rows(rows: Iterable[Row], skeleton: Skeleton | str | None) -> Detections:
    first_rows: dict[str, Row] = {}
    names: dict[str, int] = {}
    people: dict[str, int] = {}
    by_frame: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    is_grouped = False
    for row in rows:
        points = by_frame[_frame_number(row)]
        # Tables made from a fixed grid leave a missing part's position blank.
        if not row.cells["x"] and not row.cells["y"]:
            continue
        name = " ".join(row.cells["part"].removeprefix("'").split())
        if not part_key(name):
            raise row.error("the part has no name")
        first_rows.setdefault(name, row)
        is_grouped = "person" in row.cells
        person = row.cells.get("person", "")
        owner = people.setdefault(person, len(people)) if person not in ("", "-1") else -1
        points.append((*_position(row), names.setdefault(name, len(names)), _score(row), owner))
    skeleton, notes = _skeleton_for(first_rows, skeleton)
    parts = np.array([skeleton.index(name) for name in names], int)
    frames = []
    for number, points in (by_frame or {0: []}).items():
        table = np.array(points).reshape(-1, 5)
        part, owners = parts[table[:, 2].astype(int)], table[:, 4] if is_grouped else None
        frames.append(Frame(table[:, :2], part, table[:, 3], number, person=owners))
    return Detections(skeleton, frames, notes=notes)


def _frame_number(row: Row) -> int:
    if "frame" not in row.cells:
        return 0
    number = row.number("frame")
    try:
        return whole_number(number, "frame")
    except InputError as error:
        raise row.error(str(error)) from None


def _position(row: Row) -> tuple[float, float]:
    position = row.number("y"), row.number("x")
    if max(map(abs, position)) >= MAX_COORDINATE:
        raise row.error(f"x and y must be pixels, within ±{MAX_COORDINATE:g}")
    return position


def _score(row: Row) -> float:
    for name in _SCORE_NAMES:
        if name in row.cells:
            return row.number(name)
    if "person" not in row.cells:
        raise InputError(f"{row.path}: the header has no score column; fill one with 1 if need be.")
    return 1.0


def _skeleton_for(
    first_rows: dict[str, Row], skeleton: Skeleton | str | None
) -> tuple[Skeleton, tuple[str, ...]]:
    """Recognise the skeleton; a few strange names among human ones are taken for mistakes."""
    hint = ""
    if not isinstance(skeleton, Skeleton):
        human = closest_human(first_rows)
        own = {part_key(name): name for name in reversed(first_rows)}
        known = sum(human.find(name) is not None for name in own.values())
        is_animal = len(own) > 2 and known < len(own) / 2
        if own and (is_animal or skeleton == FROM_NAMES):
            # Sorted, so that the order of the rows cannot change the result.
            parts = tuple(own[key] for key in sorted(own))
            return Skeleton(parts), ("The limbs are inferred from the key-points.",)
        skeleton = human
        if own and not own.keys() & {"neck", "headtop"}:
            # Limbs alone: this detector has no neck, rather than having missed one.
            trunk = [name for name in COCO_17.global_parts if human.find(name) is not None]
            skeleton = human.with_global_parts(trunk)
        hint = f" (for other parts, give a skeleton file or the skeleton '{FROM_NAMES}')"
    for name, row in first_rows.items():
        try:
            skeleton.index(name)
        except InputError as error:
            raise row.error(f"{error}{hint}") from None
    return skeleton, ()
