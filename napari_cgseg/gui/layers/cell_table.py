"""Keep the result layer's features a table of its cells."""

from typing import Any

from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.gui.model.worker import Job


class CellTable:
    """Measures after the overlay is drawn, so that it never holds that up.

    For a movie, the table is that of the frame on show.
    """

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._worker = controller.session.mailbox.worker(controller.session.complain)
        controller.session.drawn.connect(self._measure)

    def refresh(self) -> None:
        if (overlay := self._controller.session.overlay) is not None:
            self._measure(overlay)

    def _measure(self, overlay: Overlay) -> None:
        session, image = self._controller.session, overlay.input
        if not isinstance(image, ImageInput):
            return
        self._worker.cancel()
        if overlay.result.report["status"] == "running" and session.running and not session.paused:
            return

        def work(job: Job) -> None:
            table = image.table(overlay.frame, overlay.result)
            job.post(self._show, overlay, table.rename(columns={"label": "index"}))

        self._worker.submit(work)

    def _show(self, overlay: Overlay, table: Any) -> None:
        layer = None if self._controller.outputs is None else self._controller.outputs.cells
        if layer is not None and overlay is self._controller.session.overlay:
            layer.features = table
