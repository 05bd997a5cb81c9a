"""Live scores against a reference layer, and the precision-recall curve."""

from collections.abc import Callable
from typing import Any

from napari.layers import Layer

from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.scoring import Curve, Reference, describe, trace_curve
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.gui.panels.chart import Chart
from napari_cgseg.gui.panels.layer_choice import LayerChoice
from napari_cgseg.gui.panels.parts import Panel, field, paragraph


class ScoresPanel(Panel):
    """``line`` is not part of the panel: it belongs under the status, where it is always seen."""

    def __init__(
        self,
        controller: Controller,
        choice: LayerChoice,
        reference_from: Callable[[Layer], Reference],
    ) -> None:
        super().__init__(controller)
        self.choice, self._reference_from = choice, reference_from
        self.curve: Curve | None = None
        self.line = paragraph()
        self.line.hide()
        self.trace = self.button(
            "Precision-recall curve",
            "Solve at a range of Γ offsets. Then click a point of the curve to use its offset.",
            self._trace,
        )
        self.chart = Chart(controller, 190)
        self.chart.hide()
        self.add(field("Reference", choice.native), self.trace, self.chart)
        self._worker = self.session.mailbox.worker(lambda error: self._say(f"No score: {error}"))
        self.chart.picked.connect(controller.guarded(self._pick), max_args=2)
        self.session.drawn.connect(self._score)
        choice.changed.connect(self._start_over)
        controller.opened.connect(self._start_over)

    def _start_over(self) -> None:
        self.curve = None
        self.chart.plot(None)
        self.chart.hide()
        self._score()

    def _say(self, text: str) -> None:
        self.line.setText(text)
        self.line.setVisible(bool(text))

    def _score(self) -> None:
        overlay, layer = self.session.overlay, self.choice.layer
        if overlay is None or layer is None or overlay.view.scene is None:
            self._worker.cancel()
            self._say("")
            return
        reference, layout = self._reference_from(layer), self.session.require_document().layout

        def work(job: Job) -> None:
            score = reference(layout, overlay.frame, overlay.result)
            job.post(self._say, describe(score))

        self._worker.submit(work)
        self._plot()

    def _trace(self) -> None:
        if self.choice.layer is None:
            raise InputError("Choose a reference layer first.")
        overlay = self.session.require_overlay()
        if overlay.view.scene is None:
            raise InputError("A problem file cannot be scored against a reference.")
        reference = self._reference_from(self.choice.layer)
        layout = self.session.require_document().layout
        self.controller.tasks.start(
            "tracing the curve",
            lambda progress, stop: trace_curve(overlay, layout, reference, progress, stop),
            self._traced,
        )

    def _traced(self, curve: Curve) -> Status:
        self.curve = curve
        self.chart.show()
        self._plot()
        return Status("The curve is ready", "Click one of its points to use that Γ offset.")

    def _plot(self) -> None:
        curve, overlay = self.curve, self.session.overlay
        if curve is None or overlay is None:
            return

        def draw(axes: Any) -> None:
            from napari_cgseg.plots.precision_recall import plot_precision_recall

            current = overlay.view.settings.offset
            plot_precision_recall(*curve, current=current, ax=axes)

        self.chart.plot(draw)

    def _pick(self, axes: Any, click: tuple[float, float]) -> None:
        from napari_cgseg.plots.precision_recall import nearest_offset

        if self.curve is not None:
            self.session.set_value("offset", nearest_offset(axes, click, *self.curve))
