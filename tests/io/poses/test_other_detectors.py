"""The files of AlphaPose, MMPose, YOLO, Pose2Sim, OpenPose's BODY_25B and SLEAP's exports."""

import re

import h5py
import numpy as np
import pytest
import sleap_io
from PIL import Image
from support.poses import WORM, assert_read_as, people, triples, worms, write, write_slp

from napari_cgseg import read_detections
from napari_cgseg.poses.bodies.humans import COCO_17, HALPE_26, OPENPOSE_25, OPENPOSE_25B

WORMS = worms(np.random.default_rng(0), count=2, spacing=130)
PEOPLE = people(COCO_17)


def test_alphapose_frames_are_a_video(tmp_path):
    scenes = [people(HALPE_26) + number for number in range(3)]
    entries = [
        {"image_id": f"{9 + number}.jpg", "keypoints": triples(one), "score": 2.5, "idx": [0.0]}
        for number, points in enumerate(scenes)
        for one in points
    ]
    detections = assert_read_as(write(tmp_path / "a.json", entries), *scenes).detections
    assert (detections.times, detections.skeleton.name) == ([9, 10, 11], "halpe26")


def test_mmpose_with_and_without_its_names(tmp_path):
    def instances(points):
        return [{"keypoints": p[:, ::-1].tolist(), "keypoint_scores": [1] * len(p)} for p in points]

    assert_read_as(write(tmp_path / "a.json", instances(PEOPLE)), PEOPLE)
    about = {"keypoint_id2name": dict(enumerate(WORM.parts)), "skeleton_links": [[0, 1]]}
    frames = [{"frame_id": 3, "instances": instances(WORMS)}]
    path = write(tmp_path / "b.json", {"meta_info": about, "instance_info": frames})
    detections = assert_read_as(path, WORMS).detections
    assert (detections.times, detections.skeleton.parts) == ([3], WORM.parts)


@pytest.mark.parametrize("ending", [(), (0.8,), (4,), (0.8, 4)], ids=str)
@pytest.mark.parametrize("step", [2, 3])
def test_yolo_with_its_pictures_is_in_pixels(tmp_path, step, ending):
    if step == 2 and len(ending) == 2:
        ending = ()  # without a skeleton, two more numbers are one more key-point
    (tmp_path / "labels").mkdir()
    person = PEOPLE[0, :, ::-1] / (400, 300)
    values = np.column_stack([person, np.full(17, 0.9)])[:, :step].ravel()
    line = " ".join(map(str, [2, *person.mean(axis=0), 0.2, 0.8, *values, *ending]))
    for number in (1, 2, 3):
        write(tmp_path / f"labels/v_{number}.txt", line + "\n")
    (note,) = read_detections(tmp_path / "labels").notes
    assert "fractions" in note
    for number in (1, 2, 3):
        Image.new("L", (400, 300)).save(tmp_path / f"v_{number}.jpg")
    result = assert_read_as(tmp_path / "labels", *[PEOPLE[:1]] * 3)
    (instance,) = result.poses.frames[0].instances
    assert (result.detections.times, result.notes) == ([1, 2, 3], ())
    assert (instance.category, instance.track) == (2, "4" * (4 in ending))


@pytest.mark.parametrize("skeleton", [OPENPOSE_25, OPENPOSE_25B, HALPE_26])
def test_a_pose2sim_folder_and_its_model(tmp_path, skeleton):
    points = people(skeleton)
    listed = [{"person_id": [-1], "pose_keypoints_2d": triples(one)} for one in points]
    for number in (8, 9, 10):
        write(tmp_path / f"cam01.{number:04d}.json", {"people": listed})
    detections = assert_read_as(tmp_path, *[points] * 3).detections
    assert (detections.times, detections.skeleton.name) == ([8, 9, 10], skeleton.name)


def test_a_skeleton_overrules_the_guess_between_models_of_25_parts(tmp_path):
    content = {"people": [{"pose_keypoints_2d": triples(people(OPENPOSE_25B)[0])}]}
    path = write(tmp_path / "a_keypoints.json", content)
    for name in ("openpose25", "openpose25b"):
        detections = read_detections(path, name)
        assert (detections.frames[0].part.tolist(), detections.notes) == (list(range(25)), ())


@pytest.mark.parametrize("kind", ["csv", "spreadsheet csv", "h5", "early h5"])
def test_sleap_analysis_files(tmp_path, kind):
    project = write_slp(tmp_path / "a.slp", {"cage.mp4": {0: WORMS, 1: WORMS + 1}})
    labels, path = (
        sleap_io.load_slp(str(project), open_videos=False),
        tmp_path / f"a.{kind[-3:].strip()}",
    )
    (sleap_io.save_csv if "csv" in kind else sleap_io.save_analysis_h5)(labels, str(path))
    if kind == "spreadsheet csv":
        text = re.sub(r"(?<=\d)\.", ",", path.read_text().replace(",", ";"))
        path.write_text("Cage 1\n" + text, "utf-16")
    if kind == "early h5":
        with h5py.File(path, "r+") as file:
            del file["point_scores"]
    poses = read_detections(path).grouped().with_skeleton(WORM)
    np.testing.assert_allclose([frame.points for frame in poses.frames], [WORMS, WORMS + 1])
    assert poses.frames[1].track_names() == ["female", "male"]
