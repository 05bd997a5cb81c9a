"""The settings, and the live plot of the bounds."""

from collections.abc import Sequence
from typing import Any

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QWidget

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.controls import Control
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.gui.panels.chart import Chart
from napari_cgseg.gui.panels.number import NumberPanel
from napari_cgseg.gui.panels.parts import Panel, fold, row
from napari_cgseg.io.formats.settings import RunSettings

_SWITCHES = {
    "triples": (
        "Triple tightening",
        "Extra rows that settle three-way conflicts.\nLeave it on, unless you study the solver.",
    ),
    "close_gap": (
        "Close the gap",
        "Search on until the answer is proved optimal.\n"
        "Turn it off to study a fractional solution.",
    ),
}


class TunePanel(Panel):
    """The main controls are in plain sight, with ``extra``; the rest are folded away.

    ``folded`` is one more folded section.
    """

    def __init__(
        self, controller: Controller, controls: Sequence[Control], extra: QWidget, folded: QWidget
    ) -> None:
        super().__init__(controller)
        self.numbers = {control.name: NumberPanel(controller, control) for control in controls}
        self.switches = {name: self._switch(name) for name in _SWITCHES}
        self.reset = self.button("Reset", "Put every setting back to its default.", self._reset)
        self.reset.setFixedWidth(54)
        self._undone: tuple[RunSettings, RunSettings] | None = None  # after a Reset, and before
        self.bounds = Chart(controller, 132)
        self.bounds.setToolTip(
            "No answer can cost less than the lower bound.\n"
            "Where the two lines meet, the best answer is proved optimal."
        )
        plain = [x for x in self.numbers.values() if x.control.slider or x.control.in_sight]
        advanced = [each for each in self.numbers.values() if each not in plain]
        self.more = fold("More settings", *advanced, self.switches["close_gap"].native)
        self.add(*plain, extra)
        self.add(row(self.switches["triples"].native, self.reset, stretch=(1,)))
        self.add(self.more, folded, self.bounds)
        self.session.changed.connect(self._refresh)
        self.session.drawn.connect(self._plot)
        controller.opened.connect(lambda: self.bounds.plot(None))

    def _switch(self, name: str) -> CheckBox:
        text, tooltip = _SWITCHES[name]
        switch = CheckBox(value=self.session.value(name), text=text, tooltip=tooltip)
        set_value = self.controller.guarded(self.session.set_value)
        switch.changed.connect(lambda on: set_value(name, on))
        return switch

    def _reset(self) -> None:
        """Until the next change, the same button takes it back."""
        before = self.session.settings
        if self._undone is not None:
            self.session.set_settings(self._undone[1])
        elif (usual := RunSettings(image=before.image)) != before:
            self._undone = usual, before
            self.session.set_settings(usual)

    def _refresh(self) -> None:
        if self._undone is not None and self._undone[0] != self.session.settings:
            self._undone = None
        self.reset.setText("Reset" if self._undone is None else "Undo")
        for name, switch in self.switches.items():
            with switch.changed.blocked():
                switch.value = self.session.value(name)

    def _plot(self, overlay: Overlay) -> None:
        if overlay is not self.session.overlay:
            return
        if overlay.snapshot is None or not self.session.snapshots:
            self.bounds.plot(None)
            return
        last = self.session.snapshots[-1]
        current = (
            None if self.session.running or overlay.snapshot is last else overlay.snapshot.iteration
        )

        def draw(axes: Any) -> None:
            from napari_cgseg.plots.bounds import plot_bounds

            plot_bounds(last.history, current=current, ax=axes)

        self.bounds.plot(draw)
