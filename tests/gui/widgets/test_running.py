"""Run, Stop, and the ways in which people disturb a run."""

import subprocess
import sys

import numpy as np
import pytest
from support.bench import cells, headline, held_run, open_discs, press, run, wait
from support.sessions import PATIENCE, colony

from napari_cgseg import segment
from napari_cgseg.gui.widgets.cell_widget import CellWidget


def test_run_redraws_the_layer_and_ends_with_the_labels_of_segment(viewer, bench):
    image, _ = colony()
    viewer.add_image(image)
    # Large cells must then be cut, so that the first guess is not yet the optimum.
    bench.tune.numbers["max_area"].box.value = 500
    seen, stages = [], []
    bench.session.drawn.connect(lambda: seen.append(cells(bench).data.copy()))
    bench.session.said.connect(lambda: stages.append(headline(bench)))
    run(bench)
    expected = segment(image, max_area=500)
    assert len(seen) > 1
    assert any((earlier != seen[-1]).any() for earlier in seen)
    np.testing.assert_array_equal(cells(bench).data, expected.labels)
    assert headline(bench).startswith(f"{expected.labels.max()} cells, proved optimal in ")
    assert "biological truth" in bench.run_panel.note.text()
    assert len({stage for stage in stages if stage.endswith("…")}) > 2
    features = cells(bench).features
    assert features["index"].tolist() == expected.table["label"].tolist()
    np.testing.assert_allclose(features["confidence"], expected.table["confidence"])


def test_run_with_nothing_open_says_what_to_do(bench):
    press(bench, bench.run_panel.run)
    assert "Open a file" in headline(bench)


def test_a_blank_image_has_no_cells(viewer, bench):
    viewer.add_image(np.zeros((40, 40)))
    run(bench)
    assert headline(bench).startswith("0 cells")


def test_a_workers_error_is_shown_and_the_controls_still_work(bench, monkeypatch):
    open_discs(bench)
    with monkeypatch.context() as patch:
        patch.setattr(bench.session.document.input, "prepare", _break)
        press(bench, bench.run_panel.run)
    assert "the disk is on fire" in headline(bench)
    assert not bench.run_panel.stop.isEnabled()
    bench.tune.numbers["offset"].box.value = 2
    wait(bench)
    assert headline(bench).startswith("4 cells, proved optimal")


def _break(*_):
    raise RuntimeError("the disk is on fire")


def test_a_stale_run_never_overwrites_a_newer_one(bench):
    open_discs(bench)
    offsets = []
    bench.session.drawn.connect(lambda overlay: offsets.append(overlay.view.problem.offset))
    with held_run(bench):
        bench.tune.numbers["offset"].box.value = 9000
    assert set(offsets) == {9000}
    assert not cells(bench).data.any()


def test_run_pressed_twice_gives_one_answer(viewer, bench):
    open_discs(bench)
    before, count = cells(bench).data.copy(), len(viewer.layers)
    with held_run(bench):
        bench.run_panel.run.click()
    np.testing.assert_array_equal(cells(bench).data, before)
    assert len(viewer.layers) == count


def test_stop_keeps_the_best_answer_and_its_gap(viewer, bench):
    viewer.open_sample("napari-cgseg", "fractional")
    session = bench.session
    while session.overlay is None or not session.overlay.groups:
        before = session.overlay
        bench.replay.step.click()
        wait(bench, lambda before=before: session.overlay is not before)
    press(bench, bench.run_panel.stop)
    assert session.overlay.snapshot.status == "stopped"
    assert session.overlay.groups
    assert "stopped, gap" in headline(bench)


def test_renamed_layers_are_still_used(viewer, bench):
    image = open_discs(bench)
    result, count = cells(bench), len(viewer.layers)
    image.name = "before"
    with held_run(bench):
        image.name, result.name = "during", "mine"
    assert bench.input.native.currentText() == "during"
    assert cells(bench) is result
    assert len(viewer.layers) == count


@pytest.mark.parametrize("during", [False, True])
def test_a_deleted_result_layer_is_made_again(viewer, bench, during):
    open_discs(bench)
    if not during:
        viewer.layers.remove(cells(bench))
    with held_run(bench):
        if during:
            viewer.layers.remove(cells(bench))
    assert cells(bench).data.max() == 4


def test_deleting_the_input_ends_its_run(viewer, bench):
    image = viewer.add_image(colony()[0])
    with held_run(bench):
        viewer.layers.remove(image)
    assert not viewer.layers
    assert not bench.session.running
    assert headline(bench) == "Open an image to begin"


def test_closing_the_dock_ends_the_run_and_it_can_be_docked_again(viewer, bench):
    viewer.add_image(colony()[0])
    with held_run(bench):
        viewer.window.remove_dock_widget(bench)
    assert len(viewer.layers) == 1
    assert not bench.session.running
    other = viewer.add_image(np.zeros((20, 20)))
    viewer.window.add_dock_widget(bench)
    run(bench)
    assert cells(bench).data.shape == other.data.shape


def test_two_widgets_keep_their_own_settings_and_layers(viewer, bench):
    viewer.add_image(colony()[0])
    other = CellWidget(viewer)
    viewer.window.add_dock_widget(other)
    other.tune.numbers["offset"].box.value = 9000
    for each in (bench, other):
        each.run_panel.run.click()
    for each in (bench, other):
        wait(each)
    assert cells(bench).data.any()
    assert not cells(other).data.any()


_QUIT_IN_MID_RUN = """
from qtpy.QtWidgets import QApplication
from napari_cgseg.gui.plugin import launch

def open_and_quit(*arguments):
    viewer, bench = open_window(*arguments)

    def quit_once_working(status):
        if status.text != "Starting…" and bench.session.running:
            print("quitting in mid-run")
            viewer.close()
            QApplication.quit()

    bench.session.said.connect(quit_once_working)
    return viewer, bench

open_window, launch.open_window = launch.open_window, open_and_quit
launch.launch(run=True)
"""


def test_quitting_napari_during_the_samples_run_exits_cleanly(qapp):
    command = [sys.executable, "-X", "utf8", "-c", _QUIT_IN_MID_RUN]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert "quitting in mid-run" in ended.stdout
    assert "Traceback" not in ended.stderr
    assert ended.returncode == 0
