"""The files of the command line, written from what the widget shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.pictures import Outcome
from napari_cgseg.gui.model.session import Session
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.progress import Progress, checkpoint

Export = Callable[[Progress, Event], list[Path]]


def require_solved(session: Session) -> Document:
    """The document, if each of its frames has an answer for the settings on show."""
    document = session.require_document()
    if session.running and not document.is_current(session.frame, session.parameters):
        raise InputError("The run has not ended. Wait for it, or press Stop.")
    frames = document.subject.frames
    missing = sum(not document.is_current(frame, session.parameters) for frame in frames)
    if missing and len(frames) > 1:
        raise InputError(
            f"{missing} of {len(frames)} frames are not solved with these settings. "
            "Press All frames first."
        )
    if missing:
        raise InputError("Press Run first.")
    return document


def plan_export(
    session: Session, settings: RunSettings, folder: Path, name: str, formats: Sequence[str]
) -> Export:
    """Take hold of the answers now, and return the work of writing them."""
    document = require_solved(session)
    subject: Any = document.subject
    outcomes = {frame: document.outcomes[frame] for frame in subject.frames}
    held = {} if document.stack is None else document.stack.held(session.frame)

    def cells(progress: Progress, stop: Event) -> list[Path]:
        from napari_cgseg.api.cell_exports import CellFrame, export_cells
        from napari_cgseg.api.cell_job import describe

        def frames() -> Iterator[CellFrame]:
            for frame, outcome in outcomes.items():
                checkpoint(progress, stop, "exporting", frame / len(outcomes))
                labels = np.zeros(subject.image.spatial_shape, held[frame].dtype)
                labels[subject.layout.window] = held[frame]
                report = outcome.report | {"labels": outcome.ids.tolist()}
                yield CellFrame(labels, outcome.confidence_by_id, report)

        about = describe(subject.image, settings, subject.model, subject.channel_index)
        if subject.layout.region is not None:
            about["input"]["region"] = subject.layout.region
        return export_cells(frames(), subject.image, folder, name, formats, about)

    def poses(progress: Progress, stop: Event) -> list[Path]:
        from napari_cgseg.api.pose_output import PoseOutput
        from napari_cgseg.api.poses import describe_run

        def frames() -> Iterator[tuple[Any, Any]]:
            for done, outcome in enumerate(outcomes.values()):
                checkpoint(progress, stop, "exporting", done / len(outcomes))
                yield outcome.prepare(None, stop).scene, _KeptSolution(outcome)

        about = describe_run(subject.pipeline, settings)
        return PoseOutput(subject.detections, frames(), about).save(folder, name, formats)

    def report(progress: Progress, stop: Event) -> list[Path]:
        from napari_cgseg.io.files.names import REPORT_ENDING
        from napari_cgseg.io.files.text import write_text
        from napari_cgseg.io.results.reports import combine_reports, report_lines

        path = folder / f"{name}{REPORT_ENDING}"
        write_text(path, "".join(report_lines(combine_reports([outcomes[0].report]))))
        return [path]

    if subject.has_pixels:
        return cells
    return poses if hasattr(subject, "detections") else report


@dataclass(frozen=True)
class _KeptSolution:
    """As much of a snapshot as exporting needs; a reopened answer has no more."""

    outcome: Outcome

    @property
    def groups(self) -> Any:
        return self.outcome.groups

    def report(self) -> dict[str, Any]:
        return dict(self.outcome.report)
