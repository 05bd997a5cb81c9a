"""A batch goes on past bad files, resumes, and never loses or overwrites anything."""

import errno
import os
import zlib
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pandas as pd
import pytest
import tifffile
from support.files import (
    DIAMETER,
    cgseg,
    colony,
    contents,
    drifting,
    report,
    write_small_problem,
    write_tiff,
)

from napari_cgseg import Cancelled, write_model
from napari_cgseg.batch import receipts, work
from napari_cgseg.batch.run import run_batch
from napari_cgseg.cells.model import builtin_model
from napari_cgseg.io.formats.settings import RunSettings


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def segment(*inputs, out="out", settings=None, **options):
    values = {"diameter": DIAMETER} | (settings or {})
    chosen = RunSettings().overridden(("cells", "solver", "image"), values)
    return run_batch("cells", inputs, out, chosen, jobs=1, **options)


def redone(summary):
    assert not summary.failed
    return [outcome.job.name for outcome in summary.outcomes if not outcome.resumed]


def test_one_bad_file_is_reported_and_the_rest_go_on(capsys):
    write_tiff(Path("in/a.tif"), colony(0)[0])
    Path("in/b.tif").write_bytes(b"II*\0")
    write_tiff(Path("in/c.tif"), np.dstack([colony(1)[0]] * 3), photometric="rgb")
    assert cgseg("segment", "in", "-o", "out", "-j", 1, "--diameter", DIAMETER) == 1
    printed = capsys.readouterr()
    assert printed.err.count("\n") == printed.err.count("b.tif") == 1
    assert "2 of 3 inputs done" in printed.out
    summary = pd.read_csv("out/batch-summary.csv")
    assert summary["status"].tolist() == ["optimal", "failed", "optimal"]
    combined = pd.read_csv("out/combined-cells.csv")
    for name, count in zip("ac", summary["cells"].dropna(), strict=True):
        own = pd.read_csv(f"out/{name}_cells.csv")
        rows = combined[combined["name"] == name].reset_index()[list(own)]
        pd.testing.assert_frame_equal(rows, own, check_dtype=False)
        assert len(own) == count


def test_an_oversize_file_is_refused_from_its_header(monkeypatch):
    tile = zlib.compress(bytes(2048**2))
    options = {"shape": (34_816, 34_816), "dtype": "u1", "compression": "zlib"}
    write_tiff(Path("huge.tif"), iter([tile] * 17**2), tile=(2048, 2048), **options)
    monkeypatch.delattr(work, "checksum")
    assert "the limit for one frame" in segment("huge.tif").failed[0].error


def test_only_changed_or_damaged_work_is_done_again(monkeypatch):
    a, b = (write_tiff(Path(f"{name}.tif"), colony(0)[0]) for name in "ab")
    assert redone(segment(a, b)) == ["a", "b"]
    dates = {path: path.stat().st_mtime_ns for path in Path("out").glob("[a-z]*")}
    b.touch()
    assert redone(segment(a, b)) == []
    assert {path: path.stat().st_mtime_ns for path in dates} == dates

    before = a.stat()
    write_tiff(a, colony(1)[0])
    os.utime(a, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert a.stat().st_size == before.st_size
    assert redone(segment(a, b)) == ["a"]
    Path("out/b_cells.csv").write_text("frame\n")
    assert redone(segment(a, b)) == ["b"]
    Path("out/a_labels.tif").unlink()
    assert redone(segment(a, b)) == ["a"]
    assert redone(segment(a, exports=["rois"])) == ["a"]
    assert redone(segment(a, force=True)) == ["a"]
    changed = segment(a, settings={"offset": 3})
    assert redone(changed) == ["a"]
    assert "a_rois.zip is from an earlier run" in changed.outcomes[0].findings.notes[-1]
    monkeypatch.setattr(receipts, "_package_checksum", lambda: "another version")
    assert redone(segment(b)) == ["b"]


def test_a_changed_model_file_is_not_finished_work():
    image, model = write_tiff(Path("a.tif"), colony()[0]), builtin_model("yeast")
    smaller = replace(model, proportions=replace(model.proportions, max_area=2.0))
    for each, expected in ((model, ["a"]), (None, []), (smaller, ["a"])):
        if each is not None:
            write_model(each, "own.cgmodel")
        assert redone(segment(image, settings={"model": "own.cgmodel"})) == expected


def test_outputs_are_never_inputs_and_inputs_never_outputs():
    write_tiff(Path("a.tif"), colony()[0])
    write_tiff(Path("b.tif"), colony()[0])
    painted = write_tiff(Path("b_labels.tif"), colony()[1]).read_bytes()
    first = redone(segment(".", out=".", exports=["overlay"]))
    assert first == ["a", f"{Path.cwd().name}_b"]
    before = contents(Path())
    assert redone(segment(".", out=".")) == redone(segment(*Path().glob("*.tif"), out=".")) == []
    assert Path("b_labels.tif").read_bytes() == painted
    assert contents(Path()).keys() == before.keys()


def test_a_later_input_of_the_same_name_keeps_the_earlier_results():
    for day, theta in (("day1", -1), ("day2", -5)):
        write_small_problem(Path(day, "p.json"), theta)
        assert cgseg("solve", day, "-o", "out") == 0
    assert [report(Path("out"), name)["upper_bound"] for name in ("p", "day2_p")] == [-4, -12]


def test_stage_positions_and_sequences_are_found():
    with tifffile.TiffWriter("plate.ome.tif") as writer:
        for seed in (0, 1):
            writer.write(colony(seed)[0], metadata={"axes": "YX"})
    assert redone(segment("plate.ome.tif")) == ["plate_series0", "plate_series1"]
    for index, frame in enumerate(drifting(2)):
        write_tiff(Path(f"movie/t{index}.tif"), frame)
    assert redone(segment("movie", out="movie", sequence=True)) == ["movie"]
    assert tifffile.imread("movie/movie_labels.tif").shape == drifting(2).shape
    assert redone(segment("movie", out="movie", sequence=True)) == []


@pytest.mark.parametrize("fault", ["full disk", "Ctrl-C", "stop"])
def test_an_interrupted_write_leaves_earlier_results_intact(monkeypatch, fault):
    movie = write_tiff(Path("a.tif"), drifting(2))
    segment(movie)
    before, stop = contents(Path("out")), Event()

    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left") if fault == "full disk" else KeyboardInterrupt

    if fault == "stop":
        with pytest.raises(Cancelled):
            segment(movie, force=True, stop=stop, progress=lambda _, done: done and stop.set())
    else:
        monkeypatch.setattr(tifffile.TiffWriter, "write", fail)
        status = cgseg("segment", movie, "-o", "out", "--diameter", 20)
        assert status == (2 if fault == "full disk" else 130)
    # The frames that were finished wait in the hidden folder for the next run.
    after = contents(Path("out"))
    assert {
        name: after[name] for name in after if not name.startswith(".cgseg/a.frames/")
    } == before
