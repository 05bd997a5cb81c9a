"""Frames keep their numbers, absent points stay absent, and whatever is left out is named."""

import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from support.poses import (
    WORM,
    assert_read_as,
    assert_same_individuals,
    csv_text,
    deeplabcut_content,
    deeplabcut_csv,
    people,
    poses_of,
    triples,
    worms,
    write,
)

from napari_cgseg import InputError, evaluate_poses, group_poses, read_detections
from napari_cgseg.io.poses import pickle_stream
from napari_cgseg.io.poses.reading import read_poses
from napari_cgseg.poses.bodies.humans import COCO_17, OPENPOSE_25

WORMS = worms(np.random.default_rng(0), count=2, spacing=130)
SORTED = np.argsort(WORM.parts)
LAME = WORMS.copy()
LAME[0, 4] = np.nan


def numbers_of(path):
    return [frame.number for frame in read_detections(path).frames]


def test_a_deeplabcut_table_keeps_its_frame_numbers(tmp_path):
    path = write(tmp_path / "a.csv", deeplabcut_csv({1000: WORMS, 1001: WORMS}, "xy"))
    assert (numbers_of(path), read_detections(path).is_sequence) == ([1000, 1001], True)


def test_labels_are_paired_with_the_frames_and_the_video_that_they_show(tmp_path):
    video = [WORMS + 9 * number for number in range(4)]
    rows = {f"labeled-data/cage/img{n:04d}.png": video[n] for n in (3, 1)}
    result = poses_of(WORM, *video)
    one = write(tmp_path / "one.csv", deeplabcut_csv(rows, "xy"))
    assert numbers_of(one) == [1, 3]
    assert evaluate_poses((result, one)).counts.f1 == 1

    rows["labeled-data/cage2/img0001.png"] = WORMS + 500
    two = write(tmp_path / "two.csv", deeplabcut_csv(rows, "xy"))
    tracks = write(tmp_path / "cageDLC_resnet50.csv", deeplabcut_csv(dict(enumerate(video))))
    assert evaluate_poses((tracks, two)).counts.f1 == 1
    with pytest.raises(InputError, match="videos 'cage', 'cage2', and none of them is 'other'"):
        evaluate_poses((tracks.rename(tmp_path / "other.csv"), two))


def test_pictures_without_a_frame_number_are_counted_and_paired_by_name(tmp_path):
    rows = {"v/img0c1.png": WORMS, "v/img1c1.png": WORMS + 90}
    one = write(tmp_path / "a.csv", deeplabcut_csv(rows))
    other = write(tmp_path / "b.csv", deeplabcut_csv(dict(reversed(rows.items()))))
    assert "counted from 0" in read_detections(one).notes[0]
    assert evaluate_poses((one, other)).counts.f1 == 1


def test_other_names_of_columns_are_understood_and_unused_ones_named(tmp_path):
    rows = [f"{n}{row[1:]},7" for n in (4, 5) for row in csv_text(people()).split()[1:]]
    path = write(tmp_path / "a.csv", "\n".join(["Frame_idx,bodypart,x,y,conf,depth", *rows]))
    result = assert_read_as(path, people(), people())
    assert (numbers_of(path), result.notes) == ([4, 5], ("Columns that are not used: depth.",))


def test_an_hdf5_table_with_two_types_of_number_has_all_its_animals(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("df")
        group.attrs["pandas_type"], group["axis1"] = np.bytes_("frame"), [12]
        for block, dtype in enumerate(("f4", "f8")):
            group[f"block{block}_values"] = WORMS[block, :, ::-1].reshape(1, -1).astype(dtype)
            group.attrs[f"block{block}_items_nlevels"] = 4
            levels = {"scorer": ["me"], "who": [f"w{block}"], "bodyparts": WORM.parts, "c": "xy"}
            codes = np.indices([len(names) for names in levels.values()]).reshape(4, -1)
            for depth, (level, names) in enumerate(levels.items()):
                group[f"block{block}_items_level{depth}"] = np.array(list(names), "S")
                group[f"block{block}_items_level{depth}"].attrs["name"] = np.bytes_(level)
                group[f"block{block}_items_label{depth}"] = codes[depth]
    assert set(assert_read_as(tmp_path / "a.h5", WORMS).table["frame"]) == {12}


@pytest.mark.parametrize("mark", [0, -1])
def test_placeholders_are_absent_points(tmp_path, mark):
    path = write(tmp_path / "a.csv", deeplabcut_csv({0: np.nan_to_num(LAME, nan=mark)}))
    assert "taken as absent: 1" in assert_read_as(path, LAME).notes[0]


def test_other_ways_to_write_an_absent_point(tmp_path):
    entries = [{"image_id": 1, "keypoints": triples(one, 2)} for one in LAME]
    entries[0]["keypoints"][-3:] = -1, -1, -1
    assert_read_as(write(tmp_path / "a.json", entries), LAME)
    assert_read_as(write(tmp_path / "a.csv", csv_text(LAME, WORM.parts)), LAME[:, SORTED])
    short = write(tmp_path / "b.csv", deeplabcut_csv({0: WORMS}) + "1,,,\n")
    assert "stop short" in assert_read_as(short, WORMS, WORMS[:0]).notes[0]


def test_hands_and_depth_are_named_as_left_out(tmp_path):
    person = {"pose_keypoints_2d": triples(people(OPENPOSE_25)[0]), "face_keypoints_2d": []}
    clean = write(tmp_path / "a_keypoints.json", {"people": [person]})
    assert read_detections(clean).notes == ()
    person["hand_left_keypoints_2d"] = [1, 2, 1] * 21
    (note,) = read_detections(write(clean, {"people": [person]})).notes
    assert note.endswith("and not hand_left_keypoints_2d.")
    deep = write(tmp_path / "a.csv", deeplabcut_csv({0: WORMS}, "xyz"))
    assert assert_read_as(deep, WORMS).notes[0].endswith("and not z.")


@pytest.mark.parametrize(
    "names",
    [
        ("nose", "left_ear", "right_ear", "neck", "rear"),
        ("nose", "left_ear", "right_ear", "neck", "head"),
        ("snout", "tail"),
    ],
)
def test_an_animal_with_human_names_keeps_its_own_parts(tmp_path, names):
    points = WORMS[:, : len(names)]
    path = write(tmp_path / "a.csv", csv_text(points, names))
    result = group_poses(path)
    assert set(result.table["part"]) == set(result.poses.skeleton.parts) == set(names)
    assert result.report()["model"]["name"] == "measured on the detections"
    assert len(result.table) == 2 * len(names)


def test_results_without_names_take_them_from_a_skeleton_or_are_numbered(tmp_path):
    points = people(COCO_17)
    path = write(tmp_path / "a.json", [{"image_id": 1, "keypoints": triples(p)} for p in points])
    names = [f"p{n}" for n in range(17)]
    named = assert_read_as(path, points, skeleton=write(tmp_path / "s.json", {"parts": names}))
    assert list(named.poses.skeleton.parts) == names
    write(path, [{"image_id": 1, "keypoints": triples(one)} for one in WORMS])
    assert "does not name its 5 parts" in assert_read_as(path, WORMS).notes[0]


def test_an_evaluation_pickle_is_read_without_its_pandas_tables(tmp_path):
    content = deeplabcut_content([WORMS], landmark=False)
    entry = {"prediction": content.pop("frame000"), "groundtruth": [pd.Series([1.0, 2.0], [3, 7])]}
    path = write(tmp_path / "eval.pickle", content | {("labeled-data", "v", "img048.png"): entry})
    (frame,) = assert_read_as(path, WORMS).poses.frames
    assert (frame.number, frame.video, frame.name) == (48, "v", "labeled-data/v/img048.png")


@pytest.mark.parametrize("protocol", range(6))
def test_a_pickle_is_the_same_when_read_in_small_blocks(tmp_path, monkeypatch, protocol):
    monkeypatch.setattr(pickle_stream, "_BLOCK", 37)
    content = deeplabcut_content([WORMS + number for number in range(3)])
    content["metadata"] = content.pop("metadata")
    (tmp_path / "a_full.pickle").write_bytes(pickle.dumps(content, protocol))
    assert_read_as(tmp_path / "a_full.pickle", WORMS, WORMS + 1, WORMS + 2)


def test_a_deeplabcut_configuration_is_a_skeleton(tmp_path):
    config = write(
        tmp_path / "config.yaml",
        f"bodyparts: MULTI!\nmultianimalbodyparts: {list(WORM.parts)}\n"
        "skeleton:\n- - snout\n  - tip\n- [snout, feeder]\n",
    )
    path = write(tmp_path / "a.csv", csv_text(WORMS, WORM.parts))
    assert read_detections(path, config).skeleton.edges == ((0, 4),)
    assert_read_as(path, WORMS, skeleton=config)


def test_a_long_table_is_read_in_blocks_with_its_lines_counted(tmp_path):
    rows = [f"{n},dot,{n},5,{n % 2}" for n in range(1, 25_000, 2)] * 2
    path = write(tmp_path / "a.csv", "\n".join(["person,part,x,y,frame", *rows]))
    assert_same_individuals(read_poses(path).frames[0].points[-1:], np.array([[[5, 24_999]]]))
    with pytest.raises(InputError, match="line 25002: x must be a plain number, not '1_0'"):
        read_detections(write(path, path.read_text() + "\n1,dot,1_0,5,1"))


def test_every_real_file_opens(shared_data):
    folder = shared_data / "pose/files"
    for path in set(folder.iterdir()) - {folder / "montblanc_meta.pickle"}:
        assert sum(map(len, read_detections(path).frames)), path.name
    birds = read_detections(folder / "montblanc_tracks.h5", folder / "montblanc_meta.pickle")
    assert birds.skeleton.parts[:2] == ("head", "tail")
