"""Run and Stop, the progress bar and the status."""

from collections.abc import Callable
from functools import partial

from napari.utils.theme import get_theme
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QProgressBar
from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.panels.parts import Panel, narrow_combo_box, paragraph, row, set_quietly

_PROGRESS_STEPS = 1000
_QUIET_MILLISECONDS = 200
"""A run that ends sooner shows no progress: each report repaints the window, and would flicker."""
_DIVISIONS = {
    None: "division: auto",
    "budding": "budding",
    "fission": "fission",
    "none": "no division",
}
_ON_DARK = {"good": "#6fdc8c", "open": "#ffc14d", "error": "#ff8a80"}
_ON_LIGHT = {"good": "#11692c", "open": "#8a5300", "error": "#b3261e"}


class RunPanel(Panel):
    """``reopen`` brings the session's input up to date with the layer and the region."""

    def __init__(
        self, controller: Controller, reopen: Callable[[], None], show_ids: Callable[[bool], None]
    ) -> None:
        super().__init__(controller)
        self._reopen = reopen
        self.run = self.button("Run", "Solve the frame on show.", self._run)
        self.run.setMinimumHeight(28)
        self.all_frames = self.button("All frames", "Solve each frame in turn.", self._run_all)
        self.stop = self.button("Stop", "End the run and keep its best answer.", self._stop)
        for button in (self.all_frames, self.stop):
            button.setMinimumHeight(28)
        self.region_only = self.check_box(
            "Visible region only",
            "Solve only what is on screen when you press Run: quicker, for tuning a large input.",
            self._on_region,
        )
        self.track = self.check_box(
            "Track",
            "With All frames, link the frames, so that an id stays with its owner.",
            lambda: self.session.set_value("track", self.track.isChecked()),
        )
        self.division = narrow_combo_box()
        self.ids = self.check_box(
            "Ids", "Write each id on the picture.", lambda: show_ids(self.ids.isChecked())
        )
        if self.session.section == "cells":
            self.division.addItems(list(_DIVISIONS.values()))
            self.division.setToolTip(
                "How the cells divide.\nIn budding the mother keeps her id.\n"
                "In fission both daughters get new ids."
            )
        divide = controller.guarded(partial(self.session.set_value, "division"))
        self.division.currentIndexChanged.connect(lambda index: divide(list(_DIVISIONS)[index]))
        self.progress = QProgressBar()
        self.progress.setRange(0, _PROGRESS_STEPS)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(5)
        self.headline, self.note = paragraph(), paragraph()
        # Room for two lines, so that a slider does not move away while it is dragged.
        self.note.setMinimumHeight(30)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.add(row(self.run, self.all_frames, self.stop, stretch=(3, 2, 1)))
        self._tracking = row(self.track, self.division, stretch=(1, 1))
        self.add(row(self.region_only, self.ids, stretch=(1,)), self._tracking)
        self.add(self.progress, self.headline, self.note)
        self._headline_style = ""
        self._quiet = QTimer(self)
        self._quiet.setSingleShot(True)
        self._quiet.setInterval(_QUIET_MILLISECONDS)
        self._quiet.timeout.connect(lambda: self._show(self.session.status))
        self.session.said.connect(self._hear)
        self.session.changed.connect(self._refresh)
        controller.listen(controller.viewer.events.theme, self._apply_theme)
        self._apply_theme()
        self._refresh()

    def _run(self) -> None:
        self._reopen()
        self.session.run()

    def _run_all(self) -> None:
        self._reopen()
        self.session.run_all_frames()

    def _stop(self) -> None:
        self.session.stop()
        self.controller.tasks.stop()

    def _on_region(self) -> None:
        if self.session.live:
            self._reopen()

    def _refresh(self) -> None:
        document = self.session.document
        several = document is not None and len(document.input.frames) > 1
        self.all_frames.setVisible(several)
        self.ids.setVisible(document is not None and document.input.has_pixels)
        self._tracking.setVisible(document is not None and document.input.is_sequence)
        self.division.setVisible(getattr(document and document.input, "is_time_lapse", False))
        self.division.setEnabled(self.session.value("track"))
        with signals_blocked(self.division):
            self.division.setCurrentText(_DIVISIONS[self.session.value("division")])
        set_quietly(self.track, self.session.value("track"))
        self.stop.setEnabled(self.session.running or self.controller.tasks.doing is not None)

    def _apply_theme(self) -> None:
        theme = get_theme(self.controller.viewer.theme)
        accent = theme.current.as_hex()
        self._tones = _ON_DARK if sum(theme.background.as_rgb_tuple()[:3]) < 384 else _ON_LIGHT
        self.run.setStyleSheet(
            f"QPushButton {{ background: {accent}; font-weight: bold; }}"
            f"QPushButton:hover {{ background: {theme.highlight.as_hex()}; }}"
        )
        self.progress.setStyleSheet(
            f"QProgressBar {{ border: 0; }} QProgressBar::chunk {{ background: {accent}; }}"
        )
        self._show(self.session.status)

    def _hear(self, status: Status) -> None:
        if status.fraction is None or self.session.overlay is None or self.session.paused:
            self._quiet.stop()
            self._show(status)
        elif not self._quiet.isActive():
            self._quiet.start()

    def _show(self, status: Status) -> None:
        self.progress.setValue(round(_PROGRESS_STEPS * (status.fraction or 0)))
        style = "font-weight: bold;"
        if status.tone in self._tones:
            style += f" color: {self._tones[status.tone]};"
        if style != self._headline_style:
            self._headline_style = style
            self.headline.setStyleSheet(style)
        self.headline.setText(status.text)
        self.note.setText(status.note)
