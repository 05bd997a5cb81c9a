"""Bad pose files get a cause and a place, and unrelated files are left alone."""

import copy
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.poses import (
    WORM,
    csv_text,
    deeplabcut_content,
    deeplabcut_csv,
    detections_of,
    people,
    triples,
    votes_content,
    worms,
    write,
    write_deepcut,
)

from napari_cgseg import InputError, group_poses, read_detections
from napari_cgseg.io.poses.models import read_skeleton
from napari_cgseg.io.poses.reading import looks_like_detections
from napari_cgseg.poses.bodies.humans import COCO_17, OPENPOSE_15, PAPER_14
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.pipeline import PosePipeline

CLEAN = csv_text(people()[:1])
WORMS = worms(np.random.default_rng(0), count=2)
ENTRY = {"image_id": 1, "category_id": 1, "keypoints": triples(WORMS[0])}
STRUCTURES = {
    "a_full.pickle": deeplabcut_content([WORMS]),
    "people_keypoints.json": {"people": [{"pose_keypoints_2d": triples(people(OPENPOSE_15)[0])}]},
    "parts_keypoints.json": {"part_candidates": [{str(n): [n, 2.0, 0.5] for n in range(15)}]},
    "results.json": [{**ENTRY, "keypoints": triples(people(COCO_17)[0])}],
    "labels.json": {
        "images": [{"id": 1}],
        "annotations": [ENTRY],
        "categories": [{"id": 1, "keypoints": list(WORM.parts), "skeleton": [[1, 2]]}],
    },
    "mmpose.json": {
        "meta_info": {"keypoint_id2name": {"0": "a", "1": "b"}, "skeleton_links": [[0, 1]]},
        "instance_info": [
            {
                "frame_id": 1,
                "instances": [{"keypoints": [[1, 2], [3, 4]], "keypoint_scores": [1, 1]}],
            }
        ],
    },
    "votes.json": votes_content(WORMS[:1, :2], Skeleton(("a", "b"), ((0, 1),))),
}
ODD_VALUES = (
    None,
    -1,
    0,
    1e300,
    10**30,
    float("nan"),
    True,
    "",
    "x",
    [],
    {},
    [[]],
    [1, [2]],
    {"a": 1},
)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.csv",
            CLEAN + "0,tail,1,2,0.5",
            r"line 16: unknown part 'tail'.*known parts are r_ankle",
        ),
        ("a.csv", CLEAN + "0,neck,1,nan,0.5", "line 16: y must be a plain number"),
        ("a.csv", CLEAN + "0.5,neck,1,2,0.5", "line 16: frame must be a whole number"),
        ("a.csv", "part,x,y\nneck,1,2", "no score column"),
        ("a.csv", "", "no header line"),
        ("a.json", '{"people": [', "line 1, column 13"),
        ("a.json", {"people": [{"pose_keypoints_2d": [1, 2]}]}, r"people\[0\].*3 numbers a row"),
        ("a.json", [ENTRY, {**ENTRY, "keypoints": [1] * 6}], "result 1: it has 2 key-points"),
        ("a.json", WORM.to_dict(), "give it as the skeleton"),
        ("a.csv", "scorer,a,a\nbodyparts,p,p\ncoords,x,y\n0,1,b", "line 4: 'b' is not a number"),
        ("a.csv", deeplabcut_csv({0: WORMS, "Total": WORMS}), "'Total' among frame numbers"),
        ("a.txt", "0 .5 .5 .1 .1 1 1 1\n0 .5 .5 .1 .1", "must all hold as many numbers"),
        ("a.nwb", "text", "NWB files are not read"),
        ("config.yaml", "bodyparts: [a]", "give DeepLabCut's as the skeleton"),
        ("a_meta.pickle", {"data": {}}, "serves only as a skeleton"),
        ("a_el.pickle", {"header": 1}, "tracklets, which is not read"),
        ("a.json", {"kind": "pose", "theta": []}, "cgseg solve"),
        ("a.pickle", {0: []}, "_full.pickle"),
        ("a.pickle", {**STRUCTURES["a_full.pickle"], "frame7": {}}, "frame 7: 'coordinates'"),
        ("a.slp", "text", "not a readable SLEAP file"),
        ("a.h5", "text", "not a readable DeepCut"),
        ("a.png", "text", "not a pose file"),
    ],
)
def test_errors_name_the_file_the_cause_and_the_place(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_detections(write(tmp_path / name, content))
    assert str(caught.value).count(str(tmp_path)) == 1


def test_missing_files_and_folders_without_frames(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_detections(tmp_path / "absent.slp")
    with pytest.raises(InputError, match="no OpenPose frames"):
        read_detections(tmp_path)


def test_deepcut_names_the_row_of_a_bad_index(tmp_path):
    path = write_deepcut(tmp_path / "a.h5", people()[:1])
    with h5py.File(path, "r+") as file:
        file["join-probabilities"][3, 1] = 99
    with pytest.raises(InputError, match="join-probabilities, row 3: 99 is not an index"):
        read_detections(path)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_cannot_run_code(tmp_path):
    marker = tmp_path / "ran"
    path = write(tmp_path / "a_full.pickle", {"metadata": Touch(marker)})
    with pytest.raises(InputError, match="loading it would run"):
        read_detections(path)
    assert not marker.exists()
    pickle.loads(path.read_bytes())
    assert marker.exists()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("points.csv", "index,axis-0,axis-1\n0,1,2"),
        ("cells.csv", "frame,label,x,y,score\n0,1,2,3,4"),
        ("stock.csv", "part,x,y,price\nbolt,1,2,3"),
        ("staff.json", {"version": 2, "people": [{"name": "A"}]}),
        ("boxes.json", {"images": [], "annotations": [{"image_id": 1, "bbox": [1, 2, 3, 4]}]}),
        ("problem.json", {"kind": "pose", "parts": ["neck"], "part": [0], "theta": [1]}),
        ("skeleton.json", WORM.to_dict()),
        ("list.json", [1, 2]),
        ("other.pickle", {"a": 1}),
        ("other.h5", "text"),
    ],
)
def test_unrelated_files_are_not_claimed(tmp_path, name, content):
    assert not looks_like_detections(write(tmp_path / name, content))
    assert not looks_like_detections(tmp_path)


def read_or_explain(path):
    """Return whether the file was usable; any exception but a one-line InputError fails."""
    looks_like_detections(path)
    try:
        PosePipeline(read_detections(path)).prepare()
    except InputError as error:
        assert "\n" not in str(error)
        return False
    return True


def mutated(content, rng):
    """Replace or delete one value, at a random depth."""
    holder = root = [copy.deepcopy(content)]
    key = 0
    while isinstance(holder[key], dict | list | tuple) and holder[key] and rng.random() < 0.8:
        if isinstance(holder[key], tuple):
            holder[key] = list(holder[key])
        holder = holder[key]
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        key = keys[rng.integers(len(keys))]
    if holder is not root and rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
    return root[0]


@pytest.mark.parametrize("name", STRUCTURES)
def test_fuzzed_structures_yield_only_clear_errors(tmp_path, name):
    rng = np.random.default_rng(0)
    assert read_or_explain(write(tmp_path / name, STRUCTURES[name]))
    paths = (write(tmp_path / name, mutated(STRUCTURES[name], rng)) for _ in range(80))
    assert not all([read_or_explain(path) for path in paths])  # noqa: C419 (try every one)


@pytest.mark.parametrize("kind", ["csv", "dlc", "yolo", "pickle", "h5", "slp"])
def test_fuzzed_bytes_yield_only_clear_errors(tmp_path, kind):
    path = {
        "csv": lambda: write(tmp_path / "a.csv", CLEAN),
        "dlc": lambda: write(tmp_path / "a.csv", deeplabcut_csv({0: WORMS, 1: WORMS})),
        "yolo": lambda: write(tmp_path / "a.txt", "0 .5 .5 .2 .2 .4 .4 .9 .6 .6 .9\n" * 2),
        "pickle": lambda: write(tmp_path / "a_full.pickle", STRUCTURES["a_full.pickle"]),
        "h5": lambda: write_deepcut(tmp_path / "a.h5", people()[:1]),
        "slp": lambda: group_poses(detections_of(PAPER_14, people())).save(tmp_path, "a", "sleap")[
            0
        ],
    }[kind]()
    clean, rng, usable = path.read_bytes(), np.random.default_rng(0), []
    for trial in range(20 if kind == "slp" else 80):
        content = bytearray(clean)
        place = rng.integers(len(content))
        content[place : place + 1 if trial % 4 else None] = rng.bytes(1)
        path.write_bytes(content)
        usable.append(read_or_explain(path))
    assert not all(usable)


def test_fuzzed_skeleton_files_yield_only_clear_errors(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(150):
        try:
            read_skeleton(write(tmp_path / "a.json", mutated(OPENPOSE_15.to_dict(), rng)))
        except InputError:
            refused += 1
    assert refused > 75
