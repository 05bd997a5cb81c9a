"""Live drawing outside Jupyter; the notebook tests cover the inside."""

import pytest

import napari_cgseg as cg
from napari_cgseg.api.display import View


def test_watching_prints_progress_and_always_the_last_state(capsys):
    last = cg.watch(cg.iterate(cg.sample_fractional()))
    lines = capsys.readouterr().out.splitlines()
    assert last.status == "optimal"
    assert "proved" not in lines[0]
    assert lines[-1].startswith(f"{len(last.groups)} cells, proved optimal in")


def test_watching_a_finished_stream_says_so():
    snapshots = cg.iterate(cg.sample_fractional())
    list(snapshots)
    with pytest.raises(cg.InputError, match="already"):
        cg.watch(snapshots)


def test_an_open_gap_is_never_called_optimal():
    loose = cg.solve(cg.sample_fractional(), triples=False, close_gap=False)
    bundle = View(loose).bundle()
    assert "gap" in bundle["text/plain"] and "optimal" not in bundle["text/plain"]
    assert bundle["image/png"].startswith(b"\x89PNG")
