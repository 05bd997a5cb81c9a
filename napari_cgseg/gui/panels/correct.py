"""The mouse tools, whose gestures become edits."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np
from qtpy.QtWidgets import QCheckBox, QGridLayout, QWidget

from napari_cgseg.analysis.track_edits import Named
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.selection import Selection
from napari_cgseg.gui.model.figures import circles
from napari_cgseg.gui.model.gestures import interpret, pick
from napari_cgseg.gui.model.naming import name_at, track_edit
from napari_cgseg.gui.model.tools import Tool
from napari_cgseg.gui.panels.keys import Keys
from napari_cgseg.gui.panels.parts import Panel, paragraph, set_quietly

_NO_TOOL = "Choose a tool or press its key, then use it in the picture. Esc puts it down."
_COLUMNS = 3


class CorrectPanel(Panel):
    def __init__(
        self, controller: Controller, selection: Selection, tools: Mapping[str, Tool]
    ) -> None:
        super().__init__(controller)
        self._tools, self._selection = tools, selection
        self._first: tuple[int, np.ndarray] | None = None  # a frame, and a click in it
        self._named: Named | None = None
        self._keys = Keys(controller, self)
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        self.tools = {}
        for index, (kind, tool) in enumerate(tools.items()):
            button = self.button(f"{tool.label} ({tool.key})", tool.hint, partial(self._take, kind))
            button.setCheckable(True)
            grid.addWidget(button, *divmod(index, _COLUMNS))
            grid.setColumnStretch(index % _COLUMNS, 1)
            self._keys.bind(tool.key, button.click, button.isEnabled)
            self.tools[kind] = button
        self.whole_track = QCheckBox("Whole track")
        self.whole_track.setChecked(True)
        self.whole_track.setToolTip(
            "A correction holds in every frame of the track.\n"
            "Untick this, or press W, for the frame on show only."
        )
        grid.addWidget(self.whole_track, *divmod(len(tools), _COLUMNS))
        self._keys.bind("W", self.whole_track.click, self.whole_track.isEnabled)
        self._keys.bind("Esc", self._escape, lambda: controller.mouse.tool in tools)
        self.hint = paragraph(_NO_TOOL)
        self.hint.setMinimumHeight(30)
        self.add(holder, self.hint)
        controller.mouse.tool_changed.connect(self._start_gesture)
        controller.opened.connect(self._start_gesture)
        controller.clicked.connect(self._on_click)
        controller.dragged.connect(self._on_drag)
        self.session.changed.connect(self._refresh)
        self._refresh()

    def _take(self, kind: str) -> None:
        mouse = self.controller.mouse
        mouse.hold(None if mouse.tool == kind else kind, draws=self._tools[kind].draws)

    def _escape(self) -> None:
        """Abandon a gesture that has begun, or else put the tool down."""
        mouse = self.controller.mouse
        if not (mouse.drawing or self._first or self._named):
            mouse.hold(None)
        mouse.drawing = False
        self._start_gesture()

    def _start_gesture(self) -> None:
        tool = self.controller.mouse.tool or ""
        self._first = self._named = None
        for kind, button in self.tools.items():
            set_quietly(button, kind == tool)
        self.hint.setText(self._tools[tool].hint if tool in self._tools else _NO_TOOL)
        self.controller.guide(highlight=None)
        self._keys.refresh()

    def _on_click(self, kind: str, point: np.ndarray, reach: float) -> None:
        if (tool := self._tools.get(kind)) is None:
            return
        overlay = self.session.require_overlay()
        if tool.on_tracks:
            self._name(kind, name_at(self.session, point, reach))
        elif tool.then and self._first is None:
            if tool.draws:
                self.controller.guide(highlight=(circles(point, overlay.view.line_width), "yellow"))
            else:
                self.controller.point_out(pick(overlay, point, reach, whole_group=kind == "merge"))
            self._first = overlay.frame, point
            self.hint.setText(tool.then)
        elif tool.draws and not tool.then:
            raise InputError("Hold the mouse button down, and drag round the cell.")
        else:
            self._correct(kind, [point] if self._first is None else [self._first[1], point], reach)

    def _on_drag(self, kind: str, line: np.ndarray, ended: bool) -> None:
        if ended:
            self._correct(kind, list(line), 0.0)
        else:
            self.controller.guide(highlight=(np.array(list(pairwise(line))), "yellow"))

    def _correct(self, kind: str, clicks: list[np.ndarray], reach: float) -> None:
        self._start_gesture()
        overlay, whole = self.session.require_overlay(), self.whole_track.isChecked()
        self.session.correct(interpret(kind, clicks, overlay, reach, whole_track=whole))

    def _name(self, kind: str, name: Named) -> None:
        if self._tools[kind].then and self._named is None:
            self._named = name
            self._selection.choose(name[1])
            self.hint.setText(self._tools[kind].then)
            return
        names = [name] if self._named is None else [self._named, name]
        self._start_gesture()
        self.session.correct(track_edit(self.session, kind, names))

    def _refresh(self) -> None:
        document = self.session.document
        movie = document is not None and document.input.is_sequence
        tracked = movie and self.session.value("track")
        for kind, button in self.tools.items():
            if self._tools[kind].on_tracks:
                button.setVisible(movie)
                button.setEnabled(tracked)
        self.whole_track.setVisible(movie and self.session.section == "cells")
        self.whole_track.setEnabled(tracked)
        if self._first is not None and self._first[0] != self.session.frame:
            self._start_gesture()
        self._keys.refresh()
