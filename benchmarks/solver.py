"""Proofs, speed, warm re-solves, scale and stopping of the solver.

usage: python benchmarks/solver.py DATA [scale proofs paper warm stop]
"""

import argparse
import statistics
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measuring import in_new_process, peak_bytes
from solver_enumeration import enumerated_optimum
from solver_paper import paper_lp_bound
from solver_problems import simulated_colony

from napari_cgseg import (
    Apart,
    Exclude,
    Lock,
    Snapshot,
    WarmStart,
    iterate,
    read_problem,
    sample_fractional,
    segment,
    solve,
)


def timed(work: Callable[[], Snapshot]) -> tuple[float, Snapshot]:
    start = time.perf_counter()
    last = work()
    return time.perf_counter() - start, last


def median_time(work: Callable[[], Snapshot], repeats: int) -> float:
    return statistics.median(timed(work)[0] for _ in range(repeats))


def proofs(data: Path) -> None:
    for pattern, dual_bounds in (
        ("small_cells", True),
        ("small_pose", True),
        ("small_pose", False),
    ):
        paths = sorted(data.glob(f"problems/{pattern}*"))
        _summarise(
            f"{pattern}, Ω {dual_bounds}", [solve(p, dual_bounds=dual_bounds) for p in paths]
        )
    for path in sorted(data.glob("problems/colony*")):
        problem = read_problem(path)
        last = solve(problem)
        seconds = median_time(partial(solve, problem), 3)
        print(f"{path.name}: {problem.size} superpixels, {last}, {seconds:.3f} s")
    frames = sorted(data.glob("cells/yit/*/*.png"))
    _summarise("YIT frames", [segment(frame).solution for frame in frames])


def _summarise(name: str, results: list[Snapshot]) -> None:
    proved = sum(last.status == "optimal" for last in results)
    tightened = sum(last.phase != "Generating columns" for last in results)
    seconds = [last.seconds for last in results]
    print(
        f"{name}: {proved} of {len(results)} optimal, {tightened} beyond the plain LP, "
        f"median {statistics.median(seconds):.3f} s, worst {max(seconds):.3f} s"
    )


def paper(data: Path) -> None:
    problem = read_problem(data / "problems/colony_120_cells.json.gz")
    ours = median_time(partial(solve, problem, threads=1), 15)
    start = time.perf_counter()
    bound, rounds = paper_lp_bound(problem)
    theirs = time.perf_counter() - start
    print(f"one MIP a centroid: {theirs:.1f} s, {rounds} rounds, LP {bound:.3f}")
    enumerated_optimum(sample_fractional(), 60)  # compiles
    start = time.perf_counter()
    optimum = enumerated_optimum(problem, 60)
    listing = time.perf_counter() - start
    print(f"pruned enumeration with HiGHS: {listing:.2f} s, optimum {optimum:.3f}")
    print(f"ours, one thread: {ours:.4f} s, {solve(problem)}")
    print(f"{theirs / ours:.0f} and {listing / ours:.0f} times faster")


def warm(data: Path) -> None:
    problem = read_problem(data / "problems/colony_230_cells.json.gz")
    cells = [cell for cell in solve(problem).groups if len(cell) > 2][::15]
    changes = {
        "offset +0.2": [{"offset": problem.offset + 0.2}] * len(cells),
        "offset -0.2": [{"offset": problem.offset - 0.2}] * len(cells),
        "two apart": [{"constraints": [Apart(*cell[:2])]} for cell in cells],
        "one excluded": [{"constraints": [Exclude(cell[0])]} for cell in cells],
        "a cell locked": [{"constraints": [Lock(cell[1:])]} for cell in cells],
        "m_R 18 to 17": [{"max_radius": 17}] * len(cells),
    }
    for name, cases in changes.items():
        times = []
        for change in cases:
            start = WarmStart()
            solve(problem, warm=start)
            quick, again = timed(partial(solve, problem, warm=start, **change))
            slow, cold = timed(partial(solve, problem, **change))
            assert again.status == cold.status == "optimal"
            assert abs(again.upper_bound - cold.upper_bound) < 1e-6
            times.append((slow, quick))
        slow, quick = np.median(times, axis=0)
        print(
            f"{name}: cold {1e3 * slow:.1f} ms, warm {1e3 * quick:.1f} ms, {slow / quick:.1f} times"
        )


def scale(_: Path) -> None:
    small, large = (in_new_process(_solve_colonies, cells) for cells in (1000, 10_000))
    print(f"10,000 cells take {large / small:.1f} times as long as 1,000")


def _solve_colonies(cells: int) -> float:
    solve(sample_fractional())
    runs = [timed(partial(solve, simulated_colony(cells, seed))) for seed in range(3)]
    peak = peak_bytes() / 1e9
    for seconds, last in runs:
        print(f"{cells} cells: {last}, {seconds:.2f} s", flush=True)
    print(f"peak memory {peak:.2f} GB, with all three problems held", flush=True)
    return statistics.median(seconds for seconds, _ in runs)


def stop(data: Path) -> None:
    noisy = read_problem(data / "problems/colony_120_cells_noisy.json.gz")
    pose = read_problem(data / "problems/small_pose_20.json")
    cases = {
        "noisy colony": (noisy, {}),
        "noisy colony, no triples": (noisy, {"triples": False}),
        "m_R of 60": (read_problem(data / "problems/colony_120_cells.json.gz"), {"max_radius": 60}),
        "10,000 cells": (simulated_colony(10_000), {}),
        "pose, no triples": (pose, {"triples": False}),
    }
    for name, (problem, options) in cases.items():
        whole = solve(problem, time_limit=3, **options).seconds
        delays = defaultdict(list)
        for moment in np.linspace(0.01, 0.95, 8) * whole:
            event = threading.Event()
            threading.Timer(moment, event.set).start()
            start = time.perf_counter()
            *_, last = iterate(problem, stop=event, **options)
            delays["stop"].append(time.perf_counter() - start - moment)
            time.sleep(0.2)  # let the halted step wind down
            seconds, _ = timed(partial(solve, problem, time_limit=moment, **options))
            delays["time limit"].append(seconds - moment)
        worst = ", ".join(f"{kind} {1e3 * max(late):.0f} ms" for kind, late in delays.items())
        print(f"{name}: latest {worst}; the last stop came in: {last.phase}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scale, proofs, paper, warm, stop)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    arguments = parser.parse_args()
    solve(sample_fractional())
    for name in arguments.parts:
        print(f"== {name}", flush=True)
        parts[name](arguments.data)
