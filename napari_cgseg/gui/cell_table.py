"""Keep the result layer's features a table of its cells."""

from typing import Any

import numpy as np

from napari_cgseg.gui.desk import Desk
from napari_cgseg.gui.model.image_subject import ImageSubject
from napari_cgseg.gui.model.pictures import Picture
from napari_cgseg.gui.model.worker import Job


class CellTable:
    """Measures after the overlay is drawn, so that it never holds that up.

    For a movie, the table is that of the frame on show.
    """

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._worker = desk.session.mailbox.worker(desk.session.complain)
        desk.session.drawn.connect(self._measure)

    def _measure(self, picture: Picture) -> None:
        session, subject, frame = self._desk.session, picture.request.subject, picture.request.frame
        if picture is not session.picture or not isinstance(subject, ImageSubject):
            return
        self._worker.cancel()
        if picture.snapshot is not None and session.running and not session.paused:
            return
        labels = np.array(session.require_document().require_stack().frames[frame])

        def work(job: Job) -> None:
            table = subject.table(frame, labels, picture.outcome.confidence_by_id)
            job.post(self._show, picture, table.rename(columns={"label": "index"}))

        self._worker.submit(work)

    def _show(self, picture: Picture, table: Any) -> None:
        layer = None if self._desk.outputs is None else self._desk.outputs.cells
        if layer is not None and picture is self._desk.session.picture:
            layer.features = table
