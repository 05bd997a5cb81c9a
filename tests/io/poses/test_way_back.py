"""Results load in the tools that they came from, with their videos, frames and names."""

import json

import numpy as np
import pandas as pd
import pytest
import sleap_io
from pycocotools.coco import COCO
from support.poses import WORM, deeplabcut_csv, people, triples, worms, write, write_slp

from napari_cgseg import evaluate_poses, group_poses
from napari_cgseg.cli.main import main
from napari_cgseg.poses.bodies.humans import OPENPOSE_25

WORMS = worms(np.random.default_rng(0), count=2, spacing=130)


def instances_in(path):
    """Return each instance's points and score, by its picture or video, frame and track."""
    found = {}
    for frame in sleap_io.load_slp(str(path), open_videos=False):
        name = frame.video.filename
        place = (name, frame.frame_idx) if isinstance(name, str) else name[frame.frame_idx]
        found |= {(place, one.track.name): (one.numpy().tolist(), one.score) for one in frame}
    return found


@pytest.mark.parametrize(
    "videos",
    [
        {"data/a.mp4": {100: WORMS, 101: WORMS + 1}, "b.avi": {100: WORMS[::-1], 7: WORMS + 5}},
        {("pics/x.png", "pics/y.png", "pics/z.png"): {0: WORMS, 2: WORMS + 3}},
    ],
    ids=["two videos", "pictures"],
)
def test_sleap_gets_back_its_videos_frames_tracks_and_scores(tmp_path, videos):
    source = write_slp(tmp_path / "a.slp", videos)
    result = group_poses(source)
    table, project, labels = result.save(tmp_path, "out", ["csv", "sleap", "dlc"])
    assert instances_in(project) == instances_in(source)
    assert set(result.table["track"]) == {"female", "male"}
    for path in (table, labels):
        assert evaluate_poses((path, source), tolerance=0.01).counts.f1 == 1


def test_coco_gets_back_its_images_and_categories_with_their_own_parts(tmp_path):
    categories = [{"id": 26, "keypoints": WORM.parts}, {"id": 3, "keypoints": ["tip", "horn"]}]
    annotations = [
        {"id": 1, "image_id": 40, "category_id": 26, "keypoints": triples(WORMS[0], 2)},
        {"id": 2, "image_id": 40, "category_id": 3, "keypoints": triples(WORMS[1, :2], 2)},
    ]
    content = {"info": {}, "images": [{"id": 40, "file_name": "a.jpg"}], "categories": categories}
    source = write(tmp_path / "a.json", content | {"annotations": annotations})
    (path,) = group_poses(source).save(tmp_path, "out", ["coco"])
    loaded = COCO(str(source)).loadRes(str(path))
    for truth in annotations:
        (found,) = loaded.loadAnns(loaded.getAnnIds(imgIds=40, catIds=truth["category_id"]))
        np.testing.assert_allclose(
            found["keypoints"],
            np.reshape(truth["keypoints"], (-1, 3)).clip(max=(9e9, 9e9, 1)).ravel(),
        )
        assert found["file_name"] == "a.jpg"


def test_openpose_pictures_keep_their_names(tmp_path):
    names = ["000000252219", "000000397133"]
    for name in names:
        content = {"people": [{"pose_keypoints_2d": triples(people(OPENPOSE_25)[0])}]}
        write(tmp_path / f"{name}_keypoints.json", content)
    result = group_poses(tmp_path)
    coco, project = result.save(tmp_path / "out", "a", ["coco", "sleap"])
    assert [each["image_id"] for each in json.loads(coco.read_text())] == [252219, 397133]
    assert [place for place, _ in instances_in(project)] == names
    assert list(result.table["picture"].unique()) == names


@pytest.fixture
def exported(tmp_path):
    """A table whose frame 1002 is missing, and what the command writes for it."""
    rows = {1000: WORMS, 1001: WORMS + 1, 1003: WORMS + 3}
    source = write(tmp_path / "a.csv", deeplabcut_csv(rows))
    assert main(["pose", str(source), "-o", str(tmp_path / "out"), "--dlc", "--sleap", "-q"]) == 0
    return source, tmp_path / "out/a_dlc.csv"


def test_deeplabcut_gets_back_its_rows_and_columns(exported):
    given, back = (pd.read_csv(path, header=[0, 1, 2, 3], index_col=0) for path in exported)
    pd.testing.assert_frame_equal(back["cgseg"], given["me"].reindex(range(1000, 1004)))


def test_movement_loads_the_table_and_the_sleap_file(exported):
    load_poses = pytest.importorskip("movement.io.load_poses")
    table = load_poses.from_dlc_file(exported[1])
    project = load_poses.from_sleap_file(exported[1].with_name("a_poses.slp"))
    for loaded in (table, project):
        assert list(loaded["individuals"].values) == ["w0", "w1"]
        np.testing.assert_allclose(loaded["position"][-1].T, WORMS[..., ::-1] + 3, atol=1e-3)
