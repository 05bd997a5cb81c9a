"""What the panels of one widget share: the viewer, the session, and the layers between them."""

import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import EmitLoopError, Signal

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.base import Input, Region
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers import handover
from napari_cgseg.gui.layers.camera import screen_pixel, zoom_to
from napari_cgseg.gui.layers.mouse import Mouse
from napari_cgseg.gui.layers.origins import origin_of
from napari_cgseg.gui.layers.result_layers import ResultLayers
from napari_cgseg.gui.model.autosave import Autosave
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
_REACH_ON_SCREEN = 12


class Controller:
    """Keeps the viewer's layers and slider in step with the session."""

    clicked = Signal(str, object, float)
    """With the tool, the point in the view, and how far from it a target may be."""
    dragged = Signal(str, object, bool)
    """With the tool, the points of the line so far, and whether it has ended."""
    opened = Signal()
    input_changed = Signal()
    """The data of the input layer was replaced."""

    def __init__(self, viewer: ViewerModel, section: str) -> None:
        self.viewer = viewer
        self.session = Session(section)
        self.tasks = Tasks(self.session)
        self.autosave = Autosave(self.session.mailbox)
        self.mouse = Mouse(viewer)
        self.undo = self.guarded(partial(self._step, Document.undo, "past"))
        self.redo = self.guarded(partial(self._step, Document.redo, "future"))
        self.outputs: ResultLayers | None = None
        self._outputs: dict[tuple[Layer, str], ResultLayers] = {}
        self._guides: dict[str, tuple[np.ndarray, str]] = {}
        self._listening: list[tuple[Any, Callable[..., None]]] = []
        self._closed = False
        self.frame = 0
        """The one on show. The session turns to it once it has dealt with all earlier clicks."""
        self.size = 28.0
        """The width of a typical cell or individual, as last seen."""
        self.session.sketched.connect(self._show_cells)
        self.mouse.dragged.connect(self.guarded(self._drag))
        self.session.drawn.connect(self._draw)
        self.session.written.connect(self._on_written)
        self.mouse.clicked.connect(self.guarded(self._click))
        self.listen(viewer.dims.events.point, self._follow_slider)
        self.listen(viewer.layers.events.removed, self._forget_removed)

    @property
    def is_open(self) -> bool:
        """Whether the session is on a layer that this controller has not handed over."""
        return self.outputs is None or self.outputs in self._outputs.values()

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

    def open(
        self,
        layer: Layer | None,
        source: tuple[Input, Layout] | None,
        reading: object,
        region: Region | None,
    ) -> None:
        """Work on ``layer``, picking up whatever was done to it before."""
        previous = self.outputs
        if previous is not None and previous.source is not layer:
            self.save_before_leaving()
        self.outputs = None
        if layer is not None and source is not None:
            if previous is not None:
                previous.document.take_strokes(self.session.frame)
            key = (layer, source[1].axes)
            if key not in self._outputs:
                self.keep(
                    ResultLayers(
                        self.viewer,
                        layer,
                        Document(Analysis(source[0], self.session.settings), source[1]),
                    )
                )
            self.outputs = self._outputs[key]
            self.outputs.document.set_input(*source, reading, region)
        if previous is not None and previous is not self.outputs:
            previous.empty("guides")
        self._guides.clear()
        if self.outputs is None:
            self.session.open(None)
        else:
            self.frame = self.outputs.frame_on_slider()
            self.session.open(self.outputs.document, self.frame)
        self.opened.emit()

    def adopt(self, document: Document, frame: int) -> None:
        """Show a reopened document in place of the one in hand, which must have its input."""
        outputs = self.outputs
        if outputs is None or outputs.document.input is not document.input:
            raise InputError("The input was changed while the project was opening.")
        self.session.halt()
        self.save_before_leaving()
        # Layers of earlier work stay, since the user may have painted in them.
        outputs.hide()
        outputs.redirect_history()
        document.reading, document.region = outputs.document.reading, outputs.document.region
        outputs = ResultLayers(self.viewer, outputs.source, document)
        self.keep(outputs)
        self.outputs = outputs
        self.session.settings = document.analysis.settings
        self.frame = frame
        self.session.open(document, frame)
        self.opened.emit()
        if document.stack is not None:
            outputs.show_cells()
        origin = -outputs.layout.origin[np.newaxis]
        self.viewer.dims.point = tuple(outputs.to_world(origin, frame)[0])
        if document.analysis.is_solved(frame) or document.edits or document.analysis.tracks:
            self.session.resume()
        else:
            self.session.say(Status("The project is open", "Press Run to solve this frame."))

    def keep(self, outputs: ResultLayers) -> None:
        """Take charge of the work on a layer."""
        layer = outputs.source
        outputs.painted.connect(self._on_paint, unique=True)
        outputs.redirect_history(undo=self.undo, redo=self.redo)
        self._outputs[layer, outputs.layout.axes] = outputs
        if isinstance(layer, Image):
            layer.events.data.connect(self._on_data, position="last")

    def outdate(self) -> None:
        """Have every input read again when it is next opened."""
        for outputs in self._outputs.values():
            outputs.document.outdated = True

    def save_before_leaving(self) -> None:
        """Autosave now, with the latest brush strokes."""
        if self.session.document is not None:
            self.autosave.flush(self.session.analysis())

    def reattach(self) -> bool:
        """Undo `close`, for a widget that is docked again, and say whether it had been closed."""
        closed, self._closed = self._closed, False
        for emitter, slot in self._listening if closed else ():
            emitter.connect(slot)
            slot(None)
        return closed

    def close(self) -> None:
        """Stop all work and let go of the viewer. The layers stay, and hold on to the work."""
        if self._closed:
            return
        self._closed = True
        self.session.halt(silently=True)  # Qt may be deleting the panels
        self.save_before_leaving()
        for outputs in sorted(self._outputs.values(), key=lambda each: each is self.outputs):
            outputs.redirect_history()
            if outputs.document.analysis.results or outputs.document.edits:
                handover.leave(self.session.section, outputs)
        self._outputs.clear()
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
        if self.outputs is None or not (before.keys() | self._guides.keys()) & drawings.keys():
            return
        lines, colours = [np.empty((0, 2, len(self.outputs.layout.spatial)))], [np.empty((0, 4))]
        for segments, colour in self._guides.values():
            lines.append(segments)
            colours.append(np.repeat(transform_color(colour), len(segments), axis=0))
        drawing = line_drawing(
            "guides", np.concatenate(lines), np.concatenate(colours), self.size / 28
        )
        self.outputs.show(drawing, self.frame)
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
            zoom_to(self.outputs, points, self.size, frame)

    def _on_data(self, event: Any) -> None:
        if not self._closed and self.outputs is not None and event.source is self.outputs.source:
            self.input_changed.emit()

    def _on_written(self, frame: int) -> None:
        # An overlay is drawn next, unless all frames are being solved.
        if frame == self.session.frame and self.session.all_frames:
            self._show_cells()

    def _show_cells(self) -> None:
        if self.outputs is not None:
            self.outputs.show_cells()

    def _step(self, step: Callable[[Document], None], steps: str) -> None:
        def take() -> None:
            self.session.take_strokes()
            if getattr(self.session.require_document(), steps):
                self.session.edit(step)

        self.session.after_clicks(take)

    def _on_paint(self) -> None:
        # napari announces a stroke before it has changed the pixels.
        self.session.mailbox.post(self._take_strokes)

    def _take_strokes(self) -> None:
        if not self._closed:
            self.session.take_strokes()

    def _draw(self, overlay: Overlay) -> None:
        if self.outputs is None or overlay is not self.session.overlay:
            return
        self.size = overlay.view.size
        if overlay.input.has_pixels:
            self.outputs.show_cells(overlay)
        for drawing in overlay.drawings:
            self.outputs.show(drawing, overlay.frame)

    def _follow_slider(self) -> None:
        if self.outputs is None or self.outputs.source not in self.viewer.layers:
            return
        frame = self.outputs.frame_on_slider()
        if frame != self.frame:
            self.frame = frame
            self.guide(**dict.fromkeys(self._guides))
            self.session.set_frame(frame)

    def _forget_removed(self) -> None:
        thaw()
        self._outputs = {k: v for k, v in self._outputs.items() if k[0] in self.viewer.layers}

    def _click(self, tool: str, world: tuple[float, ...]) -> None:
        if self.viewer.dims.ndisplay == 3:
            raise InputError("Switch to the 2D view to click on the answer.")
        self.session.require_document()
        if self.outputs is not None:
            reach = _REACH_ON_SCREEN * screen_pixel(self.outputs)
            self._when_shown(self.clicked, tool, self.outputs.to_view(world), reach)

    def _drag(self, tool: str, line: list[tuple[float, ...]], ended: bool) -> None:
        if self.outputs is not None:
            points = np.array([self.outputs.to_view(world) for world in line])
            if ended:
                self._when_shown(self.dragged, tool, points, True)
            else:
                self.dragged.emit(tool, points, False)

    def _when_shown(self, signal: Any, tool: str, where: np.ndarray, detail: object) -> None:
        """A quick hand is ahead of the solver, and must not be turned away."""

        def emit() -> None:
            self.session.require_overlay()
            signal.emit(tool, where, detail)

        self.session.when_ready(self.guarded(emit), np.atleast_2d(where))
