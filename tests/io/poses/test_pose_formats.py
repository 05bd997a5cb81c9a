"""Each pose format gives the individuals that were written into it."""

import gzip
import json
import pickle

import h5py
import numpy as np
import pytest
from support.poses import (
    WORM,
    assert_same_individuals,
    csv_text,
    deeplabcut_content,
    detections_of,
    people,
    triples,
    votes_content,
    worms,
    write,
    write_deepcut,
)
from support.poses import assert_read_as as check

from napari_cgseg import evaluate_poses, group_poses, read_detections
from napari_cgseg.io.poses.reading import looks_like_detections, read_poses
from napari_cgseg.poses.bodies.humans import (
    COCO_17,
    OPENPOSE_15,
    OPENPOSE_18,
    OPENPOSE_25,
    PAPER_14,
)

CLEAN = csv_text(people())
WORMS = worms(np.random.default_rng(0), spacing=130)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("My detections\n\n" + CLEAN.upper().replace("\n", "\n,,,,\n")).encode(),
        "\n".join(",".join(row.split(",")[:0:-1]) for row in CLEAN.split()).encode(),
        CLEAN.replace(",l_", ",Left ").replace(",r_", ",R").replace("head_top", "HeadTop").encode(),
        (CLEAN.replace(",0.9", ",90") + "0,neck,,,\n").encode(),
    ],
    ids=["bom", "utf16", "semicolons", "title", "order", "names", "percent"],
)
def test_csv_as_people_save_it(tmp_path, content):
    (tmp_path / "Ünï cöde.CSV").write_bytes(content)
    check(tmp_path / "Ünï cöde.CSV", people())


def test_csv_with_empty_frames_or_no_rows(tmp_path):
    result = check(write(tmp_path / "a.csv", CLEAN + "5,,,,\n"), people(), people()[:0])
    assert [frame["frame"] for frame in result.report()["frames"]] == [0, 5]
    assert group_poses(write(tmp_path / "b.csv", "part,x,y,score\n")).table.empty


def test_csv_without_necks(tmp_path):
    limbs = people()
    limbs[:, 12:] = np.nan
    check(write(tmp_path / "a.csv", csv_text(limbs[:, :12], PAPER_14.parts[:12])), limbs)
    missed = "\n".join(line for line in CLEAN.split() if "neck" not in line)
    result = check(write(tmp_path / "b.csv", missed), limbs[:0], global_parts=["neck"])
    assert "choose other global parts" in result.notes[0]
    assert [path.name for path in result.save(tmp_path)] == ["b_poses.csv", "b_report.json"]


def test_csv_of_an_animal_takes_its_skeleton_from_the_names_or_a_file(tmp_path):
    path = write(tmp_path / "worms.csv", csv_text(WORMS, WORM.parts))
    check(path, WORMS[:, np.argsort(WORM.parts)])
    definition = write(tmp_path / "worm.json", {"parts": WORM.parts, "global_parts": ["belly"]})
    assert check(path, WORMS, skeleton=definition).scenes[0].problem.global_parts == ("belly",)


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_deeplabcut_with_its_irregularities(tmp_path, protocol):
    content = deeplabcut_content([WORMS, WORMS + 2, WORMS[:0]])
    costs = content["frame001"]["costs"]
    costs[0]["m1"][0, 0], costs[1]["m1"][1, 1] = np.nan, 1.3
    costs[np.int64(3)] = {"m1": np.asfortranarray(costs.pop(3)["m1"].astype(">f4"))}
    del costs[2]
    path = tmp_path / "worms_full.pickle"
    path.write_bytes(pickle.dumps(content, protocol))
    assert "feeder" in check(path, WORMS, WORMS + 2, WORMS[:0]).report()["notes"][0]


def test_affinities_overrule_nearness(tmp_path):
    points = np.concatenate([WORMS[:1], WORMS[:1] + np.array([0, 22])])
    points[:, 4] = points[::-1, 4]
    check(write(tmp_path / "a_full.pickle", deeplabcut_content([points])), points)


def test_deeplabcut_pytorch_engine(tmp_path):
    content = deeplabcut_content([np.concatenate([WORMS, np.full((1, 5, 2), -1.0)])])
    content["metadata"]["PAFgraph"] = content["frame000"]["costs"] = None
    for scores in content["frame000"]["confidence"][:5]:
        scores[3] = -1
    path = write(tmp_path / "a_full.pickle", content)
    check(path, WORMS)
    assert_same_individuals(read_poses(path).frames[0].points, WORMS)


@pytest.mark.parametrize("layout", ["csv", "fixed", "table"])
def test_deeplabcut_label_tables(tmp_path, layout):
    columns = [("me", f"w{k}", part, c) for k in range(3) for part in WORM.parts for c in "xy"]
    columns += [("me", "single", "feeder", c) for c in "xy"]
    values = np.r_[WORMS[..., ::-1].ravel(), 5, 5][None]
    names = ("scorer", "individuals", "bodyparts", "coords")
    path = tmp_path / f"CollectedData.{'csv' if layout == 'csv' else 'h5'}"
    levels = list(zip(*columns, strict=True))
    if layout == "csv":
        rows = [(name, "", *level) for name, level in zip(names, levels, strict=True)]
        write(path, "\n".join(map(",".join, [*rows, ("dir", "a.png", *map(str, values[0]))])))
    else:
        with h5py.File(path, "w") as file:
            group = file.create_group("df_with_missing")
            group.attrs.update(pandas_type=np.bytes_("frame"), block0_items_nlevels=4)
            if layout == "table":
                group.attrs["info"] = np.bytes_(pickle.dumps(names, 0))
                group["table"] = np.array([(values[0],)], [("values_block_0", float, 32)])
                group["table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(columns, 0))
            else:
                group["block0_values"] = values
                for depth, level in enumerate(levels):
                    unique, codes = np.unique(np.array(level, "S"), return_inverse=True)
                    group[f"block0_items_level{depth}"] = unique
                    group[f"block0_items_level{depth}"].attrs["name"] = np.bytes_(names[depth])
                    group[f"block0_items_label{depth}"] = codes
    assert looks_like_detections(path)
    assert_same_individuals(read_poses(path).frames[0].points, WORMS)


@pytest.mark.parametrize("skeleton", [OPENPOSE_15, OPENPOSE_18, OPENPOSE_25])
def test_an_openpose_folder_is_a_sequence(tmp_path, skeleton):
    points = people(skeleton)
    by_part = {str(part): triples(points[:, part]) for part in range(len(skeleton.parts))}
    lame = points.copy()
    lame[0, 4] = np.nan
    contents = {
        3: {"version": 1.3, "people": []},
        4: {"people": [], "part_candidates": [by_part]},
        10: {"people": [{"pose_keypoints_2d": triples(person)} for person in lame]},
        11: {"people": [{"pose_keypoints": triples(person)} for person in points]},
    }
    for number, content in contents.items():
        write(tmp_path / f"clip_{number:012d}_keypoints.json", content)
    write(tmp_path / "._clip_000000000004_keypoints.json", "litter")
    result = check(tmp_path, points[:0], points, lame, points)
    assert (result.detections.times, result.poses.skeleton) == ([3, 4, 10, 11], skeleton)
    check(tmp_path / "clip_000000000010_keypoints.json", lame)


def test_coco_annotations_and_results(tmp_path):
    points = people(COCO_17)
    points[0, 9] = np.nan
    entries = [{"image_id": 9, "category_id": 1, "keypoints": triples(p, 2)} for p in points]
    check(write(tmp_path / "results.json", entries), points)
    content = {
        "images": [{"id": 9, "file_name": "a.jpg"}, {"id": 12}],
        "annotations": [*entries, {"image_id": 9, "category_id": 3}],
        "categories": [{"id": 1, "keypoints": COCO_17.parts, "skeleton": [[17, 15]]}],
    }
    result = check(write(tmp_path / "labels.json", content), points, points[:0])
    assert set(result.table["frame"]) == {9}


def test_a_coco_skeleton_counts_from_one(tmp_path):
    category = {"id": 1, "keypoints": WORM.parts, "skeleton": [[1, 2], [4, 5]]}
    path = write(tmp_path / "a.json", {"annotations": [], "categories": [category]})
    assert read_detections(path).skeleton.edges == ((0, 1), (3, 4))


@pytest.mark.parametrize("reverse", [False, True])
def test_deepcut_probabilities_are_taken_as_they_are(tmp_path, reverse):
    points = people()
    points[[0, 1], 0] = points[[1, 0], 0]
    problem = check(write_deepcut(tmp_path / "a.h5", points, reverse), points).solution.problem
    np.testing.assert_allclose(problem.theta, -np.log(4))
    np.testing.assert_allclose(np.unique(problem.phi.round(9)), [-np.log(9), np.log(19)])


def test_dense_candidates_with_votes_are_merged_and_fill_in_coco_results(tmp_path):
    points = people(COCO_17)
    content = votes_content(points, COCO_17)
    image = content["images"][0]
    image["score"] = [0.8 * (part != 9) for part in image["part"]]
    path = tmp_path / "candidates.json.gz"
    path.write_bytes(gzip.compress(json.dumps(content).encode()))
    result = group_poses(path, min_score=0.1)
    assert looks_like_detections(path)
    assert (len(result.scenes[0].frame), result.poses.frames[0].present.sum()) == (48, 48)
    written = json.loads(result.save(tmp_path, "out", ["coco"])[0].read_text())
    table = np.array(sorted(entry["keypoints"] for entry in written)).reshape(3, 17, 3)
    np.testing.assert_allclose(table[..., 1::-1], points, atol=0.5)
    assert not table[:, 9, 2].any()


@pytest.mark.parametrize("skeleton", [PAPER_14, COCO_17, OPENPOSE_18])
@pytest.mark.parametrize("kind", ["csv", "coco", "sleap"])
def test_what_is_written_is_read_back(tmp_path, skeleton, kind):
    points = people(skeleton)
    points[0, 4] = np.nan
    result = group_poses(detections_of(skeleton, points, points[:0], points + 4))
    (path,) = result.save(tmp_path, "out", [kind])
    counts = evaluate_poses((result, path), tolerance=0.01).counts
    cut_to_coco = 6 * (kind == "coco" and skeleton is OPENPOSE_18)
    assert counts.right == counts.true == len(result.table) - cut_to_coco
    assert looks_like_detections(path)
    assert [each.name for each in tmp_path.iterdir()] == [path.name]


def test_a_part_named_like_a_formula_stays_text(tmp_path):
    names = ("=cmd()", *WORM.parts[1:])
    result = group_poses(write(tmp_path / "a.csv", csv_text(WORMS, names)))
    path = result.save(tmp_path, "a")[0]
    assert ",'=cmd()," in path.read_text()
    assert "=cmd()" in read_poses(path).skeleton.parts


@pytest.mark.parametrize(
    ("name", "frames", "parts"),
    [
        ("deeplabcut/trimouse_full.pickle", 50, 12),
        ("deeplabcut/montblanc_full.pickle", 180, 4),
        ("deeplabcut/trimouse_calib.h5", 500, 12),
        ("sleap/dance.mp4.labels.slp", 450, 17),
        ("posenet/ground_truth.json", 46, 17),
    ],
)
def test_real_files(shared_data, name, frames, parts):
    path = shared_data / "pose" / name
    detections = read_detections(path)
    assert looks_like_detections(path)
    assert (len(detections), len(detections.skeleton.parts)) == (frames, parts)
