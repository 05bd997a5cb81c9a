"""Pause, step, and scrub back through a run."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QSlider
from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels.parts import Panel, row


class ReplayPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        session = self.session
        self.pause = self.button(
            "Pause", "Hold the run between iterations.", lambda: session.pause(not session.paused)
        )
        self.step = self.button(
            "Step", "Do one iteration. After a run, start again from the first.", session.step
        )
        self.scrubber = QSlider(Qt.Orientation.Horizontal)
        self.scrubber.setToolTip("Drag to see the answer at an earlier iteration.")
        self.scrubber.setPageStep(1)
        self.position = QLabel()
        self.position.setMinimumWidth(44)
        for button in (self.pause, self.step):
            button.setFixedWidth(58)
        self.add(row(self.pause, self.step, self.scrubber, self.position, stretch=(0, 0, 1)))
        replay = controller.guarded(session.replay)
        self.scrubber.valueChanged.connect(lambda index: replay(index))
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        session = self.session
        snapshots = list(session.snapshots)
        shown = session.overlay and session.overlay.snapshot
        index = snapshots.index(shown) if shown in snapshots else None
        self.pause.setText("Resume" if session.paused else "Pause")
        self.pause.setEnabled(session.running)
        self.scrubber.setEnabled(index is not None and (session.paused or not session.running))
        self.position.setText("" if index is None else f"{index + 1} / {len(snapshots)}")
        if index is not None and not self.scrubber.isSliderDown():
            with signals_blocked(self.scrubber):
                self.scrubber.setRange(0, len(snapshots) - 1)
                self.scrubber.setValue(index)
