"""Work survives closing the dock, a visit to a region, quitting and a crash."""

import shutil
import subprocess
import sys

import numpy as np
import tifffile
from support.bench import cells, headline, open_discs, press, use_tool, wait
from support.sessions import CENTRES, PATIENCE, colony

from napari_cgseg.gui.layers.camera import camera_of
from napari_cgseg.gui.plugin.launch import dock

A, B, C, D = CENTRES


def test_a_new_widget_goes_on_where_the_closed_one_was(viewer, bench):
    open_discs(bench)
    use_tool(bench, "background", C)
    bench.tune.numbers["offset"].box.value = 3
    wait(bench)
    layer, count, result = cells(bench), len(viewer.layers), bench.session.overlay.result
    viewer.window.remove_dock_widget(bench)
    again = dock(viewer, "cells")
    wait(again)
    assert again is not bench
    assert (cells(again), len(viewer.layers)) == (layer, count)
    assert again.session.overlay.result is result
    assert again.tune.numbers["offset"].box.value == 3
    assert again.models.own["boundary"].layer.name == "outlines"
    assert again.recovery.isHidden()
    press(again, again.history.undo)
    assert layer.data[C] > 0


def test_a_visit_to_a_region_loses_no_frame_and_no_id(viewer, bench):
    open_discs(bench, [CENTRES] * 3)
    use_tool(bench, "background", A)
    before, results = cells(bench).data.copy(), bench.session.settled.results
    camera_of(viewer).center, camera_of(viewer).zoom = D, 14
    viewer.screenshot(flash=False)  # napari finds what is visible as it paints
    for _ in range(2):
        press(bench, bench.run_panel.region_only)
    assert bench.session.settled.results == results
    np.testing.assert_array_equal(cells(bench).data, before)

    press(bench, bench.run_panel.region_only)
    assert cells(bench).data.size < before.size / 2
    use_tool(bench, "background", np.subtract(D, bench.session.document.input.origin))
    press(bench, bench.run_panel.region_only)
    np.testing.assert_array_equal(cells(bench).data[0], before[0] * (before[0] != before[0][D]))
    for step in (bench.history.undo, bench.history.redo):
        press(bench, step)
        assert [cells(bench).data[0][at] for at in (B, C)] == [before[0][B], before[0][C]]


def test_a_movie_is_offered_again_and_discarding_can_be_undone(viewer, bench, autosaves):
    open_discs(bench, [CENTRES] * 3)
    cells(bench).paint((0, 20, 100), 70)
    use_tool(bench, "background", C)
    labels = cells(bench).data.copy()
    bench.correct.tools["background"].click()
    viewer.layers.clear()
    open_discs(bench, [CENTRES] * 3)
    use_tool(bench, "background", A)  # new work does not overwrite the old
    line = bench.recovery
    assert line.isVisible()
    press(bench, line.answers["Discard"])
    assert "Restore" not in line.answers
    press(bench, line.answers["Undo discard"])
    press(bench, line.answers["Restore"])
    np.testing.assert_array_equal(cells(bench).data, labels)
    assert bench.history.edits.count() == 2
    assert bench.session.settled.is_linked
    press(bench, line.answers["Restore"])  # and now the work that it replaced
    assert cells(bench).data[0][A] == 0 < cells(bench).data[0][C]
    assert len(list(autosaves.glob("*.cgseg"))) == 2


def test_saved_work_leaves_no_autosave(bench, answer, autosaves, tmp_path):
    open_discs(bench)
    use_tool(bench, "background", C)
    wait(bench, lambda: any(autosaves.glob("*.cgseg")))
    answer(tmp_path / "work.cgseg")
    press(bench, bench.keep.save)
    bench.controller.close()
    assert not any(autosaves.glob("*.cgseg"))


def test_an_autosave_that_fails_or_is_damaged_says_so(viewer, bench, autosaves):
    open_discs(bench)
    use_tool(bench, "background", C)
    viewer.layers.clear()
    next(autosaves.glob("*.cgseg")).write_bytes(b"PK")
    open_discs(bench)
    press(bench, bench.recovery.answers["Restore"])
    assert "cut off" in headline(bench)
    shutil.rmtree(autosaves)
    autosaves.write_text("not a folder")
    use_tool(bench, "background", C)
    wait(bench, bench.recovery.isVisible)
    assert "Autosave failed" in bench.recovery.text.text()


_EDIT_AND_END = """
import os, shutil, sys, time
from pathlib import Path
from qtpy.QtWidgets import QApplication
from napari_cgseg.gui.plugin.launch import open_window

def until(done):
    while not done():
        QApplication.processEvents()
        time.sleep(0.01)

viewer, bench = open_window(sys.argv[1], run=True)
until(lambda: bench.session.settled)
layer, folder = bench.controller.outputs.cells, Path(os.environ["CGSEG_AUTOSAVE"])
layer.paint((5, 5), 900)
until(lambda: any(folder.glob("*.cgseg")))
shutil.copytree(folder, sys.argv[2])  # all that a crash would leave now
layer.paint((5, 70), 901)
viewer.close()
"""


def test_work_outlives_quitting_and_a_crash(viewer, bench, tmp_path, monkeypatch):
    tifffile.imwrite(path := tmp_path / "colony.tif", colony()[0][:80, :80])
    command = [sys.executable, "-c", _EDIT_AND_END, path, tmp_path / "crashed"]
    subprocess.run(command, check=True, timeout=PATIENCE)
    for painted in ({900, 901}, {900}):
        viewer.open(path, plugin="napari-cgseg")
        press(bench, bench.recovery.answers["Restore"])
        assert set(np.unique(cells(bench).data)) & {900, 901} == painted
        assert "proved optimal" in headline(bench)
        viewer.layers.clear()
        monkeypatch.setenv("CGSEG_AUTOSAVE", str(tmp_path / "crashed"))


def test_a_reset_can_be_taken_back(bench):
    bench.tune.numbers["offset"].box.value = 7
    for offset in (None, 7):
        press(bench, bench.tune.reset)
        assert bench.session.value("offset") == offset
