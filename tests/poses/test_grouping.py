"""From candidates to individuals, through the public function."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from support.poses import (
    WORM,
    assert_same_individuals,
    candidates,
    detections_of,
    people,
    poses_of,
    worms,
)

from napari_cgseg import Cancelled, InputError, evaluate_poses, group_poses, sample_crowd
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.humans import (
    COCO_17,
    HUMAN_SKELETONS,
    OPENPOSE_18,
    OPENPOSE_25,
    PAPER_14,
)
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.learning.greedy import greedy_groups
from napari_cgseg.poses.pipeline import PosePipeline
from napari_cgseg.poses.simulation.crowd import simulate_crowd


def grouped(skeleton, points, **settings):
    return group_poses(detections_of(skeleton, points), **settings).poses.frames[0].points


@pytest.mark.parametrize("skeleton", HUMAN_SKELETONS.values(), ids=HUMAN_SKELETONS)
def test_every_human_skeleton_is_assembled(skeleton):
    assert_same_individuals(grouped(skeleton, people(skeleton)), people(skeleton))


@pytest.mark.parametrize("factor", [0.001, 40.0])
def test_costs_do_not_depend_on_the_scale_of_the_picture(factor):
    detections = simulate_crowd(1)[0]
    frame = detections.frames[0]
    scaled = replace(detections, frames=[replace(frame, positions=frame.positions * factor + 5)])
    before, after = (PosePipeline(each).prepare().problem for each in (detections, scaled))
    np.testing.assert_allclose(after.phi, before.phi, atol=1e-6)
    np.testing.assert_allclose(after.theta, before.theta, atol=1e-6)


def test_a_near_and_a_far_person_are_both_found():
    points = people(columns=(100, 900))
    points[0] *= 4
    points[1] = (points[1] - (0, 900)) * 0.4 + (100, 900)
    assert_same_individuals(grouped(PAPER_14, points), points)


@pytest.mark.parametrize("skeleton", [PAPER_14, COCO_17, OPENPOSE_18, OPENPOSE_25])
@pytest.mark.parametrize("top", [0, 34, 80], ids=["whole", "no head or neck", "below the elbows"])
@pytest.mark.parametrize("factor", [1, 10])
def test_a_person_who_is_near_or_cut_by_the_edge_is_found(skeleton, top, factor):
    points = people(skeleton, columns=(0, 900, 1000))
    points[0] = (points[0] - (40 + top, -60)) * factor
    points[points[..., 0] < 0] = np.nan
    assert_same_individuals(grouped(skeleton, points), points)


def test_a_far_person_is_found_in_front_of_near_ones():
    points = people(columns=(100, 170, 0))
    points[:2] *= 8
    points[2] += (900, 1080)
    assert_same_individuals(grouped(PAPER_14, points), points)


@pytest.mark.parametrize("quarter_turns", [1, 2])
def test_people_lying_down_or_upside_down_are_found(quarter_turns):
    turned = people(columns=(100, 260)) @ (1, 1j) * (1j * np.exp(0.05j)) ** quarter_turns
    points = np.dstack([turned.real, turned.imag])
    assert_same_individuals(grouped(PAPER_14, points), points)


def test_the_order_of_a_skeletons_parts_does_not_matter():
    backwards = Skeleton.from_dict({**PAPER_14.to_dict(), "parts": list(PAPER_14.parts[::-1])})
    detections = simulate_crowd(1)[0]
    one, other = group_poses(detections), group_poses(detections, skeleton=backwards)
    assert other.solution.upper_bound == pytest.approx(one.solution.upper_bound, rel=1e-3)


def test_a_full_set_of_duplicates_is_tied_to_the_better_points_and_makes_no_ghost():
    points = people()
    best, twin = candidates(points), candidates(points + np.array([2.0, -3.0]), score=0.6)
    frame = Frame(
        *(
            np.concatenate([getattr(f, n) for f in (twin, best)])
            for n in ("positions", "part", "score")
        )
    )
    result = group_poses(Detections(PAPER_14, [frame]))
    assert_same_individuals(result.poses.frames[0].points, points)
    lines, owners = result.scenes[0].ties(result.solution.groups)
    np.testing.assert_allclose(lines[:, 1], np.tile([2.0, -3.0], (42, 1)))
    assert np.bincount(owners).tolist() == [14, 14, 14]


def test_dense_candidates_are_merged_but_a_tight_crowd_is_not():
    rng = np.random.default_rng(0)
    heaps = np.repeat(people(), 25, axis=0) + rng.normal(0, 2.5, (75, 14, 2))
    result = group_poses(detections_of(PAPER_14, heaps))
    assert evaluate_poses((result, poses_of(PAPER_14, people())), tolerance=4).counts.f1 == 1
    assert len(result.scenes[0].frame) < 100
    crowd = people(columns=range(0, 800, 40))
    assert_same_individuals(grouped(PAPER_14, crowd), crowd)


def test_a_heap_of_duplicates_alone_is_nobody():
    heap = np.random.default_rng(0).normal((90, 600), 1.0, (6, 2))
    person = candidates(people(columns=(100,)))
    part = np.r_[person.part, [PAPER_14.index("neck")] * 6]
    frame = Frame(np.vstack([person.positions, heap]), part, np.full(20, 0.8))
    assert len(group_poses(Detections(PAPER_14, [frame])).solution.groups) == 1


def test_a_person_without_a_global_part_is_found_unless_the_global_parts_are_set():
    points = people()
    points[1, PAPER_14.index("neck")] = np.nan
    assert_same_individuals(grouped(PAPER_14, points), points)
    assert_same_individuals(grouped(PAPER_14, points, global_parts=["neck"]), points[[0, 2]])
    assert_same_individuals(grouped(PAPER_14, points, global_parts=["Neck", "Left Hip"]), points)


def test_coco_people_survive_a_turned_back_and_a_cut_at_the_waist():
    points = people(COCO_17)
    points[0, :5] = points[1, :11] = np.nan
    assert_same_individuals(grouped(COCO_17, points), points)


@pytest.mark.parametrize(
    "setting", [{"offset": 500}, {"theta_offset": 30}, {"phi_offset": 30}, {"min_score": 0.95}]
)
def test_each_setting_can_leave_nobody(setting):
    assert len(grouped(PAPER_14, people(), **setting)) == 0


@pytest.mark.parametrize("frames", [1, 12])
def test_an_unknown_skeleton_needs_no_model(frames):
    rng = np.random.default_rng(1)
    scenes = [worms(rng, spacing=130) for _ in range(frames)]
    result = group_poses(detections_of(WORM, *scenes))
    for frame, points in zip(result.poses.frames, scenes, strict=True):
        assert_same_individuals(frame.points, points)
    assert sorted(result.poses.skeleton.edges) == [(0, 1), (1, 2), (2, 3), (3, 4)]


def test_a_skeleton_of_one_part_gives_one_individual_a_point():
    points = np.array([[[10.0, 10.0]], [[10.0, 200.0]], [[150.0, 90.0]]])
    assert_same_individuals(grouped(Skeleton(("dot",)), points), points)


@pytest.mark.parametrize("skeleton", [PAPER_14, WORM])
def test_empty_and_degenerate_frames_solve(skeleton):
    stacked = np.zeros((2, len(skeleton.parts), 2))
    result = group_poses(detections_of(skeleton, stacked[:0], stacked[:1, :1], stacked))
    assert [len(frame) for frame in result.poses.frames[:2]] == [0, 0]
    assert result.report()["status"] == "optimal"


def test_the_sample_is_grouped_well_and_better_than_by_greedy_matching():
    backdrop, detections, truth = sample_crowd(frames=3)
    assert backdrop.shape == (3, 480, 854, 3)
    assert (backdrop[0] != backdrop[1]).any()
    result = group_poses(detections)
    greedy = []
    for scene, solution in zip(result.scenes, result.solutions, strict=True):
        assert solution.status == "optimal"
        greedy.append(scene.poses(greedy_groups(scene.problem, scene.skeleton, limbs_only=True)))
    assert [sorted(frame.ids) for frame in result.poses.frames] == [list(range(9))] * 3
    baseline = evaluate_poses((replace(truth, frames=tuple(greedy)), truth)).mean
    assert evaluate_poses((result, truth)).mean > max(baseline, 0.92)


def test_numbers_follow_individuals_across_a_frame_that_misses_one():
    scenes = people(), people()[1:] + 3, people() + 6
    frames = group_poses(detections_of(PAPER_14, *scenes)).poses.frames
    ids = [frame.ids[np.argsort(frame.points[:, 0, 1])].tolist() for frame in frames]
    assert ids[1:] == [ids[0][1:], ids[0]]


def test_a_table_in_memory_and_a_files_own_grouping():
    table = group_poses(detections_of(PAPER_14, people())).table
    assert list(table.columns) == ["frame", "person", "part", "x", "y", "score"]
    assert evaluate_poses((table, poses_of(PAPER_14, people()))).mean == 1
    scrambled = table.assign(person=np.arange(len(table)) % 2)
    assert_same_individuals(group_poses(scrambled).poses.frames[0].points, people())


def test_the_report_maps_key_points_back_when_some_are_ignored():
    frame = candidates(people())
    frame.score[0] = 0.1
    report = group_poses(Detections(PAPER_14, [frame]), min_score=0.5).report()
    assert report["key_points"] == list(range(1, 42))
    assert report["settings"]["offset"] == 12
    assert report["settings"]["global_parts"] == ["neck"]


def test_a_stop_request_ends_a_sequence():
    stop = Event()
    with pytest.raises(Cancelled):
        group_poses(simulate_crowd(3)[0], stop=stop, progress=lambda *_: stop.set())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"offset": float("nan")}, "offset must be a number"),
        ({"min_score": 2}, "from 0 to 1"),
        ({"global_parts": []}, "at least one part"),
        ({"global_parts": ["tail"]}, "unknown part 'tail'; the known parts are r_ankle"),
        ({"skeleton": "horse"}, "one of mpii14"),
        ({"skeleton": 3}, "skeleton must be"),
        ({"model": 3}, "model must be"),
    ],
)
def test_impossible_settings_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        group_poses(detections_of(PAPER_14, people()), **arguments)


def test_an_enormous_frame_is_refused_before_its_pairs_are_made():
    frame = candidates(people(columns=range(0, 100_000, 100)))
    with pytest.raises(InputError, match="above the limit"):
        group_poses(Detections(PAPER_14, [frame]))
