"""A stale, damaged or unwritable kernel cache costs a recompilation and nothing else."""

import importlib
import sys
from pathlib import Path

import pytest

from napari_cgseg.jit import on_compiling

HEADER = "from napari_cgseg.jit import kernel\n"
CALLER = """
from cached_callee import FACTOR, inner

@kernel
def outer(x):
    return FACTOR * inner(x)
"""
CALLEE = """
FACTOR = {factor}

@kernel
def inner(x):
    return x + {term}
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import two modules of kernels afresh; return the result, and whether it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "cached_caller.py").write_text(HEADER + CALLER)

    def run(factor=1, term=1):
        source = HEADER + CALLEE.format(factor=factor, term=term)
        (tmp_path / "cached_callee.py").write_text(source)
        importlib.invalidate_caches()
        outer = importlib.import_module("cached_caller").outer
        outcome = outer(1), bool(outer.stats.cache_hits)
        del sys.modules["cached_caller"], sys.modules["cached_callee"]
        return outcome

    return run


def test_compiling_is_announced_and_loading_is_not(run):
    calls = []
    with on_compiling(lambda: calls.append("compiling")):
        run()
        assert calls
        calls.clear()
        assert run() == (2, True)
    assert not calls


def test_a_change_to_a_called_kernel_or_a_constant_is_noticed(run):
    assert [run(), run()] == [(2, False), (2, True)]
    assert run(term=2) == (3, False)
    assert run(term=2, factor=2) == (6, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda good: good[:200], lambda good: good[:900] + bytes(99) + good[999:]],
    ids=["empty", "cut off", "overwritten"],
)
def test_a_damaged_file_is_replaced(run, tmp_path, damage):
    run()
    for path in tmp_path.glob("__pycache__/*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(2, False), (2, True)]


def test_a_full_disk_is_no_error(run, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [run(), run()] == [(2, False), (2, False)]
