"""Average precision by part, on cases that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from support.poses import WORM, people, poses_of

from napari_cgseg import InputError, evaluate_poses
from napari_cgseg.poses.bodies.humans import COCO_17, OPENPOSE_25, PAPER_14

TRUTH = poses_of(PAPER_14, people())


def test_the_order_of_individuals_does_not_matter():
    scores = evaluate_poses((poses_of(PAPER_14, people()[::-1]), TRUTH))
    assert (scores.mean, scores.counts.f1) == (1, 1)


def test_a_point_given_to_the_wrong_person_is_false_for_its_part_alone():
    points = people()
    points[[0, 1], 0] = points[[1, 0], 0]
    scores = evaluate_poses((poses_of(PAPER_14, points), TRUTH))
    assert scores.average_precision["r_ankle"] == pytest.approx(1 / 9)
    assert scores.average_precision["r_knee"] == 1
    assert (scores.counts.right, scores.counts.found, scores.counts.true) == (40, 42, 42)


@pytest.mark.parametrize(("score", "expected"), [(0.5, 1.0), (2.0, 0.75)])
def test_a_second_copy_is_false_and_harms_only_when_ranked_first(score, expected):
    found = poses_of(PAPER_14, np.concatenate([people(), people()[:1] + 40]))
    found.frames[0].scores[3] = score
    assert evaluate_poses((found, TRUTH)).mean == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shift", "tolerance", "expected"), [(15, None, 1), (16, None, 0), (16, 17, 1), (3, 2, 0)]
)
def test_the_default_tolerance_is_half_a_head(shift, tolerance, expected):
    found = poses_of(PAPER_14, people() + np.array([shift, 0]))
    assert evaluate_poses((found, TRUTH), tolerance=tolerance).mean == expected


def test_missing_frames_count_as_empty_and_files_are_pooled():
    twice = poses_of(PAPER_14, people(), people())
    assert evaluate_poses((TRUTH, twice)).counts.recall == 0.5
    assert evaluate_poses((replace(TRUTH, frames=()), TRUTH), (TRUTH, TRUTH)).mean == 0.5


def test_parts_are_matched_by_name():
    found = poses_of(OPENPOSE_25, people(OPENPOSE_25))
    assert evaluate_poses((found, poses_of(COCO_17, people(COCO_17)))).mean == 1
    with pytest.raises(InputError, match="no name in common"):
        evaluate_poses((found, poses_of(WORM, np.zeros((1, 5, 2)))))
