"""What differs between a batch of images, of detections and of problem files.

The work is imported late, so that a process that only hands out jobs starts quickly.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from napari_cgseg.batch.jobs import Findings, Job
from napari_cgseg.io.files.names import CELL_OUTPUTS, POSE_OUTPUTS, REPORT_ENDING, is_image
from napari_cgseg.io.files.text import peek_text, write_text
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.results.reports import Totals, combine_reports, report_lines
from napari_cgseg.progress import Progress, checkpoint

if TYPE_CHECKING:
    from napari_cgseg.api.cell_exports import CellFrame
    from napari_cgseg.api.cell_job import CellJob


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
    run
        Writes a job's files, unless it is stopped.
    admit
        Raises if a job's header shows it to be unusable, before its gigabytes are checksummed.
    """

    inputs: str
    found: str
    outputs: Mapping[str, str]
    always: tuple[str, ...]
    table: str | None
    accepts: Callable[[Path], bool]
    check: Callable[[RunSettings], None]
    run: Callable[[Job, Progress, Event | None], Findings]
    admit: Callable[[Job], object] | None = None


def _findings(totals: Totals, notes: tuple[str, ...] = ()) -> Findings:
    report = totals.report()
    if report["status"] != "optimal":
        notes += (report["reason"],)
    return Findings(report["status"], report["gap"], totals.frames, totals.groups, notes)


def _check_cell_model(settings: RunSettings) -> None:
    if settings.model is not None:
        from napari_cgseg.io.formats.models import read_model

        read_model(settings.model)


def _open_image(job: Job) -> "CellJob":
    from napari_cgseg.api.cell_job import CellJob

    return CellJob(job.path, job.settings, maps=job.maps)


def _segment(job: Job, progress: Progress, stop: Event | None) -> Findings:
    from napari_cgseg.api.cell_exports import export_cells

    cells = _open_image(job)
    source, totals = cells.source, Totals()

    def report(stage: str, fraction: float) -> None:
        # Within one frame, each stage counts from zero again.
        progress(stage, fraction if source.n_frames > 1 else 0.0)

    def frames() -> Iterator["CellFrame"]:
        for frame in cells.frames(report, stop):
            checkpoint(None, stop, "", 0)
            totals.add(frame.report or {})
            yield frame

    export_cells(frames(), source, job.directory, job.name, job.exports, cells.about())
    return _findings(totals, source.notes)


def _is_detections(path: Path) -> bool:
    from napari_cgseg.io.poses.reading import looks_like_detections

    return looks_like_detections(path)


def _check_pose_files(settings: RunSettings) -> None:
    from napari_cgseg.io.poses.models import read_pose_model
    from napari_cgseg.io.poses.reading import resolve_skeleton

    resolve_skeleton(settings.skeleton)
    if settings.model is not None:
        read_pose_model(settings.model)


def _group(job: Job, progress: Progress, stop: Event | None) -> Findings:
    from napari_cgseg.api.poses import group_file

    result = group_file(job.path, job.settings, progress, stop)
    checkpoint(None, stop, "", 0)
    result.save(job.directory, job.name, job.exports)
    return _findings(Totals(result.frame_reports), tuple(result.notes))


def _is_problem(path: Path) -> bool:
    # Any JSON but our other formats will do, so that a damaged problem is reported.
    named = path.is_file() and path.name.lower().endswith((".json", ".json.gz"))
    return named and not re.search('"cgseg-(?!problem|report)', peek_text(path, 256))


def _solve(job: Job, progress: Progress, stop: Event | None) -> Findings:
    from napari_cgseg.api.solving import solve
    from napari_cgseg.io.formats.problems import read_problem

    problem, cells = read_problem(job.path), job.settings.cells
    changes: dict[str, Any] = {"offset": job.settings.poses.offset}
    if problem.kind == "cells":
        changes = {name: getattr(cells, name) for name in ("offset", "max_radius", "max_area")}
    progress("Solving", 0.0)
    solution = solve(problem, stop=stop, **changes, **asdict(job.settings.solver))
    checkpoint(None, stop, "", 0)
    report = combine_reports([solution.report()], input={"path": job.path})
    write_text(job.directory / (job.name + REPORT_ENDING), "".join(report_lines(report)))
    return _findings(Totals([report]))


KINDS = {
    "cells": Kind(
        inputs="images",
        found="cell",
        outputs=CELL_OUTPUTS,
        always=("labels", "table", "report"),
        table="table",
        accepts=is_image,
        check=_check_cell_model,
        run=_segment,
        admit=_open_image,
    ),
    "poses": Kind(
        inputs="detections",
        found="individual",
        outputs=POSE_OUTPUTS,
        always=("csv", "report"),
        table="csv",
        accepts=_is_detections,
        check=_check_pose_files,
        run=_group,
    ),
    "problems": Kind(
        inputs="problem files",
        found="group",
        outputs={"report": REPORT_ENDING},
        always=("report",),
        table=None,
        accepts=_is_problem,
        check=lambda settings: None,
        run=_solve,
    ),
}


def output_paths(job: Job) -> list[Path]:
    """Return the files that a job writes."""
    return [job.directory / (job.name + KINDS[job.kind].outputs[kind]) for kind in job.exports]
