"""Open the files that are dropped on napari."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.reading import is_pixels, read_layers
from napari_cgseg.io.formats.problems import looks_like_problem
from napari_cgseg.io.formats.projects import looks_like_project
from napari_cgseg.io.poses.reading import looks_like_detections


def get_reader(path: str | Sequence[str]) -> Callable[[Any], list[Any]] | None:
    """napari's hook: a reader if the content is ours, and None for other CSV, JSON or HDF5."""
    paths = [path] if isinstance(path, str | os.PathLike) else path
    if len(paths) != 1 or not (file := Path(paths[0])).exists():
        return None
    if looks_like_project(file):
        return lambda _: _open_project(file)
    if is_pixels(file) or looks_like_problem(file) or looks_like_detections(file):
        return lambda _: read_layers(file)
    return None


def _open_project(path: Path) -> list[tuple[None]]:
    import napari

    from napari_cgseg.gui.plugin.launch import open_project

    viewer = napari.current_viewer()
    if viewer is None:
        raise InputError(f"{path} is a project, which opens only in a napari window.")
    open_project(viewer, path)
    return [(None,)]  # tells napari that the file was opened, with no layers left to add
