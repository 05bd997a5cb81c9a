"""The evaluation sets and the greedy baseline of the pose benchmarks."""

import gzip
import json
from dataclasses import replace

import numpy as np

from napari_cgseg.io.poses.deeplabcut import from_deeplabcut
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.humans import PAPER_14
from napari_cgseg.poses.bodies.individuals import PoseFrame, Poses
from napari_cgseg.poses.learning.greedy import greedy_groups
from napari_cgseg.poses.simulation.detector import simulate_detections

LIMB_PER_SCALE = 42.0
"""MPII gives a person's height in units of 200 px, and a long limb is about 0.21 of it."""


def pose_frame(xy, number):
    """Wrap (k, parts, 2) positions given as (x, y)."""
    ones = np.ones(xy.shape[:2])
    return PoseFrame(xy[..., ::-1].astype(float), ones, np.arange(len(xy)), ones[:, 0], number)


def mpii_scenes(data, count, validation=True):
    """Return simulated detections and the truth for images with two or more people.

    They are spread evenly over the images in order of crowding, so the largest is among them.
    """
    mpii = dict(np.load(data / "pose/mpii/mpii14_by_image.npz"))
    sizes = np.bincount(mpii["image_index"])
    images = np.flatnonzero((mpii["image_has_validation_person"] == validation) & (sizes > 1))
    images = images[np.argsort(-sizes[images], kind="stable")]
    frames, truth = [], []
    for image in np.unique(images[np.linspace(0, len(images) - 1, count).astype(int)]).tolist():
        rows = mpii["image_index"] == image
        truth.append(pose_frame(mpii["xy"][rows], image))
        frame, _ = simulate_detections(
            truth[-1].points,
            LIMB_PER_SCALE * mpii["scale"][rows],
            PAPER_14,
            np.random.default_rng(image),
            visible=mpii["visible"][rows],
        )
        frames.append(replace(frame, number=image))
    return Detections(PAPER_14, frames, is_sequence=False), Poses(PAPER_14, tuple(truth))


def deeplabcut_frames(data, name):
    """Return the evaluation candidates, their truth, and the Assembler's poses."""
    with gzip.open(data / f"pose/deeplabcut/{name}_eval.json.gz") as file:
        content = json.load(file)
    count = content["n_multi_parts"]
    pickled = {"metadata": {"all_joints_names": content["parts"], "PAFgraph": content["edges"]}}
    truth, peer = [], []
    for number, frame in enumerate(content["frames"]):
        costs = {int(edge): {"m1": values} for edge, values in frame["affinity"].items()}
        entry = {"coordinates": [frame["xy"]], "confidence": frame["score"], "costs": costs}
        pickled[f"frame{number}"] = entry
        animals = [points for key, points in frame["ground_truth"].items() if key != "single"]
        xy = np.array(animals, float).reshape(-1, len(content["parts"]), 2)
        truth.append(pose_frame(xy[:, :count], number))
        assembled = np.array(frame["dlc_assembler"], float).reshape(-1, count, 3)
        peer.append(pose_frame(assembled[..., :2], number))
    detections = from_deeplabcut(pickled)
    return detections, *(Poses(detections.skeleton, tuple(poses)) for poses in (truth, peer))


def greedy_poses(result, limbs_only):
    """Group the problems of a result again, greedily."""
    frames = tuple(
        scene.poses(greedy_groups(scene.problem, scene.skeleton, limbs_only=limbs_only))
        for scene in result.scenes
    )
    return replace(result.poses, frames=frames)
