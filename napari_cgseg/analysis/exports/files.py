"""Write the results of an analysis, all or none."""

from collections.abc import Iterable
from pathlib import Path
from threading import Event
from typing import Any

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_files
from napari_cgseg.io.files.outputs import CELL_OUTPUTS, POSE_OUTPUTS, REPORT_ENDING
from napari_cgseg.io.results.reports import write_report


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
    """
    source, wanted = analysis.input, {exports} if isinstance(exports, str) else set(exports)
    files: Any
    if isinstance(source, ImageInput):
        from napari_cgseg.analysis.exports.cells import CellFiles

        files, endings, read = CellFiles(analysis, source, stop), CELL_OUTPUTS, source.image.path
    elif isinstance(source, DetectionsInput):
        from napari_cgseg.analysis.exports.poses import PoseFiles

        files, endings, read = PoseFiles(analysis, source), POSE_OUTPUTS, source.path
    else:
        files, endings, read, wanted = None, {"report": REPORT_ENDING}, None, {"report"}
    if not wanted or not wanted <= endings.keys():
        raise InputError(f"Choose exports from {', '.join(endings)}, not {sorted(wanted)}.")
    # The report comes last, so that its presence shows that the others are there.
    targets = {kind: Path(directory, name + end) for kind, end in endings.items() if kind in wanted}
    for target in targets.values():
        if read is not None and target.resolve() == read.resolve():
            raise InputError(f"{target} is the input. Choose another name or folder.")
    with atomic_files() as staging:
        for kind, target in targets.items():
            path = staging.path_for(target)
            if kind == "report":
                write_report(path, analysis.frame_reports, analysis.about())
            else:
                getattr(files, kind)(path)
    return list(targets.values())
