"""The Correct tab, with real mouse events on the canvas."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from support.bench import (
    cells,
    click,
    drag,
    headline,
    held_run,
    open_discs,
    output,
    press,
    run,
    show_tab,
    type_keys,
    use_tool,
    wait,
)
from support.sessions import CENTRES

from napari_cgseg.gui.layers.camera import camera_of

A, B, C, D = CENTRES


def test_merge_with_undo_and_redo(bench):
    open_discs(bench)
    labels = cells(bench).data
    use_tool(bench, "merge", A, B)
    assert labels[A] == labels[B] > 0
    assert bench.history.edits.item(0).text().startswith("Merge")
    press(bench, bench.history.undo)
    assert labels[A] != labels[B]
    press(bench, bench.history.redo)
    assert labels[A] == labels[B]
    bench.history.edits.setCurrentRow(0)
    press(bench, bench.history.remove)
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
    assert bench.history.edits.count() == 0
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
    assert bench.history.edits.count() == 0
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
    press(bench, bench.history.undo)
    assert layer.data.max() == 4


def test_tools_and_brush_share_one_history_on_the_usual_keys(viewer, bench):
    open_discs(bench)
    layer = cells(bench)
    states = [layer.data.copy()]
    for step in (
        lambda: layer.paint((20, 100), 50),
        lambda: use_tool(bench, "background", C),
        lambda: layer.paint((90, 10), 60),
    ):
        step()
        wait(bench)
        states.append(layer.data.copy())
    assert headline(bench).startswith("5 cells")
    assert {50, 60} < set(layer.features["index"])
    show_tab(bench, "Tune")
    for state in states[-2::-1]:
        type_keys(bench, "Ctrl+Z")
        np.testing.assert_array_equal(layer.data, state)
    type_keys(bench, "Ctrl+Shift+Z", "Ctrl+Shift+Z")
    np.testing.assert_array_equal(layer.data, states[2])
    layer.undo()  # what napari's own key calls
    wait(bench)
    np.testing.assert_array_equal(layer.data, states[1])
    assert bench.history.edits.count() == 1

    theirs = viewer.add_labels(np.zeros_like(layer.data))
    theirs.paint((5, 5), 1)
    type_keys(bench, "Ctrl+Z")
    assert not theirs.data.any()
    assert bench.history.edits.count() == 1


def test_lines_and_outlines_are_drawn_with_the_mouse_and_escape_cancels(viewer, bench):
    open_discs(bench)
    labels, centre = cells(bench).data, camera_of(viewer).center
    others = np.where(labels == labels[D], 0, labels)
    show_tab(bench, "Correct")
    type_keys(bench, "S")
    bent = (55, 84), (70, 97), (85, 84)
    drag(bench, *bent, before_release=lambda: type_keys(bench, "Esc"))
    click(bench, bent[0])
    type_keys(bench, "Esc")
    assert bench.correct.tools["split"].isChecked()
    assert bench.history.edits.count() == 0
    drag(bench, *bent)
    assert 0 < labels[70, 94] == labels[70, 82] != labels[62, 95] == labels[70, 100] > 0
    np.testing.assert_array_equal(labels[others > 0], others[others > 0])

    type_keys(bench, "O")
    drag(bench, (10, 85), (10, 110), (30, 110), (30, 85))
    assert len(np.unique(labels[12:29, 87:109])) == 1
    assert np.count_nonzero(labels == labels[20, 100]) == pytest.approx(500, rel=0.12)
    assert headline(bench).startswith("6 cells")
    assert camera_of(viewer).center == centre
    type_keys(bench, "Esc")
    assert bench.controller.mouse.tool is None
    assert camera_of(viewer).mouse_pan


def test_an_edit_shows_before_it_is_solved_and_quick_clicks_all_count(bench):
    open_discs(bench)
    labels = cells(bench).data
    show_tab(bench, "Correct")
    bench.correct.tools["background"].click()
    with held_run(bench, lambda: click(bench, A, settle=False)):
        assert labels[A] == 0
        click(bench, D, B, settle=False)
        assert labels[A] == labels[D] == 0 < labels[B]  # B, A's neighbour, waits for the solve
    assert np.unique(labels).tolist() == [0, labels[C]]


def test_a_large_frame_is_redrawn_only_where_it_changed(bench, monkeypatch):
    monkeypatch.setattr("napari_cgseg.gui.layers.result_layers._PIXELS_REDRAWN_WHOLE", 0)
    open_discs(bench)
    layer, redrawn = cells(bench), []
    layer.events.labels_update.connect(lambda event: redrawn.append(len(event.data)))
    use_tool(bench, "merge", A, B)
    assert 0 < max(redrawn) < 30
    shown = layer._slice.image.view.copy()
    layer.refresh()
    np.testing.assert_array_equal(shown, layer._slice.image.view)


def test_review_lists_the_least_certain_cell_first_and_zooms_to_it(viewer, bench):
    open_discs(bench)
    show_tab(bench, "Correct")
    wait(bench)
    table = cells(bench).features
    worst = table.loc[table["confidence"].idxmin()]
    assert bench.review.doubtful.item(0).text().startswith(f"Cell {worst['index']}:")
    bench.review.doubtful.setCurrentRow(0)
    np.testing.assert_allclose(camera_of(viewer).center[-2:], [worst["y"], worst["x"]], atol=3)
