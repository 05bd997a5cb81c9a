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
    edits = session.document.edits
    assert "Lock at (30, 30)" in session.status.note
    assert [each.kind for each in edits.corrections] == ["merge"]
    assert labels_of(session)[A] == labels_of(session)[B]
    edits.undo()
    assert [each.kind for each in edits.corrections] == ["lock"]


def test_a_refused_correction_replaces_nothing(session):
    correct(session, "lock", A)
    correct(session, "merge", A, D)
    assert "too large" in session.status.text
    assert [each.kind for each in session.document.edits.corrections] == ["lock"]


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
    assert session.overlay.outcome.ids.tolist() == [1, 3, 4]


def test_corrections_become_partial_training_labels(session):
    correct(session, "lock", A)
    correct(session, "background", C)
    labels_of(session)[:4, :4] = 50
    frames, masks = corrected_masks(session.document, 0)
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
