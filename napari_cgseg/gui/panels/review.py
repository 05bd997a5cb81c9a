"""The doubtful places of the whole movie, to be checked in turn."""

from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from superqt.utils import signals_blocked

from napari_cgseg.analysis.review import Doubt, review
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.selection import Selection
from napari_cgseg.gui.model.figures import circles
from napari_cgseg.gui.model.naming import track_edit
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.gui.panels.keys import Keys
from napari_cgseg.gui.panels.parts import Panel, heading, refill, row

_MOST_ROWS = 500


class ReviewPanel(Panel):
    """The list is made anew after each correction, so Next goes by what has been visited."""

    def __init__(self, controller: Controller, selection: Selection) -> None:
        super().__init__(controller)
        self._selection = selection
        self.doubts: list[Doubt] = []
        self._visited: list[Doubt] = []
        self._listed: object = None
        self.doubtful = self.listing(4, lambda index: self._go_to(self.doubts[index]))
        self.doubtful.setToolTip("Most doubtful first. Click a row to go there.")
        self.doubtful.setWordWrap(True)
        # Otherwise, after a click on a row, the arrow keys no longer step through the frames.
        self.doubtful.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.title = heading("To review")
        self.next = self.button(
            "Next (N)", "Go to the next doubtful place. Shift+N goes back.", self._next
        )
        self.accept = self.button(
            "Right (Y)", "This is right: take it off the list, and go on.", self._accept
        )
        self.add(row(self.title, self.next, self.accept, stretch=(1,)), self.doubtful)
        self.grows = 3
        self._keys = Keys(controller, self)
        for key, action in {"N": self._next, "Shift+N": self._back, "Y": self._accept}.items():
            self._keys.bind(key, action)
        self._worker = self.session.mailbox.worker(self.session.complain)
        self.session.finished.connect(self._refresh, max_args=0)
        controller.opened.connect(self._start_over)

    def showEvent(self, event: Any) -> None:
        self._refresh()

    def _start_over(self) -> None:
        self._worker.cancel()
        self._visited, self._listed = [], None
        self._show([])

    def _refresh(self) -> None:
        analysis = self.session.settled
        if analysis is None or not self.isVisible():
            return
        wanted = dict(analysis.results), analysis.edits, analysis.linking
        if wanted != self._listed:
            self._listed, copy = wanted, analysis.changed()

            def work(job: Job) -> None:
                job.post(self._show, review(copy))

            self._worker.submit(work)

    def _show(self, doubts: list[Doubt]) -> None:
        self.doubts, document = doubts, self.session.document
        several = document is not None and document.layout.frame_count > 1
        texts = [f"Frame {d.frame}: " * several + d.text for d in doubts[:_MOST_ROWS]]
        refill(self.doubtful, texts)
        self.title.setText(f"To review: {len(doubts):,}" if doubts else "To review")
        self._mark_row()

    def _mark_row(self) -> None:
        keys = [_key(each) for each in self.doubts[:_MOST_ROWS]]
        current = _key(self._visited[-1]) if self._visited else None
        with signals_blocked(self.doubtful):
            self.doubtful.setCurrentRow(keys.index(current) if current in keys else -1)

    def _next(self) -> None:
        seen = set(map(_key, self._visited))
        if (doubt := next((d for d in self.doubts if _key(d) not in seen), None)) is not None:
            self._go_to(doubt)
            return
        self._visited.clear()
        self._mark_row()
        again = "Next starts again from the top." * bool(self.doubts)
        self.session.say(Status("That was the end of the list", again))

    def _back(self) -> None:
        if len(self._visited) > 1:
            self._visited.pop()
            self._go_to(self._visited.pop())

    def _accept(self) -> None:
        if not self.doubts:
            self._next()
            return
        if not self._visited or self._visited[-1].frame != self.controller.frame:
            raise InputError("Go to a place of the list first.")
        doubt = self._visited[-1]
        edit = track_edit(self.session, "accept", [(doubt.frame, doubt.id)])
        self.session.after_clicks(partial(self.session.correct, edit))
        self._next()

    def _go_to(self, doubt: Doubt) -> None:
        self._visited.append(doubt)
        self._mark_row()
        place = np.array([doubt.place]) - self.session.require_document().input.origin
        self.controller.zoom_to(place, doubt.frame)
        self._selection.choose(doubt.id)
        self.controller.guide(highlight=(circles(place, 0.8 * self.controller.size), "yellow"))


def _key(doubt: Doubt) -> tuple[int, ...]:
    """Stays the same when a correction elsewhere changes the doubt's words."""
    return doubt.frame, doubt.id
