"""Seeing and correcting a movie, with real mouse events and keys."""

import numpy as np
import pandas as pd
import pytest
from napari.layers import Tracks
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from support.bench import (
    cells,
    click,
    headline,
    held_run,
    open_discs,
    output,
    press,
    show_tab,
    turn_to,
    type_keys,
    use_tool,
    wait,
)
from support.sessions import CENTRES

from napari_cgseg.gui.layers.camera import camera_of

A, B, C, D = CENTRES
LATE = (46, 96)
FRAMES = [(A, B, C, D), (A, B, C, D, LATE), (A, B, C, D, LATE), (A, B, D, LATE)]


@pytest.fixture
def movie(bench):
    """Four frames, with a new cell beside D from the second, and without C in the last."""
    open_discs(bench, FRAMES)
    show_tab(bench, "Correct")
    wait(bench)
    return bench


def ids(bench, point):
    return cells(bench).data[:, point[0], point[1]].tolist()


def test_an_edit_holds_for_the_track_or_for_one_frame(movie):
    before = cells(movie).data.copy()
    turn_to(movie, 1)
    type_keys(movie, "D")
    click(movie, A)
    assert ids(movie, A) == [0] * 4
    type_keys(movie, "W")
    click(movie, B)
    assert np.sign(ids(movie, B)).tolist() == [1, 0, 1, 1]
    type_keys(movie, "Ctrl+Z", "Ctrl+Z")
    np.testing.assert_array_equal(cells(movie).data, before)


def test_a_click_counts_for_its_own_frame_though_the_user_has_moved_on(viewer, movie):
    type_keys(movie, "W", "D")
    with held_run(movie, lambda: viewer.dims.set_point(0, 1)):
        click(movie, A, settle=False)
        viewer.dims.set_point(0, 3)
    assert np.sign(ids(movie, A)).tolist() == [1, 0, 1, 1]
    assert movie.session.overlay.frame == 3


def test_tracks_are_broken_joined_and_given_mothers(movie):
    first = ids(movie, A)[0]
    turn_to(movie, 2)
    use_tool(movie, "different", A)
    assert ids(movie, A)[1] != ids(movie, A)[2] == ids(movie, A)[3]
    use_tool(movie, "same", A)
    turn_to(movie, 1)
    click(movie, A)
    assert ids(movie, A) == [first] * 4
    turn_to(movie, 3)
    use_tool(movie, "mother", LATE, D)
    assert output(movie, "tracks").graph[ids(movie, LATE)[3]] == [ids(movie, D)[0]]
    use_tool(movie, "dead", (5, 5))
    assert "no cell here" in headline(movie)
    marks = len(output(movie, "new and lost").data)
    use_tool(movie, "dead", B)
    assert len(output(movie, "new and lost").data) == marks + 2


def test_the_review_list_spans_the_movie_and_what_is_settled_leaves_it(viewer, movie):
    review, lost = movie.review, ids(movie, C)[0]
    first, second = review.doubts[:2]
    assert (2, lost) in [(each.frame, each.id) for each in review.doubts]
    for key, doubt in (("N", first), ("N", second), ("Shift+N", first)):
        type_keys(movie, key)
        assert (viewer.dims.current_step[0], movie.selection.id) == (doubt.frame, doubt.id)
        np.testing.assert_allclose(camera_of(viewer).center[-2:], doubt.place)
    count = review.doubtful.count()
    type_keys(movie, "Y")
    assert review.doubtful.count() == count - 1
    assert review.doubts[0][1:3] == second[1:3]
    assert review.doubtful.currentRow() == 0
    review._show([])
    edits = movie.session.settled.edits
    type_keys(movie, "Y")
    assert movie.session.settled.edits == edits
    assert "end of the list" in headline(movie)


def test_a_click_on_the_review_list_leaves_the_arrow_keys_to_the_frames(movie):
    rows = movie.review.doubtful
    place = rows.visualItemRect(rows.item(1)).center()
    QTest.mouseClick(rows.viewport(), Qt.MouseButton.LeftButton, pos=place)
    wait(movie)
    assert movie.selection.id == movie.review.doubts[1].id
    assert rows.window().focusWidget() is not rows


def test_outlines_tracks_marks_and_ids_on_request(viewer, movie):
    assert cells(movie).contour == 1
    tracks = output(movie, "tracks")
    assert isinstance(tracks, Tracks)
    assert len(tracks.data) == 18
    for label, *point in np.rint(tracks.data).astype(int):
        assert cells(movie).data[tuple(point)] == label
    marks = output(movie, "new and lost")
    middles = marks.data[:, 0] + marks.data[:, 1] / 2
    green = marks.edge_color[:, 1] == 1
    np.testing.assert_allclose(middles[green][0], (1, *LATE), atol=1.5)
    np.testing.assert_allclose(middles[~green], [(3, *C)] * 2, atol=1.5)
    assert output(movie, "ids") is None
    press(movie, movie.run_panel.ids)
    words = output(movie, "ids")
    under = cells(movie).data[tuple(np.rint(words.data).astype(int).T)]
    assert words.text.values.tolist() == list(map(str, under))
    press(movie, movie.run_panel.track)
    assert output(movie, "tracks") is None


def test_a_click_in_the_image_or_a_plot_selects_the_cell_in_all(viewer, movie):
    panel = movie.lineage

    def click_chart(chart, x, y):
        wait(movie, lambda: chart.axes is not None)
        across, up = chart.axes.transData.transform((x, y))
        place = QPoint(round(across), round(chart.height() - up))
        QTest.mouseClick(chart, Qt.MouseButton.LeftButton, pos=place)
        wait(movie)

    show_tab(movie, "Lineage")
    click(movie, B)
    assert panel.about.text().startswith(f"Cell {ids(movie, B)[0]}: frames 0 to 3")
    wait(movie, lambda: panel.growth.axes is not None and panel.growth.axes.lines)
    late = ids(movie, LATE)[3]
    wait(movie, lambda: panel.tree.axes is not None)
    rows = [label.get_text() for label in panel.tree.axes.get_yticklabels()]
    click_chart(panel.tree, 3, rows.index(str(late)))
    assert (movie.selection.id, viewer.dims.current_step[0]) == (late, 3)
    np.testing.assert_allclose(output(movie, "guides").data[:, 0].mean(axis=0), (3, *LATE), atol=3)
    row = panel.cells[panel.cells["frame"] == 1].nsmallest(1, "est_volume").iloc[0]
    click_chart(panel.growth, 1, row["est_volume"])
    assert viewer.dims.current_step[0] == 1
    assert movie.selection.id in (ids(movie, A)[1], ids(movie, B)[1])  # they flatten each other


def test_the_division_menu_and_the_notes_of_linking(movie):
    movie.run_panel.division.setCurrentText("fission")
    wait(movie)
    assert movie.session.settled.linking.report["division"] == "fission"
    movie.run_panel.division.setCurrentIndex(0)
    press(movie, movie.run_panel.all_frames)
    notes = movie.session.settled.linking.notes
    assert notes
    assert all(note[:20] in movie.run_panel.note.text() for note in notes)


def test_tracks_are_exported_and_untracked_ids_only_after_a_warning(movie, answer, tmp_path):
    answer(tmp_path / "tracked", tmp_path / "untracked")
    for name in ("plots", "ctc"):
        movie.keep.formats[name].setChecked(True)
    press(movie, movie.keep.export)
    tracks = pd.read_csv(tmp_path / "tracked" / "discs_tracks.csv")
    assert set(tracks["id"]) == set(np.unique(cells(movie).data)) - {0}
    assert {"discs_plots.png", "discs_ctc"} < {each.name for each in tmp_path.glob("tracked/*")}
    movie.run_panel.track.click()
    press(movie, movie.run_panel.all_frames)
    press(movie, movie.keep.export)
    assert "Track is off" in movie.keep.question.text.text()
    assert not (tmp_path / "untracked").exists()
    press(movie, movie.keep.question.answers["Export anyway"])
    assert len(list(tmp_path.glob("untracked/*"))) == 3


def test_lists_grow_with_the_window(viewer, movie):
    window, low = viewer.window._qt_window, movie.review.doubtful.height()
    size = window.size()
    window.resize(size.width(), size.height() + 300)
    QTest.qWait(100)
    high = movie.review.doubtful.height()
    window.resize(size)
    assert high > low + 80


def test_the_time_is_that_which_the_user_waited(bench):
    open_discs(bench)
    with held_run(bench):
        QTest.qWait(600)
    assert float(headline(bench).split()[-2]) >= 0.6
