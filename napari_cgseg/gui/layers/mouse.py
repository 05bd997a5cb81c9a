"""Clicks on the canvas. Dragging still pans, whichever tool is held."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from psygnal import Signal

_LEFT_BUTTON = 1
_CLICK_SLACK = 4


class Mouse:
    """Holds at most one tool, and tells where in the world it is clicked."""

    clicked = Signal(str, object)
    tool_changed = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        self.tool: str | None = None
        self._viewer = viewer

    def hold(self, tool: str | None) -> None:
        if tool == self.tool:
            return
        callbacks = self._viewer.mouse_drag_callbacks
        if self.tool is None:
            callbacks.append(self._on_press)
        elif tool is None:
            callbacks.remove(self._on_press)
        self.tool = tool
        if tool is not None and (layer := self._viewer.layers.selection.active) is not None:
            layer.mode = "pan_zoom"
        self.tool_changed.emit()

    def _on_press(self, viewer: ViewerModel, event: Any) -> Iterator[None]:
        layer = viewer.layers.selection.active
        if event.button != _LEFT_BUTTON or (layer is not None and layer.mode != "pan_zoom"):
            return
        pressed, world, dragged = np.array(event.pos), tuple(event.position), False
        yield
        while event.type == "mouse_move":
            dragged |= np.abs(event.pos - pressed).max() > _CLICK_SLACK
            yield
        if not dragged and self.tool is not None:
            self.clicked.emit(self.tool, world)
