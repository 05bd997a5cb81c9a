"""What differs between a batch of images, of detections and of problem files.

The work is imported late, so that a process that only hands out jobs starts quickly.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.points import ProblemInput
from napari_cgseg.batch.jobs import Job
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.io.files.names import can_hold_masks, is_image
from napari_cgseg.io.files.outputs import CELL_OUTPUTS, POSE_OUTPUTS, REPORT_ENDING
from napari_cgseg.io.files.text import peek_text
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.poses.settings import PoseSettings


@dataclass(frozen=True)
class Kind:
    """One kind of batch.

    Attributes
    ----------
    inputs, found
        What to call the inputs, and one thing that is found in them.
    outputs
        What follows NAME in the file of each export.
    always
        The exports that are written without being asked for.
    table
        The export whose rows go into the combined table, if there is one.
    accepts
        Tells whether a file or folder is one input.
    check
        Raises if the files that the settings name are unusable, before any input is tried.
    open
        Returns a job's analysis, not yet run.
    is_lazy
        Whether that reads only a header, and so can refuse a job before it is checksummed.
    """

    inputs: str
    found: str
    outputs: Mapping[str, str]
    always: tuple[str, ...]
    table: str | None
    accepts: Callable[[Path], bool]
    check: Callable[[RunSettings], None]
    open: Callable[[Job], Analysis]
    is_lazy: bool = False


def _check_cell_model(settings: RunSettings) -> None:
    if settings.model is not None:
        from napari_cgseg.io.formats.models import read_model

        read_model(settings.model)


def _open_image(job: Job) -> Analysis:
    from napari_cgseg.analysis.inputs.opening_images import open_input

    return Analysis(open_input(job.files or job.path, job.settings, maps=job.maps), job.settings)


def _open_labels(job: Job) -> Analysis:
    from napari_cgseg.analysis.inputs.labels import open_label_movie

    settings = job.settings.overridden(("image",), {"track": True})
    return Analysis(
        open_label_movie(job.files or job.path, settings, job.maps.get("image")), settings
    )


def _is_detections(path: Path) -> bool:
    from napari_cgseg.io.poses.reading import looks_like_detections

    return looks_like_detections(path)


def _check_pose_files(settings: RunSettings) -> None:
    from napari_cgseg.io.poses.models import read_pose_model
    from napari_cgseg.io.poses.reading import resolve_skeleton

    resolve_skeleton(settings.skeleton)
    if settings.model is not None:
        read_pose_model(settings.model)


def _open_detections(job: Job) -> Analysis:
    from napari_cgseg.analysis.inputs.opening_poses import open_detections

    return Analysis(open_detections(job.path, job.settings), job.settings)


def _is_problem(path: Path) -> bool:
    # Any JSON but our other formats will do, so that a damaged problem is reported.
    named = path.is_file() and path.name.lower().endswith((".json", ".json.gz"))
    return named and not re.search('"cgseg-(?!problem|report)', peek_text(path, 256))


def _open_problem(job: Job) -> Analysis:
    from napari_cgseg.io.formats.problems import read_problem

    # An exported problem's costs already hold the other settings of the run that made it.
    cells, poses = job.settings.cells, job.settings.poses
    limits = CellSettings(max_radius=cells.max_radius, max_area=cells.max_area, offset=cells.offset)
    settings = RunSettings(limits, PoseSettings(offset=poses.offset), job.settings.solver)
    return Analysis(ProblemInput(read_problem(job.path), path=job.path), settings)


KINDS = {
    "cells": Kind(
        inputs="images",
        found="cell",
        outputs=CELL_OUTPUTS,
        always=("labels", "table", "tracks", "report"),
        table="table",
        accepts=is_image,
        check=_check_cell_model,
        open=_open_image,
        is_lazy=True,
    ),
    "labels": Kind(
        inputs="label movies",
        found="cell",
        outputs=CELL_OUTPUTS,
        always=("labels", "table", "tracks", "report"),
        table="table",
        accepts=can_hold_masks,
        check=lambda settings: None,
        open=_open_labels,
    ),
    "poses": Kind(
        inputs="detections",
        found="individual",
        outputs=POSE_OUTPUTS,
        always=("csv", "report"),
        table="csv",
        accepts=_is_detections,
        check=_check_pose_files,
        open=_open_detections,
    ),
    "problems": Kind(
        inputs="problem files",
        found="group",
        outputs={"report": REPORT_ENDING},
        always=("report",),
        table=None,
        accepts=_is_problem,
        check=lambda settings: None,
        open=_open_problem,
    ),
}


def output_paths(job: Job) -> list[Path]:
    """Return the files that a job writes."""
    return [job.directory / (job.name + KINDS[job.kind].outputs[kind]) for kind in job.exports]
