"""However a state was reached, its results are those of a fresh analysis of that state."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import tifffile
from support.sessions import disc_input, disc_session, finish, labels_of, session_on

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.exports.files import export
from napari_cgseg.analysis.projects import restore, with_work
from napari_cgseg.analysis.track_edits import different, mark, mother, same
from napari_cgseg.errors import ContradictionError, InputError
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.gestures import interpret
from napari_cgseg.io.formats.projects import Project, StoredInput, read_project, write_project

VALUES = {
    "offset": [None, 2, 40],
    "max_area": [None, 300, 1200],  # 300 cuts every cell, with many equally good answers
    "phi_offset": [0, 3],
    "superpixel_size": [None, 7],
    "track": [True, False],
}


def use_a_tool(session, random, _):
    kind = random.choice(["merge", "split", "lock", "cell", "background", "outline"])
    inside = np.argwhere(np.ones((100, 120)) if kind == "cell" else labels_of(session))
    if session.overlay is not None and len(inside):
        point, step = random.choice(inside), random.uniform(-12, 12, 2)
        clicks = [point - step, point + step] if kind in ("merge", "split") else [point + 0.0]
        clicks += [point + step, point + step[::-1] * (1, -1)] * (kind == "outline")
        with suppress(InputError):  # the clicks missed
            session.correct(interpret(str(kind), clicks, session.overlay, 0, random.random() < 0.6))
    return session


def edit_a_track(session, random, _):
    analysis = session.document.analysis
    cells = [
        (frame, int(each))
        for frame, result in [*analysis.results.items()]
        for each in result.labels.ids
    ]
    if cells:
        a, b = (cells[index] for index in random.integers(len(cells), size=2))
        make, *arguments = [(same, a, b), (different, a), (mother, a, b), (mark, "dead", a)][
            random.integers(4)
        ]
        with suppress(InputError):  # it makes no sense for these cells
            session.correct(make(analysis, *arguments))
    return session


def paint(session, random, _):
    (row, column), size = random.integers((100, 120)), random.integers(1, 20)
    label = random.choice([0, 900, *np.unique(labels_of(session))])
    labels_of(session)[row : row + size, column : column + size] = label
    painted = labels_of(session)[row : row + size, column : column + size].copy()
    if session.take_strokes():
        finish(session)
        if session.status.tone != "error":
            kept = labels_of(session)[row : row + size, column : column + size]
            assert label == 0 or np.array_equal(kept, painted)
    return session


def change_a_setting(session, random, _):
    name = random.choice(list(VALUES))
    session.set_value(name, VALUES[name][random.integers(len(VALUES[name]))])
    return session


def undo_or_redo(session, random, _):
    session.edit(random.choice([Document.undo, Document.undo, Document.redo]))
    return session


def remove_an_edit(session, random, _):
    session.edit(lambda d: d.set_edits([each for each in d.edits if random.random() < 0.8]))
    return session


def turn_to_a_frame(session, random, _):
    session.set_frame(int(random.choice(session.document.input.frames)))
    return session


def save_and_reopen(session, _, folder):
    finish(session)
    analysis, path = session.document.analysis, folder / "work.cgseg"
    project = Project("cells", {"input": StoredInput("discs")}, analysis.settings)
    write_project(with_work(project, analysis), path)
    reopened = session_on(restore(read_project(path), disc_input(len(analysis.input.frames))))
    if session.status.tone != "error":
        np.testing.assert_array_equal(reopened.document.stack.frames, session.document.stack.frames)
    reopened.resume()
    return reopened


STEPS = [
    *[use_a_tool, paint] * 3,
    *[edit_a_track, change_a_setting, undo_or_redo, turn_to_a_frame] * 2,
    *[remove_an_edit, save_and_reopen],
]


def assert_is_fresh(session, folder):
    session.run_all_frames()
    finish(session)
    analysis = session.document.analysis
    fresh = Analysis(disc_input(len(analysis.input.frames)), analysis.settings, analysis.edits)
    if session.status.tone == "error":
        with pytest.raises(ContradictionError):
            fresh.run()
        return False
    files = [
        export(each, folder, name, ["labels", "table"])
        for name, each in [("a", analysis), ("b", fresh.run())]
    ]
    for labels, *_ in files:
        np.testing.assert_array_equal(
            tifffile.imread(labels), np.squeeze(session.document.stack.frames)
        )
    for tables in list(zip(*files, strict=True))[1:]:
        pd.testing.assert_frame_equal(*map(pd.read_csv, tables))
    return True


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_of_actions_gives_what_a_fresh_analysis_gives(seed, frames, tmp_path):
    random, session, compared = np.random.default_rng([seed, frames]), disc_session(frames), 0
    for _ in range(8):
        for step in random.choice(STEPS, 4):
            session = step(session, random, tmp_path)
            if random.random() < 0.7:  # or else the next step interrupts this one's solve
                finish(session)
        finish(session)
        if assert_is_fresh(session, tmp_path):
            compared += 1
        else:
            session.set_value("max_area", None)
    assert compared >= 4
