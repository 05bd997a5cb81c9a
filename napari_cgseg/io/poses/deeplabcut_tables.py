"""DeepLabCut's labels and tracks (``.h5`` or ``.csv``), one row a frame.

The HDF5 files are read with h5py, because pandas would unpickle parts of them.
"""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import as_text, column_names, find_header, split_lines, to_numbers
from napari_cgseg.io.files.text import read_text
from napari_cgseg.io.poses.checks import indices, numbers
from napari_cgseg.io.poses.naming import Pictures, number_pictures, video_of
from napari_cgseg.io.poses.pickles import load_plain
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import file_skeleton
from napari_cgseg.poses.bodies.individuals import Instance, PoseFrame, Poses

if TYPE_CHECKING:
    import h5py

_COORDINATES = ("x", "y", "likelihood")
_LANDMARKS = "single"
_MOST_BLANK_ROWS = 1_000_000

_Columns = list[tuple[str, ...]]


def is_csv_table(start: str) -> bool:
    """Tell from the start of a text whether it has DeepLabCut's header rows."""
    return all(find_header(start, (label,)) for label in ("scorer", "bodyparts"))


def find_table(file: "h5py.File") -> Any:
    """Return the group of an HDF5 file that holds such a table, or None."""
    for group in file.values():
        attributes = dict(getattr(group, "attrs", {}))
        described = [attributes.get("info", b"")] if "pandas_type" in attributes else []
        if described and "block0_values" in group:
            levels = [name for name in group if name.startswith("block0_items_level")]
            described = [group[name].attrs.get("name", b"") for name in levels]
        if any(b"bodyparts" in np.bytes_(text) for text in described):
            return group
    return None


def read_hdf5_table(group: Any) -> Detections:
    """Read a group from `find_table`, in pandas' fixed or table layout.

    pandas keeps the columns of each type of number in a block of their own.
    """
    if "block0_values" in group:
        keys = sorted(key.removesuffix("_values") for key in group if key.endswith("_values"))
        blocks = [(_levels(group, f"{key}_items"), group[f"{key}_values"]) for key in keys]
        rows = _levels(group, "axis1") or [(_text(each),) for each in group.get("axis1", ())]
    else:
        table = group["table"]
        keys = [key for key in table.dtype.names if key.startswith("values_block_")]
        blocks = [(load_plain(bytes(table.attrs[f"{key}_kind"])), table[key]) for key in keys]
        labels = [key for key in table.dtype.names if key not in keys]
        labels = labels[1:] or labels  # beside several levels, the index only counts the rows
        rows = list(zip(*(map(_text, table[key]) for key in labels), strict=True))
    columns = [tuple(column) for names, _ in blocks for column in names]
    values = np.hstack([numbers(block[()], "values", len(names)) for names, block in blocks])
    rows = rows or [(str(number),) for number in range(len(values))]
    return _from_columns(columns, values, rows, video_of(Path(group.file.filename)))


def read_csv_table(path: Path) -> Detections:
    """Read the CSV that DeepLabCut saves beside each HDF5 table."""
    text = read_text(path)
    found = find_header(text, ("scorer",))
    if found is None:
        raise InputError("no header row starts with 'scorer'")
    lines, header = split_lines(text, *found), []
    for _, cells in lines:
        header.append([cell.removeprefix("'") for cell in cells])
        if len(header) == 4 or {"x", "y"} <= set(map(str.lower, cells)):
            break
    header[-1] = [cell.lower() for cell in header[-1]]
    if len(header) < 3 or not {"x", "y"} <= set(header[-1]):
        raise InputError("the header rows must be scorer, individuals (if any), bodyparts, coords")
    columns = list(zip(*header, strict=False))
    # A picture's path may fill two more columns, which have no header, after that of the rows.
    first = column_names(header[0]).index("scorer")
    last = next((n for n in range(first + 1, len(columns)) if any(columns[n])), len(columns))
    wanted = [n for n, column in enumerate(columns) if column[-1] in _COORDINATES]
    others = [column for column in columns[last:] if any(column) and column[-1] not in _COORDINATES]
    rows, values, short = [], [], 0
    for line, cells in lines:
        if any(cells[len(columns) :]):
            raise InputError(f"line {line}: {len(cells)} values stand under {len(columns)} columns")
        short += len(cells) <= max(wanted, default=0)
        cells += [""] * (len(columns) - len(cells))
        rows.append(tuple(filter(None, cells[first:last])))
        values.append(to_numbers([cells[n] for n in wanted]))
        if (wrong := np.flatnonzero(np.isinf(values[-1]))).size:
            raise InputError(f"line {line}: {cells[wanted[wrong[0]]]!r:.40} is not a number")
    table = np.reshape(values, (len(rows), len(wanted)))
    columns = [columns[n] for n in wanted] + others
    note = f"Rows that stop short, and whose other points are taken as absent: {short}."
    return _from_columns(columns, table, rows, video_of(path)).noting(note if short else "")


def write_csv_table(poses: Poses, path: Path) -> None:
    """Write the table of a project with several animals.

    The rows of one video are its frames, and any between them are left blank, since most
    readers count rows. Other rows are named as labelled pictures are.
    """
    numbered = {pair for f in poses.frames for pair in zip(f.ids, f.track_names(), strict=True)}
    names = list(dict.fromkeys(name for _, name in sorted(numbered))) or ["individual_0"]
    places = {name: index for index, name in enumerate(names)}
    columns = [
        ("cgseg", as_text(name), as_text(part), coordinate)
        for name in names
        for part in poses.skeleton.parts
        for coordinate in _COORDINATES
    ]
    blank = [""] * (len(columns) // len(names))
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(
            zip(("scorer", "individuals", "bodyparts", "coords"), *columns, strict=True)
        )
        for label, frame in _rows(poses):
            cells = [blank] * len(names)
            if frame is not None:
                table = np.dstack([frame.points[..., ::-1], frame.scores])
                for name, triples in zip(frame.track_names(), table, strict=True):
                    values = triples.ravel().tolist()
                    cells[places[name]] = [f"{v:.10g}" if v == v else "" for v in values]
            writer.writerow([label, *(cell for each in cells for cell in each)])


def _rows(poses: Poses) -> Iterator[tuple[int | str, PoseFrame | None]]:
    frames = poses.frames
    is_one_video = len({frame.video for frame in frames}) == 1
    if (
        is_one_video
        and poses.is_sequence
        and frames[-1].number - frames[0].number < _MOST_BLANK_ROWS
    ):
        by_number = {frame.number: frame for frame in frames}
        yield from ((n, by_number.get(n)) for n in range(frames[0].number, frames[-1].number + 1))
        return
    for frame in frames:
        picture = f"labeled-data/{Path(frame.video).stem}/img{frame.number:04d}.png"
        yield as_text(frame.name) or (frame.number if is_one_video else picture), frame


def _levels(group: Any, key: str) -> _Columns:
    """Return the entries of an index of several levels, or none if it has only one."""
    levels = []
    for level in range(int(group.attrs.get(f"{key}_nlevels", 0))):
        names = group[f"{key}_level{level}"][()]
        codes = indices(group[f"{key}_label{level}"][()], f"the names in {key}", len(names))
        levels.append(list(map(_text, names[codes])))
    return list(zip(*levels, strict=True))


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _from_columns(
    columns: _Columns, values: np.ndarray, rows: Sequence[tuple[str, ...]], video: str
) -> Detections:
    """Convert columns named (scorer, [individual,] part, coordinate)."""
    people: dict[tuple[str, ...], int] = {}
    parts: dict[str, int] = {}
    landmarks = dict.fromkeys(column[-2] for column in columns if column[1:-2] == (_LANDMARKS,))
    others = dict.fromkeys(c[-1] or c[0] for c in columns if c[-1] not in _COORDINATES)
    places = {
        index: (
            people.setdefault(column[:-2], len(people)),
            parts.setdefault(column[-2], len(parts)),
            _COORDINATES.index(column[-1]),
        )
        for index, column in enumerate(columns)
        if column[-1] in _COORDINATES and column[1:-2] != (_LANDMARKS,)
    }
    skeleton = file_skeleton(parts, ())
    table = np.full((len(values), len(people), len(parts), 3), (np.nan, np.nan, 1.0))
    for index, place in places.items():
        table[(slice(None), *place)] = values[:, index]
    table[..., 2][np.isnan(table[..., 2])] = 1
    is_one_scorer = len({key[0] for key in people}) == 1
    instances = tuple(Instance(track=" ".join(key[is_one_scorer:])) for key in people)
    names = ["/".join(row).removeprefix("'") for row in rows]
    counted = to_numbers(names)
    is_number = (counted >= 0) & (counted < 2**53) & (counted == np.floor(counted))
    if not (is_video := bool(is_number.all())) and is_number.any():
        raise InputError(f"a row is named {names[is_number.argmin()]!r:.40} among frame numbers")
    if is_video:
        pictures = Pictures([video] * len(rows), counted.astype(int).tolist())
    else:
        pictures = number_pictures(names)
    frames = [
        pooled_frame(row, number, instances, "" if is_video else name, own_video)
        for row, name, own_video, number in zip(table, names, *pictures[:2], strict=True)
    ]
    return Detections(skeleton, frames, is_video).noting(
        pictures.note,
        landmarks_note(list(landmarks)),
        f"Only x, y and likelihood are read, and not {', '.join(others)}." if others else "",
    )


def landmarks_note(names: Sequence[object]) -> str:
    """Name the "unique body parts" that were left out, if there are any."""
    listed = ", ".join(map(str, names))
    return listed and f"Landmarks that belong to no animal are left out: {listed}."
