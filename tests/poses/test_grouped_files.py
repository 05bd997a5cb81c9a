"""A file's own grouping is kept where it is right, and mended where it is not."""

import numpy as np
import pytest
from support.poses import WORM, assert_same_individuals, people, worms

from napari_cgseg import group_poses
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import COCO_17, OPENPOSE_25
from napari_cgseg.poses.bodies.individuals import Instance


def regrouped(skeleton, *scenes, instances=(), **settings):
    tables = (np.dstack([p[..., ::-1], np.full(p.shape[:2], 0.8)]) for p in scenes)
    frames = [pooled_frame(table, n, instances) for n, table in enumerate(tables)]
    return group_poses(Detections(skeleton, frames, is_sequence=False), **settings)


def followers(rng):
    """Two worms, the snout of one nearer the other's tip than that worm's own rump is."""
    leader = worms(rng, count=1)[0]
    return np.stack([leader, leader + 1.1 * (leader[4] - leader[0])])


def test_close_followers_keep_their_points_and_teach_the_geometry():
    rng = np.random.default_rng(0)
    scenes = [followers(rng) for _ in range(8)]
    result = regrouped(WORM, *scenes)
    for frame, points in zip(result.poses.frames, scenes, strict=True):
        assert_same_individuals(frame.points, points)
    assert sorted(result.poses.skeleton.edges) == [(0, 1), (1, 2), (2, 3), (3, 4)]
    assert result.notes == ()


@pytest.mark.parametrize("skeleton", [COCO_17, OPENPOSE_25])
def test_wild_points_and_fragments_stay_as_they_were(skeleton):
    points = people(skeleton, columns=(100, 300, 900, 1500))
    points[0, skeleton.index("l_wrist")] += (900, 0)
    for row, part in ((2, "l_ankle"), (3, "r_ear")):
        points[row, np.arange(len(skeleton.parts)) != skeleton.index(part)] = np.nan
    assert_same_individuals(regrouped(skeleton, points).poses.frames[0].points, points)


@pytest.mark.parametrize("parts", [[4], [0], [3, 4], [2]], ids=str)
def test_swapped_parts_go_back(parts):
    rng = np.random.default_rng(1)
    scenes = [worms(rng, spacing=150) for _ in range(10)]
    swapped = scenes[0].copy()
    swapped[:2, parts] = swapped[1::-1, parts]
    assert_same_individuals(regrouped(WORM, swapped, *scenes[1:]).poses.frames[0].points, scenes[0])


def test_a_grouping_that_is_wrong_throughout_teaches_nothing():
    rng = np.random.default_rng(2)
    scenes = [worms(rng, spacing=200) for _ in range(10)]
    result = regrouped(
        WORM, *(np.stack([rng.permutation(p[:, n]) for n in range(5)], 1) for p in scenes)
    )
    for frame, points in zip(result.poses.frames, scenes, strict=True):
        assert_same_individuals(frame.points, points)


def test_a_snout_and_a_tip_are_not_joined_for_lying_a_body_apart():
    rng = np.random.default_rng(3)
    scenes = [worms(rng, spacing=150) for _ in range(10)]
    ends = scenes[0][:1].repeat(2, axis=0)
    ends[0, 1:] = ends[1, :4] = np.nan
    assert_same_individuals(regrouped(WORM, ends, *scenes).poses.frames[0].points, ends)


def test_the_halves_of_one_body_are_joined_unless_their_categories_differ():
    halves = people(COCO_17, columns=(100,)).repeat(2, axis=0)
    halves[0, 11:] = halves[1, :11] = np.nan
    assert regrouped(COCO_17, halves).poses.frames[0].present.sum(axis=1).tolist() == [17]
    kinds = (Instance(category=1), Instance(category=2))
    assert_same_individuals(
        regrouped(COCO_17, halves, instances=kinds).poses.frames[0].points, halves
    )


def test_a_duplicate_only_fills_the_gaps_of_the_better_instance():
    whole = people(COCO_17, columns=(100,))
    points = np.concatenate([whole + 2, whole])
    points[1, 9] = np.nan
    result = regrouped(COCO_17, points, instances=(Instance(0.6), Instance(0.9)))
    whole[0, 9] += 2
    assert_same_individuals(result.poses.frames[0].points, whole)
    assert result.report()["changes"] == {"moved": 1, "left_out": 16}
    assert [note.split(": ")[1] for note in result.notes] == ["1.", "16."]


def test_an_instance_that_its_detector_does_not_believe_is_left_out():
    points = people(COCO_17)
    result = regrouped(COCO_17, points, instances=tuple(map(Instance, (0.9, 0.02, 0.3))))
    assert_same_individuals(result.poses.frames[0].points, points[[0, 2]])
