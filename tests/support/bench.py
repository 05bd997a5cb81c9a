"""Use a docked widget as a person would."""

import time
from contextlib import contextmanager
from threading import Event

import numpy as np
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication
from support.sessions import PATIENCE, RADIUS, discs

from napari_cgseg.gui.layers.camera import camera_of


def wait(bench, done=None):
    """Run the event loop until the widget has nothing left to do, or until ``done()``."""
    deadline = time.monotonic() + PATIENCE
    while not (done() if done else bench.session.mailbox.idle):
        assert time.monotonic() < deadline, bench.session.status
        QApplication.processEvents()
        time.sleep(0.003)


def press(bench, button):
    assert button.isEnabled()
    button.click()
    wait(bench)


def run(bench):
    press(bench, bench.run_panel.run)
    assert bench.session.status.tone != "error", bench.session.status


def headline(bench):
    return bench.run_panel.headline.text()


def show_tab(bench, title):
    titles = [bench.tabs.tabText(index) for index in range(bench.tabs.count())]
    bench.tabs.setCurrentIndex(titles.index(title))
    QApplication.processEvents()


def _on_canvas(bench, points):
    """The canvas, and where on it points of the input's current frame lie."""
    viewer, places = bench.controller.viewer, []
    canvas, camera = viewer.window._qt_viewer.canvas.native, camera_of(viewer)
    for world in bench.controller.outputs.to_world(np.array(points, float), bench.session.frame):
        row, column = (world[-2:] - camera.center[-2:]) * camera.zoom
        places.append(QPoint(round(canvas.width() / 2 + column), round(canvas.height() / 2 + row)))
        assert canvas.rect().contains(places[-1])
    return canvas, places


def click(bench, *points, settle=True):
    """Click the canvas, with real mouse events."""
    canvas, places = _on_canvas(bench, points)
    for place in places:
        QTest.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)
    if settle:
        wait(bench)


def drag(bench, *points, before_release=lambda: None):
    """Drag the mouse along a line on the canvas."""
    canvas, places = _on_canvas(bench, points)
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=places[0])
    for place in places[1:]:
        QTest.qWait(20)  # napari drops moves that come faster
        QTest.mouseMove(canvas, place)
    before_release()
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=places[-1])
    wait(bench)


def type_keys(bench, *keys):
    """Press keys such as "Ctrl+Z" over the canvas."""
    canvas = bench.controller.viewer.window._qt_viewer.canvas.native
    canvas.activateWindow()
    canvas.setFocus()
    wait(bench, canvas.isActiveWindow)
    for key in keys:
        QTest.keySequence(canvas, QKeySequence(key))
    wait(bench)


def turn_to(bench, frame):
    bench.controller.viewer.dims.set_point(0, frame)
    wait(bench)


def use_tool(bench, tool, *points):
    show_tab(bench, "Correct")
    if not bench.correct.tools[tool].isChecked():
        bench.correct.tools[tool].click()
    click(bench, *points)


def cells(bench):
    return bench.controller.outputs.cells


def output(bench, role):
    return bench.controller.outputs.layer(role)


def open_discs(bench, frames=None, **placement):
    """Solve `discs` from given maps, so that the cells depend on no network.

    ``frames`` makes it a movie, with these centres in each.
    """
    masks, boundary = (
        discs() if frames is None else map(np.array, zip(*map(discs, frames), strict=True))
    )
    viewer = bench.controller.viewer
    outlines = viewer.add_image(boundary, name="outlines", visible=False, **placement)
    image = viewer.add_image((masks > 0).astype(np.float32), name="discs", **placement)
    bench.models.own["foreground"].choose(image)
    bench.models.own["boundary"].choose(outlines)
    bench.tune.numbers["diameter"].box.value = 2 * RADIUS
    bench.tune.numbers["max_radius"].box.value = 3 * RADIUS
    if frames is None:
        run(bench)
    else:
        viewer.dims.set_point(0, 0)
        press(bench, bench.run_panel.all_frames)
    return image


@contextmanager
def held_run(bench, start=None):
    """Press Run, or ``start``, and keep the worker in its preparation until the block ends."""
    source, entered, release = bench.session.document.input, Event(), Event()
    prepare = source.prepare

    def slowly(*arguments):
        entered.set()
        release.wait(PATIENCE)
        return prepare(*arguments)

    source.prepare = slowly
    (start or bench.run_panel.run.click)()
    wait(bench, entered.is_set)
    try:
        yield
    finally:
        release.set()
        wait(bench)
        del source.prepare
