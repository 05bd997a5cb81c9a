"""Clicks and drawn lines on the canvas. Dragging pans, unless the tool draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from psygnal import Signal

from napari_cgseg.gui.layers.camera import camera_of

_LEFT_BUTTON = 1
_CLICK_SLACK = 4


class Mouse:
    """Holds at most one tool, and tells where in the world it is clicked."""

    clicked = Signal(str, object)
    dragged = Signal(str, object, bool)
    """With the tool, the line so far, and whether it has ended."""
    tool_changed = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        self.tool: str | None = None
        self.drawing = False
        """Whether a line is being drawn. Setting it false abandons the line."""
        self._viewer, self._draws = viewer, False

    def hold(self, tool: str | None, *, draws: bool = False) -> None:
        if tool == self.tool:
            return
        callbacks = self._viewer.mouse_drag_callbacks
        if self.tool is None:
            callbacks.append(self._on_press)
        elif tool is None:
            callbacks.remove(self._on_press)
        self.tool, self._draws, self.drawing = tool, draws, False
        if tool is not None and (layer := self._viewer.layers.selection.active) is not None:
            layer.mode = "pan_zoom"
        self.tool_changed.emit()

    def _on_press(self, viewer: ViewerModel, event: Any) -> Iterator[None]:
        layer = viewer.layers.selection.active
        if event.button != _LEFT_BUTTON or (layer is not None and layer.mode != "pan_zoom"):
            return
        pressed, line, moved = np.array(event.pos), [tuple(event.position)], False
        tool, camera = self.tool, camera_of(viewer)
        draws = self.drawing = self._draws and viewer.dims.ndisplay == 2
        pans = camera.mouse_pan
        camera.mouse_pan = pans and not draws
        try:
            yield
            while event.type == "mouse_move":
                moved |= np.abs(event.pos - pressed).max() > _CLICK_SLACK
                line.append(tuple(event.position))
                if moved and self.drawing:
                    self.dragged.emit(tool, line, False)
                yield
        finally:
            camera.mouse_pan = pans
        drawing, self.drawing = self.drawing, False
        if tool != self.tool or draws != drawing:
            return
        # napari may drop the moves of a quick stroke, but never its end.
        if not moved and np.abs(event.pos - pressed).max() <= _CLICK_SLACK:
            self.clicked.emit(tool, line[0])
        elif draws:
            self.dragged.emit(tool, [*line, tuple(event.position)], True)
