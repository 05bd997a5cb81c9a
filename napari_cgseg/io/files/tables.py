"""Read CSV as people save it, and write CSV that spreadsheets open safely."""

import csv
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ",;\t|"
_TITLE_LINES = 50
_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Row:
    """One line of a table: its trimmed cells by lower-case column name."""

    path: Path
    line: int
    cells: dict[str, str]

    def error(self, cause: str) -> InputError:
        """Return an error that names this line."""
        return InputError(f"{self.path}, line {self.line}: {cause}.")

    def number(self, column: str) -> float:
        """Return a finite number, written with a decimal point or a decimal comma."""
        number = _number(self.cells[column])
        if not math.isfinite(number):
            raise self.error(f"{column} must be a plain number, not {self.cells[column]!r:.40}")
        return number


def find_header(
    text: str, required: Collection[str], aliases: Mapping[str, str] | None = None
) -> tuple[int, str] | None:
    """Return the index of the line that names the ``required`` columns, and its delimiter."""
    for index, line in enumerate(islice(_lines(text), _TITLE_LINES)):
        for delimiter in _DELIMITERS:
            if set(required) <= set(column_names(line.split(delimiter), aliases)):
                return index, delimiter
    return None


def column_names(cells: Iterable[str], aliases: Mapping[str, str] | None = None) -> list[str]:
    """Return a header's names in lower case.

    ``aliases`` maps other names, in letters alone, to the usual ones. The first of them that is
    there stands in for a usual name that is not.
    """
    names = [_name(cell) for cell in cells]
    bare = [re.sub(r"[\W_]", "", name) for name in names]
    for alias, usual in (aliases or {}).items():
        if alias in bare and usual not in names:
            names[bare.index(alias)] = usual
    return names


def split_lines(text: str, skipped: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the trimmed cells of each line after ``skipped`` that is not empty."""
    lines = islice(_lines(text.replace("\0", "")), skipped, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            if any(cells := list(map(str.strip, raw))):
                yield skipped + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}.") from error


def read_cells(
    path: Path, required: Collection[str], aliases: Mapping[str, str] | None = None
) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """Return the column names, and the number and cells of each line under them.

    Titles, comments, empty rows and repeated headers are skipped. Column names may come in any
    case and order, separated by commas, semicolons, tabs or bars.
    """
    text = read_text(path)
    found = find_header(text, required, aliases)
    if found is None:
        raise InputError(f"{path}: no header line names the columns {', '.join(required)}.")

    def lines() -> Iterator[tuple[int, list[str]]]:
        try:
            yield from split_lines(text, *found)
        except InputError as error:
            raise InputError(f"{path}, {error}") from error

    def rows() -> Iterator[tuple[int, list[str]]]:
        for line, cells in body:
            if _name(cells[0]) == spelt[0] and column_names(cells) == spelt:
                continue
            if cells[0].startswith("#") and sum(map(bool, cells)) < len(required):
                continue
            if len(cells) != len(names):
                if any(cells[len(names) :]):
                    cause = f"{len(cells)} values stand under {len(names)} column names"
                    raise Row(path, line, {}).error(cause)
                cells = (cells + [""] * len(names))[: len(names)]
            yield line, cells

    body = lines()
    first, header = next(body)
    spelt, names = column_names(header), column_names(header, aliases)
    for name in required:
        if names.count(name) != 1:
            raise InputError(f"{path}, line {first}: name the column {name} once.")
    return names, rows()


def read_rows(path: str | Path, required: Collection[str]) -> Iterator[Row]:
    """Yield the lines of `read_cells` one by one."""
    names, lines = read_cells(Path(path), required)
    for line, cells in lines:
        yield Row(Path(path), line, dict(zip(names, cells, strict=True)))


def to_numbers(cells: Sequence[str]) -> np.ndarray:
    """Read many cells at once. A blank or a word for none is NaN, and any other text infinite."""
    try:
        if "_" not in "".join(cells):  # Python would read 1_0 as 10
            return np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        pass
    return np.array(list(map(_number, cells)))


def as_text(value: str) -> str:
    """Return ``value`` so that a spreadsheet shows it rather than running it as a formula."""
    return "'" + value if value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def to_csv(table: "pd.DataFrame", *, header: bool = True) -> str:
    """Return a table as CSV, with `as_text` applied to its column names and its text."""
    safe = table.rename(columns=lambda name: as_text(str(name)))
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n", float_format="%.10g"))


def _lines(text: str) -> Iterator[str]:
    """Split lazily, since a list of the lines is several times the size of the text."""
    return map(re.Match.group, re.finditer(r".*\n|.+", text))


def _number(cell: str) -> float:
    text = cell.replace("\u2212", "-").replace(",", ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    return math.nan if text.lower() in _MISSING else math.inf


def _name(cell: str) -> str:
    return cell.strip().strip("\"'#\ufeff").strip().lower()
