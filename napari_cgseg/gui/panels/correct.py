"""The mouse tools that become solver constraints, and the list of what they did."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from qtpy.QtWidgets import QGridLayout, QWidget

from napari_cgseg.analysis.edits import TITLES, Edit
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.figures import circles
from napari_cgseg.gui.model.gestures import TWO_CLICKS, interpret, pick
from napari_cgseg.gui.panels.parts import Panel, heading, paragraph, refill, row, set_quietly

_NO_TOOL = "Choose a tool, then click in the picture. Dragging still pans."


class CorrectPanel(Panel):
    """``tools`` says for each kind of correction what to click."""

    def __init__(self, controller: Controller, tools: Mapping[str, str]) -> None:
        super().__init__(controller)
        self._hints = tools
        self._clicks: list[np.ndarray] = []
        self._marked: object = None
        self.tools = {
            kind: self.button(TITLES[kind], hint, partial(self._take, kind))
            for kind, hint in tools.items()
        }
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        top, bottom = list(self.tools.values())[:3], list(self.tools.values())[3:]
        for line, buttons in enumerate((top, bottom)):
            for index, button in enumerate(buttons):
                button.setCheckable(True)
                button.setMinimumHeight(26)
                grid.addWidget(button, line, index * 6 // len(buttons), 1, 6 // len(buttons))
        self.hint = paragraph(_NO_TOOL)
        self.hint.setMinimumHeight(30)
        self.history = self.listing(4, self._go_to)
        self.undo = self.button("Undo", "Take back the last change.", partial(self._edit, "undo"))
        self.redo = self.button("Redo", "Make it again.", partial(self._edit, "redo"))
        self.remove = self.button("Remove", "Drop the chosen correction.", self._remove)
        self.add(holder, self.hint, heading("Your corrections"), self.history)
        self.add(row(self.undo, self.redo, self.remove))
        controller.mouse.tool_changed.connect(self._start_gesture)
        controller.opened.connect(self._start_gesture)
        controller.clicked.connect(self._on_click)
        self.session.changed.connect(self._refresh)
        self._refresh()

    def _take(self, kind: str) -> None:
        self.controller.mouse.hold(None if self.controller.mouse.tool == kind else kind)

    def _start_gesture(self) -> None:
        tool = self.controller.mouse.tool
        self._clicks.clear()
        for kind, button in self.tools.items():
            set_quietly(button, kind == tool)
        self.hint.setText(self._hints.get(tool or "", _NO_TOOL))
        self.controller.guide(highlight=None)

    def _on_click(self, tool: str, point: np.ndarray, reach: float) -> None:
        if tool not in self.tools:
            return
        overlay = self.session.require_overlay()
        if tool in TWO_CLICKS and not self._clicks:
            if tool == "split":
                self.controller.guide(highlight=(circles(point, overlay.view.line_width), "yellow"))
            else:
                self.controller.point_out(pick(overlay, point, reach, whole_group=tool == "merge"))
            self._clicks.append(point)
            self.hint.setText("Now the second click.")
            return
        clicks = [*self._clicks, point]
        self._start_gesture()
        self.session.correct(interpret(tool, clicks, overlay, reach))

    def _corrections(self) -> tuple[Edit, ...]:
        return () if self.session.document is None else self.session.document.edits

    def _edit(self, action: str) -> None:
        self.session.edit(getattr(Document, action))

    def _remove(self) -> None:
        if not (rows := self.history.selectedIndexes()):
            raise InputError("Choose a correction in the list first.")
        gone = self._corrections()[rows[0].row()]
        self.session.edit(lambda each: each.set_edits([e for e in each.edits if e is not gone]))

    def _go_to(self, index: int) -> None:
        edit, origin = self._corrections()[index], self.session.require_document().input.origin
        self.controller.zoom_to(np.array([edit.place]) - origin, edit.frame)
        if (overlay := self.session.overlay) is not None:
            self.controller.point_out(
                np.hstack([overlay.view.frame.elements(m) for m in edit.marks])
            )

    def _refresh(self) -> None:
        document, overlay = self.session.document, self.session.overlay
        several = document is not None and document.layout.frame_count > 1
        texts = [f"{c.title}, frame {c.frame}" if several else c.title for c in self._corrections()]
        refill(self.history, texts)
        self.undo.setEnabled(bool(document and document.past))
        self.redo.setEnabled(bool(document and document.future))
        self.remove.setEnabled(bool(texts))
        if overlay is None:
            self._clicks.clear()
        locks = overlay and [each for each in overlay.result.request.edits if each.kind == "lock"]
        if locks != self._marked:
            # A lock changes nothing when it is made, so it needs a sign of its own.
            self._marked = locks
            lines = overlay and [
                overlay.view.outline(overlay.view.frame.elements(c.marks[0])) for c in locks or ()
            ]
            self.controller.guide(locks=(np.concatenate(lines), "white") if lines else None)
