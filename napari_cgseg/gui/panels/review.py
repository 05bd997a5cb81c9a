"""The least certain cells or individuals, to be checked first."""

from typing import Any

import numpy as np

from napari_cgseg.gui.desk import Desk
from napari_cgseg.gui.model.view import members_of
from napari_cgseg.gui.panels.parts import Panel, heading, refill

_MOST_ROWS = 50


class ReviewPanel(Panel):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._members: list[np.ndarray] = []
        self.doubtful = self.listing(5, self._go_to)
        self.doubtful.setToolTip("Click a row, or use the arrow keys, to zoom to each in turn.")
        self.add(heading("Most doubtful first"), self.doubtful)
        self.session.changed.connect(self._refresh)

    def showEvent(self, event: Any) -> None:
        self._refresh()

    def _refresh(self) -> None:
        picture = self.session.picture
        if not self.isVisible() or (picture is not None and self.session.running):
            return
        texts, self._members = [], []
        if picture is not None:
            outcome, noun = picture.outcome, picture.request.subject.noun.capitalize()
            order = np.argsort(outcome.confidence)[:_MOST_ROWS]
            order = order[np.isfinite(outcome.confidence[order])]
            self._members = members_of(tuple(outcome.groups[index] for index in order))
            texts = [
                f"{noun} {outcome.ids[i]}: confidence {outcome.confidence[i]:.2f}" for i in order
            ]
        refill(self.doubtful, texts)

    def _go_to(self, index: int) -> None:
        self.desk.point_out(self._members[index], zoom=True)
