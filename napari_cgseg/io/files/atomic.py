"""Write files so that a kill or a full disk never leaves half of one."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_cgseg.errors import InputError

PARTIAL_SUFFIX = ".partial"


class Staging:
    """Hidden files that take their real names only once all of them are complete."""

    def __init__(self) -> None:
        self.files: dict[Path, Path] = {}

    def path_for(self, target: str | Path) -> Path:
        """Return the temporary path to write in place of ``target``.

        It ends in ``.partial``, so that no search for results finds it: tell
        libraries the format rather than letting them guess it from the name.
        """
        target = Path(target)
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder.")
        temporary = target.parent / f"{_hidden_name(target)}{secrets.token_hex(4)}{PARTIAL_SUFFIX}"
        self.files[target] = temporary
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        return temporary

    def folder_for(self, target: Path) -> Path:
        """Like `path_for`, for a folder. It replaces any folder of that name with all it holds."""
        temporary = target.parent / f"{_hidden_name(target)}{secrets.token_hex(4)}{PARTIAL_SUFFIX}"
        self.files[target] = temporary
        temporary.mkdir(parents=True)
        return temporary


@contextmanager
def atomic_files() -> Iterator[Staging]:
    """Stage several files, and rename them in order if the block succeeds.

    Raises
    ------
    InputError
        If the system refuses a write. Earlier files of the same names are untouched.
    """
    staging = Staging()
    try:
        yield staging
        for temporary in filter(Path.is_file, staging.files.values()):
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        for target, temporary in staging.files.items():
            if temporary.is_dir() and target.is_dir():
                shutil.rmtree(target)
            temporary.replace(target)
    except OSError as error:
        if not staging.files:
            raise
        first, *others = staging.files
        place = f"in {first.parent}" if others else first
        raise InputError(f"Cannot write {place}: {error.strerror or error}.") from error
    finally:
        for temporary in staging.files.values():
            with suppress(OSError):
                _remove(temporary)


@contextmanager
def atomic_path(target: str | Path) -> Iterator[Path]:
    """Yield a temporary path that becomes ``target`` if the block succeeds."""
    with atomic_files() as staging:
        yield staging.path_for(target)


def write_bytes(target: str | Path, content: bytes) -> None:
    """Replace ``target`` with ``content`` atomically, making its folder if needed."""
    with atomic_path(target) as temporary:
        temporary.write_bytes(content)


def check_writable(directory: Path) -> None:
    """Make a folder and try it, before work is done whose results could not be kept."""
    if directory.is_file():
        raise InputError(f"Cannot write in {directory}: it is a file, not a folder.")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory, prefix=".").close()
    except OSError as error:
        raise InputError(f"Cannot write in {directory}: {error.strerror}.") from error


def remove_leftovers(targets: list[Path]) -> None:
    """Delete the temporary files that a killed process left for ``targets``."""
    for folder in {target.parent for target in targets}:
        wanted = {_hidden_name(target) for target in targets if target.parent == folder}
        with suppress(OSError):
            for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
                if path.name.rsplit(".", 2)[0] + "." in wanted:
                    _remove(path)


def _remove(path: Path) -> None:
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def _hidden_name(target: Path) -> str:
    # File systems limit names to 255 bytes, and the temporary name is the longer one.
    return "." + os.fsencode(target.name)[-200:].decode(errors="ignore") + "."
