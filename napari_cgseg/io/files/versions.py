"""The name and version that every stored format carries."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from napari_cgseg.errors import InputError


def stamp(kind: str, version: int) -> dict[str, Any]:
    """Return the two fields that open a stored file of ``kind``, such as ``"settings"``."""
    return {"format": f"cgseg-{kind}", "version": version}


def check_format(
    content: object, kind: str, newest: int, source: str | Path, *, optional: bool = False
) -> int:
    """Return the version of a file's ``content``, which must be of ``kind``.

    Parameters
    ----------
    content
        The parsed file.
    kind
        What the file should hold, as given to `stamp`.
    newest
        The newest version that the caller understands.
    source
        The file's path, for messages.
    optional
        Accept a file that names no format as version 1, for files that people write.

    Raises
    ------
    InputError
        If the file is of another kind, or of a newer version.
    """
    if not isinstance(content, Mapping):
        raise InputError(f"{source} is not a {kind} file: it does not hold a JSON object.")
    expected = stamp(kind, newest)["format"]
    found = content.get("format", expected if optional else None)
    if found != expected:
        detail = "it names no format" if found is None else f"its format is {found!r:.60}"
        raise InputError(f"{source} is not a {kind} file: {detail}.")
    version = content.get("version", 1 if optional else None)
    if (
        isinstance(version, float) and version.is_integer()
    ):  # as tools that know only floats write it
        version = int(version)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: 'version' must be a whole number from 1, not {version!r:.60}.")
    if version > newest:
        raise InputError(
            f"{source} is a version {version} {kind} file, and this napari-cgseg reads up to "
            f"version {newest}. Install a newer napari-cgseg to open it."
        )
    return version
