"""The least certain cells or individuals, to be checked first."""

from typing import Any

import numpy as np

from napari_cgseg.analysis.results import members_of
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels.parts import Panel, heading, refill

_MOST_ROWS = 50


class ReviewPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._members: list[np.ndarray] = []
        self.doubtful = self.listing(5, self._go_to)
        self.doubtful.setToolTip("Click a row, or use the arrow keys, to zoom to each in turn.")
        self.add(heading("Most doubtful first"), self.doubtful)
        self.session.changed.connect(self._refresh)

    def showEvent(self, event: Any) -> None:
        self._refresh()

    def _refresh(self) -> None:
        overlay = self.session.overlay
        if not self.isVisible() or (overlay is not None and self.session.running):
            return
        texts, self._members = [], []
        if overlay is not None:
            result, noun = overlay.result, overlay.input.noun.capitalize()
            order = np.argsort(result.confidence)[:_MOST_ROWS]
            order = order[np.isfinite(result.confidence[order])]
            self._members = members_of(tuple(overlay.groups[index] for index in order))
            texts = [
                f"{noun} {result.ids[i]}: confidence {result.confidence[i]:.2f}" for i in order
            ]
        refill(self.doubtful, texts)

    def _go_to(self, index: int) -> None:
        self.controller.point_out(self._members[index], zoom=True)
