"""Segment an image, a movie or a volume."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from threading import Event, Lock
from typing import Any

import numpy as np
import pandas as pd

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.exports.files import export
from napari_cgseg.analysis.inputs.base import FrameProblem
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.inputs.opening_images import open_input
from napari_cgseg.api.display import CellView, draw_live
from napari_cgseg.api.result import Result
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.cells.model import CellModel
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import stem
from napari_cgseg.io.formats.settings import RunSettings, read_settings
from napari_cgseg.progress import Progress
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.solver.solver import final

_Solve = tuple[Snapshot, np.ndarray | None]
"""A frame's last snapshot, and its superpixels if it has fractional spots to show on them."""


class CellResult(Result):
    """The cells that `segment` found.

    Attributes
    ----------
    labels : numpy.ndarray of int32
        0 for background and one id a cell, with the image's axes less its channels.
    axes : str
        The axes of ``labels``, such as ``"TYX"``.
    notes : tuple of str
        What was assumed about the image.
    solutions : tuple of Snapshot
        The solver's last snapshot of each frame.
    """

    def __init__(self, analysis: Analysis, input: ImageInput, solves: list[_Solve]) -> None:
        self._analysis, self._input, self._solves = analysis, input, solves
        self.axes, self.notes = input.image.label_axes, tuple(analysis.about()["notes"])
        self.solutions = tuple(solution for solution, _ in solves)
        self.labels = np.zeros(input.image.label_shape, np.int32)
        self._planes = self.labels.reshape(-1, *input.shape)
        for frame, plane in enumerate(self._planes):
            plane[...] = analysis.results[frame].labels.array()

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each cell and frame, as in ``NAME_cells.csv``."""
        tables = [self._input.table(*each) for each in sorted(self._present().results.items())]
        return pd.concat(tables, ignore_index=True)

    def save(
        self,
        directory: str | Path,
        name: str | None = None,
        exports: Iterable[str] = ("labels", "table", "report"),
    ) -> list[Path]:
        """Write the files that ``cgseg segment`` writes, and return their paths.

        Parameters
        ----------
        directory
            Made if it does not exist.
        name
            What the files' names start with; the input file's name, or ``image`` for an array.
        exports
            Any of ``"labels"``, ``"table"``, ``"report"``, ``"rois"`` and ``"overlay"``.
        """
        path = self._input.image.path
        name = name or ("image" if path is None else stem(path))
        return export(self._present(), directory, name, exports)

    def _present(self) -> Analysis:
        """The analysis with `labels` as they are now, since a script may have changed them."""
        analysis = self._analysis.changed()
        for frame, plane in enumerate(self._planes):
            if plane.min() < 0:
                raise InputError("Cell ids must be positive, with 0 for the background.")
            analysis.results[frame] = analysis.results[frame].with_labels(LabelRuns.of(plane))
        return analysis

    def _view(self, frame: int) -> CellView:
        solution, superpixels = self._solves[frame]
        image = self._input.read(frame % len(self._planes))
        return CellView(solution, image, self._planes[frame], superpixels)


def segment(
    image: Any,
    *,
    diameter: float | None = None,
    max_radius: float | None = None,
    max_area: float | None = None,
    offset: float | None = None,
    theta_offset: float | None = None,
    phi_offset: float | None = None,
    superpixel_size: float | None = None,
    triples: bool | None = None,
    close_gap: bool | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    axes: str | None = None,
    channel: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    volume: bool | None = None,
    series: int | None = None,
    plane: int | str | None = None,
    pattern: str | None = None,
    track: bool | None = None,
    model: CellModel | str | Path | None = None,
    foreground: Any = None,
    boundary: Any = None,
    superpixels: Any = None,
    settings: RunSettings | str | Path | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
    live: bool = False,
) -> CellResult:
    """Separate the cells of an image, frame by frame.

    An argument left at ``None`` comes from ``settings``, or else is automatic. Lengths and areas
    are in the image's pixels.

    Parameters
    ----------
    image : array or path
        A numpy or dask array, a file, or the folder or list of files of one experiment.
    diameter
        Of a typical cell; estimated for each frame by default.
    max_radius, max_area
        m_R and m_V, the limits on a cell's size.
    offset
        The Γ offset, paid for each cell. Raising it gives fewer cells.
    theta_offset, phi_offset
        Raising the first leaves more to the background; raising the second splits cells.
    superpixel_size
        The spacing of the superpixels.
    triples, close_gap
        Tighten the bound with triples, and close any gap that is left. Both are on by default.
    time_limit
        Seconds for the solve of each frame, after which the best answer so far is taken.
    threads
        How many cores the solver uses; all by default.
    axes
        Letters of TZCYX that override the metadata.
    channel
        The index or name of the channel to segment. All channels are measured.
    pixel_size
        Micrometres a pixel: one number, (y, x) or (z, y, x).
    volume
        Segment a Z stack in 3D, or slice by slice. By default, in 3D with a 3D model or maps.
    series
        Which stage position of a file or a folder to segment, from 0.
    plane
        The one slice of a focus stack to segment: from 0, or ``"best"`` for the sharpest.
    pattern
        What the names of a folder's files mean, as in ``"img_{t}_{channel}.tif"``.
    track
        Keep a cell's id from frame to frame by overlap (the default). This is not lineage tracking.
    model
        A trained model or its file, in place of the built-in yeast model.
    foreground, boundary, superpixels : array or path
        Your own probability maps or superpixels, of the image's shape.
    settings : path
        A settings file saved from the widget, or the report of a run to repeat.
    progress
        Called with the name of a stage and the share of it that is done.
    stop
        When set, a single frame's solve returns its best answer; all else raises `Cancelled`.
    live
        Draw the solve as it runs, in a notebook.

    Raises
    ------
    InputError
        If the image cannot be read, or a setting is impossible or must be given.
    """
    arguments = dict(locals())
    if not isinstance(settings, RunSettings):
        settings = RunSettings() if settings is None else read_settings(settings)
    if isinstance(model, CellModel):
        arguments["model"], settings = None, replace(settings, model=None)
    elif not isinstance(model, str | os.PathLike | None):
        raise InputError(f"model must be a CellModel or its file, not {type(model).__name__}.")
    settings = settings.overridden(("cells", "solver", "image"), arguments)
    maps = {"foreground": foreground, "boundary": boundary, "superpixels": superpixels}
    opened = open_input(image, settings, model if isinstance(model, CellModel) else None, maps)
    solves: dict[int, _Solve] = {}
    drawing = Lock()

    def watch(frame: int, problem: FrameProblem, snapshots: Iterator[Snapshot]) -> Snapshot:
        scene = problem.scene
        if live:
            with drawing:
                pixels = opened.read(frame)
                last = draw_live(snapshots, lambda s: CellView(s, pixels, scene.labels(s.groups)))
        else:
            last = final(snapshots)
        solves[frame] = last, scene.superpixels if last.fractionality.any() else None
        return last

    analysis = Analysis(opened, settings).run(progress, stop, watch)
    return CellResult(analysis, opened, [solves[frame] for frame in opened.frames])
