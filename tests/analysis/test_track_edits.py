"""Edits that hold for a whole track, and the review list."""

import numpy as np
import pytest
from support.sessions import CENTRES, disc_session, finish

from napari_cgseg import sample_crowd
from napari_cgseg.analysis import track_edits
from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.exports.cells import CellFiles
from napari_cgseg.analysis.inputs.labels import open_label_movie
from napari_cgseg.analysis.inputs.opening_poses import open_detections
from napari_cgseg.analysis.review import review
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.gestures import interpret
from napari_cgseg.io.formats.settings import RunSettings

A, B, C, D = CENTRES
FRAMES = 4


@pytest.fixture
def session():
    return disc_session(FRAMES)


def use(session, kind, *clicks, whole_track=True):
    """Use a tool in the first frame, and return the movie's labels with the drift taken out."""
    session.correct(interpret(kind, list(np.array(clicks, float)), session.overlay, 0, whole_track))
    finish(session)
    assert session.status.tone != "error", session.status
    return steady(session)


def steady(session):
    return np.array(
        [np.roll(each, -2 * t, axis=1) for t, each in enumerate(session.document.stack.frames)]
    )


def test_a_removal_holds_for_the_track_or_for_one_frame_and_changes_no_other_id(session):
    before = steady(session)
    after = use(session, "background", C)
    np.testing.assert_array_equal(after, before * (before != before[0][C]))
    after = use(session, "background", D, whole_track=False)
    assert after[:, *D].tolist() == [0, *before[1:, *D]]


def test_a_merge_holds_for_the_track(session):
    before = steady(session)
    after = use(session, "merge", A, B)
    assert len({*after[:, *A], *after[:, *B]}) == 1
    np.testing.assert_array_equal(after[:, 50:], before[:, 50:])


def test_a_split_follows_its_line_in_every_frame_and_touches_no_other_cell(session):
    before = steady(session)
    after = use(session, "split", (54, 84.5), (70, 94.5), (86, 84.5))
    cell = before == before[0][D]
    np.testing.assert_array_equal(after[~cell], before[~cell])
    np.testing.assert_array_equal(after > 0, before > 0)
    assert (
        len({*after[:, 70, 93], *after[:, 62, 85]})
        == len({*after[:, 70, 96], *after[:, 62, 92]})
        == 1
    )
    assert {after[0, 70, 93], after[0, 70, 96]} == {before[0][D], 5}


def test_an_outline_adds_exactly_its_cell(session):
    after = use(session, "outline", (9.5, 89.5), (9.5, 105.5), (25.5, 105.5), (25.5, 89.5))
    assert (after[0, 10:26, 90:106] == 5).all()
    assert np.count_nonzero(after == 5) == 16 * 16


def test_a_later_edit_in_one_frame_overrules_one_for_the_track(session):
    use(session, "background", C)
    session.set_frame(2)
    finish(session)
    assert (use(session, "cell", np.add(C, (0, 4)))[:, *C] > 0).tolist() == [
        False,
        False,
        True,
        False,
    ]


def test_a_sketch_shows_the_edit_before_any_solve(session):
    analysis = session.document.analysis
    edit = interpret("split", list(np.array([(54, 90.5), (86, 90.5)])), session.overlay, 0)
    edited = analysis.edited([edit])
    sketch = edited.sketch(0).labels.array()
    np.testing.assert_array_equal(sketch, edited.run().results[0].labels.array())
    assert len({sketch[70, 85], sketch[70, 95]}) == 2


def test_a_click_on_a_missed_cell_is_sketched_with_its_id_even_at_the_border(session):
    edited = session.document.analysis.edited([interpret("cell", [(0, 100)], session.overlay, 0)])
    before, sketch = edited.results[0].labels.array(), edited.sketch(0).labels.array()
    assert sketch[0, 100] == edited.run().results[0].labels.array()[0, 100] == 5
    assert 10 < np.count_nonzero(sketch != before) == np.count_nonzero(sketch == 5) < 40


def tracked(*cells, frames=30, drift=0):
    """An analysis of discs, each given as (row, column, radius, first frame, last frame)."""
    rows, columns = np.indices((120, 160))
    movie = np.zeros((frames, 120, 160), int)
    for label, (row, column, radius, first, last) in enumerate(cells, 1):
        for t in range(first, min(last + 1, frames)):
            movie[t][
                np.hypot(rows - row - drift * t, columns - column)
                < min(radius, 4 + (t - first) / 2 if first and radius < 12 else 99)
            ] = label
    settings = RunSettings(division="budding")
    return Analysis(open_label_movie(movie, settings), settings).run()


def with_edit(analysis, make, *arguments):
    return analysis.edited([*analysis.edits.items, make(analysis, *arguments)]).run()


def ids_at(analysis, point):
    return [int(analysis.results[t].labels.at(np.array([point]))[0]) for t in analysis.input.frames]


STILL = (30, 30, 14, 0, 99), (30, 70, 14, 0, 99)


def test_two_tracks_are_joined_over_a_long_gap_and_the_review_then_drops_them():
    analysis = tracked(*STILL, (85, 50, 14, 0, 3), (80, 115, 14, 26, 99))
    assert {(each.frame, each.id) for each in review(analysis)[:2]} == {(3, 3), (26, 4)}
    analysis = with_edit(analysis, track_edits.same, (1, 3), (28, 4))
    assert ids_at(analysis, (80, 115))[26:] == [3] * 4
    assert not [each for each in review(analysis) if each.id == 3]


def test_a_track_is_cut_and_its_earlier_part_keeps_the_id():
    analysis = with_edit(tracked(*STILL, frames=8), track_edits.different, (2, 2))
    assert ids_at(analysis, (30, 70)) == [2, 2, 3, 3, 3, 3, 3, 3]
    assert ids_at(analysis, (30, 30)) == [1] * 8
    analysis = with_edit(analysis, track_edits.same, (1, 2), (2, 3))  # the later word wins
    assert ids_at(analysis, (30, 70)) == [2] * 8


def test_a_cut_and_a_join_are_sketched_with_the_ids_that_they_will_have():
    analysis = tracked(*STILL, frames=8)
    for make, *cells in ((track_edits.different, (2, 2)), (track_edits.same, (1, 2), (2, 3))):
        before = analysis.results[2].labels.array()
        analysis = analysis.edited([*analysis.edits.items, make(analysis, *cells)])
        sketch = analysis.sketch(2).labels.array()
        assert (sketch != before).any()
        np.testing.assert_array_equal(sketch, analysis.run().results[2].labels.array())


def test_a_missed_bud_is_ringed_where_it_was_before_the_stage_moved():
    analysis = tracked(*STILL, (30, 91, 8, 3, 99), frames=8, drift=6)
    (doubt,) = [each for each in review(analysis) if "missed" in each.text]
    assert (doubt.frame, doubt.place) == (2, pytest.approx((30 + 2 * 6, 91), abs=1))


def test_a_mother_is_given_and_a_dead_cell_has_no_bud_and_no_growth():
    analysis = tracked(*STILL, (30, 50, 6, 3, 99), frames=10)
    other = 3 - analysis.parents()[3][0]
    assert with_edit(analysis, track_edits.mother, (5, 3), (5, other)).parents() == {
        3: (other, 1.0)
    }
    dead = with_edit(analysis, track_edits.mark, "dead", (1, 3 - other))
    assert dead.parents()[3][0] == other
    row = CellFiles(dead, dead.input, None).track_table().set_index("id").loc[3 - other]
    assert row["state"] == "dead"
    assert np.isnan(row["growth_rate_per_frame"])
    with pytest.raises(InputError, match="before her bud"):
        track_edits.mother(analysis, (5, 1), (5, 3))


@pytest.mark.parametrize("kind", ["accept", "ignore"])
def test_what_is_settled_leaves_the_review(kind):
    analysis = tracked(*STILL, (85, 80, 14, 0, 4), frames=10)
    first = review(analysis)[0]
    assert (first.frame, first.id, first.text) == (4, 3, "Cell 3: is not seen again")
    assert first not in review(with_edit(analysis, track_edits.mark, kind, (4, 3)))


def test_individuals_are_swapped_from_a_frame_onwards():
    analysis = Analysis(
        open_detections(sample_crowd(frames=4)[1], RunSettings()), RunSettings()
    ).run()
    a, b = sorted(set.intersection(*({*each.ids.tolist()} for each in analysis.results.values())))[
        :2
    ]
    swapped = with_edit(analysis, track_edits.swap, (2, a), (2, b))
    for frame, before in analysis.results.items():
        ids = (
            before.ids
            if frame < 2
            else np.select([before.ids == a, before.ids == b], [b, a], before.ids)
        )
        np.testing.assert_array_equal(swapped.results[frame].ids, ids)
    assert all(len(each.place) == 2 for each in review(swapped))
