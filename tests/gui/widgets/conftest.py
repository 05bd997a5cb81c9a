"""A real, shown viewer for each module, and a fresh widget for each test."""

import pytest


@pytest.fixture(scope="module")
def window(qapp):
    import napari

    viewer = napari.Viewer()
    # Software OpenGL pays for each pixel, and napari's own panels for each layer.
    for dock in (
        viewer.window._qt_viewer.dockLayerControls,
        viewer.window._qt_viewer.dockLayerList,
    ):
        dock.hide()
    viewer.window.resize(740, 700)
    yield viewer
    viewer.close()
    qapp.processEvents()


@pytest.fixture
def viewer(window, qapp):
    from qtpy.QtCore import QEvent
    from support.bench import wait

    from napari_cgseg.gui.widgets.base import BaseWidget

    yield window
    benches = window.window._qt_window.findChildren(BaseWidget)
    for bench in benches:
        window.window.remove_dock_widget(bench)
        wait(bench)
        bench.deleteLater()
    # No event loop is running, so nothing else would carry out the deletions.
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    window.layers.clear()
    window.theme = "dark"


def _docked(viewer, kind):
    from support.bench import wait

    from napari_cgseg.gui.plugin.launch import dock

    bench = dock(viewer, kind)
    wait(bench)
    return bench


@pytest.fixture
def bench(viewer):
    """The widget for cells, opened from the plugin's menu entry."""
    return _docked(viewer, "cells")


@pytest.fixture
def pose_bench(viewer):
    return _docked(viewer, "poses")


@pytest.fixture
def answer(monkeypatch):
    """Call it with the paths that the next file dialogs are to return."""
    paths = []
    for name in ("file_to_save", "file_to_open", "folder"):
        monkeypatch.setattr(f"napari_cgseg.gui.panels.dialogs.{name}", lambda *_: paths.pop(0))
    return lambda *more: paths.extend(more)
