"""The dock widget that cells and poses share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar
from weakref import WeakMethod

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QEvent, QSize, Qt, Signal
from qtpy.QtWidgets import QOpenGLWidget, QScrollArea, QTabWidget, QVBoxLayout, QWidget

from napari_cgseg.analysis.inputs.base import Input, Region
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers import handover
from napari_cgseg.gui.layers.camera import visible_region
from napari_cgseg.gui.layers.channels import are_alike, light_rank
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.movie_layers import MovieLayers
from napari_cgseg.gui.layers.origins import origin_of, suggested_options
from napari_cgseg.gui.layers.result_layers import ResultLayers, is_output
from napari_cgseg.gui.layers.selection import Selection
from napari_cgseg.gui.model.controls import Control
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.scoring import Reference
from napari_cgseg.gui.model.status import Status, without_flags
from napari_cgseg.gui.model.tools import TOOLS
from napari_cgseg.gui.model.warm_up import warm_up
from napari_cgseg.gui.panels import lineage, spots
from napari_cgseg.gui.panels.correct import CorrectPanel
from napari_cgseg.gui.panels.explain import ExplainPanel
from napari_cgseg.gui.panels.history import HistoryPanel
from napari_cgseg.gui.panels.layer_choice import LayerChoice
from napari_cgseg.gui.panels.parts import fold, grows, heading, row, set_quietly
from napari_cgseg.gui.panels.replay import ReplayPanel
from napari_cgseg.gui.panels.review import ReviewPanel
from napari_cgseg.gui.panels.run import RunPanel
from napari_cgseg.gui.panels.scores import ScoresPanel
from napari_cgseg.gui.panels.tune import TunePanel
from napari_cgseg.gui.widgets.files_tab import KeepPanel
from napari_cgseg.gui.widgets.recovery import RecoveryLine
from napari_cgseg.io.formats.settings import RunSettings

_SIZE = QSize(340, 640)
_SMALLEST_WIDTH = 330


class BaseWidget(QWidget):
    """Choose a layer, run, and then tune, correct, see why and keep.

    A subclass says what differs for its kind of input, and makes its own panels in `build`.
    """

    kind: ClassVar[str]
    input_label: ClassVar[str]
    welcome: ClassVar[Status]
    element_noun: ClassVar[str]
    controls: ClassVar[Sequence[Control]]
    formats: ClassVar[Mapping[str, str]]
    command: ClassVar[str]

    _mail = Signal()

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        # napari hands plugins a proxy, through which no layer is ever identical to itself.
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.controller = controller = Controller(viewer, self.kind)
        self.session = controller.session
        self.region: Region | None = None
        self._opened: object = None
        self._suggested: dict[str, bool] = {}
        self._setting_up = True
        self._mail.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.session.mailbox.wake = self._wake
        # Weakly, since the garbage collector may take the desk apart before the widget.
        close = WeakMethod(controller.close)
        self.destroyed.connect(lambda: (method := close()) and method())

        self.input = LayerChoice(
            controller,
            self._is_input,
            "nothing open",
            prefers=self._is_next_input,
            rank=self._rank,
            required=True,
        )
        reading, in_tune, model_tab = self.build()
        self.selection, self._movie = Selection(controller), MovieLayers(controller)
        self.run_panel = RunPanel(controller, self._reopen_for_run, self._movie.show_ids)
        references = LayerChoice(
            controller, self.is_reference, "none", prefers=self.looks_like_truth
        )
        self.scores = ScoresPanel(controller, references, self.reference_from)
        self.correct = CorrectPanel(controller, self.selection, TOOLS[self.kind])
        self.review = ReviewPanel(controller, self.selection)
        self.history = HistoryPanel(controller, self)
        self.replay, self.spots = (
            ReplayPanel(controller),
            spots.SpotsPanel(controller, self.element_noun),
        )
        self.explain = ExplainPanel(controller, pixels=self.kind == "cells")
        self.keep = KeepPanel(self, self.formats, self.command)
        self.scoring = fold("Compare with a reference", self.scores)
        self.tune = TunePanel(controller, self.controls, in_tune, self.scoring)
        self.recovery = RecoveryLine(self)
        self.tabs = QTabWidget()
        self.tabs.setStyleSheet("QTabBar::tab { padding: 3px 4px; }")
        self._add_tab("Tune", self.tune)
        self._add_tab("Correct", self.correct, self.review, self.history)
        if self.kind == "cells":
            self.lineage = lineage.LineagePanel(controller, self.selection)
            controller.opened.connect(partial(self._offer_lineage, self.tabs.count()))
            self._add_tab("Lineage", self.lineage)
        self._add_tab("See why", self.replay, heading("Show as layers"), self.explain, self.spots)
        self._add_tab("Model", model_tab)
        self._add_tab("Keep", self.keep)
        self.tabs.currentChanged.connect(lambda _: self._put_tool_down())

        column = QVBoxLayout(self)
        column.setContentsMargins(6, 2, 6, 2)
        column.setSpacing(4)
        column.addWidget(row(self.input_label, self.input.native, stretch=(0, 1)))
        for widget in (reading, self.recovery, self.run_panel, self.scores.line):
            column.addWidget(widget)
        column.addWidget(self.tabs, 1)
        self.setMinimumWidth(_SMALLEST_WIDTH)

        self._setting_up = False
        self.input.changed.connect(controller.guarded(self._on_input))
        controller.input_changed.connect(controller.guarded(self.reload))
        controller.listen(viewer.layers.events.removing, self._make_canvas_current)
        self.session.sketched.connect(self._paint_now)
        # Whatever fails here fails again, and is reported, in the first run.
        warming = self.session.mailbox.worker(lambda error: None)
        warming.submit(partial(warm_up, self.kind))
        controller.guarded(self._on_input)()

    def sizeHint(self) -> QSize:
        return _SIZE

    def event(self, event: Any) -> bool:
        # Closing the dock sends no close event: it only takes the widget out.
        if event.type() == QEvent.Type.ParentChange:
            if self.parent() is None:
                self.controller.close()
            elif self.controller.reattach():
                self.controller.guarded(self._on_input)()
        return super().event(event)

    @abstractmethod
    def build(self) -> tuple[QWidget, QWidget, QWidget]:
        """Make what goes under the input, what goes under the sliders, and the Model tab."""

    @abstractmethod
    def accepts(self, layer: Layer) -> bool: ...

    @abstractmethod
    def is_reference(self, layer: Layer) -> bool: ...

    @abstractmethod
    def looks_like_truth(self, layer: Layer) -> bool: ...

    @abstractmethod
    def reference_from(self, layer: Layer) -> Reference: ...

    @abstractmethod
    def input_from(self, layer: Layer, region: Region | None) -> tuple[Input, Layout]:
        """What to analyse, and its place in the layer. It reads no more than it must."""

    @abstractmethod
    def reading(self) -> dict[str, Any]:
        """The fields of the run's settings, beside the session's, that the panels hold."""

    @abstractmethod
    def show_reading(self, settings: RunSettings, layers: Mapping[str, Layer] | None) -> None:
        """Put what `reading` returns into the panels, and the user's maps if given."""

    def input_layers(self) -> dict[str, Layer]:
        return {} if self.input.layer is None else {"input": self.input.layer}

    def run_settings(self) -> RunSettings:
        """What makes the command line give the answer on show, corrections apart."""
        return self.shown_settings()

    def shown_settings(self) -> RunSettings:
        """The values of all controls."""
        settings = replace(self.session.settings, **self.reading())
        return settings.overridden(("image",), {"track": self.session.value("track")})

    def batch_settings(self) -> RunSettings:
        if len(self.input_layers()) > 1:
            raise InputError(
                "Your own maps belong to one image. For a folder, give them to cgseg segment."
            )
        return self.run_settings()

    def use_inputs(
        self, layers: Mapping[str, Layer] | None, settings: RunSettings, region: Region | None
    ) -> None:
        """Set all controls at once."""
        self._setting_up = True
        try:
            if layers is not None:
                if not self.accepts(layers["input"]):
                    raise InputError(f"“{layers['input'].name}” is not the project's input.")
                self.input.choose(layers["input"])
            self.show_reading(settings, layers)
            set_quietly(self.run_panel.region_only, region is not None)
            self.region = region
            self.session.set_settings(settings)
        finally:
            self._setting_up = False
        self.reopen()

    def reopen(self) -> None:
        """Bring the session up to date with the input and the way to read it."""
        if self._setting_up:
            return
        layer, source = self.input.layer, None
        size = layer and (tuple(layer.scale), layer.units)
        reading = (self.input_layers(), self.reading(), size)
        wanted = (reading, self.region)
        if wanted == self._opened and self.controller.is_open:
            return
        self._opened = None
        try:
            source = None if layer is None else self.input_from(layer, self.region)
        finally:
            self.controller.open(layer, source, reading, self.region)
        self._opened = wanted
        if not self.session.live:
            self.session.say(self.welcome if source is None else _greeting(source[0]))

    def _make_canvas_current(self) -> None:
        """napari frees a removed layer's OpenGL buffers in whichever context was last used.

        If that was the window's and not the canvas's, Mesa's driver can crash at a later draw.
        """
        for canvas in self._canvases():
            canvas.makeCurrent()

    def _paint_now(self) -> None:
        """Painting takes several times as long once the solver competes for the interpreter."""
        for canvas in self._canvases():
            canvas.repaint()

    def _canvases(self) -> list[Any]:
        window: Any = self.window()
        return (window.parent() or window).findChildren(QOpenGLWidget)

    def _wake(self) -> None:
        with suppress(RuntimeError):  # the window has been closed under a running job
            self._mail.emit()

    def _deliver(self) -> None:
        self.controller.guarded(self.session.mailbox.deliver)()

    def _is_input(self, layer: Layer) -> bool:
        return not is_output(layer) and self.accepts(layer)

    def _is_next_input(self, layer: Layer) -> bool:
        """What was just opened is what the user means, unless it came with the input in hand."""
        if self.controller.outputs is None:
            return True
        source = self.controller.outputs.source
        before, now = origin_of(source), origin_of(layer)
        if are_alike(layer, source) and (gain := light_rank(layer) - light_rank(source)):
            if gain > 0:
                return not self.session.running
            if light_rank(layer) < 0 or now.path is None:
                return False
        return not self.session.running and not (now.path and now.path == before.path)

    def _rank(self, layer: Layer) -> int:
        """Work in progress comes first, then transmitted light, and other channels last."""
        return 2 if handover.is_left(self.kind, layer) else light_rank(layer)

    def _on_input(self) -> None:
        if self._setting_up:
            return
        self.session.halt()
        if (outputs := handover.take(self.kind, self.input.layer)) is not None:
            self._go_on_with(outputs)
            return
        self.region = None
        self.on_new_input()
        # What one sample switched off must not stay off for the user's own images.
        options = {name: self.session.value(name, RunSettings()) for name in self._suggested}
        self._suggested = suggested_options(self.input.layer)
        for name, value in (options | self._suggested).items():
            self.session.set_value(name, value)
        self.reopen()

    def _go_on_with(self, outputs: ResultLayers) -> None:
        """Take up what a closed widget left, with its controls, results and undo history."""
        document, viewer = outputs.document, self.controller.viewer
        layers, reading, _ = document.reading
        self.controller.keep(outputs)
        self._opened = None
        settings = replace(document.analysis.settings, **reading)
        self.use_inputs(
            {role: layer for role, layer in layers.items() if layer in viewer.layers},
            settings.overridden(("image",), {"track": document.analysis.settings.image.track}),
            document.region,
        )
        if not self.session.take_strokes(document.input.frames):
            self.session.resume()

    def on_new_input(self) -> None:
        """Forget the settings that belonged to the last input alone."""

    def reload(self) -> None:
        """Like `reopen`, for when a file or an array has changed under the same name."""
        self._opened = None
        self.controller.outdate()
        self.reopen()

    def _reopen_for_run(self) -> None:
        layer, self.region = self.input.layer, None
        if layer is not None and self.run_panel.region_only.isChecked():
            whole = self.input_from(layer, None)[1]
            self.region = visible_region(layer, whole, self.controller.viewer)
        self.reopen()

    def _add_tab(self, title: str, *widgets: QWidget) -> None:
        page = QWidget()
        column = QVBoxLayout(page)
        column.setContentsMargins(2, 6, 2, 2)
        column.setSpacing(4)
        for widget in widgets:
            column.addWidget(widget, grows(widget))
        if not any(map(grows, widgets)):
            column.addStretch()
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setWidget(page)
        self.tabs.addTab(area, title)

    def _put_tool_down(self) -> None:
        own = {"See why": spots.TOOL, "Lineage": lineage.TOOL}
        self.controller.mouse.hold(own.get(self.tabs.tabText(self.tabs.currentIndex())))

    def _offer_lineage(self, tab: int) -> None:
        document = self.session.document
        self.tabs.setTabVisible(tab, getattr(document and document.input, "is_time_lapse", False))


def _greeting(input: Input) -> Status:
    return Status(f"Press Run to find the {input.noun}s", without_flags(" ".join(input.notes)))
