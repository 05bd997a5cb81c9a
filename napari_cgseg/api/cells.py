"""Segment an image, a movie or a volume, or track another tool's labels."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event, Lock
from typing import Any

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.base import FrameProblem
from napari_cgseg.analysis.inputs.labels import open_label_movie
from napari_cgseg.analysis.inputs.opening_images import open_input
from napari_cgseg.api.cell_result import CellResult, Solve
from napari_cgseg.api.display import CellView, draw_live
from napari_cgseg.cells.model import CellModel
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import RunSettings, read_settings
from napari_cgseg.progress import Progress
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.solver.solver import final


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
    division: str | None = None,
    model: CellModel | str | Path | None = None,
    foreground: Any = None,
    boundary: Any = None,
    superpixels: Any = None,
    settings: RunSettings | str | Path | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
    live: bool = False,
) -> CellResult:
    """Separate the cells of an image, and follow those of a movie.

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
        Seconds for the solve of each frame, or of each window of a movie's links, after which the
        best answer so far is taken.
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
        Solve a movie as a whole, so that cells keep their ids and have parents (the default).
    division
        ``"budding"``, ``"fission"`` or ``"none"``. By default budding for the yeast model,
        fission for rods and nuclei, and otherwise judged by the cells.
    model
        ``"yeast"``, ``"rods"`` (bacteria and fission yeast), ``"nuclei"``, or a trained model or
        its file. By default the built-in one that suits the image; the report names it.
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
        raise InputError(
            f"model must be a name, a CellModel or its file, not {type(model).__name__}."
        )
    settings = settings.overridden(("cells", "solver", "image"), arguments)
    maps = {"foreground": foreground, "boundary": boundary, "superpixels": superpixels}
    opened = open_input(image, settings, model if isinstance(model, CellModel) else None, maps)
    solves: dict[int, Solve] = {}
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


def track(
    labels: Any,
    *,
    image: Any = None,
    division: str | None = None,
    axes: str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    volume: bool | None = None,
    series: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> CellResult:
    """Link the cells of any tool's label movie, and find their parents. Outlines stay as they are.

    The arguments not listed here are those of `segment`.

    Parameters
    ----------
    labels : array or path
        With time first; or a file, or a folder of one mask a frame. Its own ids are not used.
    image : array or path
        Of the same shape, with any channels: adds intensities, and helps to tell cells apart.
    division
        ``"budding"``, ``"fission"`` or ``"none"``; by default judged by the cells.
    """
    settings = RunSettings().overridden(("solver", "image"), locals())
    opened = open_label_movie(labels, settings, image)
    return CellResult(Analysis(opened, settings).run(progress, stop), opened, [])
