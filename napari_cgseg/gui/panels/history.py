"""The list of corrections, and the one undo history of the tools and the brush."""

import numpy as np
from qtpy.QtWidgets import QWidget

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.figures import circles
from napari_cgseg.gui.panels.keys import Keys
from napari_cgseg.gui.panels.parts import Panel, heading, refill, row


class HistoryPanel(Panel):
    """Its keys work whenever ``widget`` can be seen, whichever tab is open."""

    def __init__(self, controller: Controller, widget: QWidget) -> None:
        super().__init__(controller)
        self._marked: object = None
        self.edits = self.listing(2, self._go_to)
        self.undo = self.button("Undo", "Take back the last change (Ctrl+Z).", controller.undo)
        self.redo = self.button("Redo", "Make it again (Ctrl+Shift+Z).", controller.redo)
        self.remove = self.button("Remove", "Drop the chosen correction.", self._remove)
        self.add(row(heading("Corrections"), self.undo, self.redo, self.remove, stretch=(1,)))
        self.add(self.edits)
        self._keys = Keys(controller, widget)
        self._keys.bind("Ctrl+Z", controller.undo)
        self._keys.bind("Ctrl+Shift+Z", controller.redo)
        self.session.changed.connect(self._refresh)
        self._refresh()

    def _corrections(self) -> tuple[Edit, ...]:
        return () if self.session.document is None else self.session.document.edits

    def _remove(self) -> None:
        if not (rows := self.edits.selectedIndexes()):
            raise InputError("Choose a correction in the list first.")
        gone = self._corrections()[rows[0].row()]
        self.session.edit(lambda each: each.set_edits([e for e in each.edits if e is not gone]))

    def _go_to(self, index: int) -> None:
        edit, origin = self._corrections()[index], self.session.require_document().input.origin
        place = np.array([edit.place]) - origin
        self.controller.zoom_to(place, edit.frame)
        self.controller.guide(highlight=(circles(place, 0.8 * self.controller.size), "yellow"))

    def _refresh(self) -> None:
        document, overlay = self.session.document, self.session.overlay
        several = document is not None and document.layout.frame_count > 1
        texts = [f"{c.title}, frame {c.frame}" if several else c.title for c in self._corrections()]
        if refill(self.edits, texts):
            self.edits.scrollToBottom()
        self.undo.setEnabled(bool(document and document.past))
        self.redo.setEnabled(bool(document and document.future))
        self.remove.setEnabled(bool(texts))
        locks = overlay and [each for each in overlay.result.request.edits if each.kind == "lock"]
        if locks != self._marked:
            # A lock changes nothing when it is made, so it needs a sign of its own.
            self._marked = locks
            lines = overlay and [
                overlay.view.outline(overlay.view.frame.elements(c.marks[0])) for c in locks or ()
            ]
            self.controller.guide(locks=(np.concatenate(lines), "white") if lines else None)
