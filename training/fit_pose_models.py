"""Fit the shipped human pose models.

usage: python training/fit_pose_models.py DATA [--votes-only]

The geometry is fitted on the people of MPII's training images, and the votes on the
PoseNet photos whose split is train2017. MPII marks no faces or feet, so for the COCO and
OpenPose skeletons those are placed from the head and shins by ordinary proportions.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_cgseg.io.poses.models import write_pose_model
from napari_cgseg.io.poses.reading import read_detections, read_poses
from napari_cgseg.poses.bodies.humans import COCO_17, OPENPOSE_15, OPENPOSE_25, PAPER_14
from napari_cgseg.poses.bodies.individuals import PoseFrame, Poses
from napari_cgseg.poses.costs import model as models
from napari_cgseg.poses.learning.training import train_calibration, train_geometry

FOLDER = Path(models.__file__).parent / "models"
SCENES = 3000
GENEROSITY = 0.5
"""Added to the fitted log odds of votes: a doubtful part is nearer the truth than none.
AP on the training photos is level from 0.5 to 1."""
VOTE_INTERCEPTS = [0, 2, 6]


def training_scenes(data):
    """Return the (k, 14) positions, as row + column·i, of each training image with a crowd."""
    mpii = np.load(data / "pose/mpii/mpii14_by_image.npz")
    points, image = mpii["xy"].astype(float) @ (1j, 1), mpii["image_index"]
    usable = ~mpii["image_has_validation_person"] & (np.bincount(image) > 1)
    return [points[image == index] for index in np.flatnonzero(usable)]


def with_chest(at, rng):
    middle = (at["l_shoulder"] + at["r_shoulder"] + at["l_hip"] + at["r_hip"]) / 4
    return {**at, "chest": middle}


def with_face_and_feet(at, rng):
    """Add OpenPose's parts. Its neck lies between the shoulders, lower than MPII's."""
    count = len(at["neck"])
    up = at["head_top"] - at["neck"]
    to_image_right = -1j * up
    with np.errstate(invalid="ignore"):  # absent parts are NaN
        shoulders = ((at["l_shoulder"] - at["r_shoulder"]) / (to_image_right + 1e-9)).real
    # The shoulders' apparent width tells how far the body is turned, but not which way.
    body_yaw = np.arccos(np.clip(np.nan_to_num(shoulders) / 1.2, -1, 1)) * rng.choice(
        [-1, 1], count
    )
    yaw, nod = body_yaw + rng.normal(0, 0.5, count), rng.normal(0, 0.08, count)

    def on_head(height, forward, left):
        sideways = forward * np.sin(yaw) + left * np.cos(yaw)
        return at["neck"] + (height + 3 * forward * nod) * up + sideways * to_image_right

    added = {
        "nose": on_head(0.42, 0.38, 0),
        "neck": (at["l_shoulder"] + at["r_shoulder"]) / 2,
        "midhip": (at["l_hip"] + at["r_hip"]) / 2,
    }
    for side, left in (("l_", 1), ("r_", -1)):
        added[side + "eye"] = on_head(0.55, 0.3, 0.12 * left)
        added[side + "ear"] = on_head(0.5, 0, 0.28 * left)
        ankle, shin = at[side + "ankle"], at[side + "ankle"] - at[side + "knee"]
        turn, tilt = body_yaw + rng.normal(0.3 * left, 0.5, count), rng.normal(0.1, 0.08, count)
        for name, forward, out in (
            ("bigtoe", 0.42, -0.04),
            ("smalltoe", 0.36, 0.1),
            ("heel", -0.1, 0),
        ):
            sideways = forward * np.sin(turn) + out * left * np.cos(turn)
            added[side + name] = ankle + shin * (0.13 + 2.5 * forward * tilt + 1j * sideways)
    return {**at, **added}


def labels_for(skeleton, scenes, add_parts):
    rng = np.random.default_rng(0)
    frames = []
    for scene in scenes:
        at = add_parts(dict(zip(PAPER_14.parts, scene.T, strict=True)), rng)
        by_index = {skeleton.find(name): values for name, values in at.items()}
        people = np.column_stack([by_index[part] for part in range(len(skeleton.parts))])
        points = np.dstack([people.real, people.imag])
        points[np.isnan(people)] = np.nan
        ones = np.ones(people.shape)
        frames.append(PoseFrame(points, ones, np.arange(len(people)), ones[:, 0]))
    return Poses(skeleton, tuple(frames))


def fit_votes(data):
    folder = data / "pose/posenet"
    images = json.loads((folder / "ground_truth.json").read_text())["images"]
    training = {image["id"] for image in images if image["split"] == "train2017"}
    labels = read_poses(folder / "ground_truth.json")
    labels = replace(labels, frames=tuple(f for f in labels.frames if f.number in training))
    detections = read_detections(folder / "candidates.json.gz")
    model = train_calibration(models.builtin_model(COCO_17), detections, labels)
    model.calibration.point_weights[0] += GENEROSITY
    model.calibration.link_weights[VOTE_INTERCEPTS] += GENEROSITY
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("--votes-only", action="store_true", help="keep the fitted geometry")
    arguments = parser.parse_args()
    if not arguments.votes_only:
        scenes = training_scenes(arguments.data)
        recipes = ((OPENPOSE_15, with_chest), (OPENPOSE_25, with_face_and_feet))
        for name, (skeleton, add_parts) in zip(models.BUILTIN_MODELS, recipes, strict=True):
            labels = labels_for(skeleton, scenes, add_parts)
            model = train_geometry(labels, upright=True, scenes=SCENES)
            write_pose_model(replace(model, name=name), FOLDER / f"{name}.json")
            print(f"{name}: fitted on {SCENES} of {len(scenes)} scenes")
    model = replace(fit_votes(arguments.data), name=models.VOTES_MODEL)
    write_pose_model(model, FOLDER / f"{model.name}.json")
    print(f"{model.name}: link weights {model.calibration.link_weights.round(2)}")


if __name__ == "__main__":
    main()
