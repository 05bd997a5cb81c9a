"""The chosen cell, which the image, the plots and the review list all follow."""

import numpy as np
from psygnal import Signal

from napari_cgseg.analysis.results import FrameResult, members_of
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.figures import contours
from napari_cgseg.gui.model.movie_drawings import middles


class Selection:
    """Outlines the cell or individual whose ``id`` is chosen, in whichever frame is on show."""

    changed = Signal()

    def __init__(self, controller: Controller) -> None:
        self.id = 0
        self._controller, self._session = controller, controller.session
        self._outlined: object = None
        self._session.changed.connect(controller.guarded(self._outline), max_args=0)
        controller.opened.connect(self.clear)

    def choose(self, id: int) -> None:
        self.id, outputs = id, self._controller.outputs
        if id and outputs is not None and outputs.cells is not None:
            outputs.cells.selected_label = id
        self._outline()
        self.changed.emit()

    def clear(self) -> None:
        self.choose(0)

    def go_to(self, id: int, frame: int) -> None:
        """Choose a cell, and bring it to the middle of the canvas in that frame."""
        result = self._session.require_document().analysis.results[frame]
        if id in result.ids:
            self._controller.zoom_to(middles(result)[result.ids == id], frame)
        self.choose(id)

    def _outline(self) -> None:
        session, document, frame = self._session, self._session.document, self._controller.frame
        if document is None:
            return
        result, overlay = document.analysis.results.get(frame), session.overlay
        wanted = (self.id, frame, result, overlay is None)
        if wanted == self._outlined:
            return
        self._outlined, lines = wanted, None
        if result is not None and self.id in result.ids and document.input.has_pixels:
            lines = _cell_outline(result, self.id)
        elif overlay is not None and self.id in overlay.result.ids:
            index = overlay.result.ids.tolist().index(self.id)
            lines = overlay.view.outline(members_of(overlay.groups)[index])
        self._controller.guide(selected=None if lines is None else (lines, "yellow"))


def _cell_outline(result: FrameResult, id: int) -> np.ndarray | None:
    if not len(pixels := result.labels.pixels(id) - result.owners.origin):
        return None
    corner = pixels.min(axis=0)
    mask = np.zeros(pixels.max(axis=0) - corner + 1, bool)
    mask[tuple((pixels - corner).T)] = True
    return contours(mask, corner)
