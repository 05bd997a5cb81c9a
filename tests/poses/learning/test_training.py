"""Learning a model from labels, and keeping it in a file."""

import json
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pytest
from support.poses import (
    WORM,
    assert_same_individuals,
    deeplabcut_content,
    detections_of,
    people,
    poses_of,
    worms,
    write,
)

from napari_cgseg import (
    Cancelled,
    InputError,
    evaluate_poses,
    group_poses,
    read_detections,
    read_pose_model,
    train_poses,
    write_pose_model,
)
from napari_cgseg.io.poses.models import read_skeleton
from napari_cgseg.poses.bodies.humans import PAPER_14
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.learning.training import train_calibration

FIXTURES = Path(__file__).parents[2] / "fixtures"


def scenes(seed, frames, **arguments):
    rng = np.random.default_rng(seed)
    return [worms(rng, **arguments) for _ in range(frames)]


@pytest.fixture(scope="module")
def model():
    return train_poses(poses_of(WORM, *scenes(0, 15, count=1)))


def test_single_labelled_animals_teach_a_crowd_at_another_scale(model):
    crowds = [3 * points for points in scenes(1, 8, count=4, spacing=40)]
    detections, truth = detections_of(WORM, *crowds), poses_of(WORM, *crowds)
    assert evaluate_poses((group_poses(detections, model=model), truth), tolerance=1).mean > 0.9


def test_learned_directions_overrule_nearness():
    nail = Skeleton(("cap", "point"))
    one = np.array([[[0.0, 0.0], [30.0, 0.0]]])
    # The first cap has another nail's point nearer than its own, but to its side.
    crossed = np.array([[[0.0, 0.0], [30.0, 0.0]], [[-30.0, 28.0], [0.0, 28.0]]])
    detections = detections_of(nail, crossed)
    upright = train_poses(poses_of(nail, one), upright=True)
    assert_same_individuals(group_poses(detections, model=upright).poses.frames[0].points, crossed)


def test_a_saved_model_is_the_same_model(model, tmp_path):
    write_pose_model(model, tmp_path / "worm.json")
    assert read_pose_model(tmp_path / "worm.json").fingerprint == model.fingerprint


def test_labels_teach_that_a_detectors_affinities_are_worthless(model, tmp_path):
    labelled = scenes(2, 30, spacing=15)
    labels, content = poses_of(WORM, *labelled), deeplabcut_content(labelled)
    honest = write(tmp_path / "honest_full.pickle", content)
    rng = np.random.default_rng(0)
    for number in range(len(labelled)):
        for cost in content[f"frame{number:03d}"]["costs"].values():
            cost["m1"] = rng.uniform(0, 0.5, (3, 3))
    noisy = write(tmp_path / "noisy_full.pickle", content)
    trusted, doubted = (
        train_calibration(model, read_detections(path), labels).calibration.link_weights[-1]
        for path in (honest, noisy)
    )
    assert trusted > 2 > 1 > abs(doubted)


def test_stored_files_of_version_1_still_work():
    points = scenes(3, 1, spacing=130)[0]
    result = group_poses(detections_of(WORM, points), model=FIXTURES / "pose-model-v1.json")
    assert_same_individuals(result.poses.frames[0].points, points)
    skeleton = read_skeleton(FIXTURES / "skeleton-v1.json")
    assert (skeleton.parts, skeleton.edges[1], skeleton.global_parts) == (
        WORM.parts,
        (1, 2),
        ("belly",),
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "cgseg-skeleton"}, "not a pose-model"),
        ({"weights": [[1.0]]}, "'weights' must hold"),
        ({"lengths": [0] * 10}, "'lengths' must be positive"),
        ({"point_weights": [None, 1]}, "not finite"),
        ({"limbs": [["snout", "wing"]]}, "unknown part 'wing'"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    content = json.loads((FIXTURES / "pose-model-v1.json").read_text()) | change
    with pytest.raises(InputError, match=message):
        read_pose_model(write(tmp_path / "model.json", content))


def test_unusable_labels_and_models_are_explained(model):
    labels = poses_of(WORM, *scenes(0, 2))
    with pytest.raises(InputError, match="no individual with two parts"):
        train_poses(poses_of(WORM, np.zeros((2, 5, 2))))
    with pytest.raises(InputError, match="not grouped"):
        train_poses(detections_of(WORM, *scenes(0, 1)))
    elsewhere = detections_of(WORM, scenes(0, 1)[0] + 900)
    with pytest.raises(InputError, match="no detection lies near a label"):
        train_poses(replace(labels, frames=labels.frames[:1]), elsewhere)
    with pytest.raises(InputError, match="known parts are snout"):
        group_poses(detections_of(PAPER_14, people()), model=model)


def test_training_can_be_cancelled():
    stop = Event()
    with pytest.raises(Cancelled):
        train_poses(poses_of(WORM, *scenes(0, 2)), stop=stop, progress=lambda *_: stop.set())
