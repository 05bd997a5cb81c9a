"""Growth curves and the lineage tree. A click in either, or in the image, selects a cell in all."""

from functools import partial
from typing import Any

import numpy as np

from napari_cgseg.analysis.exports.files import has_tracks
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.selection import Selection
from napari_cgseg.gui.model.naming import name_at
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.gui.panels.chart import Chart
from napari_cgseg.gui.panels.parts import Panel, paragraph

TOOL = "select"


class LineagePanel(Panel):
    """Measures the movie only while it can be seen. ``cells`` and ``tracks`` are its tables."""

    def __init__(self, controller: Controller, selection: Selection) -> None:
        super().__init__(controller)
        self._selection = selection
        self._measured: object = None
        self.cells: Any = None
        self.tracks: Any = None
        self.about = paragraph()
        self.growth, self.tree = (Chart(controller, 150, grows=True) for _ in range(2))
        self.add(self.about, self.growth, self.tree)
        self._worker = self.session.mailbox.worker(self.session.complain)
        self.session.finished.connect(self._measure, max_args=0)
        controller.opened.connect(self._measure)
        controller.clicked.connect(self._pick_in_image)
        selection.changed.connect(self._plot)
        self.growth.picked.connect(controller.guarded(self._pick_curve), max_args=2)
        self.tree.picked.connect(controller.guarded(self._pick_branch), max_args=2)

    def showEvent(self, event: Any) -> None:
        self._measure()

    def _measure(self) -> None:
        analysis: Any = self.session.settled
        if analysis is None or not has_tracks(analysis):
            self._worker.cancel()
            self._measured = None
            self._show(None, None)
        elif self.isVisible() and analysis.linking is not self._measured:
            self._measured, copy = analysis.linking, analysis.changed()

            def work(job: Job) -> None:
                from napari_cgseg.analysis.exports.cells import CellFiles

                files = CellFiles(copy, copy.input, job.stop)
                job.post(self._show, files.growth(), files.track_table())

            self._worker.submit(work)

    def _show(self, cells: Any, tracks: Any) -> None:
        self.cells, self.tracks = cells, tracks
        self._plot()

    def _plot(self) -> None:
        if self.tracks is None or self.tracks.empty:
            self.about.setText("Press All frames, with Track ticked, to see growth and lineage.")
            self.growth.plot(None)
            self.tree.plot(None)
            return
        from napari_cgseg.plots.growth import plot_growth
        from napari_cgseg.plots.lineage import plot_lineage
        from napari_cgseg.tracks.lineage import volume_column

        cells, tracks, chosen = self.cells, self.tracks, self._selection.id
        self.growth.plot(partial(_draw, plot_growth, (cells, volume_column(cells)), chosen))
        self.tree.plot(partial(_draw, plot_lineage, (tracks,), chosen))
        text = "Click a cell, a curve or a branch."
        for track in tracks[tracks["id"] == chosen].itertuples():
            parent = f"parent {track.parent}" if track.parent else "no parent"
            text = f"Cell {chosen}: frames {track.first_frame} to {track.last_frame}, {parent}."
        self.about.setText(text)

    def _pick_in_image(self, tool: str, point: np.ndarray, reach: float) -> None:
        if tool == TOOL:
            try:
                self._selection.choose(name_at(self.session, point, reach)[1])
            except InputError:
                self._selection.clear()

    def _pick_curve(self, axes: Any, click: tuple[float, float]) -> None:
        from napari_cgseg.plots.growth import nearest_row
        from napari_cgseg.tracks.lineage import volume_column

        if (row := nearest_row(axes, click, self.cells, volume_column(self.cells))) is not None:
            self._go_to(self.cells["label"][row], self.cells["frame"][row])

    def _pick_branch(self, axes: Any, click: tuple[float, float]) -> None:
        from napari_cgseg.plots.lineage import tree_order

        order = tree_order(self.tracks)
        self._go_to(order[int(np.clip(round(click[1]), 0, len(order) - 1))], click[0])

    def _go_to(self, cell: int, number: float) -> None:
        """Show a cell in the one of its frames whose true number is nearest."""
        analysis: Any = self.session.require_document().analysis
        image = analysis.input.image
        frames = [frame for frame, each in dict(analysis.results).items() if cell in each.ids]
        numbers = [image.frame_number(image.position(frame)["T"]) for frame in frames]
        if frames:
            self._selection.go_to(int(cell), frames[np.abs(np.subtract(numbers, number)).argmin()])


def _draw(plot: Any, tables: tuple[Any, ...], chosen: int, axes: Any) -> None:
    plot(*tables, chosen=chosen, ax=axes)
