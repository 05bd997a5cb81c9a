"""File dialogs that open where they are told to, or else where the last one ended."""

from pathlib import Path

from napari.utils.history import get_open_history, update_open_history
from qtpy.QtWidgets import QFileDialog, QWidget


def file_to_save(parent: QWidget, title: str, name: str | Path, kinds: str) -> Path | None:
    """Ask for a file to write; one typed with no suffix gets that of the suggested ``name``."""
    dialog = QFileDialog(parent, title, str(Path(_folder()) / name), kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix)
    return _chosen(dialog.selectedFiles()[0]) if dialog.exec() else None


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    return _chosen(QFileDialog.getOpenFileName(parent, title, _folder(), kinds)[0])


def folder(parent: QWidget, title: str, start: Path | None = None) -> Path | None:
    return _chosen(QFileDialog.getExistingDirectory(parent, title, str(start or _folder())))


def _folder() -> str:
    return get_open_history()[0]


def _chosen(name: str) -> Path | None:
    if not name:
        return None
    update_open_history(name)
    return Path(name)
