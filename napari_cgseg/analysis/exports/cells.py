"""The files of an image's cells, written with one frame in memory at a time."""

import zipfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import numpy as np
import pandas as pd

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.track_edits import states
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import to_csv
from napari_cgseg.io.results.geff_graph import write_geff
from napari_cgseg.io.results.label_tiff import write_label_tiff
from napari_cgseg.progress import checkpoint
from napari_cgseg.tracks.lineage import GROWTH_COLUMNS, tracks_table, volume_column

NO_TRACKS = "There are no tracks: this is not a time-lapse, or tracking is off."


class CellFiles:
    """The tables, and one method for each export, which writes it to a path."""

    def __init__(self, analysis: Analysis, input: ImageInput, stop: Event | None) -> None:
        self._results, self._input, self._stop = analysis.results, input, stop
        self._linking, self._parents = analysis.linking, analysis.parents()
        self._mothers = {cell: parent for cell, (parent, _) in self._parents.items()}
        self._states = states(analysis)
        self._growth: pd.DataFrame | None = None

    def cell_tables(self) -> Iterator[pd.DataFrame]:
        """Yield the table of each frame, and remember the columns that tracks are made of."""
        kept = []
        for frame in self._frames():
            table = self._input.table(frame, self._results[frame], self._linking)
            if self._states:
                now = {
                    cell: state for cell, (state, since) in self._states.items() if since <= frame
                }
                table["state"] = [now.get(label, "") for label in table["label"]]
            if self._linking is not None:
                names = [
                    name
                    for name in (*GROWTH_COLUMNS, *"zyx", volume_column(table))
                    if name in table
                ]
                kept.append(table[names].assign(t=self._input.image.position(frame).get("T", 0)))
            yield table
        self._growth = pd.concat(kept, ignore_index=True) if kept else None

    def growth(self) -> pd.DataFrame:
        """Return the place and volume of each cell in each frame."""
        if self._linking is None or not self._input.is_time_lapse:
            raise InputError(NO_TRACKS)
        if self._growth is None:
            deque(self.cell_tables(), maxlen=0)
        return self._growth

    def track_table(self) -> pd.DataFrame:
        """Return one row for each track."""
        fission = self._linking is not None and self._linking.report.get("division") == "fission"
        return tracks_table(self.growth(), self._parents, fission)

    def labels(self, path: Path) -> None:
        largest = max(int(each.ids.max(initial=0)) for each in self._results.values())
        write_label_tiff(path, map(self._whole, self._frames()), self._input.image, largest)

    def table(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            for frame, table in enumerate(self.cell_tables()):
                file.write(to_csv(table, header=frame == 0))

    def tracks(self, path: Path) -> None:
        path.write_text(to_csv(self.track_table()), encoding="utf-8", newline="")

    def plots(self, path: Path) -> None:
        from matplotlib.figure import Figure

        from napari_cgseg.plots.growth import plot_growth
        from napari_cgseg.plots.lineage import plot_lineage

        figure = Figure(figsize=(12, 6), layout="constrained")
        left, right = figure.subplots(1, 2)
        plot_growth(self.growth(), volume_column(self.growth()), ax=left)
        plot_lineage(self.track_table(), ax=right)
        figure.savefig(path, format="png", dpi=130)

    def ctc(self, folder: Path) -> None:
        from napari_cgseg.io.results.ctc import write_ctc

        if len(self._input.image.frame_axes) > 1:
            raise InputError(
                "The Challenge's format cannot hold slices that are tracked one by one."
            )
        frames = (LabelRuns.of(self._whole(frame)) for frame in self._frames())
        write_ctc(folder, frames, len(self._results), self._mothers)

    def geff(self, folder: Path) -> None:
        write_geff(
            folder,
            self.growth().drop(columns=["link_confidence", "state"], errors="ignore"),
            self._mothers,
        )

    def rois(self, path: Path) -> None:
        from napari_cgseg.io.results.rois import add_rois

        with zipfile.ZipFile(path, "w") as archive:
            for frame in self._frames():
                add_rois(archive, self._whole(frame), self._input.image.position(frame))

    def overlay(self, path: Path) -> None:
        from napari_cgseg.analysis.exports.overlay import write_overlay

        image, channel = self._input.image, self._input.channel
        write_overlay(path, image.n_frames, lambda at: (image.read(at, channel), self._whole(at)))

    def _frames(self) -> Iterator[int]:
        for frame in self._input.frames:
            checkpoint(None, self._stop, "", 0)
            yield frame

    def _whole(self, frame: int) -> np.ndarray:
        """The labels of the whole frame, even if only a region was solved."""
        shape = self._input.image.spatial_shape
        return self._results[frame].labels.within((0,) * len(shape), shape).array()
