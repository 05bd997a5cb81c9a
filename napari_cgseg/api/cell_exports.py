"""Write the results of an image, holding one frame in memory at a time."""

import math
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from napari_cgseg.cells.labels.measurements import measure_cells
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_files
from napari_cgseg.io.files.names import CELL_OUTPUTS
from napari_cgseg.io.files.spool import Spool
from napari_cgseg.io.files.tables import to_csv
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.images.source import ImageSource
from napari_cgseg.io.results.label_tiff import write_label_tiff
from napari_cgseg.io.results.reports import Report, Totals, heading, report_lines

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot

EXPORTS = ("labels", "table", "report")
"""What is written unless something else is asked for."""

_SHEET_FRAMES = 9
_SHEET_SIDE = 1536  # the longest side of each frame on the overlay of a movie


@dataclass(frozen=True, eq=False)
class CellFrame:
    """The cells of one frame.

    Attributes
    ----------
    labels
        0 for background, and a positive id for each cell.
    confidence
        By id.
    report
        The solver's; ``None`` for labels that no solver made.
    solution, superpixels
        For plots. The superpixels are kept only if the solution has fractional spots to show.
    """

    labels: np.ndarray
    confidence: Mapping[int, float] = field(default_factory=dict)
    report: Report | None = None
    solution: "Snapshot | None" = None
    superpixels: np.ndarray | None = None


def frame_table(frame: CellFrame, source: ImageSource, index: int) -> pd.DataFrame:
    """Measure the cells of frame ``index`` in every channel of ``source``."""
    table = measure_cells(
        frame.labels,
        source.read_channels(index),
        source.channel_names,
        source.spacing,
        frame.confidence,
    )
    position = source.position(index)
    if "T" in position and source.interval is not None:
        table.insert(0, "time_s", position["T"] * source.interval)
    if "Z" in position:
        table.insert(0, "slice", position["Z"])
    table.insert(0, "frame", position.get("T", 0))
    return table


def export_cells(
    frames: Iterable[CellFrame],
    source: ImageSource,
    directory: str | Path,
    name: str,
    exports: Iterable[str] = EXPORTS,
    about: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write ``NAME_labels.tif`` and the others; none appears until all are complete.

    Parameters
    ----------
    frames
        One for each frame of ``source``, in order.
    source
        The image, for its axes, pixel size and intensities.
    directory, name
        Where to write, and what the files' names start with.
    exports
        Any of ``"labels"``, ``"table"``, ``"rois"``, ``"overlay"`` and ``"report"``.
    about
        Fields for the report, from `describe`.

    Returns
    -------
    list of Path
        The files written.
    """
    targets = _targets(Path(directory), name, exports, source)
    about = about or {}
    with atomic_files() as staging, ExitStack() as stack:
        paths = {kind: staging.path_for(target) for kind, target in targets.items()}
        labels, reports = (stack.enter_context(Spool(Path(directory))) for _ in range(2))
        if "table" in paths:
            table = stack.enter_context(paths["table"].open("w", encoding="utf-8", newline=""))
        if "rois" in paths:
            from napari_cgseg.io.results.rois import add_rois

            archive = stack.enter_context(zipfile.ZipFile(paths["rois"], "w"))
        overlay = _Overlay(source, about.get("input", {}).get("channel", 0))
        totals, largest_id, count = Totals(), 0, 0
        for index, frame in enumerate(frames):
            _check(frame, source, index)
            count += 1
            largest_id = max(largest_id, int(frame.labels.max()))
            if "labels" in paths:
                labels.append(np.ascontiguousarray(frame.labels, np.uint32))
            if "table" in paths:
                table.write(to_csv(frame_table(frame, source, index), header=index == 0))
            if "rois" in paths:
                add_rois(archive, frame.labels, source.position(index))
            if "overlay" in paths:
                overlay.add(frame.labels, index)
            if "report" in paths:
                report = frame.report or _UNSOLVED
                totals.add(report)
                reports.append(to_json(report, None).encode())
        if count != source.n_frames:
            raise InputError(f"The labels have {count} frames, and the image {source.n_frames}.")
        if "labels" in paths:
            stored = (np.frombuffer(record, np.uint32) for record in labels)
            write_label_tiff(paths["labels"], stored, source, largest_id)
        if "overlay" in paths:
            overlay.write(paths["overlay"])
        if "report" in paths:
            top = heading(about) | (report if count == 1 else totals.report())
            each = None if count == 1 else (record.decode() for record in reports)
            with paths["report"].open("w", encoding="utf-8") as file:
                file.writelines(report_lines(top, each))
    return list(targets.values())


_UNSOLVED: Report = {
    "status": "not_solved",
    "reason": "These labels did not come from the solver.",
    **dict.fromkeys(("upper_bound", "lower_bound", "gap")),
    "iterations": 0,
    "seconds": 0.0,
    "groups": [],
}


def _targets(
    directory: Path, name: str, exports: Iterable[str], source: ImageSource
) -> dict[str, Path]:
    wanted = {exports} if isinstance(exports, str) else set(exports)
    if not wanted or not wanted <= CELL_OUTPUTS.keys():
        raise InputError(f"Choose exports from {', '.join(CELL_OUTPUTS)}, not {sorted(wanted)}.")
    targets = {
        kind: directory / (name + end) for kind, end in CELL_OUTPUTS.items() if kind in wanted
    }
    for target in targets.values():
        if source.path is not None and target.resolve() == source.path.resolve():
            raise InputError(f"{target} is the input. Choose another name or folder.")
    return targets


def _check(frame: CellFrame, source: ImageSource, index: int) -> None:
    if index >= source.n_frames or frame.labels.shape != source.spatial_shape:
        raise InputError(
            f"The labels do not fit the image, which has {source.n_frames} frame(s) of shape "
            f"{source.spatial_shape}; frame {index} of the labels has shape {frame.labels.shape}."
        )
    if frame.labels.min() < 0 or frame.labels.max() >= 2**32:
        raise InputError(f"Cell ids must be from 1 to {2**32 - 1:,}, with 0 for the background.")


class _Overlay:
    """A picture for checking: the one frame, or a sheet of frames from first to last."""

    def __init__(self, source: ImageSource, channel: int) -> None:
        self._source, self._channel = source, channel
        self._shown = set(np.linspace(0, source.n_frames - 1, _SHEET_FRAMES).round().tolist())
        self._pictures: list[Any] = []

    def add(self, labels: np.ndarray, index: int) -> None:
        if index not in self._shown:
            return
        from PIL import Image, ImageDraw

        from napari_cgseg.plots.overlay import overlay_picture

        picture = Image.fromarray(overlay_picture(self._source.read(index, self._channel), labels))
        if self._source.n_frames > 1:
            picture.thumbnail((_SHEET_SIDE, _SHEET_SIDE))
            ImageDraw.Draw(picture).text(
                (4, 2), f"frame {index}", "white", font_size=14, stroke_width=2, stroke_fill="black"
            )
        self._pictures.append(picture)

    def write(self, path: Path) -> None:
        from PIL import Image

        columns = math.ceil(math.sqrt(len(self._pictures)))
        rows = math.ceil(len(self._pictures) / columns)
        margin = 4
        width, height = (side + margin for side in self._pictures[0].size)
        sheet = Image.new("RGB", (columns * width - margin, rows * height - margin), "white")
        for place, picture in enumerate(self._pictures):
            sheet.paste(picture, (place % columns * width, place // columns * height))
        sheet.save(path, format="png", compress_level=3)
