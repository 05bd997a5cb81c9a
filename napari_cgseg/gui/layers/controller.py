"""What the panels of one widget share: the viewer, the session, and the layers between them."""

import logging
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import EmitLoopError, Signal

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.base import Input
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.camera import screen_pixel, zoom_to
from napari_cgseg.gui.layers.mouse import Mouse
from napari_cgseg.gui.layers.origins import origin_of
from napari_cgseg.gui.layers.result_layers import ResultLayers
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.figures import line_drawing
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.gui.model.responsiveness import thaw
from napari_cgseg.gui.model.session import Session
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.model.tasks import Tasks
from napari_cgseg.io.files.names import stem

_logger = logging.getLogger(__name__)
_PLACEMENT_EVENTS = ("scale", "translate", "rotate", "shear", "affine", "units")
_REACH_ON_SCREEN = 12


class Controller:
    """Keeps the viewer's layers and slider in step with the session."""

    clicked = Signal(str, object, float)
    """With the tool, the point in the view, and how far from it a target may be."""
    opened = Signal()
    input_changed = Signal()
    """The data of the input layer was replaced."""

    def __init__(self, viewer: ViewerModel, section: str) -> None:
        self.viewer = viewer
        self.session = Session(section)
        self.tasks = Tasks(self.session)
        self.mouse = Mouse(viewer)
        self.outputs: ResultLayers | None = None
        self._outputs: dict[tuple[Layer, str], ResultLayers] = {}
        self._guides: dict[str, tuple[np.ndarray, str]] = {}
        self._listening: list[tuple[Any, Callable[..., None]]] = []
        self._closed = False
        self.session.drawn.connect(self._draw)
        self.session.written.connect(self._on_written)
        self.mouse.clicked.connect(self.guarded(self._click))
        self.listen(viewer.dims.events.point, self._follow_slider)
        self.listen(viewer.layers.events.removed, self._forget_removed)

    @property
    def stem(self) -> str:
        """What the names of the input's result files start with."""
        if self.outputs is None:
            return "result"
        layer = self.outputs.source
        if (path := origin_of(layer).path) and "cgseg_series" not in layer.metadata:
            return stem(path)
        return re.sub(r"[^\w.-]+", "_", layer.name).strip("._") or "result"

    def listen(self, emitter: Any, callback: Callable[[], None]) -> None:
        """Connect to an event of napari's, until `close`."""
        guarded = self.guarded(callback)

        def slot(_event: object) -> None:
            guarded()

        emitter.connect(slot)
        self._listening.append((emitter, slot))

    def guarded(self, action: Callable[..., object]) -> Callable[..., None]:
        """``action``, with any error shown as the status rather than raised into Qt."""

        def call(*arguments: Any) -> None:
            try:
                action(*arguments)
            except Exception as raised:
                error: Any = raised
                while isinstance(error, EmitLoopError):
                    error = error.__cause__
                if not isinstance(error, InputError):
                    _logger.exception("An action failed")
                self.session.complain(error)

        return call

    def open(self, layer: Layer | None, source: tuple[Input, Layout] | None) -> None:
        """Work on ``layer``, picking up whatever was done to it before."""
        previous, self.outputs = self.outputs, None
        if layer is not None and source is not None:
            if previous is not None:
                previous.document.take_strokes(self.session.frame)
            key = (layer, source[1].axes)
            if key not in self._outputs:
                self._keep(
                    ResultLayers(
                        self.viewer,
                        layer,
                        Document(Analysis(source[0], self.session.settings), source[1]),
                    )
                )
            self.outputs = self._outputs[key]
            self.outputs.document.set_input(*source)
        if previous is not None and previous is not self.outputs:
            previous.empty("guides")
        self._guides.clear()
        if self.outputs is None:
            self.session.open(None)
        else:
            self.session.open(self.outputs.document, self.outputs.frame_on_slider())
        self.opened.emit()

    def adopt(self, document: Document, frame: int) -> None:
        """Show a reopened document in place of the one in hand, which must have its input."""
        outputs = self.outputs
        if outputs is None or outputs.document.input is not document.input:
            raise InputError("The input was changed while the project was opening.")
        self.session.halt()
        # Layers of earlier work stay, since the user may have painted in them.
        outputs = ResultLayers(self.viewer, outputs.source, document)
        self._keep(outputs)
        self.outputs = outputs
        self.session.settings = document.analysis.settings
        self.session.open(document, frame)
        self.opened.emit()
        if document.stack is not None:
            outputs.show_cells()
        origin = -outputs.layout.origin[np.newaxis]
        self.viewer.dims.point = tuple(outputs.to_world(origin, frame)[0])
        if document.analysis.is_solved(frame):
            self.session.resume()
        else:
            self.session.say(Status("The project is open", "Press Run to solve this frame."))

    def reattach(self) -> None:
        """Undo `close`, for a widget that is docked again."""
        if self._closed:
            self._closed = False
            for emitter, slot in self._listening:
                emitter.connect(slot)
                slot(None)

    def close(self) -> None:
        """Stop all work and let go of the viewer. The layers stay."""
        self._closed = True
        self.session.cancel()
        self.session.live = False
        self.tasks.cancel()
        self.session.mailbox.cancel_all()
        self.mouse.hold(None)
        thaw()
        for emitter, slot in self._listening:
            emitter.disconnect(slot)

    def guide(self, **drawings: tuple[np.ndarray, str] | None) -> None:
        """Set or clear named line drawings, each with its colour, which share one layer."""
        from napari.utils.colormaps.standardize_color import transform_color

        before = dict(self._guides)
        self._guides = {k: v for k, v in {**before, **drawings}.items() if v and len(v[0])}
        overlay = self.session.overlay
        if self.outputs is None or overlay is None or not (before or self._guides):
            return
        lines, colours = [np.empty((0, 2, overlay.view.centres.shape[1]))], [np.empty((0, 4))]
        for segments, colour in self._guides.values():
            lines.append(segments)
            colours.append(np.repeat(transform_color(colour), len(segments), axis=0))
        drawing = line_drawing(
            "guides", np.concatenate(lines), np.concatenate(colours), overlay.view.line_width
        )
        self.outputs.show(drawing, overlay.frame)
        if self._guides:
            self.outputs.bring_to_top("guides")

    def point_out(self, elements: np.ndarray, *, zoom: bool = False) -> None:
        """Outline some elements of the answer on show."""
        overlay = self.session.require_overlay()
        self.guide(highlight=(overlay.view.outline(elements), "yellow"))
        if zoom:
            self.zoom_to(overlay.view.centres[elements], overlay.frame)

    def zoom_to(self, points: np.ndarray, frame: int) -> None:
        if self.outputs is not None:
            zoom_to(self.outputs, points, self.session.require_overlay().view.size, frame)

    def _keep(self, outputs: ResultLayers) -> None:
        layer = outputs.source
        outputs.painted.connect(self._on_paint)
        self._outputs[layer, outputs.layout.axes] = outputs
        for name in _PLACEMENT_EVENTS:
            getattr(layer.events, name).connect(outputs.follow_source)
        if isinstance(layer, Image):
            layer.events.data.connect(self._on_data)

    def _on_data(self, event: Any) -> None:
        if not self._closed and self.outputs is not None and event.source is self.outputs.source:
            self.input_changed.emit()

    def _on_written(self, frame: int) -> None:
        # An overlay is drawn next, unless all frames are being solved.
        if self.outputs is not None and frame == self.session.frame and self.session.all_frames:
            self.outputs.show_cells()

    def _on_paint(self) -> None:
        # napari announces a stroke before it has changed the pixels.
        self.session.mailbox.post(self._take_strokes)

    def _take_strokes(self) -> None:
        if not self._closed:
            self.session.take_strokes()

    def _draw(self, overlay: Overlay) -> None:
        if self.outputs is None or overlay is not self.session.overlay:
            return
        if overlay.input.has_pixels:
            self.outputs.show_cells(overlay)
        for drawing in overlay.drawings:
            self.outputs.show(drawing, overlay.frame)

    def _follow_slider(self) -> None:
        if self.outputs is None or self.outputs.source not in self.viewer.layers:
            return
        frame = self.outputs.frame_on_slider()
        if frame != self.session.frame:
            self._guides.clear()
            self.session.set_frame(frame)

    def _forget_removed(self) -> None:
        thaw()
        self._outputs = {k: v for k, v in self._outputs.items() if k[0] in self.viewer.layers}

    def _click(self, tool: str, world: tuple[float, ...]) -> None:
        self.session.require_overlay()
        if self.viewer.dims.ndisplay == 3:
            raise InputError("Switch to the 2D view to click on the answer.")
        if self.outputs is not None:
            reach = _REACH_ON_SCREEN * screen_pixel(self.outputs)
            self.clicked.emit(tool, self.outputs.to_view(world), reach)
