"""The cells found in an image, with their tables, plots and files."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.exports.cells import CellFiles
from napari_cgseg.analysis.exports.files import export
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.api.display import CellView
from napari_cgseg.api.result import Result
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import stem
from napari_cgseg.io.files.outputs import CELL_OUTPUTS
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.tracks.lineage import volume_column

Solve = tuple[Snapshot, np.ndarray | None]
"""A frame's last snapshot, and its superpixels if it has fractional spots to show on them."""


class CellResult(Result):
    """The cells that `segment` found, or that `track` linked.

    Attributes
    ----------
    labels : numpy.ndarray of int32
        0 for background and one id a cell, with the image's axes less its channels.
    axes : str
        The axes of ``labels``, such as ``"TYX"``.
    notes : tuple of str
        What was assumed or is doubted. Any warning not to trust the cells comes first.
    solutions : tuple of Snapshot
        The last snapshot of each frame by itself, before a movie mends it; none for `track`.
    """

    def __init__(self, analysis: Analysis, input: ImageInput, solves: list[Solve]) -> None:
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
        return pd.concat(self._files.cell_tables(), ignore_index=True)

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """One row for each track of a movie, as in ``NAME_tracks.csv``."""
        return self._files.track_table()

    def plot_growth(self, *, ax: Any = None) -> Any:
        """Draw each tracked cell's volume over time on ``ax`` or a new figure; return the axes."""
        from napari_cgseg.plots.growth import plot_growth

        cells = self._files.growth()
        return plot_growth(cells, volume_column(cells), ax=ax)

    def plot_lineage(self, *, ax: Any = None) -> Any:
        """Draw the lineage tree on ``ax`` or a new figure, and return the axes."""
        from napari_cgseg.plots.lineage import plot_lineage

        return plot_lineage(self.tracks, ax=ax)

    def save(
        self,
        directory: str | Path,
        name: str | None = None,
        exports: Iterable[str] = ("labels", "table", "report"),
    ) -> list[Path]:
        """Write the files that ``cgseg segment`` writes, and return the path of each export.

        Parameters
        ----------
        directory
            Made if it does not exist.
        name
            What the files' names start with; the input file's name, or ``image`` for an array.
        exports
            Any of ``"labels"``, ``"table"``, ``"report"``, ``"rois"`` and ``"overlay"``; for a
            tracked movie also ``"tracks"``, ``"plots"``, ``"ctc"`` and ``"geff"``. Its table
            always brings ``NAME_tracks.csv`` along.
        """
        name = name or stem([*self._input.paths, Path("image")][0])
        wanted = {exports} if isinstance(exports, str) else set(exports)
        written = export(self._present(), directory, name, wanted)
        return [each for each in written if each.name in {name + CELL_OUTPUTS[k] for k in wanted}]

    @cached_property
    def _files(self) -> CellFiles:
        return CellFiles(self._present(), self._input, None)

    def _present(self) -> Analysis:
        """The analysis with `labels` as they are now, since a script may have changed them."""
        analysis, results = self._analysis.changed(), {}
        for frame, plane in enumerate(self._planes):
            if plane.min() < 0:
                raise InputError("Cell ids must be positive, with 0 for the background.")
            results[frame] = analysis.results[frame].with_labels(LabelRuns.of(plane))
        analysis.adopt(results, analysis.linking)
        return analysis

    def _view(self, frame: int) -> CellView:
        solution, superpixels = self._solves[frame] if self._solves else (None, None)
        image = self._input.read(frame % len(self._planes))
        return CellView(cast(Snapshot, solution), image, self._planes[frame], superpixels)
