"""Open napari with the right widget docked."""

from pathlib import Path
from typing import Any

import napari
from napari.layers import Layer
from qtpy.QtCore import QTimer

from napari_cgseg.gui.layers import origins
from napari_cgseg.gui.widgets import projects
from napari_cgseg.gui.widgets.base import BaseWidget
from napari_cgseg.io.formats.projects import looks_like_project, read_project

_PLUGIN = "napari-cgseg"
_WIDGETS = {"cells": "Segment cells", "poses": "Group poses"}


def launch(path: str | Path | None = None, run: bool = False) -> None:
    """Show a window until it is closed; see `open_window`."""
    viewer, widget = open_window(path, run)
    viewer.show()
    window: Any = widget.window()
    window.resize(window.size().boundedTo(window.screen().availableSize()))
    # The dock takes its share of the window only once that is shown.
    QTimer.singleShot(0, viewer.reset_view)
    napari.run()


def open_window(path: str | Path | None, run: bool) -> tuple[napari.Viewer, BaseWidget]:
    """Open an image, detections, a problem or a project, and with ``run`` solve it.

    With ``run`` and no path, the simulated colony is solved. A file that cannot be read
    raises `InputError` before any window opens.
    """
    from napari_cgseg.gui.layers.reading import read_layers

    if path is not None and looks_like_project(path):
        read_project(path, work=False)
        viewer = napari.Viewer(show=False)
        return viewer, open_project(viewer, path)
    layers = [] if path is None else read_layers(path)
    viewer = napari.Viewer(show=False)
    for layer in layers:
        viewer.add_layer(Layer.create(*layer))
    if path is None and run:
        viewer.open_sample(_PLUGIN, "colony")
    widget = dock(viewer, "poses" if any(map(origins.holds_poses, viewer.layers)) else "cells")
    if run:
        widget.run_panel.run.click()
    return viewer, widget


def dock(viewer: napari.Viewer, kind: str) -> BaseWidget:
    """The widget for ``"cells"`` or ``"poses"``, which is added unless it is there."""
    holder, widget = viewer.window.add_plugin_dock_widget(_PLUGIN, _WIDGETS[kind], tabify=True)
    holder.show()
    holder.raise_()
    return widget


def open_project(viewer: napari.Viewer, path: str | Path) -> BaseWidget:
    """Dock the project's widget, which then restores it in the background."""
    widget = dock(viewer, read_project(path, work=False).kind)
    projects.open_project(widget, Path(path))
    return widget
