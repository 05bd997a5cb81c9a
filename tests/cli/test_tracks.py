"""``cgseg track``, and the files of a tracked movie as other tools read them."""

import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from support.files import DIAMETER, cgseg, drifting, write_tiff

from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.cells.simulation.movies import simulate_movie


@pytest.fixture(scope="module")
def movie():
    return simulate_movie(1002, 12, (160, 160), coverage=0.15, interval=0.07, central=True)


def stack(path, frames, **metadata):
    tifffile.imwrite(
        path, np.asarray(frames, np.uint16), imagej=True, metadata={"axes": "TYX"} | metadata
    )
    return path


def test_track_writes_what_segment_does_with_intensities_and_times(movie, tmp_path, capsys):
    masks = movie.masks()
    labels, image = (
        stack(tmp_path / "a_masks.tif", masks),
        stack(tmp_path / "gfp.tif", 100 + 50 * (masks > 0), finterval=300),
    )
    assert cgseg("track", labels, "--image", image, "--plots", "-o", tmp_path / "out") == 0
    assert np.array_equal(tifffile.imread(tmp_path / "out/a_masks_labels.tif") > 0, masks > 0)
    cells, tracks = (
        pd.read_csv(tmp_path / f"out/a_masks_{name}.csv") for name in ("cells", "tracks")
    )
    assert list(tracks)[:4] == ["id", "parent", "first_frame", "last_frame"]
    said = f"{len(cells):,} cells in {len(masks)} frames, as {len(tracks)} tracks"
    assert said in "".join(capsys.readouterr())
    assert (cells["corrected_mean_intensity"] == 50).all()
    np.testing.assert_allclose(
        tracks["growth_rate_per_h"], 12 * tracks["growth_rate_per_frame"], rtol=1e-4, atol=1e-9
    )
    report = json.loads((tmp_path / "out/a_masks_report.json").read_text())
    assert (report["status"], report["frames"][0]["status"]) == ("optimal", "given")
    assert np.ptp(np.asarray(Image.open(tmp_path / "out/a_masks_plots.png"))) > 0


def test_a_folder_of_masks_is_one_movie_and_evaluate_scores_it(movie, tmp_path, capsys):
    (folder := tmp_path / "colony").mkdir()
    masks = movie.masks()
    for t, frame in enumerate(masks):
        Image.fromarray(frame.astype(np.uint16)).save(folder / f"t{t}_masks.png")
    born = {
        cell: parent
        for cell, parent in movie.parents.items()
        if cell in masks and cell not in masks[0]
    }
    pd.DataFrame(born.items(), columns=["id", "parent"]).to_csv(folder / "lineage.csv", index=False)
    assert cgseg("track", folder, "-o", tmp_path / "out") == 0
    capsys.readouterr()
    assert cgseg("evaluate", folder, tmp_path / "out") == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["link_f1"] > 0.99
    assert figures["parents"][0] > 0.7 * figures["parents"][1] == pytest.approx(0.7 * len(born))

    swapped = tifffile.imread(tmp_path / "out/colony_labels.tif").astype(int)
    swapped[6:] = np.select([swapped[6:] == 1, swapped[6:] == 2], [2, 1], swapped[6:])
    stack(tmp_path / "out/colony_labels.tif", swapped)
    cgseg("evaluate", folder, tmp_path / "out")
    assert json.loads(capsys.readouterr().out)["switches"] == figures["switches"] + 2


@pytest.mark.parametrize("kind", ["budding", "rods"])
def test_traccuracy_reads_the_same_graph_from_ctc_and_geff(kind, tmp_path):
    loaders = pytest.importorskip("traccuracy.loaders")
    masks = simulate_movie(
        1002, 10, (160, 160), kind=kind, coverage=0.15, interval=0.08, central=True
    ).masks()
    masks[5][masks[5] == np.bincount(masks[4].ravel())[1:].argmax() + 1] = 0  # a gap
    for _ in range(2):  # the second run replaces the folders
        assert (
            cgseg(
                "track",
                stack(tmp_path / "a.tif", masks),
                "--ctc",
                "--geff",
                "--force",
                "-o",
                tmp_path / "out",
            )
            == 0
        )
    cells, tracks = (pd.read_csv(tmp_path / f"out/a_{name}.csv") for name in ("cells", "tracks"))
    births = np.count_nonzero(tracks["parent"])
    assert births
    ctc = loaders.load_ctc_data(str(tmp_path / "out/a_ctc"), run_checks=True)
    geff = loaders.load_geff_data(str(tmp_path / "out/a_tracks.geff"))
    for each in (ctc, geff):
        assert len(each.nodes) == len(cells)
        assert len(each.edges) == len(cells) - len(tracks) + births
    assert len(ctc.get_divisions()) == len(geff.get_divisions()) > 0


def test_a_still_image_says_that_it_has_no_tracks(tmp_path, capsys):
    still = write_tiff(tmp_path / "a.tif", drifting(1)[0])
    assert cgseg("segment", still, "--ctc", "--diameter", DIAMETER, "-o", tmp_path / "out") == 0
    assert "no tracks" in capsys.readouterr().out
    assert not list((tmp_path / "out").glob("a_tracks*"))
    assert (
        cgseg(
            "track", stack(tmp_path / "m.tif", [np.pad(np.ones((9, 9)), 9)]), "-o", tmp_path / "out"
        )
        == 2
    )
    assert "one time point" in capsys.readouterr().err


def test_a_killed_movie_goes_on_in_the_middle_and_gives_the_same_files(tmp_path, monkeypatch):
    call = ["segment", write_tiff(tmp_path / "a.tif", drifting(8)), "--diameter", DIAMETER, "-o"]
    assert cgseg(*call, tmp_path / "whole") == 0
    prepare, prepared, last = ImageInput.prepare, [], [5]

    def until_killed(self, frame, *more):
        if frame > last[0]:
            raise KeyboardInterrupt
        prepared.append(frame)
        return prepare(self, frame, *more)

    monkeypatch.setattr(ImageInput, "prepare", until_killed)
    assert cgseg(*call, tmp_path / "resumed") == 130
    next((tmp_path / "resumed").rglob("2.npz")).write_bytes(b"PK")  # cut off by the kill
    prepared.clear()
    last[0] = 7
    assert cgseg(*call, tmp_path / "resumed") == 0
    assert sorted(prepared) == [2, 6, 7]
    for name in ("a_labels.tif", "a_cells.csv", "a_tracks.csv"):
        assert (tmp_path / "resumed" / name).read_bytes() == (
            tmp_path / "whole" / name
        ).read_bytes()
    assert not list((tmp_path / "resumed").rglob("*.npz"))
