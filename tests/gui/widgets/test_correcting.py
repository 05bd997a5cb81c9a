"""The Correct tab, with real mouse events on the canvas."""

import numpy as np
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from support.bench import cells, headline, open_discs, output, press, run, show_tab, use_tool, wait
from support.sessions import CENTRES

from napari_cgseg.gui.layers.camera import camera_of

A, B, C, D = CENTRES


def test_merge_with_undo_and_redo(bench):
    open_discs(bench)
    labels = cells(bench).data
    use_tool(bench, "merge", A, B)
    assert labels[A] == labels[B] > 0
    assert bench.correct.history.item(0).text().startswith("Merge")
    press(bench, bench.correct.undo)
    assert labels[A] != labels[B]
    press(bench, bench.correct.redo)
    assert labels[A] == labels[B]
    bench.correct.history.setCurrentRow(0)
    press(bench, bench.correct.remove)
    assert labels[A] != labels[B]


def test_each_tool_does_what_it_says_on_a_scaled_and_shifted_image(bench):
    open_discs(bench, scale=(0.5, 0.5), translate=(40, -7))
    labels, layer = cells(bench).data, cells(bench)
    use_tool(bench, "split", (54, 90), (86, 90))
    assert 0 < labels[70, 82] != labels[70, 98] > 0
    colour = layer.get_color(labels[C])
    use_tool(bench, "background", A)
    assert labels[A] == 0
    np.testing.assert_array_equal(layer.get_color(labels[C]), colour)
    use_tool(bench, "cell", (20, 100))
    assert labels[20, 100] > 0
    use_tool(bench, "lock", C)
    assert len(output(bench, "guides").data)
    bench.tune.numbers["offset"].box.value = 9000
    wait(bench)
    assert labels[C] > 0
    assert labels[B] == 0


def test_an_impossible_correction_is_explained_and_taken_back(bench):
    open_discs(bench)
    use_tool(bench, "merge", A, D)
    assert "Raise the max cell radius" in headline(bench)
    assert bench.correct.history.count() == 0
    use_tool(bench, "background", (5, 5))
    assert "nothing here" in headline(bench)


def test_a_drag_pans_and_corrects_nothing(viewer, bench):
    open_discs(bench)
    show_tab(bench, "Correct")
    bench.correct.tools["cell"].click()
    canvas, left = viewer.window._qt_viewer.canvas.native, Qt.MouseButton.LeftButton
    QTest.mousePress(canvas, left, pos=QPoint(100, 100))
    QTest.mouseMove(canvas, QPoint(140, 140))
    QTest.mouseRelease(canvas, left, pos=QPoint(140, 140))
    wait(bench)
    assert bench.correct.history.count() == 0
    show_tab(bench, "Tune")
    assert bench.controller.mouse.tool is None


def test_painting_survives_runs_until_it_is_undone(bench):
    open_discs(bench)
    layer = cells(bench)
    layer.brush_size = 9
    layer.paint((20, 100), 2000)
    layer.fill(C, 0)
    painted = layer.data == 2000
    run(bench)
    np.testing.assert_array_equal(layer.data == 2000, painted)
    assert layer.data[C] == 0
    assert headline(bench).startswith("4 cells")
    assert 2000 in layer.features["index"].tolist()
    show_tab(bench, "Correct")
    press(bench, bench.correct.undo)
    assert layer.data.max() == 4


def test_review_lists_the_least_certain_cell_first_and_zooms_to_it(viewer, bench):
    open_discs(bench)
    show_tab(bench, "Correct")
    table = cells(bench).features
    worst = table.loc[table["confidence"].idxmin()]
    assert bench.review.doubtful.item(0).text().startswith(f"Cell {worst['index']}:")
    bench.review.doubtful.setCurrentRow(0)
    np.testing.assert_allclose(camera_of(viewer).center[-2:], [worst["y"], worst["x"]], atol=3)
