"""Identities last over gaps and crossings, and neighbouring frames decide doubtful groupings."""

import numpy as np
import pytest
from support.poses import (
    WORM,
    assert_same_individuals,
    candidates,
    deeplabcut_csv,
    detections_of,
    people,
    worms,
    write,
    write_slp,
)

from napari_cgseg import InputError, group_poses
from napari_cgseg.api import poses as api
from napari_cgseg.cli.main import main
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.humans import PAPER_14
from napari_cgseg.poses.bodies.skeleton import Skeleton

BODY = np.array([[0, 0], [0, -12], [0, -37], [0, -57], [0, -87.0]])


def video(count, *paths, body=BODY):
    """Return (frames, k, parts, 2) bodies; a path is a start and a step, both (row, column)."""
    starts, steps = np.array(paths, float).swapaxes(0, 1)
    centres = starts + np.arange(count)[:, None, None] * steps
    noise = np.random.default_rng(0).normal(0, 0.3, (*centres.shape[:2], *body.shape))
    return centres[:, :, None] + body + noise


def owners(result, scenes):
    """Return the numbers that each true individual was given."""
    found = [set() for _ in scenes[0]]
    for frame, truth in zip(result.poses.frames, scenes, strict=True):
        misses = np.nansum(np.abs(frame.points[:, None] - truth), axis=(2, 3))
        misses[:, np.isnan(truth).all(axis=(1, 2))] = np.inf
        for number, row in zip(frame.ids.tolist(), misses, strict=True):
            assert row.min() < 0.01
            found[row.argmin()].add(number)
    return found


def assert_one_number_each(result, scenes):
    assert sorted(map(sorted, owners(result, scenes))) == [[n] for n in range(len(scenes[0]))]
    assert len(result.table) == np.isfinite(scenes[..., 0]).sum()


@pytest.mark.parametrize("gap", [3, 30])
def test_an_animal_that_was_hidden_gets_its_number_back(gap):
    scenes = video(60, ((100, 200), (0, 2)), ((400, 200), (0, 2)), ((250, 100), (0, 4)))
    scenes[10 : 10 + gap, 1] = scenes[12 : 13 + gap, 0] = np.nan
    result = group_poses(detections_of(WORM, *scenes))
    assert_one_number_each(result, scenes)
    assert any("recognised only" in note for note in result.notes) == (gap == 30)
    assert result.report()["movie"]["status"] == "optimal"


def test_one_point_animals_cross_rather_than_bounce():
    scenes = video(21, ((100, 0), (0.2, 10)), ((104, 210), (-0.2, -10)), body=BODY[:1])
    assert_one_number_each(group_poses(detections_of(Skeleton(("dot",)), *scenes)), scenes)


def test_many_one_point_animals_are_not_taken_for_one_heap():
    scenes = video(4, *(((30 * n, 40 * (n % 5)), (0, 2)) for n in range(30)), body=BODY[:1])
    assert_one_number_each(group_poses(detections_of(Skeleton(("dot",)), *scenes)), scenes)


def test_a_track_that_ends_beside_another_that_starts_stays_two(tmp_path):
    scenes = video(20, ((100, 200), (0, 2)), ((110, 200), (0, 2)))
    scenes[10:, 0] = scenes[:10, 1] = np.nan
    result = group_poses(write_slp(tmp_path / "a.slp", {"a.mp4": dict(enumerate(scenes))}))
    assert (owners(result, scenes), result.notes) == ([{0}, {1}], ())


def test_the_video_mends_a_files_swap_between_close_animals(tmp_path):
    scenes = video(12, ((100, 200), (0, 2)), ((122, 200), (0, 2)))
    saved = scenes.copy()
    saved[6, :, 4] = scenes[6, ::-1, 4]
    result = group_poses(write_slp(tmp_path / "a.slp", {"a.mp4": dict(enumerate(saved))}))
    assert_one_number_each(result, scenes)
    assert "own_groups" in result.report()["frames"][6]
    assert result.report()["frames"][6]["changes"] == {"moved": 2, "left_out": 0}


def test_frame_numbers_may_step_by_ten():
    scenes = video(8, ((100, 200), (0, 5)), ((160, 200), (0, 5)))
    frames = [candidates(points, 10 * number) for number, points in enumerate(scenes)]
    result = group_poses(Detections(WORM, frames))
    assert_one_number_each(result, scenes)
    assert result.notes == ()


def test_whoever_enters_is_not_the_one_who_left_at_the_far_edge():
    body = people(columns=(0,))[0]
    scenes = video(50, ((0, 500), (0, 20)), ((0, -600), (0, 20)), ((300, 400), (0, 1)), body=body)
    scenes[20:, 0] = scenes[:30, 1] = np.nan
    detections = detections_of(PAPER_14, *scenes)
    assert_one_number_each(group_poses(detections), scenes)
    assert group_poses(detections, individuals=2).table["person"].nunique() == 2


def test_a_weak_passer_by_is_left_out_unless_the_number_allows_it():
    scenes = video(60, ((100, 200), (0, 2)), ((400, 200), (0, 2)), ((700, 0), (0, 3)))
    scenes[:, 2, 3:] = scenes[:20, 2] = scenes[29:, 2] = np.nan
    detections = detections_of(WORM, *scenes)
    result = group_poses(detections)
    assert list(map(len, owners(result, scenes))) == [1, 1, 0]
    assert "are left out: 9." in result.notes[0]
    assert len(result.report()["frames"][25]["own_groups"]) == 3
    assert_one_number_each(group_poses(detections, individuals=3), scenes)


def test_the_limit_holds_for_a_video_and_for_a_single_picture(tmp_path):
    scenes = video(5, ((100, 200), (0, 2)), ((400, 200), (0, 2)), ((700, 200), (0, 2)))
    scenes[:, 1, 4] = np.nan
    for frames in (scenes, scenes[:1]):
        result = group_poses(detections_of(WORM, *frames), individuals=2)
        assert list(map(len, owners(result, frames))) == [1, 0, 1]
        assert f"are left out: {len(frames)}." in result.notes[0]
    path = write(tmp_path / "a.csv", deeplabcut_csv(dict(enumerate(scenes))))
    assert main(["pose", str(path), "-o", str(tmp_path / "out"), "--individuals", "1", "-q"]) == 0
    assert len((tmp_path / "out/a_poses.csv").read_text().split()) == 1 + 5 * 5


@pytest.mark.parametrize("count", [0, 2.5, "3", True])
def test_an_impossible_limit_is_refused(count):
    with pytest.raises(InputError, match="individuals must be a whole number from 1"):
        group_poses(detections_of(PAPER_14, people()), individuals=count)


def test_neighbouring_frames_decide_between_two_places_of_a_part():
    scenes = video(9, ((100, 200), (0, 2)), ((400, 200), (0, 2)))
    scenes[:, :, 4] += (25, 13)  # the tip is bent to one side
    frames = [candidates(points, number, 0.8) for number, points in enumerate(scenes)]
    own, mirrored = frames[4], scenes[4, 0, 4] - (50, 0)
    frames[4] = Frame(np.vstack([own.positions, mirrored]), [*own.part, 4], [*own.score, 0.95], 4)
    result = group_poses(Detections(WORM, frames))
    assert len(own) in [cluster[0] for group in result.solutions[4].groups for cluster in group]
    assert_same_individuals(result.poses.frames[4].points[:, ::-1], scenes[4, :, ::-1])


def test_followers_are_told_apart_without_their_grouping():
    scenes = video(12, ((100, 200), (0, 2)), ((100, 104), (0, 2)))
    assert_one_number_each(group_poses(detections_of(WORM, *scenes)), scenes)


def test_unrelated_frames_lose_nobody():
    rng = np.random.default_rng(0)
    scenes = [worms(rng, spacing=130) + rng.uniform(0, 3000, 2) for _ in range(20)]
    scenes[7][0, 3:] = np.nan
    scenes[7] = np.concatenate([scenes[7], scenes[3][:1]])
    result = group_poses(detections_of(WORM, *scenes))
    for frame, points in zip(result.poses.frames, scenes, strict=True):
        assert_same_individuals(frame.points, points)


def test_a_files_names_are_kept_over_any_gap_and_its_swaps_are_mended(tmp_path):
    scenes = video(70, ((100, 200), (0, 2)), ((400, 200), (0, 2)))
    scenes[5:40] = np.nan
    scenes[40:] = scenes[40:, ::-1].copy()  # out of sight, they have changed places
    saved = scenes.copy()
    saved[60:] = scenes[60:, ::-1]
    result = group_poses(write_slp(tmp_path / "a.slp", {"a.mp4": dict(enumerate(saved))}))
    assert owners(result, scenes) == [{0}, {1}]
    assert dict(zip(result.table["person"], result.table["track"], strict=True)) == {
        0: "female",
        1: "male",
    }
    assert result.notes == ("Times that one of the file's tracks is joined to another: 2.",)


def test_numbers_that_only_count_each_frames_individuals_are_not_tracks(tmp_path):
    scenes, rng = video(30, ((100, 200), (0, 2)), ((130, 200), (0, 2))), np.random.default_rng(0)
    rows = {number: rng.permutation(points) for number, points in enumerate(scenes)}
    result = group_poses(write(tmp_path / "a.csv", deeplabcut_csv(rows)))
    assert_one_number_each(result, scenes)
    assert "do not follow its individuals" in result.notes[0]


def test_solves_that_were_not_kept_are_repeated_on_request(monkeypatch):
    detections = detections_of(WORM, *video(4, ((100, 200), (0, 2)), ((400, 200), (0, 2))))
    kept = group_poses(detections)
    monkeypatch.setattr(api, "KEPT_SOLVES", 1)
    again = group_poses(detections)
    assert [each.groups for each in again.solutions] == [each.groups for each in kept.solutions]
    np.testing.assert_array_equal(again.scenes[-1].problem.phi, kept.scenes[3].problem.phi)
