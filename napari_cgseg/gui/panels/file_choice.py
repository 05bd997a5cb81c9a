"""A menu of a default, of built-in choices, and of files that the user has opened."""

from collections.abc import Callable, Mapping
from pathlib import Path

from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels import dialogs
from napari_cgseg.gui.panels.parts import Panel, field, narrow_combo_box, refill, row


class FileChoice(Panel):
    """``chosen`` is called when the user picks an entry or opens a file.

    ``built_in`` holds what the menu calls each choice that is a name rather than a file.
    """

    def __init__(
        self,
        controller: Controller,
        label: str,
        default: str,
        kinds: str,
        chosen: Callable[[], None],
        built_in: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(controller)
        self._label, self._kinds = label, kinds
        self._chosen = controller.guarded(chosen)
        self._entries: dict[str | Path | None, str] = {None: default}
        self._entries.update((built_in or {}).items())
        self.menu = narrow_combo_box()
        self.open = self.button("Open…", f"Choose a {label.lower()} file.", self._open)
        self.add(field(label, row(self.menu, self.open, stretch=(1,))))
        self.set_path(None)
        self.menu.currentIndexChanged.connect(lambda _: self._chosen())

    @property
    def path(self) -> str | Path | None:
        return list(self._entries)[self.menu.currentIndex()]

    def set_path(self, path: str | Path | None) -> None:
        if path is not None and path not in self._entries:
            path = Path(path)
            self._entries[path] = path.name
        refill(self.menu, list(self._entries.values()))
        with signals_blocked(self.menu):
            self.menu.setCurrentIndex(list(self._entries).index(path))

    def _open(self) -> None:
        path = dialogs.file_to_open(self, f"Open a {self._label.lower()}", self._kinds)
        if path is not None:
            self.set_path(path)
            self._chosen()
