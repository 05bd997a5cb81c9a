"""A matplotlib chart that is drawn in the background, since one takes a tenth of a second."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.utils.theme import get_theme
from psygnal import Signal
from qtpy.QtCore import QTimer
from qtpy.QtGui import QImage, QMouseEvent, QPixmap
from qtpy.QtWidgets import QLabel, QSizePolicy

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.worker import Job

_DPI = 96
_MILLISECONDS_BETWEEN_DRAWS = 250
_matplotlib = threading.Lock()


class Chart(QLabel):
    """Draws only while it can be seen, and in the viewer's theme."""

    picked = Signal(object, object)
    """With the axes, and the place of a click in their data."""

    def __init__(self, controller: Controller, height: int, *, grows: bool = False) -> None:
        super().__init__()
        self.axes: Any = None
        self._viewer = controller.viewer
        self._draw: Callable[[Any], object] | None = None
        self._worker = controller.session.mailbox.worker(controller.session.complain)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_MILLISECONDS_BETWEEN_DRAWS)
        self._timer.timeout.connect(self._render)
        self.setStyleSheet("padding: 0;")
        policy = QSizePolicy.Policy
        self.setSizePolicy(policy.Ignored, policy.Ignored if grows else policy.Fixed)
        self.setMinimumHeight(height) if grows else self.setFixedHeight(height)
        self.grows = grows
        controller.listen(controller.viewer.events.theme, self._schedule)

    def plot(self, draw: Callable[[Any], object] | None) -> None:
        """Show what ``draw`` puts on a pair of axes; it is called on another thread."""
        self._draw = draw
        if draw is None:
            self._worker.cancel()
            self.axes = None
            self.clear()
        self._schedule()

    def showEvent(self, event: Any) -> None:
        self._schedule()

    def resizeEvent(self, event: Any) -> None:
        self._schedule()

    def mousePressEvent(self, event: QMouseEvent) -> None:  # type: ignore[override]
        if self.axes is not None:
            place, ratio = event.position(), self.devicePixelRatioF()
            pixel = ratio * np.array([place.x(), self.height() - place.y()])
            self.picked.emit(self.axes, tuple(self.axes.transData.inverted().transform(pixel)))

    def _schedule(self) -> None:
        if self._draw is not None and not self._timer.isActive():
            self._timer.start()

    def _render(self) -> None:
        draw = self._draw
        if draw is None or not self.isVisible():
            return
        inches = (self.width() / _DPI, self.height() / _DPI)
        dpi = _DPI * self.devicePixelRatioF()
        background = get_theme(self._viewer.theme).background.as_hex()

        def work(job: Job) -> None:
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure

            with _matplotlib:
                figure = Figure(inches, dpi, facecolor=background, layout="constrained")
                canvas, axes = FigureCanvasAgg(figure), figure.add_subplot()
                draw(axes)
                canvas.draw()
            job.post(self._show, axes, np.array(canvas.buffer_rgba()))

        self._worker.submit(work, interrupt=False)

    def _show(self, axes: Any, pixels: np.ndarray) -> None:
        if self._draw is not None:
            height, width = pixels.shape[:2]
            content = pixels.tobytes()
            image = QImage(content, width, height, 4 * width, QImage.Format.Format_RGBA8888)
            pixmap: QPixmap = QPixmap.fromImage(image.copy())
            pixmap.setDevicePixelRatio(self.devicePixelRatioF())
            self.axes = axes
            self.setPixmap(pixmap)
