"""Real worker processes, local and under a Dask scheduler on loopback, killed in mid-run."""

import json
import multiprocessing
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from support.files import DIAMETER, cgseg, contents, drifting, write_tiff

from napari_cgseg.batch import cluster as cluster_runner
from napari_cgseg.batch.run import run_batch
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.poses.table import write_table
from napari_cgseg.poses.simulation.crowd import simulate_crowd

SETTINGS = RunSettings().overridden(("cells",), {"diameter": DIAMETER})


def results(directory):
    """Every visible file but the reports, whose times differ."""
    files = contents(directory)
    assert not [name for name in files if name.endswith(".partial")]
    return {name: data for name, data in files.items() if name.endswith((".tif", ".csv"))}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def movies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("movies")
    for index in range(5):
        write_tiff(folder / f"movie{index}.tif", drifting(3, seed=index % 2))
    return folder


@pytest.fixture(scope="module")
def expected(movies, tmp_path_factory):
    directory = tmp_path_factory.mktemp("expected")
    assert not run_batch("cells", [movies], directory, SETTINGS, jobs=1).failed
    return results(directory)


def test_a_killed_worker_costs_one_input_and_a_second_run_finishes(movies, expected, tmp_path):
    others, killed = set(multiprocessing.active_children()), []

    def kill_one(stage, fraction):
        if not killed and "Frame 1" in stage:
            killed.append((set(multiprocessing.active_children()) - others).pop())
            killed[0].kill()

    first = run_batch("cells", [movies], tmp_path, SETTINGS, jobs=2, progress=kill_one)
    assert ["died" in outcome.error for outcome in first.failed] == [True]
    assert set(multiprocessing.active_children()) == others
    second = run_batch("cells", [movies], tmp_path, SETTINGS, jobs=1)
    assert sum(outcome.resumed for outcome in second.outcomes) == 4
    assert results(tmp_path) == expected


def test_a_killed_command_leaves_no_half_result_and_resumes(movies, expected, tmp_path):
    call = ["segment", movies, "-o", tmp_path, "--diameter", DIAMETER, "--jobs", 1, "--quiet"]
    with subprocess.Popen([sys.executable, "-m", "napari_cgseg", *map(str, call)]) as command:
        try:
            wait_until(lambda: any(tmp_path.glob(".movie[1-4]*.partial")))
        finally:
            command.kill()
    left = {name: data for name, data in contents(tmp_path).items() if name in expected}
    assert "movie0_labels.tif" in left
    assert left.items() < expected.items()
    finished = (tmp_path / "movie0_labels.tif").stat().st_mtime_ns
    assert cgseg(*call) == 0
    assert (tmp_path / "movie0_labels.tif").stat().st_mtime_ns == finished
    assert results(tmp_path) == expected


@pytest.fixture
def cluster(tmp_path_factory):
    """Yield a client of a new scheduler, and its two worker processes by name."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    shared = ["--scheduler-file", folder / "scheduler.json", "--host", "127.0.0.1"]
    shared += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(program, *flags):
            call = [sys.executable, "-m", f"distributed.cli.dask_{program}", *shared, *flags]
            process = subprocess.Popen(list(map(str, call)), cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", 0)
        workers = {
            name: start("worker", "--no-nanny", "--nthreads", 1, "--name", name)
            for name in ("first", "second")
        }
        wait_until((folder / "scheduler.json").exists)
        options = {"scheduler_file": str(folder / "scheduler.json"), "set_as_default": False}
        client = stack.enter_context(distributed.Client(**options, timeout=120))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, movies, expected, tmp_path):
    client, workers = cluster
    address, killed = client.scheduler.address, []

    def kill_a_busy_worker(outcome):
        if not killed:
            busy = next(worker for worker, tasks in client.processing().items() if tasks)
            killed.append(client.scheduler_info()["workers"][busy]["name"])
            workers[killed[0]].kill()

    out = tmp_path / "cells"
    summary = run_batch(
        "cells", [movies], out, SETTINGS, scheduler=address, on_outcome=kill_a_busy_worker
    )
    assert not summary.failed
    assert len(client.nthreads()) == 1
    assert results(out) == expected

    write_table(simulate_crowd(frames=1)[1], crowd := tmp_path / "crowd.csv")
    assert cgseg("pose", crowd, "-o", tmp_path / "there", "--scheduler", address) == 0
    assert cgseg("pose", crowd, "-o", tmp_path / "here") == 0
    assert results(tmp_path / "there") == results(tmp_path / "here")
    assert json.loads((tmp_path / "there" / "crowd_report.json").read_text())["groups"]


def test_a_scheduler_that_does_not_answer_gets_one_line(movies, tmp_path, monkeypatch, capfd):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster_runner, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert cgseg("segment", movies, "-o", tmp_path, "--scheduler", address) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert f"Cannot reach a Dask scheduler at {address}" in line
