"""The widgets' state, driven with no viewer."""

import gc
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from support.sessions import CENTRES, disc_session, finish, labels_of

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.gestures import interpret
from napari_cgseg.gui.model.responsiveness import thaw
from napari_cgseg.gui.model.training import corrected_masks
from napari_cgseg.gui.model.warm_up import warm_up

A, B, C, D = CENTRES


@pytest.fixture
def session():
    return disc_session()


def correct(session, kind, *clicks):
    session.correct(interpret(kind, list(np.array(clicks, float)), session.overlay, 0))
    finish(session)


def test_the_model_needs_neither_qt_nor_napari():
    check = (
        "import sys, pkgutil, importlib, napari_cgseg.gui.model as model\n"
        "for each in pkgutil.iter_modules(model.__path__, model.__name__ + '.'):\n"
        "    importlib.import_module(each.name)\n"
        "sys.exit(', '.join({'qtpy', 'napari', 'magicgui'} & sys.modules.keys()) or 0)"
    )
    subprocess.run([sys.executable, "-c", check], check=True)


def test_corrections_survive_new_superpixels(session):
    correct(session, "merge", A, B)
    correct(session, "split", (54, 90), (86, 90))
    correct(session, "background", C)
    correct(session, "cell", (20, 100))
    before = session.overlay.view.problem.size
    session.set_value("superpixel_size", 7)
    finish(session)
    labels = labels_of(session)
    assert session.overlay.view.problem.size != before
    assert labels[A] == labels[B] > 0
    assert 0 < labels[70, 82] != labels[70, 98] > 0
    assert labels[C] == 0
    assert labels[20, 100] > 0


def test_a_correction_replaces_and_names_the_one_it_contradicts(session):
    correct(session, "lock", A)
    correct(session, "merge", A, B)
    document = session.document
    assert "Lock at (30, 30)" in session.status.note
    assert [each.kind for each in document.edits] == ["merge"]
    assert labels_of(session)[A] == labels_of(session)[B]
    document.undo()
    assert [each.kind for each in document.edits] == ["lock"]


def test_a_refused_correction_replaces_nothing(session):
    correct(session, "lock", A)
    correct(session, "merge", A, D)
    assert "too large" in session.status.text
    assert [each.kind for each in session.document.edits] == ["lock"]


def test_a_setting_that_breaks_a_correction_does_not_remove_it(session):
    correct(session, "merge", A, B)
    session.set_value("max_area", 500)
    finish(session)
    assert "Merge at" in session.status.text
    session.set_value("max_area", int(session.status.text.split()[-1].rstrip(".")))
    finish(session)
    assert labels_of(session)[A] == labels_of(session)[B]


def test_a_cut_that_misses_says_so(session):
    with pytest.raises(InputError, match="crosses no cell"):
        correct(session, "split", (2, 2), (2, 9))
    with pytest.raises(InputError, match="same one"):
        correct(session, "merge", A, A)


def test_an_answer_that_is_already_on_its_way_is_dropped(session):
    drawn = []
    session.drawn.connect(lambda overlay: drawn.append(overlay.view.problem.offset))
    session.set_value("offset", 2)
    session.mailbox._workers[0].join(60)
    session.set_value("offset", 3)
    finish(session)
    assert set(drawn) == {3}


def test_a_stroke_made_during_a_run_is_kept(session):
    session.run()
    labels_of(session)[:4, :4] = 2
    edited = labels_of(session) == 2
    finish(session)
    np.testing.assert_array_equal(labels_of(session) == 2, edited)
    assert sorted(session.overlay.result.ids) == [1, 2, 3, 4]


def test_corrections_become_partial_training_labels(session):
    correct(session, "lock", A)
    correct(session, "background", C)
    labels_of(session)[:4, :4] = 50
    session.take_strokes()
    finish(session)
    frames, masks = corrected_masks(session.document.analysis)
    known = masks(frames[0])
    assert [np.sign(known[point]) for point in (A, B, C, (0, 0))] == [1, 0, -1, 1]


def test_the_interpreters_settings_are_put_back(session):
    warming = session.mailbox.worker(session.complain)
    warming.submit(partial(warm_up, "cells"))
    finish(session)
    assert session.status.tone == "good"
    assert sys.getswitchinterval() == pytest.approx(0.005)
    assert gc.isenabled()
    thaw()
    assert gc.get_freeze_count() == 0


def paint(session, where, label):
    labels_of(session)[where] = label
    assert session.take_strokes()
    finish(session)


def test_a_dab_changes_no_id_of_a_movie_and_nothing_but_its_pixels():
    session = disc_session(frames=4)
    session.set_frame(2)
    finish(session)
    expected = session.document.stack.frames.copy()
    expected[2, 70, 104:112] = label = expected[2, 70, 94]
    paint(session, np.s_[70, 104:112], label)
    session.run_all_frames()
    finish(session)
    np.testing.assert_array_equal(session.document.stack.frames, expected)


def test_a_painted_id_belongs_to_the_whole_track():
    session = disc_session(frames=3)
    paint(session, labels_of(session) == labels_of(session)[D], 900)
    assert session.document.stack.frames[:, 70, 92].tolist() == [900] * 3


def test_an_edit_changes_only_the_ids_that_it_must(session):
    before = labels_of(session).copy()
    correct(session, "split", (54, 90), (86, 90))
    halves = {labels_of(session)[70, 82], labels_of(session)[70, 98]}
    correct(session, "background", A)
    correct(session, "cell", (20, 100))
    labels = labels_of(session)
    assert [labels[B], labels[C], labels[20, 100]] == [before[B], before[C], 6]
    assert {labels[70, 82], labels[70, 98]} == halves == {before[D], 5}


def test_every_tool_works_on_a_painted_cell(session):
    labels = labels_of(session)
    paint(session, np.s_[8:22, 80:110], 50)
    assert session.status.text.startswith("5 cells")
    correct(session, "split", (2, 100), (28, 100))
    assert (labels[15, 85], labels[15, 105]) == (50, 51)
    correct(session, "merge", (15, 85), (15, 105))
    assert (labels[8:22, 80:110] == 50).all()
    assert np.count_nonzero(labels == 50) == 14 * 30
    correct(session, "background", (15, 85))
    assert not labels[8:22, 80:110].any()


def test_a_cell_that_was_erased_can_be_pointed_at_again(session):
    area = np.count_nonzero(labels_of(session) == labels_of(session)[D])
    paint(session, labels_of(session) == labels_of(session)[D], 0)
    correct(session, "cell", D)
    assert np.count_nonzero(labels_of(session) == labels_of(session)[D]) == area
