"""The command's contract: its files, its exit statuses and its one-line errors."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from skimage.segmentation import find_boundaries
from support.files import (
    DIAMETER,
    cgseg,
    colony,
    contents,
    report,
    write_small_problem,
    write_tiff,
)

import napari_cgseg
from napari_cgseg import segment
from napari_cgseg.api import training
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.model import builtin_model
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.io.formats.settings import RunSettings, write_settings
from napari_cgseg.io.poses.table import write_table
from napari_cgseg.poses.simulation.crowd import simulate_crowd


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tiff(Path("a.tif"), colony()[0])


def test_help_imports_nothing_heavy():
    code = (
        "import sys, napari_cgseg.cli.main as m; m.build_parser(); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("command", ["gui", "segment", "pose", "solve", "train", "evaluate"])
def test_every_command_has_help(command, capsys):
    assert cgseg(command, "--help") == 0
    assert f"cgseg {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("", "COMMAND"),
        ("segment a.tif", "--output"),
        ("segment a.tif -o out --diameter big", "--diameter"),
        ("segment a.tif -o out --diameter -3", "diameter must be"),
        ("segment a.tif -o out --max-area nan", "max_area"),
        ("segment a.tif -o out --time-limit 0", "time_limit"),
        ("segment a.tif -o out --axes QYX", "letters of TZCYX"),
        ("segment a.tif -o out --pixel-size 0", "pixel size"),
        ("segment a.tif -o out --3d", "no Z axis"),
        ("segment a.tif -o out --jobs 0", "--jobs"),
        ("segment a.tif -o out --model a.tif", "model"),
        ("segment a.tif -o out --settings text.tif", "not valid JSON"),
        ("segment a.tif -o out --boundary missing.tif", "missing.tif"),
        ("segment a.tif -o a.tif", "not a folder"),
        ("segment a.tif -o a.tif/out", "Cannot write"),
        ("segment missing.tif -o out", "missing.tif"),
        ("segment text.tif -o out", "not a TIFF"),
        ("segment cut.tif -o out", "cut off"),
        ("segment empty -o out", "no images"),
        ("solve a.tif -o out", "a.tif"),
        ("pose a.tif -o out", "not a pose file"),
        ("train a.tif -o model", "a_masks.png"),
        ("train a.tif -o a.tif", "another name"),
        ("evaluate empty empty", "NAME_labels.tif"),
        ("gui missing.tif", "missing.tif"),
    ],
)
def test_a_wrong_call_gets_one_line_and_status_2(call, cause, capsys):
    Path("empty").mkdir()
    Path("text.tif").write_text("not an image")
    Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:5000])
    before = contents(Path())
    assert cgseg(*call.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert "unexpected" not in line
    assert contents(Path()) == before


def test_saved_settings_and_reports_give_identical_labels():
    cells = CellSettings(diameter=DIAMETER, max_area=250, offset=2)
    write_settings(RunSettings(cells=cells), "tuned.json")
    expected = segment("a.tif", diameter=DIAMETER, max_area=250, offset=2).labels
    assert not np.array_equal(expected, segment("a.tif", diameter=DIAMETER).labels)
    for folder, settings in (("one", "tuned.json"), ("two", "one/a_report.json")):
        assert cgseg("segment", "a.tif", "-o", folder, "--settings", settings) == 0
        np.testing.assert_array_equal(tifffile.imread(f"{folder}/a_labels.tif"), expected)
    assert cgseg("segment", "a.tif", "-o", "one", "--settings", "tuned.json", "--offset", 3) == 0
    used = report(Path("one"), "a")
    assert (used["settings"]["offset"], used["settings"]["max_area"]) == (3, 250)
    assert used["versions"]["napari-cgseg"] == napari_cgseg.__version__
    assert len(used["model"]["fingerprint"]) == 64


def test_own_maps_are_used_and_are_not_inputs(capsys):
    masks = colony(1)[1]  # not the image's own cells, so only the maps can give them
    write_tiff(Path("a_inside.tif"), np.stack([masks == 0, masks > 0]).astype(np.float32))
    write_tiff(Path("a_edges.tif"), find_boundaries(masks).astype(np.uint8) * 255)
    flags = ("--boundary", "{name}_edges.tif", "--foreground")
    assert cgseg("segment", ".", "-o", "out", *flags, "{name}_inside.tif") == 2
    assert "map.tif:1" in capsys.readouterr().err
    assert cgseg("segment", ".", "-o", "out", *flags, "{name}_inside.tif:1") == 0
    assert match_masks(tifffile.imread("out/a_labels.tif"), masks).f1 > 0.8
    assert len(list(Path("out").glob("*.tif"))) == 1


def test_solve_takes_the_limits_and_the_offset():
    write_small_problem(Path("p.json"))
    for flags, groups, cost in (
        ((), [[0, 1]], -4),
        (("--offset", "-1", "--max-radius", 2, "--no-triples"), [[0], [1]], -4),
        (("--max-area", 1, "--no-close-gap", "--no-dual-bounds", "--time-limit", 60), [], 0),
    ):
        assert cgseg("solve", "p.json", "-o", "out", *flags) == 0
        found = report(Path("out"), "p")
        assert (found["status"], found["groups"], found["upper_bound"]) == ("optimal", groups, cost)


def test_evaluate_scores_against_masks_and_centres(capsys):
    masks = np.zeros((9, 20), np.uint8)
    masks[2:6, 2:6], masks[2:6, 8:12], masks[2:6, 14:18] = 1, 2, 3
    Path("truth").mkdir()
    Image.fromarray(masks).save("truth/b_masks.png")
    write_tiff(Path("out/b_labels.tif"), masks % 3)
    expected = {"images": 1, "f1": 0.8, "precision": 1.0, "recall": 0.6667}
    assert cgseg("evaluate", "truth", "out") == 0
    assert json.loads(capsys.readouterr().out) == expected | {"mean_iou": 1.0}
    Path("truth/centres.csv").write_text("X;Y;Image\n3,5;3;b\n9;3;b\n15;3;b\n", "utf-16")
    write_tiff(Path("out/unmarked_labels.tif"), masks)
    assert cgseg("evaluate", "truth", "out") == 1
    assert json.loads(capsys.readouterr().out) == expected


def test_poses_are_grouped_exported_and_scored(capsys):
    _, truth = simulate_crowd(frames=2)
    Path("truth").mkdir()
    write_table(truth, Path("truth/crowd.csv"))
    pd.read_csv("truth/crowd.csv").drop(columns="person").assign(score=0.9).to_csv("crowd.csv")
    for _ in range(2):  # the second run finds the results of the first beside its input
        assert cgseg("pose", ".", "-o", ".", "--coco") == 0
    assert "1 of 1 input done" in capsys.readouterr().out.splitlines()[-1]
    assert list(pd.read_csv("crowd_poses.csv")) == ["frame", "person", "part", "x", "y", "score"]
    assert Path("crowd_coco.json").exists()
    assert len(report(Path(), "crowd")["frames"]) == 2
    assert cgseg("evaluate", "truth", ".") == 0
    scores = json.loads(capsys.readouterr().out)
    assert scores["mAP"] > 0.8
    assert len(scores["AP"]) == 14
    assert cgseg("train", "truth/crowd.csv", "-o", "crowd.model") == 0
    assert cgseg("pose", "crowd.csv", "-o", "trained", "--model", "crowd.model") == 0
    assert report(Path("trained"), "crowd")["model"] != report(Path(), "crowd")["model"]


def test_train_passes_images_with_their_masks(monkeypatch, capsys):
    """Learning is tested on its own; this is the way there and back."""
    calls = []

    def train(images, masks, **options):
        calls.append((images, masks, options))
        return replace(builtin_model("yeast"), diameter=24.0)

    monkeypatch.setattr(training, "train", train)
    volume = np.stack([colony()[0]] * 3)
    write_tiff(Path("v.tif"), volume)
    write_tiff(Path("v_masks.tif"), volume // 100)
    flags = ("--3d", "--pixel-size", "0.4,0.1,0.1", "--partial")
    assert cgseg("train", "a.tif", "v.tif", "v_masks.tif", "-o", "own.cgmodel", *flags) == 1
    assert "a.tif has no a_masks" in capsys.readouterr().err
    ((images, masks, options),) = calls
    np.testing.assert_array_equal(images, [volume])
    np.testing.assert_array_equal(masks, [volume // 100])
    assert (options["spacing"], options["partial"]) == ([(0.4, 0.1, 0.1)], True)
    assert Path("own.cgmodel").stat().st_size > 0


def test_a_read_only_install_and_home_work():
    """Files stand where cache folders would be made, which also stops a superuser."""
    package = Path("site/napari_cgseg")
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(napari_cgseg.__file__).parent, package, ignore=skipped)
    for marker in list(package.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    Path("home").touch()
    homes = ("HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    environment = os.environ | dict.fromkeys(homes, str(Path("home").absolute()))
    # Compiling would only add time: kernels find out about their cache when they are declared.
    code = (
        "import napari_cgseg.api.cells, napari_cgseg.cells.problem.formulation as cells, sys;"
        "from napari_cgseg.cli.main import main; assert 'site' in cells.__file__;"
        "sys.exit(main(['segment', 'missing.tif', '-o', 'out']) != 2)"
    )
    ran = subprocess.run(
        [sys.executable, "-c", code],
        env=environment | {"PYTHONPATH": "site"},
        capture_output=True,
        check=False,
    )
    assert (ran.returncode, len(ran.stderr.splitlines())) == (0, 1), ran.stderr
