"""A menu of a built-in default and of files that the user has opened, such as models."""

from collections.abc import Callable
from pathlib import Path

from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels import dialogs
from napari_cgseg.gui.panels.parts import Panel, field, narrow_combo_box, refill, row


class FileChoice(Panel):
    """``chosen`` is called when the user picks an entry or opens a file."""

    def __init__(
        self,
        controller: Controller,
        label: str,
        default: str,
        kinds: str,
        chosen: Callable[[], None],
    ) -> None:
        super().__init__(controller)
        self._label, self._default, self._kinds = label, default, kinds
        self._chosen = controller.guarded(chosen)
        self._paths: list[Path | None] = [None]
        self.menu = narrow_combo_box()
        self.open = self.button("Open…", f"Choose a {label.lower()} file.", self._open)
        self.add(field(label, row(self.menu, self.open, stretch=(1,))))
        self.set_path(None)
        self.menu.currentIndexChanged.connect(lambda _: self._chosen())

    @property
    def path(self) -> Path | None:
        return self._paths[self.menu.currentIndex()]

    def set_path(self, path: str | Path | None) -> None:
        path = None if path is None else Path(path)
        if path not in self._paths:
            self._paths.append(path)
        refill(self.menu, [self._default if each is None else each.name for each in self._paths])
        with signals_blocked(self.menu):
            self.menu.setCurrentIndex(self._paths.index(path))

    def _open(self) -> None:
        path = dialogs.file_to_open(self, f"Open a {self._label.lower()}", self._kinds)
        if path is not None:
            self.set_path(path)
            self._chosen()
