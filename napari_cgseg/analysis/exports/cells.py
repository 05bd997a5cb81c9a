"""The files of an image's cells, written with one frame in memory at a time."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.io.files.tables import to_csv
from napari_cgseg.io.results.label_tiff import write_label_tiff
from napari_cgseg.progress import checkpoint


class CellFiles:
    """One method for each export, which writes it to a path."""

    def __init__(self, analysis: Analysis, input: ImageInput, stop: Event | None) -> None:
        self._results, self._input, self._stop = analysis.results, input, stop

    def labels(self, path: Path) -> None:
        largest = max(int(each.ids.max(initial=0)) for each in self._results.values())
        write_label_tiff(path, map(self._whole, self._frames()), self._input.image, largest)

    def table(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            for frame in self._frames():
                table = self._input.table(frame, self._results[frame])
                file.write(to_csv(table, header=frame == 0))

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
