"""Read CSV as people save it, and write CSV that spreadsheets open safely."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ",;\t|"
_TITLE_LINES = 50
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
        text = self.cells[column].replace("\u2212", "-").replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.error(f"{column} must be a plain number, not {self.cells[column]!r:.40}")
        return float(text)


def find_header(text: str, required: Collection[str]) -> tuple[int, str] | None:
    """Return the index of the line that names the ``required`` columns, and its delimiter."""
    for index, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            if set(required) <= {_name(cell) for cell in line.split(delimiter)}:
                return index, delimiter
    return None


def read_rows(path: str | Path, required: Collection[str]) -> Iterator[Row]:
    """Yield the rows under the header, skipping titles, comments, empty rows and repeated headers.

    Column names may come in any case and order, separated by commas, semicolons, tabs or bars.
    """
    path = Path(path)
    text = read_text(path)
    found = find_header(text, required)
    if found is None:
        raise InputError(f"{path}: no header line names the columns {', '.join(required)}.")
    skipped, delimiter = found
    body = io.StringIO(text.split("\n", skipped)[-1])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        names = [_name(cell) for cell in next(reader)]
        for name in required:
            if names.count(name) != 1:
                raise InputError(f"{path}, line {skipped + 1}: name the column {name} once.")
        for cells in reader:
            cells = [cell.rstrip("\0").strip() for cell in cells]
            if not any(cells) or [_name(cell) for cell in cells] == names:
                continue
            if cells[0].startswith("#") and sum(map(bool, cells)) < len(required):
                continue
            padded = cells + [""] * (len(names) - len(cells))
            row = Row(path, skipped + reader.line_num, dict(zip(names, padded, strict=False)))
            if any(cells[len(names) :]):
                raise row.error(f"{len(cells)} values stand under {len(names)} column names")
            yield row
    except csv.Error as error:
        raise InputError(f"{path}, line {skipped + reader.line_num}: {error}.") from error


def as_text(value: str) -> str:
    """Return ``value`` so that a spreadsheet shows it rather than running it as a formula."""
    return "'" + value if value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def to_csv(table: "pd.DataFrame", *, header: bool = True) -> str:
    """Return a table as CSV, with `as_text` applied to its column names and its text."""
    safe = table.rename(columns=lambda name: as_text(str(name)))
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n", float_format="%.10g"))


def _name(cell: str) -> str:
    return cell.strip().strip("\"'#\ufeff").strip().lower()
