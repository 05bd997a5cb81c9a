"""DeepLabCut's labels and tracks (``CollectedData_*.h5`` or ``.csv``), one row a frame.

The HDF5 files are read with h5py, because pandas would unpickle parts of them.
"""

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import find_header
from napari_cgseg.io.files.text import read_text
from napari_cgseg.io.poses.checks import indices, numbers
from napari_cgseg.io.poses.pickles import load_plain
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import file_skeleton

if TYPE_CHECKING:
    import h5py

_COORDINATES = ("y", "x", "likelihood")
_LANDMARKS = "single"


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
    """Read a group from `find_table`, in pandas' fixed or table layout."""
    if "block0_values" not in group:
        table = group["table"]
        columns = load_plain(bytes(table.attrs["values_block_0_kind"]))
        return _from_columns(columns, numbers(table["values_block_0"], "values", len(columns)))
    levels = []
    for level in range(int(group.attrs["block0_items_nlevels"])):
        names = group[f"block0_items_level{level}"][()]
        codes = indices(group[f"block0_items_label{level}"][()], "the column names", len(names))
        levels.append([name.decode() for name in names[codes]])
    columns = list(zip(*levels, strict=True))
    return _from_columns(columns, numbers(group["block0_values"][()], "values", len(columns)))


def read_csv_table(path: Path) -> Detections:
    """Read the CSV that DeepLabCut saves beside each HDF5 table."""
    text = read_text(path)
    skipped, delimiter = _header(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from error
    lines = [(line, row) for line, row in lines if line > skipped and any(row)]
    depth = next((n + 1 for n, (_, row) in enumerate(lines[:4]) if {"x", "y"} <= set(row)), 0)
    if depth < 3:
        raise InputError("the header rows must be scorer, individuals (if any), bodyparts, coords")
    columns = list(zip(*(row for _, row in lines[:depth]), strict=False))
    wanted = [index for index, column in enumerate(columns) if column[-1] in _COORDINATES]
    values = []
    for line, row in lines[depth:]:
        if len(row) < len(columns):
            raise InputError(f"line {line}: {len(row)} values stand under {len(columns)} columns")
        cells = [row[index].replace(",", ".") or "nan" for index in wanted]
        values.append(numbers(cells, f"line {line}"))
    table = np.array(values).reshape(len(values), len(wanted))
    return _from_columns([columns[index] for index in wanted], table)


def _header(text: str) -> tuple[int, str]:
    found = find_header(text, ("scorer",))
    if found is None:
        raise InputError("no header row starts with 'scorer'")
    return found


def _from_columns(columns: list[tuple[str, ...]], values: np.ndarray) -> Detections:
    """Convert columns named (scorer, [individual,] part, coordinate)."""
    people: dict[tuple[str, ...], int] = {}
    parts: dict[str, int] = {}
    places = {
        index: (
            people.setdefault(column[1:-2], len(people)),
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
    table[~(table[..., 2] > 0)] = np.nan
    frames = [pooled_frame(row[..., :2], row[..., 2], number) for number, row in enumerate(table)]
    is_tracked = any(place[2] == 2 for place in places.values())
    return Detections(skeleton, frames, is_sequence=is_tracked)
