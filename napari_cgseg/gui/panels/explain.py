"""Switches for the layers that show the solver's insides."""

from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.explanations import EXPLANATIONS, explain
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.model.view import Drawing
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.gui.panels.parts import Panel, row, set_quietly


class ExplainPanel(Panel):
    def __init__(self, controller: Controller, *, pixels: bool) -> None:
        super().__init__(controller)
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        self.boxes = {
            role: self.check_box(each.label, each.tooltip, self._toggled)
            for role, each in EXPLANATIONS.items()
            if pixels or not each.needs_pixels
        }
        rows = (len(self.boxes) + 1) // 2
        for index, box in enumerate(self.boxes.values()):
            grid.addWidget(box, index % rows, index // rows)
        self.legend = _legend()
        self.add(holder, self.legend)
        self._drawn: set[str] = set()
        self._worker = self.session.mailbox.worker(self.session.complain)
        self.session.drawn.connect(self._draw)
        controller.opened.connect(self._on_opened)
        controller.listen(controller.viewer.layers.events.removed, self._untick_deleted)

    def _on_opened(self) -> None:
        self._drawn.clear()
        document = self.session.document
        pixels = document is None or document.input.has_pixels
        for role, box in self.boxes.items():
            box.setEnabled(pixels or not EXPLANATIONS[role].needs_pixels)

    def _untick_deleted(self) -> None:
        outputs = self.controller.outputs
        for role in [role for role in self._drawn if outputs and outputs.layer(role) is None]:
            self._drawn.remove(role)
            set_quietly(self.boxes[role], False)
            self.legend.setVisible(self.boxes["fractional"].isChecked())

    def _ticked(self) -> list[str]:
        return [role for role, box in self.boxes.items() if box.isChecked()]

    def _toggled(self) -> None:
        self.legend.setVisible(self.boxes["fractional"].isChecked())
        if self.controller.outputs is not None:
            for role in self.boxes.keys() - self._ticked():
                self.controller.outputs.remove(role)
        overlay = self.session.overlay
        needs_run = any(EXPLANATIONS[role].needs_run for role in self._ticked())
        lacks_run = overlay is None or (needs_run and overlay.snapshot is None)
        if self._ticked() and lacks_run and not self.session.running:
            self.session.say(Status("Press Run to see this layer"))
        self._draw()

    def _draw(self) -> None:
        overlay, roles = self.session.overlay, self._ticked()
        if overlay is None or not roles:
            return

        def work(job: Job) -> None:
            for drawing in explain(overlay, roles):
                job.post(self.controller.guarded(self._show), overlay, drawing)

        self._worker.submit(work)

    def _show(self, overlay: Overlay, drawing: Drawing) -> None:
        outputs = self.controller.outputs
        if outputs and overlay is self.session.overlay and self.boxes[drawing.role].isChecked():
            outputs.show(drawing, overlay.frame)
            self._drawn.add(drawing.role)


def _legend() -> QWidget:
    """The two ends of the explanations' `FRACTIONAL_COLOURS`."""
    bar = QLabel()
    bar.setFixedHeight(10)
    bar.setStyleSheet("background: qlineargradient(x1:0, x2:1, stop:0 cyan, stop:1 magenta);")
    legend = row("γ nearly whole", bar, "γ = ½", stretch=(0, 1, 0))
    legend.hide()
    return legend
