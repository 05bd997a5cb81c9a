"""An experiment gives the same result through the command, Python and napari."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from napari.layers import Layer
from scipy import ndimage
from support.experiments import write_ome_set, write_planes
from support.files import DIAMETER, cgseg, colony, drifting, report, write_tiff

from napari_cgseg import segment
from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.gui.layers.image_layers import image_input
from napari_cgseg.gui.layers.reading import read_layers
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.masks import open_labels

MOVIE = drifting(4)
GLOW = (
    100 + 50 * (colony()[1] > 0) + np.random.default_rng(0).normal(0, 3, MOVIE[0].shape)
).astype("u2")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    """Return the names of the results."""
    assert cgseg("segment", *arguments, "-o", "out", "-j", 1, "--diameter", DIAMETER) == status
    return pd.read_csv("out/batch-summary.csv")["name"].tolist()


def table_everywhere(path, name, **options):
    """Return the command's table, once Python and napari's layer have given the same."""
    expected = pd.read_csv(f"out/{name}_cells.csv")
    settings = RunSettings().overridden(
        ("cells", "image"), {"diameter": DIAMETER, "volume": False} | options
    )
    layer = Layer.create(*read_layers(path)[options.get("series", 0)])
    analysis = Analysis(image_input(layer, settings.image, None, None, {})[0], settings).run()
    in_napari = [
        analysis.input.table(*each, analysis.linking) for each in sorted(analysis.results.items())
    ]
    for table in (segment(path, settings=settings).table, pd.concat(in_napari, ignore_index=True)):
        pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-4)
    return expected


def test_a_file_for_each_position_channel_and_time(capsys):
    planes = {
        f"e_s{p}_c1_t{t}.tif": MOVIE[t][::step] for p, step in ((1, 1), (2, -1)) for t in (0, 1, 3)
    }
    planes |= {f"e_s{p}_c0_t{t}.tif": GLOW for p in (1, 2) for t in (0, 3)}
    write_planes(Path("exp"), planes)
    Path("exp/protocol.txt").touch()
    assert run("exp", "--sequence") == ["exp_s1", "exp_s2"]
    printed = capsys.readouterr().out
    for words in ("2 positions: s1, s2", "protocol.txt", "Frame 2 is missing", "Channel 1 is segm"):
        assert words in printed
    table = table_everywhere("exp", "exp_s2", series=1)
    missing = table.groupby("frame")[["mean_intensity_0", "total_intensity_0"]].count() == 0
    assert missing.to_dict("index") == {t: dict.fromkeys(missing, t == 1) for t in (0, 1, 3)}
    assert open_labels("out/exp_s2_labels.tif").numbers == (0, 1, 3)

    write_planes(Path("exp"), {"e_s2_c0_t1.tif": GLOW})
    run("exp", "--sequence")
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("exp_s")]
    assert ["done earlier" in line for line in lines] == [True, False]


def test_files_named_together_are_one_movie_and_a_folder_is_pointed_out(capsys):
    write_planes(Path("exp"), {f"e_s{p}_t{t}.tif": MOVIE[t] for p in (1, 2) for t in (0, 1)})
    assert run("exp/e_s2*", "--sequence") == ["e_s2"]
    assert len(report(Path("out"), "e_s2")["frames"]) == 2
    assert "--sequence" not in capsys.readouterr().out
    assert run("exp/e_s1*") == ["e_s1_t0", "e_s1_t1"]
    assert "Add --sequence" in capsys.readouterr().out


def test_an_ambiguous_folder_asks_and_the_others_go_on(capsys):
    write_planes(Path("odd"), {f"a_{p}_{t}.tif": MOVIE[t] for p in (1, 2) for t in (0, 1)})
    write_planes(Path("plain"), {f"t{t}.tif": MOVIE[t] for t in (0, 1)})
    assert run("odd", "plain", "--sequence", status=1) == ["odd", "plain"]
    assert "--pattern" in capsys.readouterr().err
    assert run("odd", "--pattern", "a_{position}_{t}.tif", "--series", 1) == ["odd_2"]


def test_an_ome_set_is_one_input_and_any_of_its_files_outdates_it(capsys):
    for glow in (GLOW, GLOW + 1):
        planes = {(t, 0, 0): ("a.ome.tif", MOVIE[t]) for t in (0, 1, 3)}
        planes |= {(t, 1, 0): ("b.ome.tif", glow) for t in (0, 1)}
        assert run(write_ome_set(Path("set"), [planes], (9, 2, 1), ("BF", "GFP"))) == ["a"]
    assert "done earlier" not in capsys.readouterr().out
    table = table_everywhere("set/a.ome.tif", "a").groupby("time_s")["mean_intensity_GFP"].count()
    assert (table > 0).to_dict() == {0: True, 60: True, 180: False}
    assert open_labels("out/a_labels.tif").times == (0, 60, 180)


def test_a_focus_stack_names_the_flag_that_picks_its_best_slice(capsys):
    stack = [[ndimage.gaussian_filter(MOVIE[t], 2 * abs(z - t)) for z in range(3)] for t in (0, 1)]
    path = write_tiff(Path("a.tif"), np.array(stack), imagej=True, metadata={"axes": "TZYX"})
    run(path)
    assert "--plane best" in capsys.readouterr().out
    run(path, "--plane", "best")
    table = table_everywhere(path, "a", plane="best")
    assert table.groupby("frame")["slice"].first().tolist() == [0, 1]
    assert tifffile.imread("out/a_labels.tif").shape == MOVIE[:2].shape


def test_other_tools_files_are_listed_and_reference_rows_without_a_result_reported(capsys):
    others = ["x_cp_masks.tif", "x_mask.tif", "x_segm.tif", "x_thumb.tif", "y.oib"]
    write_planes(Path("in"), dict.fromkeys(["x.tif", *others], MOVIE[0]))
    assert run("in") == ["x"]
    assert ", ".join(others) in capsys.readouterr().out
    Path("in/centres.csv").write_text("image,frame,y,x\nx.tif,0,5,5\nx.tif,7,5,5\nlost.tif,0,5,5\n")
    assert cgseg("evaluate", "in", "out") == 0
    printed = capsys.readouterr().err
    assert "match no result: lost" in printed
    assert "x_labels.tif: 7" in printed
