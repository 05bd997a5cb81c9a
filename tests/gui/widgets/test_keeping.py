"""The Keep tab."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtWidgets import QFileDialog
from support.bench import cells, headline, press, run, use_tool, wait
from support.sessions import colony

from napari_cgseg.cli.main import main
from napari_cgseg.gui.panels import dialogs


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in").mkdir()
    path = tmp_path / "in" / "colony.tif"
    tifffile.imwrite(path, colony()[0], imagej=True, resolution=(5, 5), metadata={"unit": "um"})
    return path


@pytest.fixture
def solved(viewer, bench, path):
    viewer.open(path, plugin="napari-cgseg")
    bench.tune.numbers["offset"].box.value = 12
    bench.tune.numbers["diameter"].box.value = 25
    run(bench)
    return bench


def test_saved_settings_give_the_command_the_same_files(solved, path, answer, tmp_path):
    settings, here, there = tmp_path / "settings.json", tmp_path / "here", tmp_path / "there"
    answer(settings, here, settings)
    press(solved, solved.keep.save_settings)
    for box in solved.keep.formats.values():
        box.setChecked(True)
    press(solved, solved.keep.export)
    assert len(list(here.iterdir())) == 5
    assert main(["segment", str(path), "--settings", str(settings), "-o", str(there)]) == 0
    for folder in (here, there):
        labels = tifffile.imread(folder / "colony_labels.tif")
        np.testing.assert_array_equal(labels, cells(solved).data)
    pd.testing.assert_frame_equal(*(pd.read_csv(f / "colony_cells.csv") for f in (here, there)))
    assert json.loads(settings.read_text())["image"]["pixel_size"] is None

    press(solved, solved.tune.reset)
    press(solved, solved.keep.load_settings)
    assert solved.tune.numbers["offset"].box.value == 12
    np.testing.assert_array_equal(cells(solved).data, labels)


def test_a_folder_runs_with_the_widgets_settings_past_a_bad_file(solved, path, answer, tmp_path):
    path.with_name("broken.tif").write_bytes(b"II*")
    answer(path.parent, tmp_path / "out")
    press(solved, solved.keep.batch)
    assert "1 failed" in headline(solved)
    assert "broken.tif" in solved.run_panel.note.text()
    labels = tifffile.imread(tmp_path / "out" / "colony_labels.tif")
    np.testing.assert_array_equal(labels, cells(solved).data)


def test_a_project_reopens_whole_after_its_folder_has_moved(viewer, solved, path, answer, tmp_path):
    bench = solved
    false_cell = tuple(cells(bench).features.nlargest(1, "area")[["y", "x"]].iloc[0].astype(int))
    use_tool(bench, "background", false_cell)
    cells(bench).paint((5, 5), 900)
    labels = cells(bench).data.copy()
    answer(path.with_name("work.cgseg"))
    press(bench, bench.keep.save)
    viewer.layers.clear()
    press(bench, bench.tune.reset)
    shutil.move(path.parent, tmp_path / "moved")

    viewer.open(tmp_path / "moved" / "work.cgseg", plugin="napari-cgseg")
    wait(bench)
    np.testing.assert_array_equal(cells(bench).data, labels)
    assert "proved optimal" in headline(bench)
    assert bench.tune.numbers["offset"].box.value == 12
    assert bench.history.edits.count() == 2
    run(bench)
    assert cells(bench).data[false_cell] == 0
    np.testing.assert_array_equal(cells(bench).data == 900, labels == 900)

    viewer.layers.clear()
    (tmp_path / "moved" / path.name).unlink()
    answer(tmp_path / "moved" / "work.cgseg")
    press(bench, bench.keep.open)
    assert "colony.tif, is gone" in headline(bench)


def test_exporting_needs_an_answer_and_a_folder_that_can_be_written(viewer, bench, path, answer):
    viewer.add_image(np.zeros((20, 20)))
    press(bench, bench.keep.export)
    assert headline(bench) == "Press Run first."
    run(bench)
    answer(path / "under a file")
    press(bench, bench.keep.export)
    assert headline(bench).startswith("Cannot write")


def test_export_starts_beside_the_image_and_asks_before_it_replaces(solved, path, monkeypatch):
    monkeypatch.setattr(dialogs, "folder", lambda parent, title, start: start)
    table = path.with_name("colony_cells.csv")
    table.write_text("mine")
    for choice in ("Cancel", "Replace"):
        press(solved, solved.keep.export)
        assert "colony_cells.csv" in solved.keep.question.text.text()
        assert table.read_text() == "mine"
        assert not path.with_name("colony_labels.tif").exists()
        press(solved, solved.keep.question.answers[choice])
    assert len(pd.read_csv(table)) == len(cells(solved).features)


def test_the_save_dialog_adds_a_forgotten_suffix(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(dialogs, "update_open_history", lambda _: None)

    def type_a_name(dialog):
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        dialog.selectFile(str(tmp_path / "work"))
        return 1

    monkeypatch.setattr(QFileDialog, "exec", type_a_name)
    assert dialogs.file_to_save(bench, "Save", "a.cgseg", "(*.cgseg)") == tmp_path / "work.cgseg"
