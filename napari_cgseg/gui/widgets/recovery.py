"""Autosave a widget's work, and offer to restore what was left behind."""

import hashlib
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from napari.layers import Layer
from qtpy.QtCore import QTimer

from napari_cgseg.gui.layers.origins import origin_of
from napari_cgseg.gui.model import autosave
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.panels.question import Question
from napari_cgseg.gui.widgets.projects import Inputs, open_project, project_of

_MILLISECONDS_UNSAVED = 1200
_MOST_POSTPONEMENTS = 3
_SAMPLED_VALUES = 10_000


class RecoveryLine(Question):
    """Shows only while there is something to offer, or autosaving fails."""

    def __init__(self, widget: Inputs) -> None:
        super().__init__(widget.controller)
        self._widget, self._key = widget, ""
        self._discarded: list[tuple[Path, float]] = []
        self._warned, self._postponed = False, 0
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_MILLISECONDS_UNSAVED)
        self._timer.timeout.connect(self._save)
        self._document: Document | None = None
        self.controller.autosave.failed.connect(self._warn)
        self.session.changed.connect(self._note)

    def _note(self) -> None:
        document, outputs = self.session.document, self.controller.outputs
        if document is not self._document:
            self._document = document
            self._key = "" if outputs is None else _key(self._widget.kind, outputs.source)
            self._discarded.clear()
            self._offer()
        # For a moment the menu can name a layer that the session has not yet turned to.
        if outputs and document and self._widget.input_layers().get("input") is outputs.source:
            project = project_of(self._widget, self._widget.shown_settings())
            self.controller.autosave.note(self._key, project, document)
            if not self._timer.isActive():
                self._timer.start()

    def _save(self) -> None:
        """Writing would slow a run that the user is waiting for, so give that a moment to end."""
        if self.session.running and self._postponed < _MOST_POSTPONEMENTS:
            self._postponed += 1
            self._timer.start()
        else:
            self._postponed = 0
            self.controller.autosave.write_soon()

    def _offer(self) -> None:
        found = [] if self._document is None else autosave.left_behind(self._key)
        found = [each for each in found if self._document and each[0] != self._document.autosave]
        answers: dict[str, Callable[[], object]] = {}
        text = "The unsaved work was discarded."
        if found:
            path, saved_at = found[0]
            when = time.strftime("%d %b, %H:%M", time.localtime(saved_at))
            text = f"There is unsaved work on this input, from {when}."
            answers = {
                "Restore": partial(open_project, self._widget, path, autosaved=True),
                "Discard": partial(self._discard, path, saved_at),
            }
        if self._discarded:
            answers |= {"Undo discard": self._undo} | ({} if found else {"OK": lambda: None})
        self.ask(text, answers) if answers else self.hide()

    def _discard(self, path: Path, saved_at: float) -> None:
        autosave.discard(path)
        self._discarded.append((path, saved_at))
        self._offer()

    def _undo(self) -> None:
        autosave.undo_discard(*self._discarded.pop())
        self._offer()

    def _warn(self, reason: str) -> None:
        if not self._warned:
            self._warned = True
            text = f"Autosave failed, so save a project yourself. {reason}"
            self.ask(text, {"OK": self._offer})


def _key(kind: str, layer: Layer) -> str:
    """Tell inputs apart by their file, or by name and content if they have none."""
    origin, data = origin_of(layer), layer.data
    parts = [kind, origin.path or origin.sample or origin.name, layer.metadata.get("cgseg_series")]
    digest = hashlib.sha256(repr([*parts, tuple(data.shape)]).encode())
    if isinstance(data, np.ndarray):
        digest.update(data.flat[:: max(data.size // _SAMPLED_VALUES, 1)].tobytes())
    return digest.hexdigest()[:20]
