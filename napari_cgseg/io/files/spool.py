"""Keep a long run's results on disk until their file can be written."""

import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType

import numpy as np


class Spool:
    """Records that are appended one by one and read back in order; the file has no name."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, prefix=".")  # noqa: SIM115
        self._sizes: list[int] = []

    def __enter__(self) -> "Spool":
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._file.close()

    def append(self, record: bytes | np.ndarray) -> None:
        """Add bytes, or the content of a contiguous array."""
        self._sizes.append(self._file.write(zlib.compress(record, 1)))  # type: ignore[arg-type]

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        for size in self._sizes:
            yield zlib.decompress(self._file.read(size))
