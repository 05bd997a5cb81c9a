"""Write the results of an analysis, all or none."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Event
from typing import Any

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_files
from napari_cgseg.io.files.outputs import (
    CELL_OUTPUTS,
    FOLDERS,
    OF_TRACKS,
    POSE_OUTPUTS,
    REPORT_ENDING,
)
from napari_cgseg.io.results.reports import write_report


def has_tracks(analysis: Analysis) -> bool:
    """Whether it is of cells that were followed through time."""
    source = analysis.input
    return analysis.is_linked and isinstance(source, ImageInput) and source.is_time_lapse


def export(
    analysis: Analysis,
    directory: str | Path,
    name: str,
    exports: Iterable[str],
    stop: Event | None = None,
) -> list[Path]:
    """Write files of a finished analysis, and return their paths.

    Parameters
    ----------
    directory, name
        Where to write, and what the files' names start with.
    exports
        Keys of `CELL_OUTPUTS` or `POSE_OUTPUTS`. A problem file has only a report.
        The table of a tracked movie brings its tracks along, so that the two always agree.
    """
    source, wanted = analysis.input, {exports} if isinstance(exports, str) else set(exports)
    files: Any
    read: Sequence[Path | None]
    if isinstance(source, ImageInput):
        from napari_cgseg.analysis.exports.cells import NO_TRACKS, CellFiles

        files, endings, read = CellFiles(analysis, source, stop), CELL_OUTPUTS, source.paths
        if "table" in wanted and has_tracks(analysis):
            wanted.add("tracks")
        if not wanted.isdisjoint(OF_TRACKS) and not has_tracks(analysis):
            raise InputError(NO_TRACKS)
    elif isinstance(source, DetectionsInput):
        from napari_cgseg.analysis.exports.poses import PoseFiles

        files, endings, read = PoseFiles(analysis, source), POSE_OUTPUTS, [source.path]
    else:
        files, endings, read, wanted = None, {"report": REPORT_ENDING}, [], {"report"}
    if not wanted or not wanted <= endings.keys():
        raise InputError(f"Choose exports from {', '.join(endings)}, not {sorted(wanted)}.")
    # The report comes last, so that its presence shows that the others are there.
    targets = {kind: Path(directory, name + end) for kind, end in endings.items() if kind in wanted}
    for target in targets.values():
        if any(path and path.resolve().is_relative_to(target.resolve()) for path in read):
            raise InputError(f"{target} is the input. Choose another name or folder.")
    with atomic_files() as staging:
        for kind, target in targets.items():
            path = (staging.folder_for if kind in FOLDERS else staging.path_for)(target)
            if kind == "report":
                write_report(path, analysis.frame_reports, analysis.about())
            else:
                getattr(files, kind)(path)
    return list(targets.values())
